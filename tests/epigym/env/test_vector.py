import multiprocessing
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import epigym
from epigym.sim import layout
from helpers import SUITE, assert_same

DAYS = 12
EVERY_FRICTION = {"outside_pattern": [1, 3], "pool_size": 3, "result_delay": 1, "meets": {"man*": "Tue"}}


def one(obs, env):
    return {key: values[env] for key, values in obs.items()}


def compare_with_singles(name, count, threads, mode, **arguments):
    envs = gym.make_vec(name, count, days=DAYS, threads=threads, autoreset_mode=mode, **arguments)
    singles = [gym.make(name, days=DAYS, **arguments) for _ in range(count)]
    rng, ended = np.random.default_rng(0), False
    obs, _ = envs.reset(seed=7)
    expected = [single.reset(seed=7 + env)[0] for env, single in enumerate(singles)]
    for _ in range(3 * DAYS):
        for env in range(count):
            assert_same(one(obs, env), expected[env])
        actions = rng.uniform(-1, 1, envs.action_space.shape).astype(np.float32)
        if ended:
            obs, expected, ended = (
                (envs.reset() if mode == AutoresetMode.DISABLED else envs.step(actions))[0],
                [s.reset()[0] for s in singles],
                False,
            )
            continue
        obs, rewards, terminated, truncated, info = envs.step(actions)
        steps = [single.step(action) for single, action in zip(singles, actions, strict=True)]
        expected, ended = [step[0] for step in steps], steps[0][2]
        assert (rewards.tolist(), terminated.tolist(), truncated.any()) == (
            [s[1] for s in steps],
            [ended] * count,
            False,
        )
        last = info.get("final_info", info)
        assert [row[row >= 0].tolist() for row in last["tested"]] == [step[4]["tested"] for step in steps]
        if ended:
            for env, step in enumerate(steps):
                assert {key: last["metrics"][key][env] for key in step[4]["metrics"]} == step[4]["metrics"]
        if ended and mode == AutoresetMode.SAME_STEP:
            assert_same(info["final_obs"][0], expected[0])
            expected, ended = [single.reset()[0] for single in singles], False
    envs.close()


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("count", "threads"), [(1, 1), (5, 2), (8, 3)])
def test_each_environment_equals_a_single_env(mode, count, threads):
    compare_with_singles("EpiTest-v0", count, threads, mode, test_errors=True, reward="averted")


@pytest.mark.parametrize("name", SUITE)
def test_every_id_vectorises(name):
    compare_with_singles(name, 3, 2, AutoresetMode.NEXT_STEP, reward=lambda day: day.ill + 1)


def test_the_frictions_that_no_id_has_vectorise():
    compare_with_singles("EpiTest-v0", 3, 2, AutoresetMode.SAME_STEP, frictions=EVERY_FRICTION, reward="cost")


def test_some_environments_can_be_reset_alone():
    envs = gym.make_vec("EpiTest-v0", 2, days=4)
    envs.reset(seed=0)
    actions = np.ones((2, 150), np.float32)
    envs.step(actions)
    assert envs.reset(options={"reset_mask": np.array([True, False])})[0]["day"].ravel().tolist() == [0, 0.25]
    assert [envs.step(actions)[2].tolist() for _ in range(4)][2:] == [[False, True], [True, False]]


@pytest.mark.parametrize("mode", ["NextStep", "same_step"])
def test_episode_statistics(mode):
    envs = gym.wrappers.vector.RecordEpisodeStatistics(
        gym.make_vec("EpiTest-v0", 3, days=DAYS, autoreset_mode=mode)
    )
    envs.reset(seed=0)
    for _ in range(DAYS):
        info = envs.step(np.ones((3, 150), np.float32))[4]
    assert info["episode"]["l"].tolist() == [DAYS] * 3
    assert (-info["episode"]["r"]).tolist() == info.get("final_info", info)["metrics"]["infections"].tolist()


def test_gymnasiums_own_vector_env_takes_uneven_testee_lists():
    envs = gym.make_vec("EpiTest-v0", 2, vectorization_mode="sync")
    envs.reset(seed=0)
    assert [len(tested) for tested in envs.step(np.repeat([[0], [1]], 150, axis=1))[4]["tested"]] == [0, 3]


def test_a_nan_anywhere_stops_the_whole_batch():
    envs = gym.make_vec("EpiTest-v0", 4, threads=2)
    envs.reset(seed=0)
    actions = np.ones((4, 150))
    actions[3, 9] = np.nan
    with pytest.raises(epigym.InputError, match="environment 3, person 9"):
        envs.step(actions)
    assert not envs.simulator.batch.visible.day.any()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_threaded_batch_survives_a_fork_and_a_pickle():
    envs, actions = gym.make_vec("EpiTest-v0", 8, threads=2), np.ones((8, 150), np.float32)
    envs.reset(seed=0)
    envs.step(actions)

    def rewards(batch):
        return [batch.step(actions)[1].tolist() for _ in range(30)]

    context, pickled = multiprocessing.get_context("fork"), pickle.loads(pickle.dumps(envs))
    queue = context.Queue()
    child = context.Process(target=lambda: queue.put(rewards(envs)))
    child.start()
    assert queue.get(timeout=60) == rewards(envs) == rewards(pickled)
    child.join()


def test_each_thread_has_its_own_working_space(monkeypatch):
    """Sharing it is a race, which comparing episodes shows only by luck, and hardly ever on one core."""
    made, new_scratch = [], layout.make_scratch
    monkeypatch.setattr(layout, "make_scratch", lambda *sizes: made.append(new_scratch(*sizes)) or made[-1])
    envs = gym.make_vec("EpiTest-v0", 3, threads=3)
    envs.reset(seed=0)
    envs.step(np.repeat([[0.25], [0.5], [1]], 150, axis=1))
    last_scores = {float(scratch.ranks.view(np.float32).max()) for scratch in made}
    assert last_scores >= {0.25, 0.5, 1}
