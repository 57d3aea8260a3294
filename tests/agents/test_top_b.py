import itertools

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

import epigym
from epigym.agents import EpiTestVecEnv, FeatureObservation, TopBPolicy
from epigym.agents.checkpoints import weights_of
from epigym.agents.plackett_luce import EXCLUDED, TopB
from epigym.agents.trained import Agent
from helpers import ROOT, assert_frequency, make, metrics_of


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


def test_stopping_early_and_staying_home_have_the_right_probabilities():
    """Two people and "stop", with the weights 2, 1 and 1. Each stays at home with a chance of 0.2."""
    torch.manual_seed(0)
    trials, logits = 20_000, torch.tensor([np.log(2), 0]).float()
    distribution = TopB().proba_distribution(
        logits.repeat(trials, 1),
        torch.full((trials, 1), 2),
        can_stop=torch.full((trials, 1), True),
        home_logits=torch.full((trials, 2), np.log(0.25)),
    )
    actions = distribution.sample()
    orders = {(0, 0): 1 / 4, (1, 0): 1 / 4, (0, 1): 1 / 12, (1, 0.5): 1 / 4, (0.5, 1): 1 / 6}
    for (tests, chance), (home, home_chance) in itertools.product(
        orders.items(), [((0, 0), 0.64), ((0, 1), 0.16)]
    ):
        drawn = (actions == torch.tensor([*tests, *home])).all(1)
        assert_frequency(int(drawn.sum()), trials, chance * home_chance)
        assert distribution.log_prob(actions)[drawn].exp().numpy() == pytest.approx(
            chance * home_chance, rel=1e-5
        )
    assert distribution.mode()[0].tolist() == [1, 0, 0, 0]  # 2/3 + 1/2 people come before "stop" on average


