"""Fills docs/fitting.md with how well a fit recovers known rates.

python benchmarks/fitting.py
"""

import sys
from datetime import date, timedelta

import numpy as np
from pages import ROOT, fill

import epigym
from epigym.advice.fitting import units
from epigym.advice.fitting.check import simulated_case_days
from epigym.advice.fitting.estimate import Estimate, estimate
from epigym.advice.fitting.inputs import Outbreak
from epigym.advice.fitting.kinds import kinds_of
from epigym.data.default_risks import as_bare_roster
from epigym.data.scenario import Scenario
from epigym.data.task import Task
from epigym.readers.logs.entries import Entry, in_order
from epigym.scenarios.loading import load_task
from epigym.support.arrays import Array
from epigym.support.text_table import TextTable

PAGE, MONDAY = "docs/fitting.md", date(2026, 1, 5)
PEOPLE, DAYS, OUTBREAKS, SWEEPS = 600, 84, 50, 800
TRUTH = {"class": 0.03, "household": 0.12, "outside": 0.001}
SHUT = range(35, 42)  # the classes, on these days


def groupings() -> dict[str, Array]:
    """Return each person's class of 25 and household of 2 to 6."""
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
    """Return the day of each onset, by person."""
    rows = simulated_case_days(Scenario("truth", truth.community, truth.settings), count, seed)
    return [{person: day for person, day in enumerate(row) if day < truth.days} for row in rows.tolist()]


def fitted(truth: Task, onsets: dict[int, int]) -> Estimate:
    """Fit from the bare roster, so that the fit is told no risk."""
    roster = Task.of(Scenario("roster", as_bare_roster(truth.community)), truth.settings)
    entries = [Entry(MONDAY + timedelta(day), person, "symptoms", "") for person, day in onsets.items()]
    return estimate(
        Outbreak(roster, in_order(entries), None, []),
        MONDAY,
        MONDAY + timedelta(truth.days - 1),
        sweeps=SWEEPS,
    )


def _recovered(truth: Task, each: list[dict[int, int]]) -> list[list[str]]:
    """Make a row for each kind, from fits to these outbreaks."""
    fits = [fitted(truth, onsets).rates for onsets in each]
    rows = []
    for place, (kind, rate) in enumerate(TRUTH.items()):
        assert all(rates[place].kind == kind for rates in fits)
        best, low, high = np.transpose([rates[place][1:4] for rates in fits])
        covered = np.count_nonzero((low <= rate) & (rate <= high))
        median = f"{np.median(best):.3g} ({np.median(best) / rate - 1:+.0%})"
        rows.append([kind, f"{rate:g}", median, f"{covered} of {len(fits)}", f"{np.median(high / low):.1f}"])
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


if __name__ == "__main__":
    recovery()
