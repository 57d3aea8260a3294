import copy
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from toy_backend import ToyBackend

import epigym
from epigym.data.worlds import BACKENDS
from epigym.sim.backends.native.backend import NativeBackend
from helpers import ROOT, assert_same, make, metrics_of


class Unfused(NativeBackend):
    """A subclass is stepped through the protocol."""


class OutOfRange(ToyBackend):
    def morning(self, day):
        health = super().morning(day)
        return health._replace(stages=health.stages + 7)


@pytest.fixture(autouse=True)
def more_worlds(monkeypatch):
    monkeypatch.setitem(BACKENDS, "toy", "toy_backend:ToyBackend")
    for name in ("Unfused", "OutOfRange"):
        monkeypatch.setattr(f"toy_backend.{name}", globals()[name], raising=False)
        monkeypatch.setitem(BACKENDS, name.lower(), f"toy_backend:{name}")


def test_trace_and_belief_play_on_a_toy_backend():
    assert len((ROOT / "tests/support/toy_backend.py").read_text().splitlines()) < 100
    env = make(world="toy", days=50, budget=4)
    left = {name: metrics_of(env, name, range(6)) for name in ("symptom", "trace", "belief", "clairvoyant")}
    internal = {name: metrics["infected_internal"].mean() for name, metrics in left.items()}
    assert internal["clairvoyant"] < internal["belief"] < 0.8 * internal["symptom"]
    assert internal["trace"] < 0.9 * internal["symptom"]
    assert (left["trace"]["tests"] == 200).all()


@pytest.mark.parametrize(
    "arguments",
    [
        {"model": "published-code", "test_errors": True},
        {"scenario": "unknown:60", "frictions": {"vaccinated": 0.3, "immunity_days": 4}},
    ],
)
def test_our_backend_gives_the_same_episodes_through_the_protocol_as_fused(arguments):
    arguments |= {"days": 30, "introductions": 8}
    fused, stepped = (
        gym.make_vec("EpiTest-v0", 2, world=world, **arguments) for world in ("epigym", "unfused")
    )
    assert_same(fused.reset(seed=1)[0], stepped.reset(seed=1)[0])
    fused.action_space.seed(0)
    for day in range(50):
        if day == 12:
            stepped = copy.deepcopy(stepped)
            fused.reseed(3)
            stepped.reseed(3)
        if day == 30:
            assert fused.simulator.metrics(1)["infected_internal"] > 0
        action = fused.action_space.sample()
        (obs, rewards, *_), (same_obs, same_rewards, *_) = fused.step(action), stepped.step(action)
        assert_same(obs, same_obs)
        assert rewards.tolist() == same_rewards.tolist()
        assert fused.simulator.metrics(1) == stepped.simulator.metrics(1)
    onward = fused.simulator.onward_infections(1, None)
    assert onward.any()
    np.testing.assert_array_equal(onward, stepped.simulator.onward_infections(1, None))


def test_a_bad_action_leaves_a_stepped_episode_as_it_was():
    env = make(world="toy")
    env.reset(seed=0)
    with pytest.raises(epigym.InputError, match="person 0 is NaN"):
        env.step(np.full(150, np.nan))
    assert env.step(np.ones(150))[0]["day"][0] == np.float32(1 / 150)


def test_a_stage_that_no_kernel_could_index_by_is_refused():
    env = make(world="outofrange")
    with pytest.raises(epigym.InputError, match=r"OutOfRange\.morning on day 0: stages"):
        env.reset(seed=0)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.ones(150))


def test_an_unknown_world_is_refused_with_a_suggestion():
    with pytest.raises(epigym.InputError, match="did you mean 'covasim'"):
        make(world="covsim")


def test_covasim_leaves_numpys_print_options_alone():
    pytest.importorskip("covasim")
    code = "import numpy as np; before = np.get_printoptions(); import epigym.sim.backends.covasim.backend"
    subprocess.check_call([sys.executable, "-c", f"{code}; assert np.get_printoptions() == before"])
