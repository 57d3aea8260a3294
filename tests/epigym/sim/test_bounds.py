"""Nothing that a user does may lead a kernel out of bounds. CI also runs this with NUMBA_BOUNDSCHECK=1."""

import copy
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import gymnasium as gym
import numba
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from hypothesis import given, settings
from hypothesis import strategies as st

import epigym
from epigym.sim._jit.compiled import entry
from epigym.sim._jit.references import by_reference
from helpers import assert_same, make

SCORES = st.sampled_from([1.0, 0.5, 0.0, -0.0, -1.0, 1e-45, np.inf, -np.inf])
FRICTIONS = st.fixed_dictionaries(
    {},
    optional={
        "result_delay": st.sampled_from([1, 14]),
        "pool_size": st.sampled_from([2, 64]),
        "release_after": st.just(1),
        "other_illness": st.just(0.5),
        "noncompliance": st.just(0.5),
        "immunity_days": st.just(0),
        "vaccinated": st.just(0.5),
        "participation": st.just(0.5),
        "budget_pattern": st.just([0, 3]),
        "outside_pattern": st.just([1000, 0]),
        "closed": st.just({"*": [(1, 2)]}),
    },
)


@settings(max_examples=40)
@given(st.data(), st.integers(1, 17), st.integers(1, 20), FRICTIONS)
def test_small_and_odd_tasks_stay_in_their_spaces(data, size, days, frictions):
    groups = data.draw(st.lists(st.lists(st.integers(0, size - 1), max_size=size), min_size=1, max_size=3))
    status = data.draw(st.lists(st.integers(0, 6), min_size=size, max_size=size))
    envs = gym.make_vec(
        "EpiTest-v0",
        2,
        scenario=epigym.Community.from_groups(groups, 0.2, 1, 1, n_people=size).updated(status=status),
        days=days,
        budget=data.draw(st.sampled_from([0, 1, 3, 10**6])),
        model=data.draw(st.sampled_from(["paper", "published-code", "influenza", "covid-pcr"])),
        reward=data.draw(st.sampled_from(["infections", "averted"])),
        frictions=frictions,
        threads=2,
    )
    envs.reset(seed=0)
    scores = np.array(data.draw(st.lists(SCORES, min_size=size, max_size=size)))
    for step in range(days + 3):
        if step % 3 == 2:
            envs.reseed(step)
        assert envs.step([np.roll(scores, step), scores])[0] in envs.observation_space
        assert np.isfinite(envs.simulator.onward_infections(step, None)).all()


class Numbers(NamedTuple):
    values: np.ndarray
    grid: np.ndarray
    scale: float
    negates: bool


@entry
def scaled(tuples, row, index):
    numbers = tuples[row]
    total = (numbers.values[index] + numbers.grid[1, index]) * numbers.scale
    return -total if numbers.negates else total


def two_tuples():
    grid = np.arange(6, dtype=np.int8).reshape(2, 3)
    return by_reference([Numbers(np.ones(3), grid, 0.5, False), Numbers(np.arange(3.0), 2 * grid, 2.0, True)])


def test_tuples_passed_by_reference_read_as_themselves():
    for table in (two_tuples(), copy.deepcopy(two_tuples())):
        assert [scaled(table, 0, 2), scaled(table, 1, 1)] == [3, -18]


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="needs NUMBA_BOUNDSCHECK=1")
@pytest.mark.parametrize("index", [-1, 3])
def test_bounds_checks_do_check(index):
    with pytest.raises(IndexError):
        scaled(two_tuples(), 0, index)


def test_the_simulator_itself_refuses_a_day_past_the_horizon_and_too_few_scores():
    simulator = make(days=1).simulator
    simulator.reset({0: 0})
    with pytest.raises(epigym.InputError, match="expected 150 scores"):
        simulator.step(np.ones(149))
    simulator.step(np.broadcast_to(np.float32(1), 150))
    with pytest.raises(epigym.InputError, match="is over"):
        simulator.step(np.ones(150))
    assert simulator.visible().day[0] == 1


@pytest.mark.parametrize("mode", [None, *AutoresetMode])
def test_a_reward_that_fails_on_the_last_day_still_ends_the_episode(mode):
    def reward(day):
        return 1 / (3 - int(env.simulator.batch.visible.day.max()))

    arguments = {"days": 3, "reward": reward}
    env = gym.make_vec("EpiTest-v0", 2, autoreset_mode=mode, **arguments) if mode else make(**arguments)
    action = np.ones(env.action_space.shape)
    env.reset(seed=0)
    with pytest.raises(ZeroDivisionError):
        for _ in range(3):
            env.step(action)
    if mode == AutoresetMode.NEXT_STEP:
        assert not env.step(action)[0]["day"].any()
    else:
        with pytest.raises(gym.error.ResetNeeded):
            env.step(action)


