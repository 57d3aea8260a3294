"""Features in pairs, since most faults lie where two meet. Whatever is combined, the episode is the plain one."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from hypothesis import given, settings
from hypothesis import strategies as st

import epigym
from helpers import assert_same

DAYS = 8
TASKS = {
    "delay": {"frictions": {"result_delay": 2}},
    "pools": {"frictions": {"pool_size": 3}},
    "stock": {"frictions": {"stock": 12}},
    "defiance": {"frictions": {"noncompliance": 0.4, "other_illness": 0.05}},
    "timed release": {"frictions": {"release_after": 2, "vaccinated": 0.3}},
    "weekends": {"frictions": {"meets": {"*": "Mon-Fri"}, "budget_pattern": [1, 0, 2]}},
    "uptake": {"frictions": {"participation": 0.5}},
    "index cases": {"frictions": {"index_cases": 4}},
    "all-or-nothing": {"model": {"vaccine_mode": "all-or-nothing"}, "frictions": {"vaccinated": 0.5}},
    "covid": {"model": "covid", "test": "pcr"},
    "stay home": {"stay_home": True},
    "redrawn risks": {"redraw_risks": True},
    "drawn community": {"scenario": "random:30"},
    "roster": {"knowledge": "roster"},
    "fixed keys": {"fixed_obs": True},
    "no history": {"history": False},
}
USES = ["copy", "pickle", "options", "wrapper", "sync batch", *AutoresetMode]
OPTIONS = {"test_errors": True, "budget": 4}


def arguments_of(features):
    arguments = {"scenario": "town:30", "days": DAYS, "budget": 2, "introductions": 12, "frictions": {}}
    for changes in (TASKS[feature] for feature in features if feature in TASKS):
        arguments |= changes | {"frictions": arguments["frictions"] | changes.get("frictions", {})}
    return arguments


def made(features, arguments):
    mode = next((feature for feature in features if isinstance(feature, AutoresetMode)), None)
    if "sync batch" in features:
        return gym.make_vec(
            "EpiTest-v0", 2, "sync", {"autoreset_mode": mode or AutoresetMode.NEXT_STEP}, **arguments
        )
    return (
        gym.make_vec("EpiTest-v0", 2, autoreset_mode=mode, **arguments)
        if mode
        else gym.make("EpiTest-v0", **arguments)
    )


def played(env, name, features, options=None):
    """The first environment's actions and rewards."""
    is_batch, story = isinstance(env, gym.vector.VectorEnv), []
    if "wrapper" in features:
        env = (gym.wrappers.vector if is_batch else gym.wrappers).RecordEpisodeStatistics(env)
    policy = epigym.make_policy(name, env)
    for seed in (9, 3):  # the first episode must leave nothing behind
        if "copy" in features:
            env, policy = copy.deepcopy((env, policy))
        obs, story = env.reset(seed=seed, options=options if seed == 3 else None)[0], []
        policy.reset(seed=seed)
        for day in range(DAYS):
            if "pickle" in features and day == 4:
                env, policy = pickle.loads(pickle.dumps((env, policy)))
            action = policy.act(obs)
            obs, reward, *_ = env.step(action)
            own_action, own_reward = (action[0], reward[0]) if is_batch else (action, reward)
            story.append((np.trim_zeros(own_action, "b").tolist(), own_reward))  # a batch pads N scores to 2N
    return story


