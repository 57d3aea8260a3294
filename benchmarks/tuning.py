"""The search for the constants of baselines/belief/control.py, by evolution strategies on seeds from 2^31.

python benchmarks/tuning.py calendar    # BY_CALENDAR, on small stocks
python benchmarks/tuning.py pacing      # the pacing of TUNED, on large stocks
"""

import sys
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from control import play

from epigym.baselines.belief import control as rule  # type: ignore[import-not-found, unused-ignore]
from epigym.support.arrays import Array

# Each task has the number of antithetic pairs that a generation plays of it.
Tasks = list[tuple[int, dict[str, Any]]]
ROSTER = {"knowledge": "roster", "redraw_risks": True, "stay_home": True}
RANDOM = {"scenario": "random", "days": 90, "stay_home": True}
DELAYED = {"scenario": "multischool-delayed", "days": 120, **ROSTER}
SMALL_STOCKS: Tasks = [
    (24, {"scenario": "control", **ROSTER}),
    (5, {"budget": 160, "frictions": {"stock": 2400}, **DELAYED}),
    (2, {"scenario": "endemic-year", "budget": 100, "frictions": {"stock": 4500}, **ROSTER}),
    (20, {"scenario": "unknown", "budget": 48, "frictions": {"stock": 800}, "stay_home": True}),
    (8, {"budget": 15, "test": "antigen", **RANDOM}),
    (6, {"budget": 20, "frictions": {"stock": 120}, **RANDOM}),
    (6, {"budget": 150, "test": "pcr", "frictions": {"stock": 2700}, **RANDOM}),
]
SCHOOLS = {"scenario": "multischool-families", "days": 100, "model": "covid", **ROSTER}
LARGE_STOCKS: Tasks = [
    (pairs, task | {"budget": "100%", "frictions": {"stock": stock}})
    for pairs, stock, task in [
        (10, 4000, {"scenario": "control", **ROSTER}),
        (10, 10000, {"scenario": "control", **ROSTER}),
        (12, 7000, {"scenario": "control", "model": "covid", **ROSTER}),
        (6, 5000, SCHOOLS),
        (10, 13000, SCHOOLS),
        (20, 4500, {"scenario": "unknown", "stay_home": True}),
        (2, 20000, {"scenario": "endemic-year", **ROSTER}),
        (3, 12000, DELAYED),
    ]
]


def search(
    start: Array,
    constants_of: Callable[[Array], Any],
    tasks: Tasks,
    generations: int,
    noise: float,
    rate: float,
) -> Array:
    """Minimise the tasks' relative burdens, and return the mean of the second half of the path."""
    path, rng = [start], np.random.default_rng(0)
    for generation in range(generations):
        gradients = []
        for pairs, task in tasks:
            steps = rng.normal(0, noise, (pairs, len(start)))
            seeds = rng.integers(2**31, 2**32, pairs).tolist()
            trials = constants_of(path[-1] + np.vstack([steps, -steps]))
            burden = play("belief", task, 2 * seeds, trials)["burden"]
            gradients.append(
                (burden[:pairs] - burden[pairs:]) / burden.mean() @ steps / pairs / (2 * noise**2)
            )
        path.append(path[-1] - rate * np.mean(gradients, axis=0))
        print(generation, path[-1].round(2), file=sys.stderr, flush=True)
    best: Array = np.mean(path[generations // 2 :], axis=0)
    return best


def tune_calendar() -> None:
    """Search the logs of the constants, from their defaults."""
    defaults = {
        name: value
        for name, value in asdict(rule.Constants()).items()
        if name not in ("pacing", "least_pace")
    }

    def constants_of(logs: Array) -> Any:
        return rule.Constants(*np.exp(logs).astype(np.float32).T[:, :, None])

    best = np.exp(
        search(np.log(list(defaults.values())), constants_of, SMALL_STOCKS, 30, noise=0.5, rate=2.5)
    )
    print({name: float(f"{value:.2g}") for name, value in zip(defaults, best, strict=True)})


def tune_pacing() -> None:
    """Search the weights of the pacing, from zeros. `least_pace` was then chosen from 0, 0.5 and 1."""

    def constants_of(weights: Array) -> Any:
        return replace(rule.BY_CALENDAR, pacing=weights)

    print(search(np.zeros(7), constants_of, LARGE_STOCKS, 70, noise=0.2, rate=1.0).round(2).tolist())


if __name__ == "__main__":
    if sys.argv[1:] not in (["calendar"], ["pacing"]):
        raise SystemExit(__doc__)
    tune_calendar() if sys.argv[1] == "calendar" else tune_pacing()
