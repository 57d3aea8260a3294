"""`make_policy` on a vector env, and on an env whose briefing changes."""

import copy
import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

import epigym
from epigym.baselines.belief import Belief
from epigym.baselines.clairvoyant import Clairvoyant
from epigym.policies.registry import POLICIES, SHIPPED_AGENTS
from helpers import episode, make

DAYS, N_ENVS = 8, 3
NAMES = [name for name in [*POLICIES, *SHIPPED_AGENTS] if name != "none"]


def batch_of(scenario="single-school", mode=None, autoreset="NextStep", **arguments):
    autoreset = {"autoreset_mode": gym.vector.AutoresetMode(autoreset)}
    arguments |= {"vector_kwargs": autoreset} if mode else autoreset
    return gym.make_vec("EpiTest-v0", N_ENVS, mode, scenario=scenario, days=DAYS, **arguments)


def batch_actions(envs, name, n_episodes):
    """(envs, days, N), without the actions that an autoreset ignores."""
    policy, actions = epigym.make_policy(name, envs), []
    obs, _ = envs.reset(seed=5)
    policy.reset(seed=5)
    while len(actions) < n_episodes * DAYS:
        action = policy.act(obs)
        if obs["day"][0, 0] < 1:
            actions.append(action)
        obs, _, ended, _, _ = envs.step(action)
        if ended.any() and envs.metadata["autoreset_mode"] == gym.vector.AutoresetMode.DISABLED:
            obs, _ = envs.reset(options={"reset_mask": ended})
    return np.stack(actions, axis=1)


def single_actions(env, name, seed, n_episodes):
    policy, actions = epigym.make_policy(name, env), []
    policy.reset(seed=seed)
    for number in range(n_episodes):
        obs, _ = env.reset(seed=None if number else seed)
        for _ in range(DAYS):
            actions.append(policy.act(obs))
            obs = env.step(actions[-1])[0]
    return np.array(actions)


def assert_acts_as_singles(envs, env, name, n_episodes):
    for number, actions in enumerate(batch_actions(envs, name, n_episodes)):
        np.testing.assert_array_equal(actions, single_actions(env, name, 5 + number, n_episodes))


@pytest.mark.parametrize("mode", [None, "sync"])
@pytest.mark.parametrize("name", NAMES)
def test_each_env_of_a_batch_acts_as_a_single_one(name, mode):
    assert_acts_as_singles(batch_of(mode=mode, introductions=20), make(days=DAYS, introductions=20), name, 1)


