"""How well and how fast Stable-Baselines3 learns on the bare env.

    python benchmarks/learning.py                  # learning curves over three training seeds: a table and a plot
    python benchmarks/learning.py --speed RELEASE  # on a quiet machine; RELEASE is a checkout of 0.2.0

The plot goes to runs/learning. Each curve is saved there as it ends, and is not trained again.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from matplotlib.axes import Axes
from stable_baselines3 import PPO

import epigym
from epigym.reports.figures import drawn
from epigym.reports.style import OTHER_COLOURS, look
from epigym.reports.text_table import TextTable
from epigym.studies.statistics import mean
from epigym.support.files import write_file

if TYPE_CHECKING:  # a type checker knows the folder by its own name
    from agents import EpiTestVecEnv, TopBPolicy
else:
    from epigym.agents import EpiTestVecEnv, TopBPolicy

DAYS, ENVS, EPISODES, SEEDS = 60, 64, 200, 3
STEPS = [DAYS * ENVS * rollouts for rollouts in (0, 2, 5, 10, 20, 35, 53)]  # the last is `learn(200_000)`
QUICK: dict[str, Any] = {  # those of the ten-minute page
    "n_epochs": 1,
    "learning_rate": 0.01,
    "gamma": 0.9,
    "gae_lambda": 1,
    "policy_kwargs": {"net_arch": [16]},
}
LEARNERS: dict[str, tuple[Any, dict[str, Any]]] = {
    "TopBPolicy": (TopBPolicy, {}),
    "TopBPolicy, quick settings": (TopBPolicy, QUICK),
    "MultiInputPolicy": ("MultiInputPolicy", {}),
}
RELEASES_SPEED = """
import pathlib, tempfile, time
from epigym.agents.training import Trainer, TrainingSettings
for steps in (512, 30_000):  # the first run compiles
    trainer = Trainer(TrainingSettings.read("default").merged({"steps": steps, "baselines": []}))
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        trainer.run(pathlib.Path(folder) / "agent")
print(trainer.model.num_timesteps / (time.perf_counter() - start))
"""


def new_model(policy: Any, settings: dict[str, Any], seed: int) -> PPO:
    envs = EpiTestVecEnv(ENVS, days=DAYS)
    return PPO(policy, envs, n_steps=DAYS, batch_size=480, seed=2**31 + ENVS * seed, **settings)


def infections(player: PPO | str) -> list[float]:
    """Play a model or a built-in policy on the evaluation seeds, and return each one's internal infections."""
    envs = gym.make_vec("EpiTest-v0", EPISODES, days=DAYS)
    obs, _ = envs.reset(seed=0)
    act: Callable[[Any], Any]
    if isinstance(player, str):
        policy = epigym.make_policy(player, envs)
        policy.reset(seed=0)
        act = policy.act
    else:
        act = lambda obs: player.predict(obs, deterministic=True)[0]  # noqa: E731
    for _ in range(DAYS):
        obs, _, _, _, info = envs.step(act(obs))
    return list(info["metrics"]["infected_internal"].tolist())


def learning_curve(policy: Any, settings: dict[str, Any], seed: int) -> list[list[float]]:
    model = new_model(policy, settings, seed)
    return [
        infections(model.learn(steps - model.num_timesteps, reset_num_timesteps=False)) for steps in STEPS
    ]


def saved(path: Path, measure: Callable[[], Any]) -> Any:
    if not path.exists():
        write_file(path, json.dumps(measure()))
    return json.loads(path.read_text())


def write_curves(folder: Path) -> None:
    rivals = {
        name: saved(folder / f"{name}.json", partial(infections, name))
        for name in ("rand", "trace", "belief")
    }
    curves = {  # each has the shape (training seeds, checkpoints, episodes)
        name: np.array(
            [
                saved(folder / f"{name}, {seed}.json", partial(learning_curve, *learner, seed))
                for seed in range(SEEDS)
            ]
        )
        for name, learner in LEARNERS.items()
    }

    def draw(axes: Axes) -> None:
        for (name, runs), colour in zip(curves.items(), OTHER_COLOURS[1:], strict=False):
            for seed, run in enumerate(runs):
                axes.plot(STEPS, run.mean(axis=1), color=colour, marker=".", gid=None if seed else name)
        for name, played in rivals.items():
            axes.axhline(np.mean(played), color=look(name)["color"], linestyle="--", gid=name)
        axes.set(xlabel="Steps", ylabel="Internal infections", ylim=(0, None))

    image = drawn("PPO on the env's own observation: a line for each training seed", [draw], ("png",))
    write_file(folder / "learning.png", image["png"])
    rows = [
        [name, *(mean(run[-1] - rivals["trace"]).text() for run in runs)] for name, runs in curves.items()
    ]
    headers = ["Infections more than `trace`", *(f"Seed {seed}" for seed in range(SEEDS))]
    print(TextTable("", headers, rows).markdown())


def print_speed(release: Path) -> None:
    trace = np.array(infections("trace"))
    settings = os.environ | {"PYTHONPATH": str(release)}
    theirs = float(subprocess.check_output([sys.executable, "-c", RELEASES_SPEED], cwd=release, env=settings))
    print(f"0.2.0's epigym train single-school: {theirs:,.0f} steps a second")
    for seed in range(SEEDS):
        model, seconds, passed = new_model(TopBPolicy, QUICK, seed), 0.0, "never"
        for _ in range(40):
            start = time.perf_counter()
            model.learn(DAYS * ENVS, reset_num_timesteps=False)
            seconds += time.perf_counter() - start
            if passed == "never" and mean(infections(model) - trace).high < 0:
                passed = f"after {seconds:.1f} s"
        speed = model.num_timesteps / seconds
        print(
            f"seed {seed}: {speed:,.0f} steps a second, {speed / theirs:.1f} times that; passes trace {passed}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--speed", type=Path, metavar="RELEASE")
    parser.add_argument("--out", type=Path, default=Path("runs/learning"))
    arguments = parser.parse_args()
    if arguments.speed:
        print_speed(arguments.speed.resolve())
    else:
        write_curves(arguments.out)


if __name__ == "__main__":
    main()
