"""What each part of `gnn` adds, on small networks with three training seeds each. Rewrites a table in docs/gnn.md.

    python benchmarks/gnn_ablation.py [--seeds 0,1,2]

It resumes in runs/gnn-ablation, so processes with different seeds can share the work.
"""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from pages import fill
from stable_baselines3.common.logger import Logger

import epigym
from epigym.env.spaces import testable
from epigym.env.vector import EpiTestVectorEnv
from epigym.reports.text_table import TextTable
from epigym.sim.simulator import Simulator
from epigym.studies.statistics import ratio
from epigym.support.arrays import Array
from epigym.support.files import write_file

if TYPE_CHECKING:  # a type checker knows the folder by its own name
    from agents import filtering, labels, trained, training, validation
    from agents.gnn import network, supervised
    from agents.settings import TrainingSettings
else:
    from epigym.agents import filtering, labels, trained, training, validation
    from epigym.agents.gnn import network, supervised
    from epigym.agents.settings import TrainingSettings

TASK: dict[str, Any] = {"scenario": "unknown:150", "budget": 6, "days": 60}
STEPS, TRAINING_SEEDS = 24_000, range(3)
SMALL = {
    "tasks": [TASK | {"envs": 12}],
    "features": "memory",
    "memory": {"width": 24, "person_memory": 12, "group_memory": 8, "community_memory": 8, "channels": 6},
    "imitation_steps": STEPS,
    "imitation_learning_rate": 0.01,
    "steps": 0,
}
WIDE = {"width": 48, "person_memory": 24, "group_memory": 16, "community_memory": 16, "channels": 12}
ONE_WORLD = {"scenario": "single-school", "knowledge": "roster", "budget": 6, "days": 60, "envs": 12}
FURTHER_LABELS = "with further labels"
VARIANTS: dict[str, dict[str, Any]] = {
    "The small network": {},
    "without memory": {"memory": {"remembers": False}},
    "without messages": {"memory": {"sends_messages": False}},
    "trained on one world": {"tasks": [ONE_WORLD]},
    "with PPO after imitation": {"steps": STEPS // 2, "learning_rate": 0.001},
    "twice as wide": {"memory": WIDE},
    "backpropagating through 20 days": {"window": 20, "tasks": [TASK | {"envs": 6}]},
    FURTHER_LABELS: {},
    "trained three times as long": {"imitation_steps": 3 * STEPS},
    "Without the filter": {"memory": {"reads_filter": False}},
    "without it and memory": {"memory": {"reads_filter": False, "remembers": False}},
    "without it and messages": {"memory": {"reads_filter": False, "sends_messages": False}},
}
SEEDS = range(validation.VALIDATION_SEEDS + 10_000, validation.VALIDATION_SEEDS + 10_200)
WATCHED = 50  # episodes of `belief`, on which every variant says who is ill


def hidden_facts(simulator: Simulator, env: int) -> Array:
    """(N, 4): how recent each infection is, the person's two true risks, and their infectiousness."""
    graph, hidden, day = simulator.graph(env), simulator.hidden(env), simulator.visible(env).day[0]
    recency = np.where(hidden.infections > 0, np.exp((hidden.infected_on.clip(0, day) - day) / 7), 0)
    risk_ext, count = np.zeros(len(recency)), graph.exposed[0]
    risk_ext[graph.exposed[1 : count + 1]] = graph.exposed_risk[:count]
    logs = [0.2 * np.log(risk_ext / 1e-3 + 0.1), 0.3 * np.log(graph.risk_int / 0.15 + 0.01)]
    return np.column_stack([recency, *logs, 2 * hidden.spread]).astype(np.float32)


class WithFurtherLabels(supervised.MemoryImitation):
    """A linear probe must also read `hidden_facts` from each person's memory."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._probe = torch.nn.Linear(self._design.person_memory, 4)
        self._optimizer.add_param_group({"params": list(self._probe.parameters())})

    def todays_loss(self, outputs: torch.Tensor, memory: network.Rows) -> torch.Tensor:
        facts = [
            hidden_facts(batch.envs.simulator, env)
            for batch in self._batches
            for env in range(batch.envs.num_envs)
        ]
        error = torch.nn.functional.mse_loss(self._probe(memory.people), self._tensor(np.concatenate(facts)))
        return super().todays_loss(outputs, memory) + error


class TrainerWithFurtherLabels(training.Trainer):
    def new_imitation(self, rng: np.random.Generator) -> WithFurtherLabels:
        assert self._memory
        batches = [batch.env for batch in self.envs.batches]
        return WithFurtherLabels(
            self._memory.network, self._memory.optimizer, batches, self.settings.window, rng
        )


def train(variant: str, seed: int) -> trained.Agent:
    settings = TrainingSettings.read("gnn").merged(SMALL).merged(VARIANTS[variant] | {"seed": seed})
    trainer = (TrainerWithFurtherLabels if variant == FURTHER_LABELS else training.Trainer)(settings)
    trainer.model.set_logger(Logger(None, []))
    for _ in trainer.updates(0):
        pass
    return trainer.agent()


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


def infections(policy: Any) -> list[float]:
    envs = EpiTestVectorEnv(len(SEEDS), **TASK, threads=1)
    if isinstance(policy, trained.Agent):
        return [each["infected_internal"] for each in validation.play_in_batches(envs.task, policy, SEEDS)]
    player, (obs, _) = epigym.make_policy(policy, envs), envs.reset(seed=list(SEEDS))
    player.reset(seed=0)
    for _ in range(TASK["days"]):
        obs = envs.step(player.act(obs))[0]
    return [envs.simulator.metrics(env)["infected_internal"] for env in range(len(SEEDS))]


def table(runs: dict[str, list[dict[str, list[float]]]]) -> str:
    """Each figure is a ratio to `belief`'s, of the mean over the training seeds."""
    of_belief, of_filter, rows = infections("belief"), log_losses(None), []
    for variant, own in runs.items():
        infected, losses = (np.array([run[name] for run in own]) for name in ("infections", "log_losses"))
        by_seed = ", ".join(f"{each:.2f}" for each in infected.mean(axis=1) / np.mean(of_belief))
        ratios = ratio(infected.mean(axis=0), of_belief), ratio(losses.mean(axis=0), of_filter)
        rows.append([variant, ratios[0].text(3), by_seed, ratios[1].text(3)])
    rows += [[f"`{name}`", ratio(infections(name), of_belief).text(3), "", ""] for name in ("trace", "rand")]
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
                agent = train(variant, seed)
                measured = {"infections": infections(agent), "log_losses": log_losses(agent)}
                write_file(paths[variant][seed], json.dumps(measured))
    if all(path.exists() for own in paths.values() for path in own):
        runs = {variant: [json.loads(path.read_text()) for path in own] for variant, own in paths.items()}
        fill("docs/gnn.md", "ablation", table(runs))


if __name__ == "__main__":
    main()
