"""The built-in policies under `stay_home` and a `stock`."""

import gymnasium as gym
import numpy as np
import pytest

import epigym
from epigym.baselines.belief import BeliefFilter
from epigym.baselines.belief.records import CONTAGIOUS
from epigym.policies.registry import POLICIES
from helpers import CLOCKWORK, episode, make, metrics_of, scripted

RELEASED = sorted({*POLICIES, "ppo", "gnn"} - {"none", "symptom", "belief", "clairvoyant"})


def daily_tests(env, name):
    steps = episode(env, name)
    assert not any(np.any(obs.get("at_home", 0)) for obs, _, _ in steps)
    return [len(info["tested"]) for _, _, info in steps]


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_policy_spreads_a_stock_evenly_and_keeps_nobody_at_home(name):
    assert daily_tests(make(days=8, budget=20, stay_home=True, frictions={"stock": 24}), name) == [3] * 8


@pytest.mark.parametrize(
    ("budget", "frictions", "expected"),
    [
        (20, {"stock": 3}, [0, 1, 0, 0, 1, 0, 0, 1, 0]),
        (20, {"stock": 0}, [0] * 9),
        (2, {"stock": 900}, [2] * 9),
        (20, {"stock": 27, "budget_pattern": [1, 0, 0.5]}, [6, 0, 3] * 3),
    ],
)
def test_an_even_share_follows_the_budget_and_its_pattern(budget, frictions, expected):
    assert daily_tests(make(days=9, budget=budget, stay_home=True, frictions=frictions), "rota") == expected


def class_and_family(**arguments):
    """Person 0 shares a class with 1 and a family with 2, and alone can be infected from outside."""
    groups, ids = [[0, 1], [0, 2]], ["class", "family"]
    community = epigym.Community.from_groups(groups, [0.001, 0, 0], 1, 0.5, spread=0, group_ids=ids)
    return make(community, model=CLOCKWORK | {"p_symp": 1}, days=8, stay_home=True, **arguments)


@pytest.mark.parametrize(
    ("at_home", "noncompliance", "class_days"),
    [
        ({}, 0, 2),
        ({0: [6]}, 0, 1),
        ({1: [5, 6]}, 0, 0),
        ({0: [5], 1: [6], 2: [5, 6]}, 0, 0),
        ({0: [5, 6]}, 0.5, 1),
    ],
)
def test_the_filter_knows_that_staying_at_home_protects_the_class_and_not_the_family(
    at_home, noncompliance, class_days
):
    env = class_and_family(frictions={"noncompliance": noncompliance})
    observations, belief = scripted(env)[0], BeliefFilter(env.briefing)
    for person, days in at_home.items():
        for day in days:
            observations[day + 1]["at_home"][person] = 1
    for key, value in {"symptomatic": 1, "quarantined": 1, "quarantine_time": 1 / 8}.items():
        observations[7][key][0] = value  # so person 0 was contagious on days 5 and 6
    for obs in observations[:8]:
        belief.update(obs)
    assert belief.ill[1:] == pytest.approx(1 - (1 - 0.14375 * 0.5) ** np.array([class_days, 2]), abs=0.01)


@pytest.mark.parametrize(("first_weekday", "meets"), [(3, True), (0, False)])
def test_a_day_at_home_averts_only_what_would_happen_in_todays_groups_elsewhere(first_weekday, meets):
    env = class_and_family(frictions={"meets": {"class": "Mon-Fri"}, "first_weekday": first_weekday})
    belief = BeliefFilter(env.briefing)
    for obs in scripted(env)[0][:6]:  # until a Tuesday, or a Saturday
        belief.update(obs)
    reach, hazard = belief.batch.todays_meetings()[:, 0]
    pair = 0.14375 * 0.5 * meets
    assert reach == pytest.approx([pair, pair, 0], abs=1e-3)
    assert hazard[1:] == pytest.approx([pair * belief.estimates[CONTAGIOUS, 0], 0], rel=0.01)


def test_belief_keeps_more_people_at_home_the_less_a_day_costs():
    results = [
        metrics_of(make(days=50, budget=1, stay_home=True, absence_price=price), "belief", range(4))
        for price in (0, 0.004, 10)
    ]
    absent, infected = (
        [each[key].mean() for each in results] for key in ("days_absent", "infected_internal")
    )
    assert absent == sorted(absent, reverse=True) and infected == sorted(infected)
    assert infected[0] == 0 and absent[1] > 1.2 * absent[2]


@pytest.mark.parametrize(
    "frictions",
    [{"stock": 12}, {"stock": 400, "pool_size": 4}, {"stock": 400, "budget_pattern": [1, 1, 1, 1, 1, 0, 0]}],
)
def test_belief_spends_nearly_all_of_a_stock_and_more_on_some_days(frictions):
    steps = episode(make("care-home", days=60, budget=60, frictions=frictions), "belief")
    tested = [len(info["tested"]) for _, _, info in steps]
    assert steps[-1][2]["metrics"]["tests"] >= 0.9 * frictions["stock"]
    assert max(tested) > 2 * np.mean(tested)


def test_belief_spends_each_days_budget_if_the_stock_is_enough_for_that():
    assert daily_tests(make("care-home", days=20, budget=4, frictions={"stock": 80}), "belief") == [4] * 20


@pytest.mark.parametrize("name", ["belief", "clairvoyant"])
@pytest.mark.parametrize("scenario", ["control", "unknown"])
def test_each_env_of_a_batch_plays_the_whole_action_as_a_single_one(scenario, name):
    arguments = {"scenario": scenario, "days": 25, "introductions": 10, "stay_home": True}
    envs = gym.make_vec("EpiTest-v0", 3, **arguments)
    policy, (obs, _) = epigym.make_policy(name, envs), envs.reset(seed=0)
    policy.reset(seed=0)
    steps = episode(make(**arguments), name, seed=2)
    for _, action, _ in steps:
        actions = policy.act(obs)
        assert actions in envs.action_space
        np.testing.assert_array_equal(actions[2], action)
        obs = envs.step(actions)[0]
    assert any(obs["at_home"].any() for obs, _, _ in steps)


@pytest.mark.parametrize("model", ["paper", "published-code"])
def test_the_clairvoyant_stops_all_spread_by_keeping_only_the_contagious_at_home(model):
    env = make(days=40, budget=0, stay_home=True, absence_price=0, model=model, quarantine_symptomatic=False)
    metrics = metrics_of(env, "clairvoyant", range(2))
    assert metrics["infected_external"].all()
    assert not metrics["infected_internal"].any() and not metrics["healthy_quarantined"].any()
