"""Severe cases and deaths weigh each infection by the person's age."""

import gymnasium as gym
import numpy as np
import pytest

from epigym import Community


def metrics(age, **settings):
    """Three people are infected from outside at once, and the fourth never."""
    community = Community.from_groups([], risk_ext=[1, 1, 1, 0]).updated(age=age, gaps=True)
    env = gym.make("EpiTest-v0", scenario=community, days=3, **settings)
    env.reset(seed=0)
    return [env.step(np.zeros(4, np.float32)) for _ in range(3)][-1][-1]["metrics"]


def test_they_are_worked_out_from_covids_table_and_an_unknown_age_takes_the_mean():
    found = metrics([9, 80, np.nan, 95])
    assert found["severe_cases"] == pytest.approx((0.05 + 24.57 + (0.05 + 2 * 24.57) / 3) / 100)
    assert found["deaths"] == pytest.approx((0.002 + 8.292 + (0.002 + 8.292 + 16.19) / 3) / 100)


@pytest.mark.parametrize(("age", "model"), [(None, "paper"), (np.nan, "paper"), (80, "norovirus")])
def test_neither_is_given_without_ages_or_without_a_table(age, model):
    assert not {"severe_cases", "deaths"} & set(metrics(age, model=model))
