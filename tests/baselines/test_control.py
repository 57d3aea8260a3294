"""The built-in policies under `stay_home` and a `stock`."""

import pytest

from epigym.policies.registry import POLICIES
from helpers import episode, make

RELEASED = sorted({*POLICIES, "ppo", "gnn"} - {"none", "symptom", "belief", "clairvoyant"})


def daily_tests(env, name):
    steps = episode(env, name)
    assert not any(obs["at_home"].any() for obs, _, _ in steps)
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
