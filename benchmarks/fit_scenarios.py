"""Fit the features of the paper's scenarios, which were never published, to six of its results.

    python benchmarks/fit_scenarios.py            # compare configs/features/school.yaml with the targets
    python benchmarks/fit_scenarios.py --fit      # search from those values and print better ones

The targets are read from the authors' plots of Multischool-Families, under `published-code`.
"""

import argparse
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial

import numpy as np
from numpy.typing import NDArray
from pages import fill
from scipy.optimize import lsq_linear

from epigym.data.scenario import Settings
from epigym.data.task import Task
from epigym.policies.registry import find_policy
from epigym.scenarios.features import FeatureLaws
from epigym.scenarios.files import ScenarioFile, generate_scenario
from epigym.studies.episode import play, set_up
from epigym.support.safe_yaml import read_yaml
from epigym.support.shipped import shipped
from epigym.support.text_table import TextTable

Vector = NDArray[np.float64]

# policy, metric, the authors' figure at B = 40, and the relative error that is tolerated
TARGETS = [
    ("none", "infections", 645, 0.1),
    ("none", "infected_external", 119, 0.1),
    ("symptom", "infections", 457, 0.1),
    ("rand", "infections", 348, 0.1),
    ("rfg-published", "infections", 375, 0.2),
    ("optimization-published", "infections", 238, 0.2),
]
# risk, parameter, lowest, highest
PARAMETERS = [
    ("risk_ext", "share", 0.11, 0.15),
    ("risk_ext", "low", 0.02, 0.1),
    ("risk_ext", "high", 0.1, 0.3),
    ("risk_int", "share", 0.7, 1.0),
    ("risk_int", "low", 0.002, 0.1),
    ("risk_int", "high", 0.04, 0.6),
    ("risk_int", "skew", 0.5, 8.0),
    ("group_risk", "low", 0.02, 0.5),
]
FITTING_SEEDS = 500_000  # the first; evaluations use others


def simulated(laws: FeatureLaws, seeds: range, policy: str, metric: str) -> float:
    path = shipped("scenarios")["multischool-families"]
    scenario = generate_scenario(ScenarioFile.read(path), path, {"features": laws})
    env, player = set_up(Task.of(scenario, Settings(budget=40, model="published-code")), find_policy(policy))
    return float(np.mean([play(env, player, seed)[metric] for seed in seeds]))


def figures(laws: FeatureLaws, first_seed: int, episodes: int, pool: Executor) -> Vector:
    """The LP is slow, so it gets a tenth of the episodes."""
    counts = [episodes // (10 if policy.startswith("optimization") else 1) for policy, *_ in TARGETS]
    seeds = [range(first_seed, first_seed + count) for count in counts]
    policies, metrics, *_ = zip(*TARGETS, strict=True)
    return np.array(list(pool.map(partial(simulated, laws), seeds, policies, metrics)))


def with_values(laws: FeatureLaws, values: Vector) -> FeatureLaws:
    for (risk, name, *_), value in zip(PARAMETERS, values, strict=True):
        laws = laws.merged({risk: {name: round(float(value), 3)}})
    return laws


def fit(laws: FeatureLaws, pool: Executor) -> FeatureLaws:
    """The figures are noisy, so each round fits a plane to nearby samples and steps to its best point."""
    rng = np.random.default_rng(0)
    goals, room = np.array([target[2:] for target in TARGETS], float).T
    lowest, highest = np.log([limits for _, _, *limits in PARAMETERS]).T
    centre = np.log([getattr(getattr(laws, risk), name) for risk, name, *_ in PARAMETERS])
    for radius in (0.1, 0.06):
        reach = radius * (highest - lowest)
        low, high = np.maximum(centre - reach, lowest), np.minimum(centre + reach, highest)
        points = rng.uniform(low, high, (18, len(centre)))
        ours = [figures(with_values(laws, np.exp(point)), FITTING_SEEDS, 60, pool) for point in points]
        design = np.column_stack([points, np.ones(len(points))])
        plane = np.linalg.lstsq(design, np.log(np.array(ours) / goals) / room)[0]
        centre = lsq_linear(plane[:-1].T, -plane[-1], bounds=(low, high)).x
        print(
            np.exp(centre).round(3), (goals * np.exp(np.append(centre, 1) @ plane * room)).round(), flush=True
        )
    return with_values(laws, np.exp(centre))


def balance(laws: FeatureLaws, pool: Executor) -> FeatureLaws:
    """With many more episodes, scale risk_int so that the worst error, over its tolerance, is least."""

    def scaled(factor: float) -> FeatureLaws:
        law = laws.risk_int
        return laws.merged(
            {"risk_int": {"low": round(law.low * factor, 4), "high": round(law.high * factor, 4)}}
        )

    goals, room = np.array([target[2:] for target in TARGETS], float).T
    lower, upper = (figures(scaled(factor), FITTING_SEEDS, 500, pool) for factor in (0.9, 1.0))
    factors = np.linspace(0.85, 1.05, 41)
    predicted = lower + (factors[:, None] - 0.9) / 0.1 * (upper - lower)
    return scaled(float(factors[np.abs((predicted / goals - 1) / room).max(axis=1).argmin()]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fit", action="store_true", help="search for better values first")
    laws = FeatureLaws.parse(read_yaml(shipped("features")["school"]))
    with ProcessPoolExecutor() as pool:
        if parser.parse_args().fit:
            laws = balance(fit(laws, pool), pool)
            for risk, name, *_ in PARAMETERS:
                print(f"{risk}.{name}: {getattr(getattr(laws, risk), name)}")
            return
        rows = [
            [policy, metric, str(goal), f"{ours:.0f}", f"{ours / goal - 1:+.0%}"]
            for (policy, metric, goal, _), ours in zip(TARGETS, figures(laws, 0, 1000, pool), strict=True)
        ]
    fill(
        "docs/scenarios.md",
        "fit",
        TextTable("", ["Policy", "Metric", "Authors", "Ours", "Error"], rows, 2).markdown(),
    )


if __name__ == "__main__":
    main()
