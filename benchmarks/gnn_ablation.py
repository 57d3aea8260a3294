"""What each part of `gnn` adds, on small networks with three training seeds each. Rewrites a table in docs/gnn.md.

    python benchmarks/gnn_ablation.py [--seeds 0,1,2]

It resumes in runs/gnn-ablation, so processes with different seeds can share the work.
"""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pages import fill
from stable_baselines3.common.logger import Logger

import epigym
from epigym.env.spaces import testable
from epigym.env.vector import EpiTestVectorEnv
from epigym.readers.sources import TaskSpec
from epigym.reports.text_table import TextTable
from epigym.studies.statistics import ratio
from epigym.support.files import write_file

if TYPE_CHECKING:  # a type checker knows the folder by its own name
    from agents import filtering, labels, trained, training, validation
    from agents.settings import TrainingSettings
else:
    from epigym.agents import filtering, labels, trained, training, validation
    from epigym.agents.settings import TrainingSettings

TASK: dict[str, Any] = {"scenario": "unknown:150", "budget": 6, "days": 60}
STEPS, TRAINING_SEEDS = 24_000, range(3)
SMALL = {
    "tasks": [TASK | {"envs": 12}],
    "features": "memory",
    "memory": {"width": 24, "person_memory": 12, "group_memory": 8, "community_memory": 8, "channels": 6},
    "imitation_steps": STEPS,
    "imitation_learning_rate": 0.01,
    "search": {"steps": 0},
    "steps": 0,
}
ONE_WORLD = {"scenario": "single-school", "knowledge": "roster", "budget": 6, "days": 60, "envs": 12}
VARIANTS: dict[str, dict[str, Any]] = {
    "The small network": {},
    "without memory": {"memory": {"remembers": False}},
    "without messages": {"memory": {"sends_messages": False}},
    "without tallies": {"memory": {"keeps_tallies": False}},
    "trained on one world": {"tasks": [ONE_WORLD]},
    "with PPO after imitation": {"steps": STEPS // 2, "learning_rate": 0.001},
    "Without the filter": {"memory": {"reads_filter": False}},
    "without it and memory": {"memory": {"reads_filter": False, "remembers": False}},
    "without it and messages": {"memory": {"reads_filter": False, "sends_messages": False}},
}
SEEDS = range(validation.VALIDATION_SEEDS + 10_000, validation.VALIDATION_SEEDS + 10_500)
WATCHED = 100  # episodes of `belief`, on which every variant says who is ill


def small_trainer(
    changes: dict[str, Any], kind: type[training.Trainer] = training.Trainer
) -> training.Trainer:
    trainer = kind(TrainingSettings.read("gnn").merged(SMALL).merged(changes))
    trainer.model.set_logger(Logger(None, []))
    return trainer


def log_losses(agent: trained.Agent | None) -> list[float]:
    """Of the agent's chances of illness, or else the filter's, among testable people in each watched episode."""
    envs = EpiTestVectorEnv(WATCHED, **TASK, threads=1)
    obs, _ = envs.reset(seed=list(SEEDS[:WATCHED]))
    belief = epigym.make_policy("belief", envs)
    belief.reset(seed=0)
    watcher: Any = agent.features(envs.briefings) if agent else filtering.BatchFilter(envs.briefings)
    losses = np.zeros(WATCHED)
    for _ in range(TASK["days"]):
        if agent:
            watcher(obs)
        else:
            watcher.update(obs)
        chances = (watcher.ill if agent else watcher.estimates[:, filtering.rows.ILL]).clip(1e-5, 1 - 1e-5)
        of_the_truth = np.where(labels.true_labels(envs.simulator).ill, chances, 1 - chances)
        losses -= (np.log(of_the_truth) * testable(obs)).sum(axis=1)
        obs = envs.step(belief.act(obs))[0]
    return [float(loss) for loss in losses]


def infections(agent: trained.Agent, task: dict[str, Any] = TASK, seeds: range = SEEDS) -> list[float]:
    played = validation.play_in_batches(TaskSpec.parse(task).load(), agent, seeds)
    return [metrics["infected_internal"] for metrics in played]


def baselines_infections(name: str, task: dict[str, Any] = TASK, seeds: range = SEEDS) -> list[float]:
    envs = EpiTestVectorEnv(len(seeds), **task, threads=1)
    player, (obs, _) = epigym.make_policy(name, envs), envs.reset(seed=list(seeds))
    player.reset(seed=0)
    for _ in range(envs.task.days):
        obs = envs.step(player.act(obs))[0]
    return [envs.simulator.metrics(env)["infected_internal"] for env in range(len(seeds))]


def measured(agent: trained.Agent) -> dict[str, list[float]]:
    return {"infections": infections(agent), "log_losses": log_losses(agent)}


def table(runs: dict[str, list[dict[str, list[float]]]]) -> str:
    """Each figure is a ratio to `belief`'s, of the mean over the training seeds."""
    of_belief, of_filter, rows = baselines_infections("belief"), log_losses(None), []
    for variant, own in runs.items():
        infected, losses = (np.array([run[name] for run in own]) for name in ("infections", "log_losses"))
        by_seed = ", ".join(f"{each:.2f}" for each in infected.mean(axis=1) / np.mean(of_belief))
        ratios = ratio(infected.mean(axis=0), of_belief), ratio(losses.mean(axis=0), of_filter)
        rows.append([variant, ratios[0].text(3), by_seed, ratios[1].text(3)])
    for name in ("trace", "rand"):
        rows.append([f"`{name}`", ratio(baselines_infections(name), of_belief).text(3), "", ""])
    return TextTable("", ["Variant", "Infections", "By training seed", "Log loss"], rows).markdown()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("runs/gnn-ablation"))
    parser.add_argument("--seeds", default="0,1,2", help="the training seeds that this process takes")
    arguments = parser.parse_args()
    paths = {
        variant: [arguments.out / f"{variant.replace(' ', '-')}-{seed}.json" for seed in TRAINING_SEEDS]
        for variant in VARIANTS
    }
    for seed in map(int, arguments.seeds.split(",")):
        for variant in VARIANTS:
            if not paths[variant][seed].exists():
                trainer = small_trainer(VARIANTS[variant] | {"seed": seed})
                for _ in trainer.updates(0):
                    pass
                write_file(paths[variant][seed], json.dumps(measured(trainer.agent())))
    if all(path.exists() for own in paths.values() for path in own):
        runs = {variant: [json.loads(path.read_text()) for path in own] for variant, own in paths.items()}
        fill("docs/gnn.md", "ablation", table(runs))


if __name__ == "__main__":
    main()
