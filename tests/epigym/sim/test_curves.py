"""Tests whose sensitivity follows the days since infection, influenza, and closures."""

import numpy as np
import pytest

import epigym
from helpers import CLOCKWORK, assert_frequency, clockwork, make, scripted

PEOPLE = 4000
# Hellewell et al. 2021 for days 1 to 14, with the days between theirs interpolated by hand.
CURVES = {
    "covid-pcr": [0.04, 0.25, 0.71, 0.79, 0.77, 0.73, 0.68, 0.63, 0.57, 0.51, 0.4575, 0.405, 0.3525, 0.3],
    "covid-antigen": [0.02, 0.11, 0.42, 0.63, 0.61, 0.51, 0.4, 0.29, 0.215, 0.14, 0.11, 0.08, 0.05, 0.02],
}


def all_infected_on_day_0(model, **arguments):
    community = epigym.Community.from_groups([], np.ones(PEOPLE))
    return make(community, model=model, budget=PEOPLE, days=26, quarantine_symptomatic=False, **arguments)


def positives_on(env, day):
    env.reset(seed=day)
    for _ in range(day):
        env.step(np.zeros(PEOPLE, np.float32))
    return env.step(np.ones(PEOPLE, np.float32))[0]["test_result"] > 0


@pytest.mark.parametrize("test_errors", [False, True])
@pytest.mark.parametrize(("model", "false_positive"), [("covid-pcr", 0.001), ("covid-antigen", 0.003)])
def test_positive_rates_follow_the_curve(model, false_positive, test_errors):
    env = all_infected_on_day_0(model, test_errors=test_errors)
    counts = [positives_on(env, day).sum() for day in [*range(15), 25]]
    assert_frequency(counts, PEOPLE, [false_positive, *CURVES[model], false_positive])


def test_a_curve_of_ones_own_replaces_the_bases(tmp_path):
    (tmp_path / "test.yaml").write_text(
        "base: covid-pcr\npositive_by_day: {4: 100%, 2: 0}\nfalse_positive: 0\n"
    )
    env = all_infected_on_day_0(tmp_path / "test.yaml")
    assert_frequency([positives_on(env, day).sum() for day in range(1, 6)], PEOPLE, [0, 0, 0.5, 1, 0])


def test_someone_who_starts_ill_has_been_ill_for_a_while():
    community = epigym.Community.from_groups([], np.zeros(4)).updated(status=[1, 2, 3, 6])
    env = make(community, model=CLOCKWORK | {"positive_by_day": {10: 1}})
    env.reset(seed=0)
    assert env.simulator.positive_chances() == pytest.approx([0.1, 0.2, 0.4, 0])


def test_influenza_has_its_sources_figures():
    env = all_infected_on_day_0("influenza")
    env.reset(seed=0)
    states = []
    for _ in range(25):
        env.step(np.zeros(PEOPLE, np.float32))
        states.append(env.simulator.hidden().state.copy())
    shedding, symptoms = np.isin(states, [3, 4, 5]), np.equal(states, 5)
    assert shedding.sum(axis=0).mean() == pytest.approx(4.8, abs=0.1)
    assert_frequency(symptoms.any(axis=0).sum(), PEOPLE, 0.67)
    incubation = 1 + symptoms.argmax(axis=0)[symptoms.any(axis=0)]
    assert (incubation <= 1).mean() == pytest.approx(0.57, abs=0.04)  # a lognormal of median 1.4, below 1.5
    for day in range(1, 9):
        share = shedding[day - 1].mean()
        assert positives_on(env, day).mean() == pytest.approx(0.623 * share + 0.018 * (1 - share), abs=0.035)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"positive_by_day": {0: 0.5}}, "positive_by_day"),
        ({"positive_by_day": {3: 1.5}}, "positive_by_day"),
        ({"positive_by_day": {}}, "positive_by_day"),
        ({"positive_by_day": [[3, 0.5], [3, 0.2]]}, "twice"),
        ({"false_positive": 0.1}, "goes with positive_by_day"),
    ],
)
def test_a_bad_curve_is_refused(changes, message):
    with pytest.raises(epigym.InputError, match=message):
        epigym.load_model(changes)


@pytest.mark.parametrize(("days", "infected_on"), [("0-3", [4]), ("4-6, 8", [7]), ([[2, 9]], []), (4, [5])])
def test_a_closed_group_does_not_meet(days, infected_on):
    rewards = scripted(clockwork([1, 0], [[0, 1]], frictions={"closed": {"0": days}}))[1]
    assert np.flatnonzero(rewards).tolist() == [0, *infected_on]


@pytest.mark.parametrize(
    ("scenario", "closed", "message"),
    [
        ("care-home", {"gym": "1-2"}, "no group"),
        ("care-home", {"*": "9-2"}, "last"),
        ("random", {"*": 1}, "new ones"),
    ],
)
def test_a_bad_closure_is_refused(scenario, closed, message):
    with pytest.raises(epigym.InputError, match=message):
        make(scenario, frictions={"closed": closed})
