"""Fills docs/fitting.md with what a fit recovers, what it is worth, and the budget of `influenza-school`.

python benchmarks/fitting.py recovery worth budget    (or some of them)
"""

import argparse
import sys
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from pages import ROOT, fill

import epigym
from epigym.advice.fitting import units
from epigym.advice.fitting.check import simulated_case_days
from epigym.advice.fitting.estimate import Estimate, estimate
from epigym.advice.fitting.kinds import kinds_of
from epigym.data.default_risks import as_bare_roster
from epigym.data.scenario import Scenario
from epigym.data.task import Task
from epigym.env.single import EpiTestEnv
from epigym.policies.policy import Policy
from epigym.policies.registry import find_policy
from epigym.readers.logs.entries import Entry, in_order
from epigym.readers.sources import load_task
from epigym.reports.text_table import TextTable
from epigym.studies.episode import play, set_up
from epigym.studies.statistics import mean, ratio
from epigym.support.arrays import Array

PAGE, MONDAY = "docs/fitting.md", date(2026, 1, 5)
UNSCORED = 2**31  # no evaluation uses the seeds from here on
PEOPLE, DAYS, OUTBREAKS, SWEEPS = 600, 84, 100, 800
TRUTH = {"class": 0.03, "household": 0.12, "outside": 0.001}
SHUT = range(35, 42)  # the classes, on these days
EARLIER_OUTBREAKS, EPISODES_EACH = 12, 10
BUDGETS, BUDGET_EPISODES = (5, 11, 27, 54, 108), 200  # 1%, 2%, 5%, 10% and 20% of the pupils


