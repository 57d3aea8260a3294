"""Means with 95% intervals, and comparisons paired by seed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from epigym.support.arrays import Array, Floats

RESAMPLES = 2000


class Estimate(NamedTuple):
    """A value comes with its 95% interval, which is NaN for a single episode."""

    value: float
    low: float
    high: float

    def text(self, digits: int = 1) -> str:
        margin = f" \u00b1 {(self.high - self.low) / 2:.{digits}f}" if np.isfinite(self.low) else ""
        return f"{self.value:z.{digits}f}{margin}"

    def range_text(self, spec: str = ".1f") -> str:
        value, low, high = (format(number, spec.replace(".", "z.")) for number in self)
        return value if np.isnan(self.low) else f"{value} ({low} to {high})"


def mean(values: ArrayLike) -> Estimate:
    """Estimate a mean with Student's t interval. For a paired comparison, pass the differences by seed."""
    sample = np.asarray(values, float)
    if len(sample) < 2:
        return Estimate(float(sample[0]) if len(sample) else np.nan, np.nan, np.nan)
    margin = stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / np.sqrt(len(sample))
    return Estimate(float(sample.mean()), float(sample.mean() - margin), float(sample.mean() + margin))


def mean_over_runs(by_seed: Floats) -> Estimate:
    """Estimate the mean of a table of seeds (rows) by training runs, allowing for the luck of both.

    The two squared margins add up, which errs a little on the wide side.
    """
    over_seeds = mean(by_seed.mean(axis=1))
    if by_seed.shape[1] == 1:
        return over_seeds
    over_runs = mean(by_seed.mean(axis=0))
    margin = float(np.hypot(over_seeds.high - over_seeds.value, over_runs.high - over_runs.value))
    return Estimate(over_seeds.value, over_seeds.value - margin, over_seeds.value + margin)


def bootstrap(by_seed: ArrayLike, statistic: Callable[[Floats], float]) -> Estimate:
    """Estimate a function of column means, with a percentile interval from resampling seeds (rows)."""
    table = np.asarray(by_seed, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = float(statistic(table.mean(axis=0)))
        if len(table) < 2:
            return Estimate(value, np.nan, np.nan)
        rng = np.random.default_rng(0)
        resampled = [
            statistic(table[rng.integers(len(table), size=len(table))].mean(axis=0)) for _ in range(RESAMPLES)
        ]
    low, high = np.quantile(resampled, [0.025, 0.975], method="nearest")
    return Estimate(value, float(low), float(high))


def ratio(above: ArrayLike, below: ArrayLike) -> Estimate:
    """Estimate the ratio of two means over the same seeds."""
    return bootstrap(np.column_stack([above, below]), lambda means: means[0] / means[1])


def budget_for(budgets: Array, morbidity: Array, target: float) -> float:
    """Interpolate the smallest budget that reaches `target`, or return infinity if none does."""
    reached = np.flatnonzero(morbidity <= target)
    if not len(reached):
        return np.inf
    if (first := reached[0]) == 0:
        return float(budgets[0])
    return float(np.interp(target, morbidity[[first, first - 1]], budgets[[first, first - 1]]))