@settings(max_examples=110)
@given(
    st.lists(st.sampled_from(USES), min_size=1, max_size=2, unique=True),
    st.lists(st.sampled_from(list(TASKS)), max_size=2, unique=True),
    st.sampled_from(["trace", "belief", "rand"]),
)
def test_any_two_uses_of_any_two_task_features_play_the_plain_episode(uses, tasks, name):
    if "sync batch" in uses and {"copy", "pickle"} & set(uses):
        uses = [
            use for use in uses if use != "sync batch"
        ]  # Gymnasium's own holds closures, which do not pickle
    name = "rand" if "no history" in tasks else name  # the others need the summaries
    arguments, options = arguments_of(tasks), OPTIONS if "options" in uses else None
    plain = played(gym.make("EpiTest-v0", **arguments | (options or {})), name, [])
    assert played(made(uses, arguments), name, uses, options) == plain


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("feature", ["stay home", "drawn community", "pools"])
def test_graphs_of_a_batch_are_those_of_single_envs(mode, feature):
    arguments = arguments_of([feature]) | {"days": 2}
    envs = epigym.GraphObservation(gym.make_vec("EpiTest-v0", 2, autoreset_mode=mode, **arguments))
    single = epigym.GraphObservation(gym.make("EpiTest-v0", **arguments))
    assert_same(envs.reset(seed=0)[0][1]._asdict(), single.reset(seed=1)[0]._asdict())
    for _ in range(2):
        action = envs.action_space.sample()
        (graphs, _, _, _, info), expected = envs.step(action), single.step(action[1])[0]
        assert_same(info.get("final_obs", graphs)[1]._asdict(), expected._asdict())
    if mode != AutoresetMode.SAME_STEP:
        graphs = envs.step(action)[0] if mode == AutoresetMode.NEXT_STEP else envs.reset()[0]
    assert_same(graphs[1]._asdict(), single.reset()[0]._asdict())
    assert graphs in envs.observation_space
    assert envs.feature_names == single.feature_names


def test_a_persons_keys_are_0_for_groups_in_a_community_of_one():
    alone = gym.make("EpiTest-v0", scenario=epigym.Community.from_groups([[0]], risk_ext=0.5))
    env = epigym.GraphObservation(alone)
    nodes = copy.deepcopy(env).reset(seed=0)[0].nodes
    assert nodes[:, env.feature_names.index("risk_ext")].tolist() == [0.5, 0]
    assert nodes[:, env.feature_names.index("budget")].tolist() == [1, 1]


@pytest.mark.parametrize(
    "name", ["render", "briefing", "observation_space", "action_space", "render_mode", "level"]
)
def test_a_batch_answers_call_as_gymnasiums_own_does(name):
    ours, theirs = (gym.make_vec("EpiTest-v0", 2, mode) for mode in (None, "sync"))
    for envs in (ours, theirs):
        envs.reset(seed=0)
    with pytest.warns() if name == "render" else np.errstate():
        expected = theirs.call(name)
    assert list(map(repr, ours.call(name))) == list(map(repr, expected))
    with pytest.raises(epigym.InputError, match="whole batch"):
        ours.call("reset")


@pytest.mark.parametrize("n_envs", [None, 2])
@pytest.mark.parametrize(
    ("seed", "more"), [(-1, {}), ("1", {}), (0, {"level": 0}), (0, {"r0": 1e6}), (0, {"dayz": 1})]
)
def test_a_refused_reset_changes_nothing(n_envs, seed, more):
    env = gym.make_vec("EpiTest-v0", n_envs, budget=2) if n_envs else gym.make("EpiTest-v0", budget=2)
    env.reset(seed=0)
    twin, action = copy.deepcopy(env), np.ones(env.action_space.shape, np.float32)
    with pytest.raises((epigym.InputError, gym.error.Error)):
        env.reset(seed=seed, options={"budget": 9, **more})
    assert_same(env.step(action)[0], twin.step(action)[0])
    assert_same(env.reset()[0], twin.reset()[0])
    assert_same(env.step(action)[0], twin.step(action)[0])


@pytest.mark.parametrize(
    "arguments", [{"r0": 8}, {"introductions": 10}, {"frictions": {"meets": {"8": "Mon"}}}], ids=str
)
def test_a_setting_that_was_accepted_is_never_refused_for_one_episodes_draw(arguments):
    env = gym.make("EpiTest-v0", scenario="unknown:40", **arguments)
    for seed in range(25):
        assert env.reset(seed=seed)[0] in env.observation_space


@pytest.mark.parametrize(
    ("scenario", "n_envs"), [("single-school", 10**7), ("town", 10**4), ("unknown", 10**5)]
)
def test_a_batch_past_the_limits_is_refused_at_once(scenario, n_envs):
    with pytest.raises(epigym.InputError, match="num_envs: too many"):
        gym.make_vec("EpiTest-v0", n_envs, scenario=scenario)