@pytest.mark.parametrize("autoreset", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize(("name", "mode"), [("belief", None), ("belief", "sync"), ("trace", None)])
def test_it_follows_autoresets_into_new_communities_and_diseases(name, mode, autoreset):
    envs = batch_of("unknown", mode, autoreset, knowledge="full")
    assert_acts_as_singles(envs, make("unknown", days=DAYS, knowledge="full"), name, 2)


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("scenario", ["pooled-school", "endemic-year"])
def test_threads_change_nothing(scenario, threads):
    envs = batch_of(scenario, threads=threads, introductions=40)
    assert epigym.make_policy("belief", envs).filter.threads == threads
    assert_acts_as_singles(envs, make(scenario, days=DAYS, introductions=40), "belief", 2)


def test_envs_that_are_reset_alone_leave_the_others_beliefs():
    envs = batch_of(introductions=20)
    policy = epigym.make_policy("belief", envs)
    obs, _ = envs.reset(seed=0)
    policy.act(obs)
    at_first = policy.filter.ill.copy()
    for _ in range(5):
        obs = envs.step(policy.act(obs))[0]
    policy.act(obs)
    later = policy.filter.ill.copy()
    policy.act(envs.reset(options={"reset_mask": np.array([False, True, False])})[0])
    np.testing.assert_array_equal(policy.filter.ill, [later[0], at_first[1], later[2]])


def test_a_subclass_of_belief_keeps_its_own_act():
    class Idle(Belief):
        def act(self, obs):
            return 0 * super().act(obs)

    assert not batch_actions(batch_of(), Idle, 1).any()


def test_a_wrong_batch_is_refused():
    policy = epigym.make_policy("belief", batch_of())
    with pytest.raises(epigym.InputError, match="one per environment"):
        policy.reset(seed=[1, 2])
    with pytest.raises(epigym.InputError, match=r"should be \(3, 1\)"):
        policy.act(make().reset(seed=0)[0])
    with pytest.raises(epigym.InputError, match="epigym environments"):
        epigym.make_policy("rand", gym.make_vec("CartPole-v1", 2, "sync"))


OPTIONS = {
    "budget": 9,
    "r0": 6,
    "introductions": 30,
    "test_errors": True,
    "frictions": {"noncompliance": 0.5},
}


@pytest.mark.parametrize("scenario", ["single-school", "random"])
@pytest.mark.parametrize("name", ["belief", "rfg", "clairvoyant"])
def test_a_policy_follows_the_options_of_a_reset(name, scenario):
    env, envs = make(scenario, days=DAYS), batch_of(scenario)
    policy, batch_policy = epigym.make_policy(name, env), epigym.make_policy(name, envs)
    policy.act(env.reset(seed=0)[0])
    batch_policy.act(envs.reset(seed=0)[0])
    obs, batch_obs = env.reset(seed=1, options=OPTIONS)[0], envs.reset(seed=1, options=OPTIONS)[0]
    policy.reset(seed=1)
    batch_policy.reset(seed=1)
    for _, expected, _ in episode(make(scenario, days=DAYS, **OPTIONS), name, seed=1):
        action, actions = policy.act(obs), batch_policy.act(batch_obs)
        np.testing.assert_array_equal([action, actions[0]], [expected, expected])
        obs, batch_obs = env.step(action)[0], envs.step(actions)[0]
    assert policy.briefing.test_errors


@pytest.mark.parametrize("policy_first", [False, True])
def test_a_policy_with_its_own_generator_keeps_its_seed_when_the_options_change(policy_first):
    class Own(epigym.Policy):
        def reset(self, seed=None):
            self.generator = np.random.default_rng(seed)

        def act(self, obs):
            return self.briefing.budget, self.generator.random()

    env = make()
    policy = epigym.make_policy(Own, env)
    if policy_first:
        policy.reset(7)
    obs, _ = env.reset(seed=0, options={"budget": 9})
    if not policy_first:
        policy.reset(7)
    assert policy.act(obs) == (9, np.random.default_rng(7).random())


def test_a_policy_is_told_each_episodes_disease_only_with_full_knowledge():
    for knowledge, n_models in ("full", 3), ("roster", 1):
        env = make("unknown", knowledge=knowledge)
        policy, models = epigym.make_policy("belief", env), set()
        for seed in range(3):
            policy.act(env.reset(seed=seed)[0])
            assert policy.filter.briefing.model == env.briefing.model
            models.add(policy.filter.briefing.model)
        assert len(models) == n_models


def test_a_policy_acts_on_a_recorded_episode_of_another_community():
    env = make("unknown", days=DAYS)
    steps = episode(env, "belief", seed=3)
    policy = epigym.make_policy("belief", env)
    env.reset(seed=4)
    policy.reset(seed=3)
    for obs, action, _ in steps:
        np.testing.assert_array_equal(policy.act(obs), action)
    env = make("unknown", knowledge="full")
    recorded = env.reset(seed=3)[0]
    env.reset(seed=4)
    with pytest.warns(UserWarning, match="its disease is not known"):
        epigym.make_policy("belief", env).act(recorded)


def test_a_policy_is_of_its_own_class_and_its_copies_go_on_alone():
    env = make(days=DAYS, introductions=20)
    steps, policy = episode(env, "belief"), epigym.make_policy(Belief, env)
    assert type(policy) is Belief
    policy.reset(seed=0)
    policy.act(steps[0][0])
    for each in (pickle.loads(pickle.dumps(policy)), copy.deepcopy(policy), policy):
        for obs, action, _ in steps[1:]:
            np.testing.assert_array_equal(each.act(obs), action)


def test_a_subclass_or_partial_of_clairvoyant_is_handed_the_simulator():
    class Mine(Clairvoyant):
        pass

    env = make(introductions=40, days=DAYS)
    expected = [action for _, action, _ in episode(env, "clairvoyant")]
    np.testing.assert_array_equal([action for _, action, _ in episode(env, partial(Mine))], expected)


def test_a_trained_model_is_sent_to_evaluate():
    class Model:
        def predict(self, obs):
            return obs["contacts"], None

    with pytest.raises(epigym.InputError, match=r"epigym\.evaluate"):
        epigym.make_policy(Model(), make())
