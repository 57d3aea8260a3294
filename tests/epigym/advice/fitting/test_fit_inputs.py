"""From rosters, logs and dates to what the sampler is told. Cases are worked by hand."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epigym
from epigym.advice.fitting import layout, units
from epigym.advice.fitting.cases import cases_in
from epigym.advice.fitting.kinds import kinds_of, overlaps
from epigym.advice.fitting.period import Period, closures
from epigym.advice.fitting.sizes import size_factors
from epigym.data.model import State
from epigym.readers.logs.entries import Entry
from epigym.scenarios.loading import load_task

DAY_0 = date(2026, 1, 5)
PERIOD = Period(DAY_0, DAY_0, DAY_0 + timedelta(11))
IDS = ["class A", "class B", "home 1", "classroom pets"]
SMALL = epigym.Community.from_groups([[0, 1], [2, 3], [0, 2], [0, 1]], group_ids=IDS)


def entries(*rows):
    return [Entry(DAY_0 + timedelta(day), person, event, *pool) for day, person, event, *pool in rows]


@pytest.mark.parametrize(
    ("rows", "frictions", "expected"),
    [
        ([(2, 0, "positive"), (5, 0, "negative")], {}, "..qqq......."),
        ([(2, 0, "positive"), (3, 0, "negative")], {"release_after": 4}, "..qqqq......"),
        ([(1, 0, "quarantined"), (9, 0, "released")], {"release_after": 4}, ".qqqqqqqq..."),
        ([(2, 0, "positive", "pool 1")], {}, "............"),
        ([(8, 0, "symptoms")], {}, "........qqqq"),
        ([(3, 0, "joined"), (5, 0, "absent"), (9, 0, "left")], {}, "---..-...---"),
        ([(3, 0, "absent"), (6, 0, "joined")], {}, "...---......"),
    ],
)
def test_where_a_person_was(rows, frictions, expected):
    task, log = load_task(SMALL, frictions=frictions), entries(*rows, (0, 1, "negative"))
    records = layout.make_records(task, cases_in(log, task), log, PERIOD)
    assert "".join("-q."[code] for code in records.whereabouts[0]) == expected


def test_vaccination_and_immunity_cut_a_persons_exposure():
    roster = SMALL.updated(vaccinated=[0, 1, 0, 0], status=[0, 0, State.RECOVERED, 0])
    task, log = load_task(roster, frictions={"vaccine_efficacy": 0.75}), entries((4, 0, "vaccinated"))
    exposure = layout.make_records(task, cases_in(log, task), log, PERIOD).exposure
    np.testing.assert_allclose(exposure[:, 3:5], [[1, 0.25], [0.25, 0.25], [0, 0], [1, 1]], atol=0.002)


def test_the_sampler_is_told_when_each_group_meets():
    task = load_task(SMALL.updated(meets=[31, 127, 127, 127]), frictions={"closed": {"class B": "2-3"}})
    meets = layout.make_contacts(task, kinds_of(SMALL, None), 8).meets
    assert ["".join(map(str, row)) for row in meets[:3]] == ["11111001", "11001111", "11111111"]


def test_cases_among_a_logs_events():
    log = entries(
        *[(2, 0, "symptoms"), (3, 0, "symptoms"), (3, 0, "tested"), (5, 0, "positive")],
        *[(4, 1, "symptoms"), (5, 1, "negative"), (6, 2, "positive", "pool"), (6, 3, "void")],
    )
    cases = cases_in(log, load_task(SMALL))
    assert {person: PERIOD.day(when) for person, when in cases.onsets.items()} == {0: 2, 1: 4}
    assert {person: PERIOD.day(when) for person, when in cases.positives.items()} == {0: 3}
    assert cases.doubtful == {1}
    assert "positive pools" in cases.notes[0]
    assert cases_in(entries((4, 2, "positive")), load_task(SMALL)).onsets == {2: DAY_0 + timedelta(4)}


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("2026-01-07..2026-01-09", {"*": ((2, 4),)}),
        ("2026-01-07:2026-01-09", {"*": ((2, 4),)}),
        ("7 Jan 2026 to 9 March 2026", {"*": ((2, 11),)}),
        ("Jan 7, 2026 to Jan 9, 2026", {"*": ((2, 4),)}),
        ("Home=2026-01-06,2026-01-08", {"home*": ((1, 1), (3, 3))}),
        ("class=2-4", {"class A": ((2, 4),), "class B": ((2, 4),)}),
        ("* B=2026-01-05", {"* B": ((0, 0),)}),
    ],
)
def test_closures(rule, expected):
    assert closures([rule], PERIOD, SMALL, kinds_of(SMALL, None), None) == expected


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("2026-01-09..2026-01-07", "ends before it begins"),
        ("2025-01-07", "outside the period"),
        ("ward=2026-01-07", "the kinds are class, home"),
        ("soon", "is not a date"),
    ],
)
def test_bad_closures(rule, message):
    with pytest.raises(epigym.InputError, match=message):
        closures([rule], PERIOD, SMALL, kinds_of(SMALL, None), None)


def test_kinds():
    assert kinds_of(SMALL, ["a", "a", "Outside", ""]).names == ("a", "Outside group", "group")
    assert kinds_of(epigym.Community.from_groups([[0, 1], [1, 2]]), None).names == ("group",)
    kinds = kinds_of(SMALL, None)
    assert kinds.names == ("class", "home", "classroom")
    meets = np.ones((4, 8), np.uint8)
    np.testing.assert_allclose(overlaps(SMALL, kinds, meets)[0], [1, 0, np.sqrt(0.5)])
    meets[3, 4:] = 0
    np.testing.assert_allclose(overlaps(SMALL, kinds, meets)[0], [1, 0, 0.5])


@given(
    pair_rate=st.floats(1e-4, 0.3),
    effect=st.floats(0, 1),
    model=st.sampled_from(["paper", "published-code", "influenza"]),
)
def test_risks_give_back_the_rates_that_they_were_made_from(pair_rate, effect, model):
    roster = epigym.Community.from_groups([range(4), range(3, 9)]).updated(meets=[31, 31])
    task, kinds = load_task(roster, model=model), kinds_of(roster, None)
    daily = np.append(pair_rate / units.contact_days(task, kinds), 0.002)
    community, raised, _ = units.with_hazards(task, kinds, daily, size_factors(roster, kinds, effect))
    np.testing.assert_allclose(
        units.daily_hazards(load_task(community, model=raised), kinds), daily, rtol=0.02
    )


def test_influenza_school_has_the_rates_that_its_file_states():
    task = load_task("influenza-school")
    kinds = kinds_of(task.community, None)
    rates = dict(
        zip(kinds.names, units.daily_hazards(task, kinds)[:-1] * units.contact_days(task, kinds), strict=True)
    )
    assert rates == pytest.approx({"class": 0.0288, "grade": 0.00123, "school": 0.000513}, rel=0.01)
    assert len(task.frictions.outside_pattern) == task.days