def interrupted(work, at_line):
    """Run `work` with a Ctrl-C before that line of the env's and the simulator's. Returns whether it came."""
    watched, lines = ("single.py", "vector.py", "simulator.py", "layout.py", "threads.py", "launcher.py"), 0

    def trace(frame, event, _):
        nonlocal lines
        if event == "call" and not frame.f_code.co_filename.endswith(watched):
            return None
        lines += 1
        if lines == at_line:
            raise KeyboardInterrupt
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        work()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(previous)
    return False


def is_whole(simulator, env):
    """Whether the environment's graph is all of its episode's community."""
    graph, community = simulator.graph(env), simulator.communities[env]
    return (
        graph.members[: len(community.members)].tolist() == community.members.tolist()
        and graph.person_start[-1] == graph.group_start[-1] == len(community.members)
        and graph.exposed[0] == np.count_nonzero(community.risk_ext)
    )


@pytest.mark.parametrize("mode", [None, AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_after_ctrl_c_at_any_line_the_env_goes_on_soundly_or_asks_for_a_reset(mode):
    arguments = {"scenario": "unknown", "days": 1}
    env = gym.make_vec("EpiTest-v0", 1, autoreset_mode=mode, **arguments) if mode else make(**arguments)
    action, expected = np.ones(env.action_space.shape, np.float32), env.reset(seed=0)[0]

    def work():
        env.step(action)
        env.step(action) if mode == AutoresetMode.NEXT_STEP else mode or env.reset()

    line, refusals = 1, 0
    while interrupted(work, line):
        with suppress(epigym.InputError):
            env.simulator.onward_infections(0)
            assert is_whole(env.simulator, 0)
        try:
            assert env.step(action)[0]["day"].max() <= 1
            assert is_whole(env.simulator, 0)
        except gym.error.ResetNeeded:
            refusals += 1
        assert_same(env.reset(seed=0)[0], expected)
        line += 3
    assert refusals > 10


PAIR = epigym.Community.from_groups([[0, 1], [1, 2]])


@pytest.mark.parametrize(
    "edit",
    [
        {"members": np.array([0, 1, 1, 3])},
        {"members": np.array([0, 1, 1, -1])},
        {"members": np.array([0, 1, 1, 2**32])},
        {"members": np.array([0, 1, 1, 1.5])},
        {"members": np.array([0, 1, 1])},
        {"group_start": np.array([0, 2, 9])},
        {"group_start": np.array([1, 2, 4])},
        {"group_start": np.array([0, 4])},
        {"risk_int": np.ones(2)},
        {"risk_int": np.array([0, np.nan, 1])},
        {"risk_ext": np.zeros((3, 2))},
        {"group_risk": np.array([0.5, -1])},
        {"meets": np.array([1])},
        {"status": np.array([0, 0, 7])},
        {"status": np.array([0, -1, 0])},
        {"spread": np.ones(4)},
        {"p_symp": np.ones(1)},
        {"vaccinated": [True]},
    ],
)
def test_a_hand_built_community_is_checked(edit):
    with pytest.raises(epigym.InputError, match="community: "):
        make(replace(PAIR, **edit))


def test_a_sound_hand_built_community_plays_whatever_its_dtypes_and_later_edits():
    members, risks = np.array([0, 1, 1, 2], np.uint64), np.ones(6, np.float32)[::2]
    community = replace(PAIR, members=members, risk_int=risks, risk_ext=risks, p_symp=np.ones(3, int))
    env, expected = make(community), make(PAIR.updated(risk_int=1, risk_ext=1, p_symp=1))
    members[:] = 10**6
    assert_same(env.reset(seed=0)[0], expected.reset(seed=0)[0])
    for _ in range(20):
        assert_same(env.step(np.ones(3))[0], expected.step(np.ones(3))[0])


EPISODE = """
import gymnasium as gym, numpy as np
frictions = {"result_delay": 1, "pool_size": 2, "other_illness": 0.01}
env = gym.make("epigym:EpiTest-v0", days=25, reward="averted", introductions=10, frictions=frictions)
env.reset(seed=0)
steps = [env.step(np.arange(150) % 7 / 7) for _ in range(25)]
story = repr([(step[1:], [float(values.sum()) for values in step[0].values()]) for step in steps])
"""


def test_without_the_compiler_kernels_run_as_python_and_agree():
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", f"{EPISODE}\nprint(story)"]
    printed = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, text=True)
    exec(EPISODE, compiled := {})
    assert printed.strip() == compiled["story"]


def test_onward_infections_of_a_whole_batch():
    envs = gym.make_vec("EpiTest-v0", 3, introductions=20)
    envs.reset(seed=0)
    for _ in range(10):
        envs.step(np.zeros((3, 150)))
    onward = envs.simulator.onward_infections
    each = [onward(3, env) for env in range(3)]
    assert np.any(each, axis=1).all()
    np.testing.assert_array_equal(onward(3, None), each)
