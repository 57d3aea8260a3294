"""`trace` against a plain tracing rule, for docs/policies.md; with `tune`, the search for its constants.

python benchmarks/tracing.py [tune sure | tune misses]
"""

import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from pages import fill

import epigym
from epigym.baselines.tracing import (  # type: ignore[import-not-found, unused-ignore]
    Constants,
    Rota,
    Trace,
    days_untested,
)
from epigym.data.task import Task
from epigym.scenarios.loading import load_task
from epigym.studies.episode import play, set_up
from epigym.studies.statistics import mean
from epigym.support.arrays import Array, Floats, Observation

TUNING_SEEDS = 2**31
TUNING_TASKS: dict[str, list[dict[str, Any]]] = {
    "sure": [
        {"source": "multischool-families", "budget": 10, "days": 150},
        {"source": "multischool-friends", "budget": 20, "days": 120},
        {"source": "single-school-mobility", "days": 100},
        {"source": "care-home"},
        {"source": "care-home", "budget": 6},
        {"source": "random"},
    ],
    "misses": [
        {"source": "multischool-families", "budget": 20, "days": 150, "test_errors": True},
        {"source": "multischool-families", "budget": 40, "days": 150, "model": "covid-antigen"},
        {"source": "care-home", "test_errors": True},
        {"source": "care-home", "budget": 16, "model": "covid-pcr"},
        {"source": "multischool-delayed"},
        {"source": "pooled-school"},
        {"source": "unknown"},
    ],
}
SHARES = ("after_test", "doubt")  # which cannot pass 1


class PlainRule(epigym.Policy):
    """Adds 1 for each new case in each shared group; times 0.8 a day and 0.3 on a negative; less if just tested."""

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.score = np.zeros(self.briefing.community.n_people)
        self.known = np.zeros(self.briefing.community.n_people, bool)

    def act(self, obs: Observation) -> Array:
        incidence: Any = self.briefing.community.incidence
        new = ((obs["test_result"] > 0) | (obs["symptomatic"] > 0)) & ~self.known
        self.known |= new
        self.score = 0.8 * self.score + incidence @ (incidence.T @ new.astype(float))
        self.score[obs["test_result"] < 0] *= 0.3
        rested = np.minimum(days_untested(obs) / 10, 1)
        return self.pick(np.where(self.known, 0, (self.score + 0.01) * rested), obs)


def internal_infections(task: Task, factory: Callable[..., epigym.Policy], seeds: Iterable[int]) -> Array:
    env, policy = set_up(task, factory)
    return np.array([play(env, policy, seed)["infected_internal"] for seed in seeds])


def constants_at(logs: Floats) -> Constants:
    values = dict(zip(asdict(Constants()), np.exp(logs).tolist(), strict=True))
    return Constants(**values | {name: min(values[name], 0.99) for name in SHARES})


def tune(test: str, rounds: int = 12, pairs: int = 20, spread: float = 0.6, rate: float = 4.0) -> None:
    """An evolution strategy in the constants' logarithms: each seed is played with a random change and its opposite."""
    tasks = [load_task(**arguments) for arguments in TUNING_TASKS[test]]
    rng, seed = np.random.default_rng(0), TUNING_SEEDS
    untuned = partial(Trace, constants=Constants())
    usual = [internal_infections(task, untuned, range(seed, seed + 10)).mean() for task in tasks]
    logs = np.log(list(asdict(Constants()).values()))
    for _ in range(rounds):
        slopes = []
        for task, scale in list(zip(tasks, usual, strict=True)) * pairs:
            seed += 1
            change = spread * rng.choice([-1, 1], len(logs))
            up, down = (
                internal_infections(task, partial(Trace, constants=constants_at(point)), [seed])[0]
                for point in (logs + change, logs - change)
            )
            slopes.append((up - down) / (2 * scale) * change / spread**2)
        logs -= rate * np.mean(slopes, axis=0)
        print({name: float(f"{value:.2g}") for name, value in asdict(constants_at(logs)).items()}, flush=True)


def compare(seeds: range = range(150)) -> None:
    lines = [
        "| Scenario | Test errors | `rota` | plain rule | `trace` | `trace` less the plain rule |",
        "|---|---|--:|--:|--:|--:|",
    ]
    for scenario, budget in [("multischool-families", 10), ("care-home", 8)]:
        for errors in (False, True):
            task = load_task(scenario, budget=budget, test_errors=errors)
            rota, plain, trace = (internal_infections(task, each, seeds) for each in (Rota, PlainRule, Trace))
            lines.append(
                f"| {scenario}, B = {budget} | {'yes' if errors else 'no'} | {rota.mean():.0f} | "
                f"{plain.mean():.0f} | {trace.mean():.0f} | {mean(trace - plain).text(0)} |"
            )
    fill("docs/policies.md", "tracing", "\n".join(lines))


if __name__ == "__main__":
    if len(sys.argv) == 3 and sys.argv[1] == "tune" and sys.argv[2] in TUNING_TASKS:
        tune(sys.argv[2])
    elif sys.argv[1:]:
        raise SystemExit(__doc__)
    else:
        compare()
