"""Tianshou, TorchRL and Minari each take every id as it is, across the ends of episodes. MO-Gymnasium takes the
vector reward, and d3rlpy a flat data set.

`.ci/run wheel` runs it. Tianshou pins older versions of some of epigym's dependencies, so it needs
a virtual environment of its own.
"""

import os
import tempfile
import warnings
from functools import partial

import d3rlpy
import gymnasium as gym
import minari
import mo_gymnasium as mo_gym
import numpy as np
from tianshou.algorithm.algorithm_base import Policy
from tianshou.data import Batch, Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from torchrl.envs import GymEnv, GymWrapper

import epigym
from epigym.cli.app import main

DAYS, ENVS = 6, 2
ARGUMENTS = {"days": DAYS, "fixed_info": True}


class Random(Policy):
    def forward(self, batch, state=None, **_):
        return Batch(act=np.stack([self.action_space.sample() for _ in range(len(batch))]))


def tianshou_collects(name):
    make = partial(gym.make, name, **ARGUMENTS)
    buffer = VectorReplayBuffer(100, ENVS)
    collector = Collector(Random(action_space=make().action_space), DummyVectorEnv([make] * ENVS), buffer)
    collected = collector.collect(n_step=ENVS * (2 * DAYS + 1), reset_before_collect=True)
    assert collected.lens.tolist() == [DAYS] * 2 * ENVS
    steps, _ = buffer.sample(0)
    assert steps.info.infections.sum() == -collected.returns.sum()


def torchrl_collects(name):
    batch = gym.make_vec(name, ENVS, autoreset_mode="SameStep", **ARGUMENTS)
    envs = [GymEnv(name, **ARGUMENTS), GymWrapper(batch)]
    if name == "EpiTest-v0":  # once, as each of its processes loads PyTorch
        envs.append(GymEnv(name, num_envs=ENVS, **ARGUMENTS))
    for env in envs:
        rollout = env.rollout(2 * DAYS + 1, break_when_any_done=False)
        ended = rollout["next", "terminated"].reshape(-1, 2 * DAYS + 1)
        assert all(row.nonzero().flatten().tolist() == [DAYS - 1, 2 * DAYS - 1] for row in ended)
        days = (rollout["day"].reshape(len(ended), -1) * DAYS).round()
        assert all(row.tolist() == [*range(DAYS), *range(DAYS), 0] for row in days)
        env.close()


def minari_records_and_reloads(name):
    env = minari.DataCollector(gym.make(name, **ARGUMENTS), record_infos=True)
    for seed in range(2):
        env.reset(seed=seed)
        for _ in range(DAYS):
            env.step(env.action_space.sample())
    with warnings.catch_warnings(action="ignore"):  # it asks for an author
        env.create_dataset(f"epigym/{name}")
    env.close()
    dataset = minari.load_dataset(f"epigym/{name}")
    again = dataset.recover_environment()
    assert len(dataset) == 2
    for seed, episode in enumerate(dataset):
        again.reset(seed=seed)
        steps = [again.step(action) for action in episode.actions]
        assert [step[1] for step in steps] == episode.rewards.tolist()
        assert (steps[-1][4]["tested"] == episode.infos["tested"][-1]).all()


def mo_gymnasium_weighs_and_counts():
    arguments, weights = {"days": DAYS, "reward": "vector", "introductions": 70}, np.array([1, 0.02, 0])
    counted = mo_gym.wrappers.MORecordEpisodeStatistics(mo_gym.make("EpiTestControl-v0", **arguments))
    env = mo_gym.wrappers.LinearReward(counted, weights)
    env.reset(seed=0)
    steps = [env.step(env.action_space.sample()) for _ in range(DAYS)]
    metrics, returns = steps[-1][4]["metrics"], steps[-1][4]["episode"]["r"]
    assert (-returns).tolist() == [metrics[name] for name in ("infected_internal", "days_absent", "tests")]
    assert metrics["burden"] > 0
    assert np.isclose(sum(step[1] for step in steps), -metrics["burden"])

    envs = mo_gym.wrappers.vector.MORecordEpisodeStatistics(
        gym.make_vec("EpiTestControl-v0", ENVS, **arguments)
    )
    envs.reset(seed=0)
    steps = [envs.step(envs.action_space.sample()) for _ in range(DAYS)]
    assert np.allclose(steps[-1][4]["episode"]["r"], sum(step[1] for step in steps))


def d3rlpy_trains():
    name = "epigym/flat-v0"
    assert (
        main(
            [
                "record",
                "random:20",
                "--policy=rota",
                f"--days={DAYS}",
                "--episodes=3",
                "--flat",
                f"--name={name}",
            ]
        )
        == 0
    )
    assert d3rlpy.datasets.get_minari(name)[0].size() == 3
    # That reader keeps each episode's last observation, which shifts the later episodes against their actions.
    episodes = [
        d3rlpy.dataset.Episode(each.observations[:-1], each.actions, each.rewards[:, None], terminated=True)
        for each in minari.load_dataset(name)
    ]
    learner = d3rlpy.algos.BCConfig(batch_size=8).create()
    epochs = learner.fit(
        # Told nothing, d3rlpy takes scores that happen to be whole numbers for discrete actions.
        d3rlpy.dataset.ReplayBuffer(
            d3rlpy.dataset.InfiniteBuffer(), episodes=episodes, action_space=d3rlpy.ActionSpace.CONTINUOUS
        ),
        n_steps=60,
        n_steps_per_epoch=30,
        logger_adapter=d3rlpy.logging.NoopAdapterFactory(),
        show_progress=False,
    )
    assert epochs[1][1]["loss"] < epochs[0][1]["loss"]
    env = minari.load_dataset(name).recover_environment()
    assert env.step(learner.predict(env.reset(seed=0)[0][None])[0])[0] in env.observation_space


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MINARI_DATASETS_PATH"] = folder
        for name in [name for name in gym.registry if name.startswith("EpiTest")]:
            for check in (tianshou_collects, torchrl_collects, minari_records_and_reloads):
                check(name)
            print(f"epigym {epigym.__version__}, {name}: Tianshou, TorchRL and Minari work", flush=True)
        mo_gymnasium_weighs_and_counts()
        d3rlpy_trains()
        print("MO-Gymnasium and d3rlpy work")
