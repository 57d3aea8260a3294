"""A policy on an env whose briefing changes, and copies of the two."""

import copy
import functools
import gc
import pickle
import warnings
import weakref

import gymnasium as gym
import numpy as np
import pytest

import epigym
from epigym.baselines.belief import Belief
from helpers import episode, make

DAYS = 8
COPIERS = [copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))]


def batch_of(scenario, mode=None):
    return gym.make_vec("EpiTest-v0", 2, mode, scenario=scenario, days=DAYS)


class Counting(epigym.Policy):
    def __init__(self, briefing):
        super().__init__(briefing)
        self.days_seen, self.risk = 0, briefing.community.risk_ext.sum()

    def act(self, obs):
        self.days_seen += 1
        return self.pick(obs["since_negative"], obs)


class Learning(Counting):
    def update_briefing(self, briefing):
        super().update_briefing(briefing)
        self.risk = briefing.community.risk_ext.sum()


def play_twice(env, policy, options):
    """Act on two days of each of two episodes. Returns the last observation."""
    for seed, changes in enumerate([None, options]):
        obs, _ = env.reset(seed=seed, options=changes)
        policy.reset(seed=seed)
        for _ in range(2):
            obs = env.step(policy.act(obs))[0]
    return obs


CHANGES = pytest.mark.parametrize(
    ("scenario", "options"), [("single-school", {"introductions": 9}), ("random", None)]
)


@CHANGES
@pytest.mark.filterwarnings("error")
def test_a_policy_with_update_briefing_keeps_what_it_has_learned(scenario, options):
    env, envs = make(scenario), batch_of(scenario)
    policy, batch_policy = epigym.make_policy(Learning, env), epigym.make_policy(Learning, envs)
    obs, batch_obs = play_twice(env, policy, options), play_twice(envs, batch_policy, options)
    assert type(policy) is Learning
    for each, risks in (policy, obs["risk_ext"]), (batch_policy.policies[1], batch_obs["risk_ext"][1]):
        assert (each.days_seen, each.risk) == (4, pytest.approx(risks.sum(), rel=1e-4))


@CHANGES
@pytest.mark.parametrize("new_env", [make, batch_of])
def test_without_it_a_policy_is_built_anew_with_a_warning_if_it_has_state(scenario, options, new_env):
    class Stateless(epigym.Policy):
        def act(self, obs):
            return obs["contacts"]

    env = new_env(scenario)
    policy = epigym.make_policy(Counting, env)
    with pytest.warns(UserWarning, match="Counting is built anew"):
        play_twice(env, policy, options)
    assert getattr(policy, "policies", [policy])[0].days_seen == 2
    env = new_env(scenario)
    with warnings.catch_warnings(action="error"):
        for name in (Stateless, "trace"):
            play_twice(env, epigym.make_policy(name, env), options)


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("policy_first", [False, True])
@pytest.mark.parametrize(
    ("scenario", "name"),
    [("single-school", "belief"), ("random", "rfg"), ("single-school", "clairvoyant"), ("random", Learning)],
)
def test_a_copy_of_env_and_policy_follows_its_own_options(scenario, name, policy_first, copier):
    env = make(scenario, days=DAYS)
    policy = epigym.make_policy(name, env)
    twin, twin_env = copier((policy, env)) if policy_first else copier((env, policy))[::-1]
    obs, _ = twin_env.reset(seed=1, options=OPTIONS)
    twin.reset(seed=1)
    for _, expected, _ in episode(make(scenario, days=DAYS, **OPTIONS), name, seed=1):
        np.testing.assert_array_equal(twin.act(obs), expected)
        obs = twin_env.step(expected)[0]
    assert twin.briefing.test_errors and not policy.briefing.test_errors


@pytest.mark.parametrize("copier", COPIERS)
def test_a_policy_from_a_lambda_can_be_copied_with_its_env(copier):
    env = make()
    twin_env, twin = copier((env, epigym.make_policy(lambda briefing: Belief(briefing), env)))
    twin.act(twin_env.reset(options={"test_errors": True})[0])
    assert twin.filter.briefing.test_errors


