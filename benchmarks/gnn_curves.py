"""Learning curves: whether more capacity, backpropagation, labels or training would help `gnn`.

    python benchmarks/gnn_curves.py

It trains the ablation's small network for ten times as long, and variants of it. It resumes in runs/gnn-curves, and
rewrites a table and a plot in docs/gnn.md.
"""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from gnn_ablation import STEPS, TASK, baselines_infections, log_losses, measured, small_trainer
from matplotlib.axes import Axes
from pages import ROOT, fill

from epigym.reports.figures import Chart, drawn
from epigym.reports.style import OTHER_COLOURS
from epigym.reports.text_table import TextTable
from epigym.sim.simulator import Simulator
from epigym.studies.statistics import ratio
from epigym.support.arrays import Array
from epigym.support.files import write_file

if TYPE_CHECKING:  # a type checker knows the folder by its own name
    from agents import training
    from agents.gnn import network, supervised
else:
    from epigym.agents import training
    from epigym.agents.gnn import network, supervised

CHECKPOINTS = [STEPS * tenths // 10 for tenths in (1, 3, 10, 30, 60, 100)]
WIDE = {"width": 64, "person_memory": 32, "group_memory": 16, "community_memory": 16, "channels": 12}
TICKS = [3_000, 10_000, 30_000, 100_000]
SMALL, FURTHER_LABELS = "The small network", "with further labels"
VARIANTS: dict[str, dict[str, Any]] = {
    SMALL: {},
    "64 wide": {"memory": WIDE},
    "backpropagating through 30 days": {"window": 30, "tasks": [TASK | {"envs": 8}]},
    FURTHER_LABELS: {},
    "without memory": {"memory": {"remembers": False}},
}
MEASURES = {"infections": "Infections, over belief's", "log_losses": "Log loss, over the filter's"}
Curve = list[dict[str, list[float]]]  # at each checkpoint, each measure by episode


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


def learning_curve(variant: str) -> Curve:
    changes = VARIANTS[variant] | {"imitation_steps": CHECKPOINTS[-1], "imitation_learning_rate": 0.005}
    trainer = small_trainer(
        changes, TrainerWithFurtherLabels if variant == FURTHER_LABELS else training.Trainer
    )
    curve: Curve = []
    for steps in trainer.updates(0):
        if steps >= CHECKPOINTS[len(curve)]:
            curve.append(measured(trainer.agent()))
    return curve


def chart(curves: dict[str, Curve], measure: str, reference: list[float]) -> Chart:
    def draw(axes: Axes) -> None:
        for (variant, curve), colour, marker in zip(curves.items(), OTHER_COLOURS, "osD^v", strict=False):
            means, lows, highs = np.array([ratio(point[measure], reference) for point in curve]).T
            axes.plot(CHECKPOINTS, means, color=colour, marker=marker, markersize=4, gid=variant)
            if variant == SMALL:
                axes.fill_between(CHECKPOINTS, lows, highs, color=colour, alpha=0.1, linewidth=0)
        axes.axhline(1, color="#888888", linewidth=0.8)
        axes.set(xscale="log", xlabel="Days of imitation", title=MEASURES[measure])
        axes.set_xticks(TICKS, [f"{days:,}" for days in TICKS])
        axes.minorticks_off()

    return draw


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("runs/gnn-curves"))
    folder, curves = parser.parse_args().out, {}
    for variant in VARIANTS:
        path = folder / f"{variant.replace(' ', '-')}.json"
        if not path.exists():
            write_file(path, json.dumps(learning_curve(variant)))
        curves[variant] = json.loads(path.read_text())
    references = {"infections": baselines_infections("belief"), "log_losses": log_losses(None)}
    charts = [chart(curves, measure, reference) for measure, reference in references.items()]
    title = "Imitation alone, on unknown:150. Lower is better. The band is the small network's 95% interval."
    image = drawn(title, charts, ("png",), columns=2)
    write_file(ROOT / "docs/images/gnn-curves.png", image["png"])
    rows = [
        [
            variant,
            *(ratio(curve[-1][measure], reference).text(3) for measure, reference in references.items()),
        ]
        for variant, curve in curves.items()
    ]
    fill("docs/gnn.md", "curves", TextTable("", ["At the end", "Infections", "Log loss"], rows).markdown())


if __name__ == "__main__":
    main()
