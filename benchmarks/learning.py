"""Learning curves of the division `scratch`, over three training seeds. Rewrites that part of docs/training.md.

    python benchmarks/learning.py [--out runs/learning]

It takes about an hour of one core. Each curve is saved in that folder as it ends, and is not trained again.
"""

import argparse
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter
from pages import ROOT, fill
from stable_baselines3 import PPO

import epigym
from epigym.studies.reports.style import look
from epigym.studies.statistics import mean
from epigym.support.files import write_file
from epigym.support.plots import Chart, drawn
from epigym.support.text_table import TextTable

if TYPE_CHECKING:  # a type checker knows the folder by its own name
    from agents import EpiTestVecEnv, TopBPolicy
    from agents.settings import TrainingSettings
    from agents.training import Trainer
else:
    from epigym.agents import EpiTestVecEnv, TopBPolicy
    from epigym.agents.settings import TrainingSettings
    from epigym.agents.training import Trainer

DAYS, ENVS, EPISODES, SEEDS = 60, 64, 200, 3
ROLLOUTS = (0, 2, 5, 10, 20, 35, 53)  # after which a model is played; the last ends `learn(200_000)`
QUICK: dict[str, Any] = {  # the settings of the ten-minute page
    "n_epochs": 1,
    "learning_rate": 0.01,
    "gamma": 0.9,
    "gae_lambda": 1,
    "policy_kwargs": {"net_arch": [16]},
}
Curve = list[tuple[int, list[float]]]  # steps, and then each episode's internal infections


def new_model(settings: dict[str, Any], seed: int, policy: Any = TopBPolicy, **task: Any) -> PPO:
    envs = EpiTestVecEnv(ENVS, **task or {"days": DAYS})
    return PPO(policy, envs, n_steps=DAYS, batch_size=480, seed=2**31 + ENVS * seed, **settings)


def infections(player: Any) -> list[float]:
    """Play a model, or what `make_policy` takes, on the evaluation seeds. Return each one's internal infections."""
    envs = gym.make_vec("EpiTest-v0", EPISODES, days=DAYS)
    obs, _ = envs.reset(seed=0)
    policy = None if isinstance(player, PPO) else epigym.make_policy(player, envs)
    if policy:
        policy.reset(seed=0)
    for _ in range(DAYS):
        actions = policy.act(obs) if policy else player.predict(obs, deterministic=True)[0]
        obs, _, _, _, info = envs.step(actions)
    return list(info["metrics"]["infected_internal"].tolist())


def curve_of_ppo(policy: Any, settings: dict[str, Any], seed: int) -> Curve:
    model, curve = new_model(settings, seed, policy), []
    for rollouts in ROLLOUTS:
        model.learn(rollouts * DAYS * ENVS - model.num_timesteps, reset_num_timesteps=False)
        curve.append((model.num_timesteps, infections(model)))
    return curve


def curve_of_ppo_raw(folder: Path, seed: int) -> Curve:
    """Do as `epigym train --config raw --seed SEED` does, and play the agent each time that its steps double."""
    trainer = Trainer(TrainingSettings.read("raw").merged({"seed": seed}))
    curve: Curve = []

    def note(steps: int, best: float) -> None:
        if not curve or steps >= min(2 * curve[-1][0], trainer.total_steps):
            curve.append((steps, infections(trainer.agent())))

    trainer.run(folder / f"ppo-raw-{seed}", resume=True, progress=note)
    return curve


def saved(path: Path, measure: Callable[[], Any]) -> Any:
    if not path.exists():
        write_file(path, json.dumps(measure()))
    return json.loads(path.read_text())


def chart(name: str, runs: list[Curve], rivals: dict[str, list[float]]) -> Chart:
    def draw(axes: Axes) -> None:
        for run in runs:
            steps, played = zip(*run, strict=True)
            axes.plot(steps, np.mean(played, axis=1), color=look("ppo")["color"], marker=".")
        for rival, episodes in rivals.items():
            axes.axhline(mean(episodes).value, color=look(rival)["color"], linestyle="--", gid=rival)
        axes.set(title=name, xlabel="Steps", ylabel="Internal infections", xlim=(0, None), ylim=(0, 70))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))

    return draw


def write_plot(curves: dict[str, list[Curve]], rivals: dict[str, list[float]]) -> None:
    charts = [chart(name, runs, rivals) for name, runs in curves.items()]
    image = drawn("PPO on single-school: a line for each training seed", charts, ("png",), columns=2)
    write_file(ROOT / "docs/images/learning.png", image["png"])


def write_table(curves: dict[str, list[Curve]], trace: list[float]) -> None:
    rows = []
    for name, runs in curves.items():
        steps, last = zip(*(run[-1] for run in runs), strict=True)
        rows.append([name, f"{steps[0]:,}", *(mean(np.subtract(own, trace)).text() for own in last)])
    headers = [
        f"More than `trace`'s {np.mean(trace):.1f}",
        "Steps",
        *(f"Seed {seed}" for seed in range(SEEDS)),
    ]
    fill("docs/training.md", "learning", TextTable("", headers, rows).markdown())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("runs/learning"))
    folder = parser.parse_args().out
    learners: dict[str, Callable[[int], Curve]] = {
        "MultiInputPolicy": partial(curve_of_ppo, "MultiInputPolicy", {}),
        "TopBPolicy": partial(curve_of_ppo, TopBPolicy, {}),
        "TopBPolicy, quick": partial(curve_of_ppo, TopBPolicy, QUICK),
        "ppo-raw": partial(curve_of_ppo_raw, folder),
    }
    curves = {
        name: [saved(folder / f"{name}, {seed}.json", partial(learn, seed)) for seed in range(SEEDS)]
        for name, learn in learners.items()
    }
    rivals = {name: infections(name) for name in ("rand", "trace", "belief")}
    write_plot(curves, rivals)
    write_table(curves, rivals["trace"])


if __name__ == "__main__":
    main()
