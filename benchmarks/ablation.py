"""What the features, the distribution and the reward each contribute. Rewrites the table in docs/training.md.

    python benchmarks/ablation.py

Every variant trains from random weights on the same task, steps and seeds. It resumes in runs/ablation.
"""

import argparse
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from pages import fill
from stable_baselines3 import PPO
from stable_baselines3.common.distributions import DiagGaussianDistribution, Distribution

import epigym
from epigym.policies.registry import find_policy
from epigym.readers.sources import load_task
from epigym.reports.text_table import TextTable
from epigym.studies.episode import play, set_up
from epigym.studies.statistics import mean
from epigym.support.arrays import Array, Observation
from epigym.support.files import write_file

if TYPE_CHECKING:  # a type checker knows the folder by its own name
    from agents import plackett_luce, top_b, training, vec_env
    from agents.settings import TrainingSettings
else:
    from epigym.agents import plackett_luce, top_b, training, vec_env
    from epigym.agents.settings import TrainingSettings

TASK: dict[str, Any] = {"scenario": "single-school", "budget": 2, "days": 60}
STEPS, SEEDS, EPISODES = 30_000, 3, 100


class GaussianPolicy(top_b.TopBPolicy):
    """The same shared network under SB3's usual distribution: a score plus noise for everyone."""

    def distribution(self, logits: torch.Tensor, obs: Any) -> Distribution:
        means = (logits / self.sharpness).masked_fill(logits < plackett_luce.EXCLUDED / 2, -1)
        return DiagGaussianDistribution(means.shape[1]).proba_distribution(means, torch.tensor(-1.0))


class Stock(epigym.Policy):
    def __init__(self, briefing: epigym.Briefing, model: PPO) -> None:
        super().__init__(briefing)
        self._model = model

    def act(self, obs: Observation) -> Array:
        return self.pick(self._model.predict(obs, deterministic=True)[0], obs)


def stock(seed: int) -> Any:
    model = PPO("MultiInputPolicy", vec_env.EpiTestVecEnv(8, **TASK), n_steps=256, batch_size=256, seed=seed)
    assert model.env
    model.env.seed(2**32 + 100 * seed)
    return partial(Stock, model=model.learn(STEPS))


def ours(seed: int, policy: type[top_b.TopBPolicy] = top_b.TopBPolicy, **changes: Any) -> Any:
    """The last network, not the best, like stock PPO's."""
    settings = (
        TrainingSettings.read("default").on_task(TASK).merged({"steps": STEPS, "seed": seed, **changes})
    )
    trainer = training.Trainer(settings, policy=policy)
    for _ in trainer.updates(0):
        pass
    return trainer.agent()


VARIANTS: dict[str, Callable[[int], Any]] = {
    "Belief features, top-B, reward `averted`": ours,
    "with graph features only": partial(ours, features="graph"),
    "with Gaussian scores instead of top-B": partial(ours, policy=GaussianPolicy),
    "with the reward `infections` (gamma 0.95)": partial(ours, reward="infections", gamma=0.95),
    "with graph features and the reward `infections`": partial(
        ours, features="graph", reward="infections", gamma=0.95
    ),
    "Stock PPO, `MultiInputPolicy`, reward `infections`": stock,
}


def infections(factory: Any) -> list[float]:
    env, policy = set_up(load_task(TASK["scenario"], budget=TASK["budget"], days=TASK["days"]), factory)
    return [play(env, policy, seed)["infected_internal"] for seed in range(EPISODES)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("runs/ablation"))
    folder, results = parser.parse_args().out, {}
    torch.set_num_threads(1)
    for number, (name, train) in enumerate(VARIANTS.items()):
        paths = [folder / f"variant-{number}-seed-{seed}.json" for seed in range(SEEDS)]
        for seed, path in enumerate(paths):
            if not path.exists():
                write_file(path, json.dumps(infections(train(seed))))
        results[name] = np.array([json.loads(path.read_text()) for path in paths])
    results |= {
        f"`{name}`": np.array([infections(find_policy(name))])
        for name in ("rand", "trace", "optimization", "rfg", "belief")
    }
    full = next(iter(results.values())).mean(axis=0)
    rows = [
        [
            name,
            mean(runs.mean(axis=0)).text(),
            mean(runs.mean(axis=0) - full).text() if place else "",
            ", ".join(f"{each:.1f}" for each in runs.mean(axis=1)) if len(runs) > 1 else "",
        ]
        for place, (name, runs) in enumerate(results.items())
    ]
    fill(
        "docs/training.md",
        "ablation",
        TextTable(
            "", ["Variant", "Infected inside", "Against the first, paired", "By training seed"], rows
        ).markdown(),
    )


if __name__ == "__main__":
    main()
