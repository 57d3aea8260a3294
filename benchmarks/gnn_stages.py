"""What each stage of training adds to the shipped `gnn`. Rewrites a table in docs/gnn.md.

    python benchmarks/gnn_stages.py

Each stage changes only its own layers, so setting those back gives the agent as it was before that stage.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from gnn import mean_ratio
from gnn_ablation import baselines_infections, infections
from pages import ROOT, fill

from epigym.reports.text_table import TextTable
from epigym.studies.statistics import ratio

if TYPE_CHECKING:  # a type checker knows the folder by its own name
    from agents import trained, validation
    from agents.gnn import features
else:
    from epigym.agents import trained, validation
    from epigym.agents.gnn import features

TASKS: dict[str, dict[str, Any]] = {
    "`unknown`": {"scenario": "unknown"},
    "care home, told": {"scenario": "care-home"},
    "care home, roster": {"scenario": "care-home", "knowledge": "roster"},
}
SEEDS = range(validation.VALIDATION_SEEDS + 20_000, validation.VALIDATION_SEEDS + 20_400)


def zeroed(agent: trained.Agent, *layers: str) -> trained.Agent:
    weights = {name: tensor * (not name.startswith(layers)) for name, tensor in agent.weights.items()}
    return trained.Agent(agent.reads, weights)


def stages(shipped: trained.Agent) -> dict[str, trained.Agent]:
    searched = zeroed(shipped, "head.", "direct.")
    searched.weights["direct.weight"][0, features.SCORE] = 1
    return {"imitation": zeroed(searched, "memory.priorities."), "the search": searched, "PPO": shipped}


def main() -> None:
    of_belief = [np.array(baselines_infections("belief", task, SEEDS)) for task in TASKS.values()]
    rows = []
    for stage, agent in stages(trained.load_agent(ROOT / "agents/shipped/gnn")).items():
        own = [np.array(infections(agent, task, SEEDS)) for task in TASKS.values()]
        pairs = list(zip(own, of_belief, strict=True))
        rows.append([stage, *(ratio(*pair).text(3) for pair in pairs), f"**{mean_ratio(pairs).text(3)}**"])
    fill("docs/gnn.md", "stages", TextTable("", ["After", *TASKS, "mean"], rows).markdown())


if __name__ == "__main__":
    main()