def groupings() -> dict[str, Array]:
    """Each person's class of 25 and household of 2 to 6."""
    rng = np.random.default_rng(0)
    households = np.repeat(np.arange(PEOPLE), rng.integers(2, 7, PEOPLE))[:PEOPLE]
    return {"class": np.arange(PEOPLE) // 25, "household": rng.permutation(households)}


def village(pair_rates: dict[str, float], **settings: object) -> Task:
    groups = {
        f"{kind} {number}": np.flatnonzero(numbers == number)
        for kind, numbers in groupings().items()
        for number in np.unique(numbers)
    }
    roster = as_bare_roster(epigym.Community.from_groups(groups.values(), group_ids=list(groups)))
    task, kinds = load_task(roster, **settings), kinds_of(roster, None)
    daily = np.array(list(pair_rates.values())) / np.append(units.contact_days(task, kinds), 1)
    community, model, _ = units.with_hazards(task, kinds, daily)
    assert model == task.model
    return load_task(community, **settings)


def outbreaks(truth: Task, count: int, seed: int) -> list[dict[int, int]]:
    """The day of each onset, by person."""
    rows = simulated_case_days(Scenario("truth", truth.community, truth.settings), count, seed)
    return [{person: day for person, day in enumerate(row) if day < truth.days} for row in rows.tolist()]


def fitted(truth: Task, onsets: dict[int, int]) -> Estimate:
    """From the bare roster: the fit is told no risk."""
    roster = Task.of(Scenario("roster", as_bare_roster(truth.community)), truth.settings)
    entries = [Entry(MONDAY + timedelta(day), person, "symptoms", "") for person, day in onsets.items()]
    return estimate(roster, in_order(entries), MONDAY, MONDAY + timedelta(truth.days - 1), sweeps=SWEEPS)


def _recovered(truth: Task, each: list[dict[int, int]]) -> list[list[str]]:
    """A row for each kind, from fits to these outbreaks."""
    fits = [fitted(truth, onsets).rates for onsets in each]
    rows = []
    for place, (kind, rate) in enumerate(TRUTH.items()):
        assert all(rates[place].kind == kind for rates in fits)
        best, low, high = np.transpose([rates[place][1:4] for rates in fits])
        covered = np.count_nonzero((low <= rate) & (rate <= high))
        median = f"{np.median(best):.3g} ({np.median(best) / rate - 1:+.0%})"
        rows.append([kind, f"{rate:g}", median, f"{covered}", f"{np.median(high / low):.1f}"])
    return rows


def recovery() -> None:
    sys.path.append(str(ROOT / "tests" / "support"))
    from plain_outbreak import plain_onsets  # type: ignore[import-not-found]

    def is_open(kind: str, day: int) -> bool:
        return kind != "class" or day not in SHUT

    closed = {"class *": [(SHUT[0], SHUT[-1])]}
    truth = village(TRUTH, model="influenza", days=DAYS, frictions={"closed": closed})
    plain = [
        plain_onsets(groupings(), TRUTH, TRUTH["outside"], DAYS, seed, is_open) for seed in range(OUTBREAKS)
    ]
    rows = []
    for source, each in (("epigym", outbreaks(truth, OUTBREAKS, 0)), ("plain", plain)):
        label = f"{source}, {np.median([len(onsets) for onsets in each]):.0f} cases"
        rows += [[label, *row] for row in _recovered(truth, each)]
    header = ["Simulator, and median size", "Kind", "Truth", "Median estimate", "Covered", "High / low"]
    fill(PAGE, "recovery", TextTable("", header, rows, 2).markdown())


def _infections(world: EpiTestEnv, policy: Policy, seeds: range) -> Array:
    return np.array([play(world, policy, seed)["infected_internal"] for seed in seeds])


def _worth_in(truth: Task) -> list[str]:
    """Whatever a policy is briefed on, it plays in the true world, whose observations tell only the roster."""
    world, belief = EpiTestEnv(replace(truth, knowledge="roster")), find_policy("belief")
    rand, roster, told = find_policy("rand")(world.briefing), belief(world.briefing), belief(truth.briefing())
    earlier = [onsets for onsets in outbreaks(truth, 2 * EARLIER_OUTBREAKS, UNSCORED) if onsets]
    results = []
    for number, onsets in enumerate(earlier[:EARLIER_OUTBREAKS]):
        seeds = range(number * EPISODES_EACH, (number + 1) * EPISODES_EACH)
        fit = load_task(fitted(truth, onsets).scenario, days=truth.days, budget=truth.budget)
        policies = (rand, roster, belief(fit.briefing()), told)
        results.append([_infections(world, policy, seeds).mean() for policy in policies])
    _, by_roster, by_fit, by_truth = columns = np.transpose(results)
    savings = [mean(by_roster - other).text() for other in (by_fit, by_truth)]
    return [*(f"{column.mean():.1f}" for column in columns), *savings]


def worth() -> None:
    settings = {"model": "paper", "days": 120, "budget": 12}
    worlds = {
        "mostly in classes": village({"class": 0.07, "household": 0.02, "outside": 0.0003}, **settings),
        "mostly at home": village({"class": 0.008, "household": 0.5, "outside": 0.0006}, **settings),
        "`care-home`": load_task("care-home"),
        "`single-school`": load_task("single-school"),
    }
    rows = [[name, *_worth_in(truth)] for name, truth in worlds.items()]
    header = ["World", "`rand`", "Roster", "Fit", "Truth", "Saved by the fit", "Saved by the truth"]
    fill(PAGE, "worth", TextTable("", header, rows).markdown())


def budget() -> None:
    def infections(policy: str, tests: int) -> Array:
        task = load_task("influenza-school", budget=tests)
        return _infections(*set_up(task, find_policy(policy)), range(UNSCORED, UNSCORED + BUDGET_EPISODES))

    untested, rows = infections("symptom", 0), []
    for policy in ("rand", "clairvoyant"):
        prevented = [ratio(untested - infections(policy, tests), untested) for tests in BUDGETS]
        rows.append([f"`{policy}`", *(each.range_text(".0%") for each in prevented)])
    header = [f"Prevented, of {untested.mean():.0f}", *(f"{tests} tests" for tests in BUDGETS)]
    fill(PAGE, "budget", TextTable("", header, rows).markdown())


if __name__ == "__main__":
    parts = {"recovery": recovery, "worth": worth, "budget": budget}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=list(parts))
    for part in parser.parse_args().parts:
        parts[part]()
