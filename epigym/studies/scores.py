"""The benchmark's score, 100 x (rand - policy) / (rand - clairvoyant) in the mean of a metric, with intervals."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from epigym.studies.statistics import RESAMPLES, Estimate
from epigym.support.arrays import Array, Floats


class TaskOutcomes(NamedTuple):
    """The scored metric of one task is kept seed by seed, from the same first seed."""

    floor: Floats  # (seeds,) under `rand`
    ceiling: Floats  # (seeds,) under `clairvoyant`
    runs: Floats  # (runs, seeds) under each training run of the method


class Score(NamedTuple):
    """A score comes with how far each bootstrap draw of seeds, and of training runs, moves it."""

    value: float
    seed_errors: Floats
    run_errors: Floats

    def minus(self, other: "Score") -> "Score":
        """Subtract a score on the same tasks. The seeds were drawn alike, so the difference is paired."""
        unpaired_runs = other.run_errors[
            ::-1
        ]  # two methods' training runs have nothing to do with each other
        return Score(
            self.value - other.value, self.seed_errors - other.seed_errors, self.run_errors - unpaired_runs
        )

    def estimate(self) -> Estimate:
        errors = self.seed_errors + self.run_errors
        errors = errors[np.isfinite(errors)]
        low, high = self.value + np.quantile(errors, [0.025, 0.975]) if len(errors) else (np.nan, np.nan)
        return Estimate(self.value, float(low), float(high))


def score_of(tasks: Sequence[TaskOutcomes], per_task: bool = False, trimmed: float = 0) -> Score:
    """Average the score over tasks and runs, with a bootstrap over seeds and runs that is stratified by task.

    `trimmed` is the share of those scores that is left out at each end.
    `per_task` says that each task had training runs of its own. Otherwise a run that is good on one task
    tends to be good on all, so it is drawn with all its tasks.
    """
    rng, n_runs = np.random.default_rng(0), len(tasks[0].runs)
    counts = [len(task.floor) for task in tasks]
    seeds = _drawn_seeds(counts, rng)
    scores = _scores(tasks, np.arange(max(counts))[None])  # (1, tasks, runs)
    on_other_seeds = _scores(tasks, seeds)  # (RESAMPLES, tasks, runs)
    runs = rng.integers(n_runs, size=(RESAMPLES, len(tasks) if per_task else 1, n_runs))
    with_other_runs = np.take_along_axis(scores, runs, axis=2)
    value = float(_average(scores, trimmed)[0])
    seed_widening = _widening(min(counts), min(counts) - 1) if min(counts) > 1 else np.nan
    run_widening = _widening(n_runs, (n_runs - 1) * runs.shape[1]) if n_runs > 1 else 1
    return Score(
        value,
        seed_widening * (_average(on_other_seeds, trimmed) - value),
        run_widening * (_average(with_other_runs, trimmed) - value),
    )


def _drawn_seeds(counts: list[int], rng: np.random.Generator) -> Array:
    """Resample seeds, a row per draw. A task with n seeds takes the first n columns, which stay below n.

    Tasks share the draw, because one seed gives related epidemics on related tasks.
    """
    edges = sorted({0, *counts})
    return np.hstack(
        [rng.integers(start, stop, (RESAMPLES, stop - start)) for start, stop in pairwise(edges)]
    )


def _scores(tasks: Sequence[TaskOutcomes], seeds: Array) -> Floats:
    """Score each draw, task and run. A score is NaN where `rand` did no worse than `clairvoyant`."""
    by_task = []
    for task in tasks:
        own = seeds[:, : len(task.floor)]
        floor, ceiling = task.floor[own].mean(axis=1), task.ceiling[own].mean(axis=1)
        span = np.where(floor > ceiling, floor - ceiling, np.nan)
        by_task.append([100 * ((floor - run[own].mean(axis=1)) / span) for run in task.runs])
    return np.transpose(by_task, (2, 0, 1))


def _average(scores: Floats, trimmed: float) -> Floats:
    flat = scores.reshape(len(scores), -1)
    averages = np.full(len(flat), np.nan)
    whole = np.isfinite(flat).all(axis=1)
    cut = int(trimmed * flat.shape[1])  # as `scipy.stats.trim_mean`, which takes a second to import
    averages[whole] = np.sort(flat[whole], axis=1)[:, cut : flat.shape[1] - cut].mean(axis=1)
    return averages


def _widening(sample_size: int, degrees_of_freedom: int) -> float:
    """Return the factor by which a small sample's bootstrap lacks Bessel's correction and Student's t."""
    return float(np.sqrt(sample_size / (sample_size - 1)) * stdtrit(degrees_of_freedom, 0.975) / ndtri(0.975))
