"""No observation may lead the filter's kernels out of bounds. CI also runs this with NUMBA_BOUNDSCHECK=1."""

import os
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epigym
from epigym.baselines.belief.records import CONTAGIOUS, DETECTED, HAZARD, ILL, SUSCEPTIBLE
from helpers import make

DAYS = 30
FRICTIONS = {
    "result_delay": 2,
    "pool_size": 3,
    "immunity_days": 10,
    "vaccinated": 0.5,
    "other_illness": 0.02,
    "noncompliance": 0.2,
    "stock": 20,
    "home_groups": ["1"],
}


@cache
def small_env(n_people, has_frictions):
    groups = [range(n_people), range(0, n_people, 2)]
    community = epigym.Community.from_groups(groups, 0.05, 1, 1)
    control = {"frictions": FRICTIONS, "stay_home": True, "knowledge": "full" if n_people == 64 else "roster"}
    return make(community, days=DAYS, budget=1, **(control if has_frictions else {}))


def any_observation(space, rng, share_extreme):
    """Each value is at an end of its range, at 0, or anywhere within it."""
    obs = {}
    for key, box in space.items():
        extremes = rng.choice([box.low[0], 0, box.high[0]], box.shape)
        is_extreme = rng.random(box.shape) < share_extreme
        obs[key] = np.where(is_extreme, extremes, rng.uniform(box.low, box.high)).astype(np.float32)
    return obs


@pytest.mark.filterwarnings("ignore:.*belief was")
@given(
    n_people=st.sampled_from([1, 64, 65]),
    has_frictions=st.booleans(),
    share_extreme=st.sampled_from([0, 0.5, 1]),
    days=st.just(range(DAYS + 1)) | st.lists(st.integers(0, DAYS), min_size=1, max_size=5),
    seed=st.integers(0, 2**32),
)
def test_any_observations_of_the_space_give_probabilities(n_people, has_frictions, share_extreme, days, seed):
    env, rng = small_env(n_people, has_frictions), np.random.default_rng(seed)
    policy = epigym.make_policy("belief", env)
    for day in days:
        obs = any_observation(env.observation_space, rng, share_extreme) | {"day": np.float32([day / DAYS])}
        assert obs in env.observation_space
        assert policy.act(obs) in env.action_space
        assert np.isfinite(policy.filter.estimates).all()
        chances = policy.filter.estimates[[ILL, SUSCEPTIBLE, CONTAGIOUS, DETECTED, HAZARD]]
        assert chances.min() >= 0 and chances.max() <= 1.001


@pytest.mark.parametrize("value", [np.nan, np.inf, -2, 2])
@pytest.mark.parametrize("key", ["day", "budget", "test_result", "result_age", "pool", "quarantine_time"])
def test_a_value_outside_the_space_is_refused(key, value):
    env = small_env(65, True)
    obs = {name: np.zeros(box.shape, np.float32) for name, box in env.observation_space.items()}
    obs[key][-1] = value
    with pytest.raises(epigym.InputError, match=f"observation: {key} "):
        epigym.make_policy("belief", env).act(obs)


PLAY = """
import gymnasium as gym, epigym
community = epigym.Community.from_groups([[0, 1, 2], [2, 3, 4]], 0.1, 0.5, 0.5)
env = gym.make("EpiTest-v0", scenario=community, model="influenza", budget=1)
policy, (obs, _) = epigym.make_policy("belief", env), env.reset(seed=0)
policy.reset(seed=0)
for _ in range(4):
    obs = env.step(policy.act(obs))[0]
print(*policy.filter.estimates.ravel())
"""


def test_plain_python_believes_the_same_as_the_compiled_kernels(capsys):
    exec(PLAY, {})
    plain = subprocess.check_output([sys.executable, "-c", PLAY], env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    compiled = capsys.readouterr().out
    np.testing.assert_allclose(*(np.array(text.split(), float) for text in (plain, compiled)), atol=1e-4)
