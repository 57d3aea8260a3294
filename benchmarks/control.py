"""`belief` against the protocols on EpiTestControl-v0, for docs/protocols.md; and the search for its constants.

python benchmarks/control.py         # fails unless belief beats every protocol, and 0.9 of its daily self
python benchmarks/control.py tune    # prints the `Constants` of baselines/belief/control.py
"""

import sys
from dataclasses import asdict
from typing import Any

import gymnasium as gym
import numpy as np
from pages import fill

import epigym
from epigym.baselines.belief.control import Constants  # type: ignore[import-not-found, unused-ignore]
from epigym.policies.registry import GENERAL_PROTOCOLS
from epigym.studies.statistics import mean, ratio
from epigym.support.arrays import Array

EPISODES = 300
COLUMNS = {"infected_internal": "Infections", "days_absent": "Days absent", "tests": "Tests"}
DAILY = {"scenario": "care-home", "knowledge": "roster", "test_errors": True, "budget": 8}

# The search plays seeds from 2^31 of these tasks, so many antithetic pairs of each in a generation.
ROSTER = {"knowledge": "roster", "redraw_risks": True, "stay_home": True}
RANDOM = {"scenario": "random", "days": 90, "stay_home": True}
TUNING: list[tuple[int, dict[str, Any]]] = [
    (24, {"scenario": "control", **ROSTER}),
    (
        5,
        {"scenario": "multischool-delayed", "budget": 160, "days": 120, "frictions": {"stock": 2400}}
        | ROSTER,
    ),
    (2, {"scenario": "endemic-year", "budget": 100, "frictions": {"stock": 4500}, **ROSTER}),
    (20, {"scenario": "unknown", "budget": 48, "frictions": {"stock": 800}, "stay_home": True}),
    (8, {"budget": 15, "test": "antigen", **RANDOM}),
    (6, {"budget": 20, "frictions": {"stock": 120}, **RANDOM}),
    (6, {"budget": 150, "test": "pcr", "frictions": {"stock": 2700}, **RANDOM}),
]
GENERATIONS, NOISE, LEARNING_RATE = 30, 0.5, 2.5


def play(name: str, task: dict[str, Any], seeds: list[int], constants: Any = None) -> dict[str, Array]:
    """Return the metrics of an episode for each seed."""
    envs = gym.make_vec("EpiTest-v0", len(seeds), threads=1, **task)
    policy: Any = epigym.make_policy(name, envs)
    if constants:
        policy.constants = constants
    obs, _ = envs.reset(seed=seeds)  # type: ignore[arg-type]
    policy.reset(seed=seeds)
    for _ in range(policy.briefings[0].days):
        obs, _, _, _, info = envs.step(policy.act(obs))
    metrics: dict[str, Array] = info["metrics"]
    return metrics


def tune() -> None:
    """Minimise the tasks' relative burdens by evolution strategies on the logs of the constants."""
    names, rng = list(asdict(Constants())), np.random.default_rng(0)
    path = [np.log(list(asdict(Constants()).values()))]
    for generation in range(GENERATIONS):
        gradients = []
        for pairs, task in TUNING:
            noise, seeds = (
                rng.normal(0, NOISE, (pairs, len(names))),
                rng.integers(2**31, 2**32, pairs).tolist(),
            )
            trials = np.exp(path[-1] + np.vstack([noise, -noise])).astype(np.float32)
            burden = play("belief", task, 2 * seeds, Constants(*trials.T[:, :, None]))["burden"]
            gradients.append(
                (burden[:pairs] - burden[pairs:]) / burden.mean() @ noise / pairs / (2 * NOISE**2)
            )
        path.append(path[-1] - LEARNING_RATE * np.mean(gradients, axis=0))
        print(generation, *(f"{value:.3g}" for value in np.exp(path[-1])), file=sys.stderr, flush=True)
    best = np.exp(np.mean(path[GENERATIONS // 2 :], axis=0))
    print(Constants(**{name: float(f"{value:.2g}") for name, value in zip(names, best, strict=True)}))


def compare() -> None:
    seeds = list(range(EPISODES))
    results = {"`belief`, 8 tests a day and nobody at home": play("belief", DAILY, seeds)}
    for name in ("symptom", *GENERAL_PROTOCOLS, "trace", "belief", "clairvoyant"):
        results[f"`{name}`"] = play(name, {"scenario": "control"}, seeds)
    lines = [
        f"| Policy | {' | '.join(COLUMNS.values())} | Burden | `belief`'s, over that |",
        "|---" + "|--:" * 5 + "|",
    ]
    ratios = {name: ratio(results["`belief`"]["burden"], each["burden"]) for name, each in results.items()}
    for name, metrics in results.items():
        counts = " | ".join(f"{metrics[column].mean():,.0f}" for column in COLUMNS)
        paired = "" if name == "`belief`" else ratios[name].text(2)
        lines.append(f"| {name} | {counts} | {mean(metrics['burden']).value:.0f} | {paired} |")
    fill("docs/protocols.md", "control", "\n".join(lines))
    if next(iter(ratios.values())).value > 0.9 or any(
        ratios[f"`{name}`"].high >= 1 for name in GENERAL_PROTOCOLS
    ):
        raise SystemExit("belief does not beat its daily self by a tenth, or does not beat every protocol")


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["tune"]):
        raise SystemExit(__doc__)
    tune() if sys.argv[1:] else compare()
