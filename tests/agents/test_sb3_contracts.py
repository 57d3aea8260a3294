"""What Stable-Baselines3 promises of its own policies and envs holds for ours, or is refused."""

import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import epigym
from epigym.agents import EpiTestVecEnv, TopBPolicy
from epigym.agents.plackett_luce import EXCLUDED, TopB
from helpers import make

TASK = {"scenario": "single-school:60", "days": 8}
QUICK = {"n_steps": 8, "batch_size": 16}


def test_the_entropy_is_exact_for_one_pick_and_its_gradient_evens_the_chances():
    logits = torch.tensor([[2.0, 0.0, 0.0, EXCLUDED]], requires_grad=True)
    entropy = TopB().proba_distribution(logits, torch.ones(1, 1)).entropy()
    assert entropy.item() == pytest.approx(
        torch.distributions.Categorical(logits=logits[0, :3]).entropy().item()
    )
    entropy.backward()
    assert logits.grad[0, 0] < 0 < logits.grad[0, 1]


def test_episodes_are_reported_as_monitor_does():
    envs = EpiTestVecEnv(2, **TASK, introductions=9)
    envs.reset()
    for _ in range(2):
        steps = [envs.step(np.ones((2, 60), np.float32)) for _ in range(8)]
        reported = [info["episode"] for info in steps[-1][3]]
        assert [each["r"] for each in reported] == sum(step[1] for step in steps).tolist()
        assert reported[0]["l"] == 8


def test_scaled_rewards_do_not_tie_a_model_to_one_size():
    model = PPO(TopBPolicy, VecNormalize(EpiTestVecEnv(2, **TASK), norm_obs=False), **QUICK).learn(16)
    assert len(epigym.evaluate(model, "single-school:70", episodes=1, against=[], days=3).episodes) == 1


def test_a_model_that_may_need_its_statistics_is_warned_of(tmp_path):
    envs = VecNormalize(DummyVecEnv([lambda: make(**TASK)]))
    PPO("MultiInputPolicy", envs, n_steps=8, batch_size=8).learn(8).save(tmp_path / "a")
    with pytest.warns(UserWarning, match="VecNormalize"):
        epigym.evaluate(
            PPO.load(tmp_path / "a", make(**TASK)), TASK["scenario"], episodes=1, against=[], days=8
        )


@pytest.mark.parametrize("trained_at_home", [False, True])
def test_a_model_does_not_load_into_another_kind_of_action(tmp_path, trained_at_home):
    def envs(stay_home):
        return EpiTestVecEnv(2, features="raw", stay_home=stay_home, **TASK)

    PPO(TopBPolicy, envs(trained_at_home), **QUICK).save(tmp_path / "a")
    assert PPO.load(tmp_path / "a", envs(trained_at_home))
    with pytest.raises(ValueError, match="Action spaces do not match"):
        PPO.load(tmp_path / "a", envs(not trained_at_home))


@pytest.mark.filterwarnings("ignore")
def test_it_takes_float64_and_refuses_tracing_stacked_frames_and_no_history():
    envs = EpiTestVecEnv(2, features="raw", **TASK)
    policy, obs = PPO(TopBPolicy, envs).policy, envs.reset()
    doubles = {key: values.astype(float) for key, values in obs.items()}
    assert np.array_equal(*(policy.predict(each, deterministic=True)[0] for each in (obs, doubles)))
    with pytest.raises(epigym.InputError, match="cannot be traced"):
        torch.jit.trace(policy, ({key: torch.as_tensor(values) for key, values in obs.items()},))
    with pytest.raises(epigym.InputError, match="VecFrameStack"):
        PPO(TopBPolicy, VecFrameStack(envs, 2))
    for features in (None, "raw"):
        with pytest.raises(epigym.InputError, match="history=False"):
            PPO(TopBPolicy, EpiTestVecEnv(2, features=features, history=False, **TASK))
