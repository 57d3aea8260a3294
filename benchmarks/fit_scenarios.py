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
from scipy.optimize import least_squares

from epigym.data.configs import read_yaml, shipped
from epigym.data.features import FeatureLaws
from epigym.data.scenario import ScenarioFile, Settings, generate_scenario
from epigym.data.task import Task
from epigym.env.registry import find_policy
from epigym.studies.episode import play, set_up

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
    ("risk_ext", "share", 0.1, 0.2),
    ("risk_ext", "high", 0.05, 0.5),
    ("risk_int", "share", 0.5, 1.0),
    ("risk_int", "low", 0.0, 0.1),
    ("risk_int", "high", 0.04, 0.3),
    ("group_risk", "low", 0.05, 0.5),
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
    def errors(values: Vector) -> Vector:
        ours = figures(with_values(laws, values), FITTING_SEEDS, 100, pool)
        print(values.round(3), ours.round(), flush=True)
        return np.array([(mean / goal - 1) / room for mean, (*_, goal, room) in zip(ours, TARGETS, strict=True)])

    start = np.array([getattr(getattr(laws, risk), name) for risk, name, *_ in PARAMETERS])
    bounds = np.array([limits for _, _, *limits in PARAMETERS]).T
    best = least_squares(errors, start, bounds=(bounds[0], bounds[1]), diff_step=0.15, x_scale=start, max_nfev=5)
    return with_values(laws, best.x)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fit", action="store_true", help="search for better values first")
    laws = FeatureLaws.parse(read_yaml(shipped("features")["school"]))
    with ProcessPoolExecutor() as pool:
        if parser.parse_args().fit:
            laws = fit(laws, pool)
            for risk, name, *_ in PARAMETERS:
                print(f"{risk}.{name}: {getattr(getattr(laws, risk), name)}")
        for (policy, metric, goal, _), ours in zip(TARGETS, figures(laws, 0, 400, pool), strict=True):
            print(f"{policy:24} {metric:18} authors {goal}  ours {ours:5.0f}  {ours / goal - 1:+.1%}")


if __name__ == "__main__":
    main()
