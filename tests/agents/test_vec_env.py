import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

import epigym
from epigym.agents import EpiTestVecEnv, FeatureObservation


def assert_close(obs, expected):
    assert obs.keys() == expected.keys()
    for key in obs:
        np.testing.assert_allclose(obs[key], expected[key], atol=1e-4)


@pytest.mark.parametrize("features", [None, "belief"])
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"max_episode_steps": 3},
        {"max_episode_steps": 5},
        {"fixed_info": True},
        {"cost": "tests", "stay_home": True, "redraw_risks": True},
        {"fixed_info": True, "max_episode_steps": 3},
        {"scenario": "random:30", "reward": "cost"},
    ],
    ids=str,
)
def test_it_steps_as_sb3s_own_vec_env_does_over_single_envs(keywords, features):
    def single():
        env = gym.make("EpiTest-v0", days=5, **keywords)
        return Monitor(FeatureObservation(env, features) if features else env)

    ours, theirs = EpiTestVecEnv(2, features=features, days=5, **keywords), DummyVecEnv([single] * 2)
    assert (ours.observation_space, ours.action_space) == (theirs.observation_space, theirs.action_space)
    for envs in (ours, theirs):
        envs.seed(3)
        envs.set_options({"budget": 4, "test_errors": True})
        envs.reset()
    for actions in np.random.default_rng(0).random((11, 2, *ours.action_space.shape), np.float32):
        (obs, *rest), (expected, *expected_rest) = ours.step(actions), theirs.step(actions)
        assert_close(obs, expected)
        for info, other in zip(rest[2], expected_rest[2], strict=True):
            assert_close(info.pop("terminal_observation", {}), other.pop("terminal_observation", {}))
            reported, monitored = ({**each.pop("episode", {}), "t": 0} for each in (info, other))
            assert reported == pytest.approx(monitored, abs=1e-5)
        np.testing.assert_equal(rest, expected_rest)


def test_it_drops_no_setting():
    with pytest.raises(epigym.InputError, match="autoreset_mode"):
        EpiTestVecEnv(2, autoreset_mode="NextStep")
    with pytest.raises(epigym.InputError, match="vector"):
        EpiTestVecEnv(2, reward="vector")
    envs = EpiTestVecEnv(2)
    for name in ("budget", "frictions", "reward", "max_episode_steps"):
        with pytest.raises(epigym.InputError, match="set_options"):
            envs.set_attr(name, 10)
    with pytest.raises(epigym.InputError, match="indices"):
        envs.set_attr("note", 1, indices=[0])
    envs.set_options([{"budget": 1}, {"budget": 2}])
    with pytest.raises(epigym.InputError, match="one set"):
        envs.reset()
