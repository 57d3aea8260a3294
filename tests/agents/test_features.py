import gymnasium as gym
import numpy as np
import pytest

import epigym
from epigym.agents import FeatureObservation, MemoryObservation
from epigym.agents.hand_features import HandFeatures
from epigym.agents.person_features import batch_features
from epigym.policies.registry import find_policy
from helpers import SUITE, make

WRAPPERS = {
    FeatureObservation: HandFeatures,
    MemoryObservation: lambda briefings: find_policy("gnn").features(briefings),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("name", SUITE)
def test_each_env_of_a_batch_has_the_features_of_a_single_one(name, wrapper):
    """The second restarts halfway, and must then show no trace of its first episode."""
    envs = gym.make_vec(name, 2, days=20, autoreset_mode="Disabled")
    singles = [wrapper(gym.make(name, days=20)) for _ in range(2)]
    obs, _ = envs.reset(seed=0)
    expected = [single.reset(seed=seed)[0] for seed, single in enumerate(singles)]
    features, rng = WRAPPERS[wrapper](envs.briefings), np.random.default_rng(0)
    for day in range(16):
        if day == 10:
            obs, _ = envs.reset(seed=[None, 7], options={"reset_mask": np.array([False, True])})
            features.restart(1, envs.briefings[1])
            singles[1] = wrapper(gym.make(name, days=20))
            expected[1] = singles[1].reset(seed=7)[0]
        assert expected[0] in singles[0].observation_space
        np.testing.assert_allclose(features(obs), [each["people"] for each in expected], atol=0.02)
        actions = rng.random(envs.action_space.shape, np.float32)
        obs = envs.step(actions)[0]
        expected = [single.step(action)[0] for single, action in zip(singles, actions, strict=True)]


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_over_one_pick_per_step_the_features_change_only_each_morning(wrapper):
    picks, plain = wrapper(epigym.OnePickPerStep(make())), wrapper(make())
    picks.reset(seed=0), plain.reset(seed=0)
    rng = np.random.default_rng(0)
    for _ in range(25):
        expected, *_, info = plain.step(rng.random(150, np.float32))
        first, *others = info["tested"]
        midday = picks.step(first)[0]
        assert midday in picks.observation_space
        assert (midday["picked"][first], midday["people"][first, 0]) == (1, 0)
        got = [picks.step(person)[0] for person in others][-1]
        np.testing.assert_array_equal(got["people"], expected["people"])


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_features_follow_the_options_of_a_reset(wrapper):
    changed, made = wrapper(make()), wrapper(make(test_errors=True, r0=2, budget=5))
    changed.reset(seed=0, options={"test_errors": True, "r0": 2, "budget": 5}), made.reset(seed=0)
    for _ in range(10):
        first, second = (env.step(np.ones(150, np.float32))[0] for env in (changed, made))
    np.testing.assert_array_equal(first["people"], second["people"])
    assert first["places"] == 5


@pytest.mark.parametrize(
    "below",
    [
        gym.wrappers.FlattenObservation,
        lambda env: gym.wrappers.FrameStackObservation(env, 2),
        FeatureObservation,
    ],
)
def test_changed_observations_are_refused(below):
    with pytest.raises(epigym.InputError, match="own observations"):
        FeatureObservation(below(make()))


@pytest.mark.parametrize("kind", ["groups", "control"])
@pytest.mark.parametrize("name", SUITE)
def test_a_restart_gives_the_features_of_a_new_batch(name, kind):
    envs = gym.make_vec(name, 2, days=8)
    obs, _ = envs.reset(seed=0)
    used = batch_features(envs.briefings, kind)
    used(obs)
    obs, _ = envs.reset(seed=2)
    for env, briefing in enumerate(envs.briefings):
        used.restart(env, briefing)
    new = batch_features(envs.briefings, kind)
    for _ in range(8):
        table = new(obs)
        assert table.shape[-1] == len(new.names) and np.isfinite(table).all()
        np.testing.assert_allclose(used(obs), table, atol=1e-5)
        obs = envs.step(np.ones(envs.action_space.shape, np.float32))[0]


def features_of(community, kind, **news):
    """Returns each feature by its name, on day 1 with these keys of the observation changed."""
    env = FeatureObservation(make(community), kind)
    env.reset(seed=0)
    obs = env.unwrapped.reset(seed=0)[0] | {"day": np.float32([1 / 150])}
    obs |= {key: np.float32(values) for key, values in news.items()}
    return dict(zip(env.feature_names, env.observation(obs)["people"].T, strict=True))


def unlogged(column, typical, floor):
    return typical * (np.exp(2 * column) - 1e-3) - floor


def test_messages_reach_colleagues_and_then_theirs():
    """A chain 0 - 1 - 2 - 3, in which 0 tested positive yesterday, and is on day 1 of a quarantine."""
    community = epigym.Community.from_groups([[0, 1], [1, 2], [2, 3]], 0, 0.5, 0.4)
    news = {
        "since_positive": [1 / 8, 1, 1, 1],
        "quarantined": [1, 0, 0, 0],
        "quarantine_time": [1 / 8, 0, 0, 0],
    }
    value = features_of(community, "groups", **news)
    case = 0.4 * np.exp(-1 / 10)
    passed_on = case * 0.5 * 0.1 * 0.4  # 1 has gone a tenth of an illness without a test
    assert unlogged(value["reach"], 1, 0.02) == pytest.approx([0.2, 0.2, 0.4, 0.2], abs=1e-4)
    assert unlogged(value["cases_nearby"], 0.1, 0.003) == pytest.approx([0, case, 0, 0], abs=1e-4)
    assert unlogged(value["cases_further"], 0.1, 0.003) == pytest.approx(
        [passed_on, 0, passed_on, 0], abs=1e-4
    )
    assert value["immune_nearby"] == pytest.approx([-1, 1, -1, -1], abs=0.01)


def test_the_control_features_tell_roles_apart_by_their_large_groups():
    """Half of the people are in both groups: the counts have a standard deviation of a half."""
    community = epigym.Community.from_groups([range(12), range(6), [0, 11]])
    value = features_of(community, "control")
    assert value["large_groups"] == pytest.approx([0.5 / 0.7] * 6 + [-0.5 / 0.7] * 6)


def test_only_an_agent_with_a_memory_can_lend_it():
    for name in ("ppo", "belief", "nowhere"):
        with pytest.raises(epigym.InputError, match="with a memory"):
            MemoryObservation(make(), name)
