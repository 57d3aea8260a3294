"""`make_policy` on a vector env."""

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
