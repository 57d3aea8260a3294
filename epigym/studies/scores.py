"""The benchmark's score, 100 x (rand - policy) / (rand - clairvoyant) in mean internal infections, with intervals."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit
from scipy.stats import trim_mean

from epigym.studies.statistics import RESAMPLES, Estimate
from epigym.support.arrays import Array, Floats


class TaskOutcomes(NamedTuple):
    """Internal infections on one task, seed by seed from the same first seed."""

    floor: Floats  # (seeds,) under `rand`
    ceiling: Floats  # (seeds,) under `clairvoyant`
    runs: Floats  # (runs, seeds) under each training run of the method


class TrackScore(NamedTuple):
    mean: Estimate  # over tasks and runs
    iqm: Estimate  # the mean of the middle half of those scores (Agarwal et al. 2021)


def track_score(tasks: Sequence[TaskOutcomes], per_task: bool = False) -> TrackScore:
    """The intervals are from a bootstrap that is stratified by task, over seeds and over runs.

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
    seed_widening = _widening(min(counts), min(counts) - 1)
    run_widening = _widening(n_runs, (n_runs - 1) * runs.shape[1])

    estimates = []
    for trimmed in (0, 0.25):
        value = float(_average(scores, trimmed)[0])
        errors = seed_widening * (_average(on_other_seeds, trimmed) - value)
        errors += run_widening * (_average(with_other_runs, trimmed) - value)
        errors = errors[np.isfinite(errors)]
        if min(counts) < 2 or not len(errors):
            estimates.append(Estimate(value, np.nan, np.nan))
        else:
            low, high = value + np.quantile(errors, [0.025, 0.975])
            estimates.append(Estimate(value, float(low), float(high)))
    return TrackScore(*estimates)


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
    if whole.any():
        averages[whole] = trim_mean(flat[whole], trimmed, axis=1)
    return averages


def _widening(sample_size: int, degrees_of_freedom: int) -> float:
    """Return the factor by which a small sample's bootstrap lacks Bessel's correction and Student's t."""
    if sample_size < 2:
        return 1.0
    return float(np.sqrt(sample_size / (sample_size - 1)) * stdtrit(degrees_of_freedom, 0.975) / ndtri(0.975))
