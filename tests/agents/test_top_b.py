import itertools

import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

import epigym
from epigym.agents import EpiTestVecEnv, FeatureObservation, TopBPolicy
from epigym.agents.checkpoints import scorer_weights
from epigym.agents.top_b import EXCLUDED, TopB
from epigym.agents.trained import TrainedAgent
from helpers import assert_frequency, assert_same, make, scripted


def test_samples_and_log_probabilities_are_plackett_luce():
    torch.manual_seed(0)
    weights, trials = np.array([0.5, 0.3, 0.2]), 20_000
    logits = torch.tensor([*np.log(weights), EXCLUDED]).float().repeat(trials, 1)
    distribution = TopB().proba_distribution(logits, torch.full((trials, 1), 2))
    actions = distribution.sample()
    assert (actions.sort().values == torch.tensor([0, 0, 0.5, 1])).all()
    for first, second in itertools.permutations(range(3), 2):
        expected = weights[first] * weights[second] / (1 - weights[first])
        drawn = (actions[:, first] == 1) & (actions[:, second] == 0.5)
        assert_frequency(int(drawn.sum()), trials, expected)
        assert distribution.log_prob(actions)[drawn].exp().numpy() == pytest.approx(expected, rel=1e-5)


def test_rows_with_few_or_no_places():
    logits = torch.tensor([[1.0, 2, EXCLUDED], [1, 2, 3], [EXCLUDED] * 3], requires_grad=True)
    distribution = TopB().proba_distribution(logits, torch.tensor([[3], [0], [2]]))
    assert distribution.mode().tolist() == [[0.5, 1, 0], [0, 0, 0], [0, 0, 0]]
    log_prob = distribution.log_prob(distribution.mode())
    log_prob.sum().backward()
    assert log_prob.tolist() == pytest.approx([-np.log1p(np.exp(-1)), 0, 0])
    assert logits.grad.isfinite().all()


def test_the_policy_is_equivariant_fits_any_size_and_runs_the_same_in_numpy():
    small, large = (
        FeatureObservation(make(name, budget=budget))
        for name, budget in [("single-school", 2), ("care-home", 9)]
    )
    policy, other = (PPO(TopBPolicy, env, seed=0).policy for env in (small, large))
    other.load_state_dict(policy.state_dict())
    obs, order = large.reset(seed=0)[0], np.random.default_rng(0).permutation(400)
    action = other.predict(obs, deterministic=True)[0]
    assert (action > 0).sum() == 9
    assert (
        other.predict(obs | {"people": obs["people"][order]}, deterministic=True)[0] == action[order]
    ).all()
    agent = TrainedAgent(large.unwrapped.briefing, "belief", scorer_weights(policy))
    assert agent.scores(obs["people"]) == pytest.approx(
        policy.scorer(torch.tensor(obs["people"])).detach().numpy(), abs=1e-5
    )


def changes_weights(model, steps):
    before = torch.nn.utils.parameters_to_vector(model.policy.parameters()).clone()
    after = torch.nn.utils.parameters_to_vector(model.learn(steps).policy.parameters())
    return bool(after.isfinite().all() and (after != before).any())


OFF_POLICY = {"buffer_size": 100, "learning_starts": 10, "batch_size": 8}
ON_POLICY = {"n_steps": 16, "batch_size": 16}


@pytest.mark.parametrize(
    ("algorithm", "wrapper", "policy", "settings"),
    [
        (PPO, None, "MultiInputPolicy", ON_POLICY),
        (A2C, None, "MultiInputPolicy", {}),
        (SAC, None, "MultiInputPolicy", OFF_POLICY),
        (PPO, epigym.IndexActions, "MultiInputPolicy", ON_POLICY),
        (DQN, epigym.OnePickPerStep, "MultiInputPolicy", OFF_POLICY),
        (MaskablePPO, epigym.OnePickPerStep, "MultiInputPolicy", ON_POLICY),
        (A2C, FeatureObservation, TopBPolicy, {}),
    ],
)
def test_stock_algorithms_train(algorithm, wrapper, policy, settings):
    env = make(days=10)
    assert changes_weights(algorithm(policy, wrapper(env) if wrapper else env, seed=0, **settings), 32)


def test_ppo_trains_in_subprocesses():
    envs = make_vec_env("epigym:EpiTest-v0", 2, env_kwargs={"days": 10}, vec_env_cls=SubprocVecEnv)
    assert changes_weights(PPO("MultiInputPolicy", envs, **ON_POLICY), 32)
    envs.close()


def test_the_native_vec_env_resets_in_the_same_step():
    envs = EpiTestVecEnv(2, days=5)
    envs.seed(3)
    envs.reset()
    for _ in range(5):
        obs, rewards, ended, infos = envs.step(np.zeros((2, 150)))
    observations, expected, last = scripted(make(days=5), seed=4)
    assert ended.all()
    assert not obs["day"].any()
    assert_same(infos[1]["terminal_observation"], observations[-1])
    assert (rewards[1], infos[1]["metrics"]) == (expected[-1], last[-1]["metrics"])
    assert changes_weights(PPO("MultiInputPolicy", envs, **ON_POLICY), 32)