def test_only_the_places_count_when_everyone_is_ranked():
    distribution = TopB(ranks_everyone=True).proba_distribution(
        torch.tensor([[1.0, 5, 2, 0]]).log().clamp(min=EXCLUDED), torch.ones(1, 1)
    )
    assert distribution.mode()[0].tolist() == pytest.approx([1 / 3, 1, 2 / 3, 0])
    assert distribution.log_prob(distribution.mode()).exp().item() == pytest.approx(5 / 8)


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
    agent = Agent("belief", weights_of(policy.scorer))
    assert agent.scores(obs["people"]) == pytest.approx(
        policy.scorer(torch.tensor(obs["people"]))[:, 0].detach().numpy(), abs=1e-5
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


@pytest.mark.parametrize("name", [name for name in gym.registry if name.startswith("EpiTest")])
def test_it_trains_on_the_own_observation_of_every_id(name):
    env = gym.make(name, days=4)
    assert changes_weights(A2C(TopBPolicy, env), 5)
    if env.unwrapped.task.world == "epigym":
        model = PPO(
            TopBPolicy, EpiTestVecEnv(2, scenario=env.unwrapped.task), n_steps=4, batch_size=8, n_epochs=1
        )
        assert changes_weights(model, 8)


@pytest.mark.parametrize("pool_size", [1, 2, 8])
def test_a_model_from_one_community_spends_the_budget_of_another(tmp_path, pool_size):
    PPO(TopBPolicy, make()).save(tmp_path / "model")
    env, model = make("care-home", frictions={"pool_size": pool_size}), PPO.load(tmp_path / "model")
    assert len(env.step(model.predict(env.reset(seed=0)[0])[0])[4]["tested"]) == 8 * pool_size


def test_ppo_learns_on_the_own_observation_from_infections_alone():
    task = {"scenario": "single-school:60", "days": 30, "budget": 2}
    settings = {"n_steps": 30, "batch_size": 240, "n_epochs": 1, "learning_rate": 0.01, "gamma": 0.95}
    model = PPO(TopBPolicy, EpiTestVecEnv(64, **task), seed=2**31, **settings).learn(15_000)
    envs = gym.make_vec("EpiTest-v0", 50, **task)
    obs, _ = envs.reset(seed=0)
    for _ in range(30):
        obs, *_, info = envs.step(model.predict(obs, deterministic=True)[0])
    rand = metrics_of(make(**task), "rand", range(50))["infected_internal"]
    assert info["metrics"]["infected_internal"].mean() < 0.6 * rand.mean()


def test_ppo_trains_in_subprocesses():
    envs = make_vec_env("epigym:EpiTest-v0", 2, env_kwargs={"days": 10}, vec_env_cls=SubprocVecEnv)
    assert changes_weights(PPO("MultiInputPolicy", envs, **ON_POLICY), 32)
    envs.close()


def test_under_vec_normalize_it_spends_the_budget_or_refuses():
    def normalised(**options):
        return VecNormalize(make_vec_env("EpiTest-v0", 2, wrapper_class=FeatureObservation), **options)

    for options in ({}, {"norm_obs_keys": ["people"]}, {"norm_obs_keys": ["places"]}):
        with pytest.raises(epigym.InputError, match="norm_obs=False"):
            PPO(TopBPolicy, normalised(**options), **ON_POLICY).learn(32)
    with pytest.raises(epigym.InputError, match="norm_obs=False"):
        PPO(TopBPolicy, VecNormalize(EpiTestVecEnv(2)), **ON_POLICY).learn(32)
    envs = normalised(norm_obs=False)
    model = PPO(TopBPolicy, envs, **ON_POLICY).learn(32)
    assert len(envs.step(model.predict(envs.reset())[0])[3][0]["tested"]) == 3


def top_b(env=None, **options):
    return PPO(TopBPolicy, env or FeatureObservation(make(days=10)), policy_kwargs=options, **ON_POLICY)


def test_sb3s_options_are_used_reported_or_refused(tmp_path):
    policy = top_b(net_arch={"pi": [5, 6, 7], "vf": [9]}).policy
    policy.save(tmp_path / "policy")
    for each in (policy, TopBPolicy.load(tmp_path / "policy")):
        assert [layer.out_features for layer in (*each.scorer.layers, *each.critic.layers)] == [5, 6, 7, 9]
    with pytest.warns(UserWarning, match="activation_fn"):
        top_b(activation_fn=torch.nn.ELU)
    for options in (
        {"features_extractor_class": torch.nn.Flatten},
        {"net_arch": []},
        {"net_arch": [4], "hidden": [5]},
    ):
        with pytest.raises(epigym.InputError, match="TopBPolicy"):
            top_b(**options)
    with pytest.warns(UserWarning, match="does not read the keys.*time"):
        top_b(gym.wrappers.TimeAwareObservation(gym.make("EpiTest-v0", max_episode_steps=5), flatten=False))
    with pytest.raises(epigym.InputError, match="own observation"):
        top_b(gym.wrappers.FrameStackObservation(make(), 2))
    with pytest.raises(epigym.InputError, match="IndexActions"):
        top_b(FeatureObservation(epigym.IndexActions(make())))


def test_a_saved_model_loads_on_another_community(tmp_path):
    top_b().save(tmp_path / "model")
    env = FeatureObservation(make("care-home"))
    model = PPO.load(tmp_path / "model", env=env)
    assert len(env.step(model.predict(env.reset(seed=0)[0])[0])[4]["tested"]) == 8
    with pytest.raises(epigym.InputError, match="custom_objects"):
        model.learn(16)
    spaces = {"observation_space": env.observation_space, "action_space": env.action_space}
    assert changes_weights(PPO.load(tmp_path / "model", env=env, custom_objects=spaces), 16)
    with pytest.raises(ValueError, match="do not match"):
        PPO.load(tmp_path / "model", env=FeatureObservation(make(), kind="graph"))


def test_a_model_that_0_2_0_saved_loads_picks_the_same_and_trains_on():
    env = FeatureObservation(make("random:20", days=10, budget=3), kind="graph")
    model = PPO.load(ROOT / "tests/stored/format-2/top-b.zip", env=env)
    action = model.predict(env.reset(seed=1)[0], deterministic=True)[0]
    assert np.argsort(-action)[:3].tolist() == [9, 1, 3]
    assert changes_weights(model, 16)
