"""The warnings of an outbreak that the model does not describe: by hand, and silent on the model's own outbreaks."""

from datetime import date

import numpy as np
import pytest

import epigym
from epigym.advice.fitting.check import simulated_case_days
from epigym.advice.fitting.misfit import common_source, missing_people
from epigym.advice.fitting.period import Period
from epigym.advice.fitting.types import NEVER
from epigym.data.scenario import Scenario
from epigym.scenarios.loading import load_task
from helpers import ROOT

PERIOD = Period(date(2026, 1, 1), date(2026, 1, 1), date(2026, 6, 1))
HUNDRED = epigym.Community.from_groups([range(100)])


def case_days(counts):
    """The days of 100 people, from the number of cases on each day."""
    days = np.repeat(np.arange(len(counts)), counts)
    return np.append(days, np.full(100 - len(days), NEVER))


@pytest.mark.parametrize(
    ("model", "counts", "expected"),
    [
        ("influenza", [0, 1, 40, 9], "49 of the 50 cases began within"),
        (
            "norovirus",
            [1, 0, 0, 0, 0, 18, 7, 2, 3, 4, 3, 2, 1],
            "25 of the 41 cases began within 2 days from 2026-01-06",
        ),
        ("paper", [2, 5, 6, 4, 3, 2, 1], "22 of the 23"),
        ("measles", [1, 2, 2, 3, 3, 2, 2, 1, 1], "15 of the 17"),
        ("influenza", [1, 1, 2, 3, 5, 7, 9, 10, 8, 5, 3, 1], None),  # it grew from person to person
        ("influenza", [0, 6, 2], None),  # too few to tell
    ],
)
def test_a_common_source(model, counts, expected):
    warnings = common_source(load_task(HUNDRED, model=model), case_days(counts), PERIOD)
    assert expected in warnings[0] if expected else not warnings


@pytest.mark.parametrize(
    ("model", "cases", "expected"),
    [
        ("measles", 100, "100 are cases"),
        ("influenza", 93, "93 are cases"),
        ("paper", 70, "70% of the people have an onset, but under this model only 40%"),
        ("influenza", 70, None),
        ("paper", 45, None),
    ],
)
def test_a_roster_that_may_lack_the_well(model, cases, expected):
    warnings = missing_people(load_task(HUNDRED, model=model), case_days([cases]), cases)
    assert expected in warnings[0] if expected else not warnings


@pytest.mark.parametrize("model", ["paper", "influenza", "norovirus", "rsv"])
def test_outbreaks_of_the_model_itself_are_seldom_doubted(model):
    task = load_task(ROOT / "examples/school.csv", model=model, r0=3, introductions=0.5, days=80)
    runs = simulated_case_days(Scenario("school", task.community, task.settings), 200, 0)
    sizes = (runs != NEVER).sum(axis=1)
    doubted = [
        bool(common_source(task, days, PERIOD) or missing_people(task, days, size))
        for days, size in zip(runs, sizes, strict=True)
        if size >= 10
    ]
    assert len(doubted) > 20
    assert np.mean(doubted) < 0.1