@pytest.mark.parametrize(("mode", "copier"), [(None, COPIERS[0]), (None, COPIERS[1]), ("sync", COPIERS[0])])
@pytest.mark.parametrize("name", ["rota", "belief", "clairvoyant"])
def test_a_copy_of_a_batch_and_its_policy_plays_on_alike(name, mode, copier):
    envs = batch_of("random", mode)
    policy, (obs, _) = epigym.make_policy(name, envs), envs.reset(seed=0, options={"introductions": 40})
    policy.reset(seed=0)
    obs = envs.step(policy.act(obs))[0]
    twin_envs, twin = copier((envs, policy))
    twin_obs = obs
    for _ in range(DAYS + 2):
        actions, twin_actions = policy.act(obs), twin.act(twin_obs)
        np.testing.assert_array_equal(actions, twin_actions)
        obs, twin_obs = envs.step(actions)[0], twin_envs.step(twin_actions)[0]


def test_neither_an_env_nor_its_policy_keeps_the_other_alive():
    env = make()
    kept, dropped = epigym.make_policy("rota", env), weakref.ref(epigym.make_policy("rota", env))
    gc.collect()
    assert dropped() is None
    env = weakref.ref(env)
    gc.collect()
    assert env() is None and kept.briefing.days == 150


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


@pytest.mark.filterwarnings("ignore:.*Own is built anew")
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


@pytest.mark.filterwarnings("ignore:.*is built anew")
@pytest.mark.parametrize("scenario", ["single-school", "random"])
def test_a_policy_that_is_built_anew_keeps_nothing_of_the_old_briefing(scenario):
    class Cached(epigym.Policy):
        def __init__(self, briefing):
            super().__init__(briefing)
            self.choose = self.total  # a bound method, which must stay bound to the user's object

        @functools.cached_property
        def risk(self):
            return self.briefing.community.risk_ext.sum()

        def total(self):
            return self.risk

        def act(self, obs):
            return self.choose()

    env = make(scenario)
    policy = epigym.make_policy(Cached, env)
    for introductions in (7, 14):
        assert policy.act(env.reset(seed=0, options={"introductions": introductions})[0]) == pytest.approx(
            introductions / 7
        )
    assert type(policy) is Cached and policy.choose.__self__ is policy


def test_a_shallow_copy_and_a_class_with_slots_follow_the_env_too():
    class Slotted:
        __slots__ = ("budget",)

        def __init__(self, briefing):
            self.budget = briefing.budget

        def reset(self, seed=None):
            pass

        def act(self, obs):
            return self.budget

    env = make()
    original, slotted = epigym.make_policy(Learning, env), epigym.make_policy(Slotted, env)
    twin = copy.copy(original)
    obs, _ = env.reset(seed=0, options={"budget": 9})
    twin.act(obs)
    assert (twin.days_seen, twin.briefing.budget, original.days_seen, slotted.act(obs)) == (1, 9, 0, 9)


class Tunable(epigym.Policy):
    temperature = 1

    def __init__(self, briefing):
        super().__init__(briefing)
        self.own = np.random.default_rng(0)

    def reset(self, seed=None, hard=False):
        return hard

    def act(self, obs, scale=1):
        return scale * self.own.random(len(obs["risk_ext"]))


@pytest.mark.filterwarnings("ignore:.*built anew")
@pytest.mark.parametrize("factory", [Tunable, lambda briefing: Tunable(briefing)])
def test_a_rebuilt_policy_keeps_its_type_its_signatures_its_stream_and_what_its_user_set(factory):
    env = gym.make("EpiTest-v0", scenario="care-home", redraw_risks=True)
    policy, firsts = epigym.make_policy(factory, env), []
    policy.temperature = 5
    for seed in range(3):
        obs = env.reset(seed=seed)[0]
        assert policy.reset(seed, hard=True) is True
        firsts.append(policy.act(obs, scale=2)[0])
        assert np.array_equal(policy.briefing.community.risk_ext, env.unwrapped.briefing.community.risk_ext)
    assert type(policy) is Tunable and policy.temperature == 5
    assert firsts == list(2 * np.random.default_rng(0).random((3, 400))[:, 0])
