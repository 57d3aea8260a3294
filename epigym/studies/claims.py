"""The paper's claims, checked against the results of the study `paper`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epigym.data.configs import load_model
from epigym.studies.results import Results
from epigym.studies.statistics import Estimate, bootstrap, budget_for, mean, ratio

FAMILIES = "multischool-families"
# Each scenario with the budget at which section VI-B compares the policies.
SCENARIOS = {"single-school": 10, "single-school-mobility": 10, FAMILIES: 15, "multischool-friends": 15}
BUDGET = 40  # of Figs. 4 and 5
# Each preset with its RFG and Optimization, and the metrics that stand for total and peak morbidity.
PRESETS = {
    "published-code": ("rfg-published", "optimization-published", "infections", "peak_ill"),
    "paper": ("rfg", "optimization", "total_morbidity", "peak_morbidity"),
}


@dataclass(frozen=True)
class Claim:
    claim: str
    paper: str
    preset: str
    ours: str
    verdict: str
    basis: str


def verdict(estimate: Estimate, low: float = -np.inf, high: float = np.inf) -> str:
    """Say whether the interval lies inside the claimed range, outside it, or across its edge."""
    if low <= estimate.low and estimate.high <= high:
        return "holds"
    return "does not hold" if estimate.high < low or estimate.low > high else "undecided"


class _Checks:
    def __init__(self, results: Results, preset: str) -> None:
        self._results, self._preset = results, preset
        self._rfg, self._lp, self._total, self._peak = PRESETS[preset]

    def _table(
        self, metric: str, scenario: str = FAMILIES, errors: bool = False, retest: tuple[int, int] = (4, 2)
    ) -> Any:
        wanted = {
            "model": load_model(self._preset).model_dump(mode="json"),
            "test_errors": errors,
            "retest": list(retest),
        }
        for label, setup in self._results.manifest.setups.items():
            if setup.scenario == scenario and all(
                setup.settings[key] == value for key, value in wanted.items()
            ):
                return self._results.by_seed(label, metric).dropna()
        raise KeyError(scenario)

    def _claim(self, claim: str, paper: str, ours: str, outcome: str, fitted: bool = False) -> Claim:
        basis = "fitted" if fitted and self._preset == "published-code" else "predicted"
        return Claim(claim, paper, self._preset, ours, outcome, basis)

    def _saving(self, table: Any, budget: int) -> Estimate:
        left = ratio(table[self._lp, budget], table["rand", budget])
        return Estimate(1 - left.value, 1 - left.high, 1 - left.low)

    def total(self) -> Iterator[Claim]:
        for scenario, budget in (SCENARIOS | {FAMILIES: BUDGET}).items():
            saving = self._saving(self._table(self._total, scenario), budget)
            claim = f"Optimization has less total morbidity than Rand ({scenario}, B = {budget})"
            outcome = "exceeded" if saving.low > 0.5 else verdict(saving, 0.3, 0.5)
            yield self._claim(claim, "30 to 50%", saving.range_text(".0%"), outcome, scenario == FAMILIES)

    def peak(self) -> Iterator[Claim]:
        """ "Up to" is read as: the largest saving, over scenarios and budgets, is at least about that."""
        tables = {scenario: self._table(self._peak, scenario) for scenario in SCENARIOS}
        cells = [(scenario, budget) for scenario, table in tables.items() for budget in table["rand"]]
        scenario, budget = min(
            cells, key=lambda at: tables[at[0]][self._lp, at[1]].mean() / tables[at[0]]["rand", at[1]].mean()
        )
        saving = self._saving(tables[scenario], budget)
        ours = f"{saving.range_text('.0%')}, on {scenario} at B = {budget}"
        yield self._claim(
            "Optimization's largest cut in peak morbidity against Rand",
            "up to 40%",
            ours,
            verdict(saving, 0.35),
        )

    def tests(self) -> Iterator[Claim]:
        table, budget = self._table(self._total), SCENARIOS[FAMILIES]
        budgets = np.array(table["rand"].columns)
        both = pd.concat([table[self._lp, budget], table["rand"]], axis=1)
        share = bootstrap(both, lambda means: budget / budget_for(budgets, means[1:], means[0]))
        claim = f"Optimization at B = {budget} uses this share of the tests that Rand needs for its morbidity"
        yield self._claim(claim, "about 25%", share.range_text(".0%"), verdict(share, high=1 / 3))

    def mpqe(self) -> Iterator[Claim]:
        table = self._table("mpqe")
        rival = max(("symptom", "rand", self._rfg), key=lambda policy: table[policy, BUDGET].mean())
        lead = mean(table[self._lp, BUDGET] - table[rival, BUDGET])
        ours = f"{lead.range_text('+.3f')} against {rival}"
        yield self._claim(
            f"Optimization has the best mPQE (B = {BUDGET})", "best", ours, verdict(lead, low=0)
        )

    def errors(self) -> Iterator[Claim]:
        table = self._table(self._total, errors=True)
        for rival in ("rand", self._rfg):
            lead = mean(table[rival, BUDGET] - table[self._lp, BUDGET])
            claim = f"With test errors, Optimization still has fewer cases than {rival} (B = {BUDGET})"
            yield self._claim(claim, "fewer", f"{lead.range_text('.0f')} fewer", verdict(lead, low=0))

    def retest(self) -> Iterator[Claim]:
        def paired(metric: str) -> Any:
            rare, often = (self._table(metric, retest=rule)[self._lp, BUDGET] for rule in ((9, 7), (4, 2)))
            return pd.concat([rare, often], axis=1).dropna().to_numpy().T

        morbidity, (rare, often) = ratio(*paired(self._total)), paired("gqe")
        claim = "Retest(9, 7) leaves Optimization's morbidity as under Retest(4, 2)"
        yield self._claim(
            claim, "same (read as within 5%)", morbidity.range_text(".1%"), verdict(morbidity, 0.95, 1.05)
        )
        change = mean(rare - often)
        yield self._claim(
            "Retest(9, 7) lowers its GQE", "lower", change.range_text("+.3f"), verdict(change, high=0)
        )

    def no_policy(self) -> Iterator[Claim]:
        people = {
            setup.scenario: setup.settings["people"] for setup in self._results.manifest.setups.values()
        }
        for scenario in SCENARIOS:
            share = mean(self._table(self._total, scenario)["none"].iloc[:, 0] / people[scenario])
            claim = f"Infected with no policy ({scenario})"
            yield self._claim(
                claim, "65 to 80%", share.range_text(".0%"), verdict(share, 0.65, 0.8), scenario == FAMILIES
            )


def paper_claims(results: Results) -> list[Claim]:
    """Check each of the paper's claims whose episodes have been played."""
    claims: list[Claim] = []
    for preset in PRESETS:
        checks = _Checks(results, preset)
        for check in (
            checks.total,
            checks.peak,
            checks.tests,
            checks.mpqe,
            checks.errors,
            checks.retest,
            checks.no_policy,
        ):
            try:
                claims += list(check())
            except KeyError:
                continue
    return claims
