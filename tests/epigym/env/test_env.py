import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as sb3_check_env

import epigym
from epigym.sim.observation import KEYS
from helpers import PAPER_SCENARIOS, SUITE, assert_same, clockwork, episode, make, scripted

EVERY_TASK = [("EpiTest-v0", {"scenario": name}) for name in PAPER_SCENARIOS] + [(name, {}) for name in SUITE]
TESTING = ["rand", "rfg", "optimization", "rfg-published", "optimization-published", "belief", "ppo"]


@pytest.mark.parametrize(("name", "arguments"), EVERY_TASK)
def test_both_checkers_pass_without_a_warning(name, arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")  # human mode, with no screen
        check_env(gym.make(name, **arguments).unwrapped)
        sb3_check_env(gym.make(name, **arguments))


@pytest.mark.parametrize(("name", "arguments"), EVERY_TASK)
def test_twins_copies_and_pickles_continue_identically(name, arguments):
    env, twin = (gym.make(name, days=40, **arguments) for _ in range(2))
    actions = np.random.default_rng(0).uniform(-1, 1, (40, *env.action_space.shape)).astype(np.float32)
    for each in (env, twin):
        each.reset(seed=3)
        for action in actions[:15]:
            each.step(action)
    others = [twin, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    for action in actions[15:]:
        obs, *rest = env.step(action)
        assert obs in env.observation_space
        for other in others:
            other_obs, *other_rest = other.step(action)
            assert_same(obs, other_obs)
            assert rest == other_rest
    assert rest[1:3] == [True, False]
    first = env.reset()[0]
    for other in others:
        assert_same(first, other.reset()[0])


def test_defaults():
    task = gym.make("EpiTest-v0").unwrapped.task
    assert (task.community.n_people, task.budget, task.days, task.retest) == (150, 3, 150, (4, 2))
    assert (make("multischool-friends").task.budget, make("multischool-friends").task.days) == (20, 300)
    assert make(budget="1%").task.budget == 2
    assert (
        gym.make("EpiTestDelayed-v0", frictions={"pool_size": 2}).unwrapped.task.frictions.result_delay == 2
    )


def test_the_random_id_draws_a_community_per_seed():
    env = gym.make("EpiTestRandom-v0")
    first, other, again = (env.reset(seed=seed)[0]["member_person"] for seed in (0, 1, 0))
    assert (first == again).all()
    assert (first != other).any()


def test_no_array_is_reused():
    observations, _, _ = scripted(make(days=3))
    for key in observations[0]:
        assert not np.shares_memory(observations[1][key], observations[2][key])


@pytest.mark.parametrize(
    "action", [np.zeros(149), np.zeros((1, 150)), np.r_[np.ones(149), np.nan], "all", None]
)
def test_a_bad_action_is_refused_and_changes_nothing(action):
    env, twin = make(days=20), make(days=20)
    env.reset(seed=0)
    twin.reset(seed=0)
    for _ in range(20):
        with pytest.raises(epigym.InputError, match="action"):
            env.step(action)
        assert_same(env.step(np.ones(150))[0], twin.step(np.ones(150))[0])
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.ones(150))


@pytest.mark.parametrize("policy", TESTING)
@pytest.mark.parametrize(
    ("groups", "people", "budget", "status"),
    [
        pytest.param([[0, 1, 2]], 3, 0, 0, id="budget 0"),
        pytest.param([[0, 1, 2]], 3, 10**9, 0, id="budget above N"),
        pytest.param([[0]], 1, 1, 0, id="one person"),
        pytest.param([], 4, 2, 0, id="no groups"),
        pytest.param([[0, 1], []], 3, 2, 0, id="a person in no group"),
        pytest.param([[0, 1, 2]], 3, 2, 5, id="everyone quarantined"),
    ],
)
def test_edge_cases_spend_what_they_can(policy, groups, people, budget, status):
    community = epigym.Community.from_groups(groups, [0.2] * people, 1, 1).updated(status=status)
    for obs, _, info in episode(make(community, budget=budget, days=20), policy):
        assert len(info["tested"]) == min(budget, (obs["quarantined"] == 0).sum())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"budget": -1}, "budget: expected a whole number"),
        ({"budget": 2.5}, "budget"),
        ({"days": 0}, "days"),
        ({"days": 10**6}, "days.*3650"),
        ({"scenario": "single-scool"}, "did you mean 'single-school'"),
        ({"scenario": "town:9999999999"}, "people"),
        ({"model": "papr"}, "did you mean 'paper'"),
        ({"model": {"p_simp": 0.1}}, "did you mean 'p_symp'"),
        ({"model": {"t1": {"mean": float("nan")}}}, "t1.mean"),
        ({"retest": (0, 2)}, "retest"),
        ({"reward": "infection"}, "did you mean 'infections'"),
        ({"frictions": {"result_dlay": 1}}, "did you mean 'result_delay'"),
        ({"frictions": {"meets": {"gym*": "Mon"}}}, "no group"),
        ({"r0": 1e5}, "at most"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(epigym.InputError, match=message):
        make(**arguments)


def test_importing_and_making_load_nothing_heavy():
    code = """import sys, gymnasium as gym
gym.make("epigym:EpiTest-v0").reset()
print([name for name in ("torch", "pandas", "matplotlib") if name in sys.modules])"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_index_actions():
    env = epigym.IndexActions(make(budget=3))
    env.reset(seed=0)
    assert env.action_space.nvec.tolist() == [150] * 3
    assert sorted(env.step(np.array([9, 4, 9]))[4]["tested"]) == [4, 9]
    with pytest.raises(epigym.InputError, match="0 to 149"):
        env.step([1, 2, -1])


def test_one_pick_per_step():
    env = epigym.OnePickPerStep(clockwork([1, 0, 0], budget=2))
    env.reset(seed=0)
    obs, reward, _, _, info = env.step(2)
    assert (obs["picked"].tolist(), obs["picks_left"], reward, info) == ([0, 0, 1], 0.5, 0, {})
    assert env.action_masks().tolist() == [True, True, False]
    _, reward, _, _, info = env.step(1)
    assert (reward, sorted(info["tested"])) == (-1, [1, 2])
    env.step(0)
    obs = env.step(1)[0]
    assert obs in env.observation_space
    assert env.action_masks().tolist() == [False, True, True]


def test_rendering(tmp_path):
    env = gym.wrappers.RecordVideo(
        gym.make("EpiTest-v0", days=3, render_mode="rgb_array"), str(tmp_path / "v")
    )
    env.reset(seed=0)
    first = env.render()
    for _ in range(3):
        env.step(np.ones(150, np.float32))
    assert first.shape == (400, 800, 3)
    assert (env.render() != first).any()
    env.close()
    assert next((tmp_path / "v").glob("*.mp4")).stat().st_size > 1000
    text = clockwork([1, 0, 1], [[0, 1, 2]], render_mode="ansi", days=4)
    scripted(text, {1: [0]})
    assert text.render().splitlines()[:2] == ["Day 4: 2 ill, 1 quarantined, 2 infected so far", f"{0:20} Q.p"]


@pytest.mark.parametrize("name", SUITE)
def test_a_seed_gives_one_episode_whatever_was_played_before(name):
    fresh, used = (gym.make(name, days=12, introductions=15).unwrapped for _ in range(2))
    action = np.ones(used.action_space.shape, np.float32)
    for seed in range(1, 4):
        used.reset(seed=seed)
        for _ in range(12):
            used.step(action)
    assert_same(fresh.reset(seed=0)[0], used.reset(seed=0)[0])
    assert_same(fresh.simulator.graph()._asdict(), used.simulator.graph()._asdict())
    for _ in range(12):
        (expected, *outcome), (obs, *repeated) = fresh.step(action), used.step(action)
        assert_same(expected, obs)
        assert outcome == repeated


def test_unseeded_episodes_never_meet_the_seeds_of_evaluation():
    env, envs = make(), gym.make_vec("EpiTest-v0", 3, days=1)
    env.reset(seed=0)
    env.reset()
    envs.reset(seed=0)
    for _ in range(2):  # the second step resets
        envs.step(np.ones((3, 150)))
    assert min(env.simulator.batch.hidden.seed.min(), envs.simulator.batch.hidden.seed.min()) >= 2**32


def test_every_declared_key_is_written_on_every_day(monkeypatch):
    """The buffer starts as NaN here, so that a key which nothing writes cannot pass on old memory."""
    frictions = {
        "result_delay": 1,
        "pool_size": 2,
        "vaccinated": 0.5,
        "stock": 50,
        "budget_pattern": [1, 2],
        "participation": 0.5,
    }
    everything = make("random:40", days=9, stay_home=True, frictions=frictions)
    assert everything.observation_space.keys() == KEYS.keys()
    envs = [everything, *(make(frictions={name: value}, days=9) for name, value in frictions.items())]
    for env in envs:
        assert env.reset(seed=0)[0] in env.observation_space
        with monkeypatch.context() as patch:
            patch.setattr(np, "empty", lambda size, dtype: np.full(size, np.nan, dtype))
            observations = [env.step(np.ones(env.action_space.shape))[0] for _ in range(9)]
        assert all(obs in env.observation_space for obs in observations)
