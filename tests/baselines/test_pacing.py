"""`belief` with a large stock, and where it is not told of other illness."""

from itertools import combinations

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import sem

import epigym
from epigym.baselines.belief.control import BY_CALENDAR

SEEDS = list(range(16))
HOME = {"scenario": "care-home", "model": "covid", "knowledge": "roster", "introductions": 6, "days": 100}
CONTROL = HOME | {"stay_home": True, "budget": "100%"}


def played(name, task, constants=None, **frictions):
    envs = gym.make_vec("EpiTest-v0", len(SEEDS), frictions=frictions, **task)
    policy = epigym.make_policy(name, envs)
    if constants:
        policy.constants = constants
    obs, _ = envs.reset(seed=SEEDS)
    policy.reset(seed=SEEDS)
    for _ in range(task["days"]):
        obs, _, _, _, info = envs.step(policy.act(obs))
    return info["metrics"], policy


def test_more_tests_never_make_it_clearly_worse():
    burdens = [played("belief", CONTROL, stock=stock)[0]["burden"] for stock in (200, 800, 2000, 4000, 8000)]
    for fewer, more in combinations(burdens, 2):
        assert np.mean(more - fewer) < 2 * sem(more - fewer)
    assert burdens[-1].mean() < 0.6 * burdens[0].mean()


def test_a_small_stock_is_paced_by_the_calendar_alone():
    paced, by_calendar = (played("belief", CONTROL, each, stock=800)[0] for each in (None, BY_CALENDAR))
    assert np.array_equal(paced["burden"], by_calendar["burden"])


def test_a_large_stock_is_spent_on_an_epidemic_that_ends_early():
    schools = CONTROL | {"scenario": "multischool-families", "introductions": None}
    paced, by_calendar = (played("belief", schools, each, stock=13000)[0] for each in (None, BY_CALENDAR))
    assert paced["burden"].mean() < 0.85 * by_calendar["burden"].mean()


@pytest.mark.parametrize("model", ["paper", "covid"])
@pytest.mark.parametrize(("rate", "days"), [(0, 3), (0.001, 3), (0.004, 2), (0.004, 5)])
def test_the_filter_learns_the_rate_of_other_illness(model, rate, days):
    task = HOME | {"model": model, "introductions": 1, "budget": 16}
    _, policy = played("belief", task, other_illness=rate, other_illness_days=days)
    assert policy.filter.other_illness.mean() == pytest.approx(rate, rel=0.25, abs=2e-4)


def test_a_rate_that_is_told_is_kept():
    _, policy = played("belief", HOME | {"knowledge": "full"}, other_illness=0.003)
    assert policy.filter.other_illness == pytest.approx(0.003)


def test_a_large_stock_is_not_hoarded_while_nothing_seems_to_happen():
    envs = gym.make_vec("EpiTest-v0", 1, frictions={"stock": 8800}, **CONTROL | {"introductions": 0})
    policy, obs = epigym.make_policy("belief", envs), envs.reset(seed=0)[0]
    # 800 of them are the usual one a day for every 50 people, and the rest come to 80 a day.
    assert np.count_nonzero(policy.act(obs)[0, :400]) >= 79
