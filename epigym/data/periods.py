"""A disease's timing in plain words is turned into the distribution of the whole days spent in each state."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from epigym.support.arrays import Floats
from epigym.support.schema import Schema

LONGEST_STATE = 255  # days
Days = Annotated[float, Field(ge=0, le=60)]
_ROUNDING_VARIANCE = 1 / 6  # what rounding to whole days at random adds
_LARGEST_SD = 2  # times the mean; beyond that a lognormal has illnesses that last for months
_SLACK = 0.05  # days by which a stated mean may miss one that was itself rounded


class Period(Schema):
    """A period is a number of days. Without an `sd`, it varies only as much as the other periods make it."""

    mean: Days
    sd: Annotated[float, Field(ge=0, le=20)] | None = None

    @property
    def variance(self) -> float:
        return (self.sd or 0) ** 2

    def moved(self, old_cdfs: Floats, new_cdfs: Floats) -> dict[str, float | None]:
        """Return this period's mean and sd once the stages with which it begins have new distributions."""
        mean, variance = np.subtract(_moments(new_cdfs), _moments(old_cdfs)).tolist()
        sd = None if self.sd is None else round(math.sqrt(max(self.variance + variance, 0)), 6)
        return {"mean": round(self.mean + mean, 6), "sd": sd}


def _as_mapping(value: Any) -> Any:
    if isinstance(value, bool | list | tuple):
        raise ValueError("expected a number of days, or a mean and sd such as {mean: 5, sd: 2}")
    return {"mean": value} if isinstance(value, int | float | str) else value


PlainPeriod = Annotated[Period, BeforeValidator(_as_mapping)]


def latent_cdf(latent: Period, incubation: Period | None) -> Floats:
    """Return the distribution of the mornings on which someone is infected but not yet contagious."""
    mornings, variance = max(latent.mean - 1, 0), latent.variance
    if incubation and incubation.sd is not None:
        if latent.sd is None and incubation.mean > 1:
            variance = incubation.variance * mornings / (incubation.mean - 1)
        variance = min(variance, incubation.variance)
    return _whole_days(mornings, variance)


def presymptomatic_cdf(incubation: Period, latent_cdfs: Floats) -> Floats:
    """Return the distribution of the contagious days before symptoms, given those of the two latent states."""
    mornings, variance = _moments(latent_cdfs)
    latent = mornings + 1
    if incubation.mean < latent - _SLACK:
        raise ValueError(
            f"incubation_days is {incubation.mean:g}, so symptoms would begin before the first contagious day, "
            f"which is day {latent:.3g}. It must be at least latent_days, and at least 1"
        )
    return _whole_days(max(incubation.mean - latent, 0), incubation.variance - variance)


def remaining_cdf(contagious: Period, presymptomatic_cdfs: Floats) -> Floats:
    """Return the distribution of the contagious days from the onset on, of which there is at least one."""
    before, variance = _moments(presymptomatic_cdfs)
    if contagious.mean < before + 1 - _SLACK:
        raise ValueError(
            f"contagious_days is {contagious.mean:g}, but it must hold the {before:.3g} contagious days before "
            "symptoms (incubation_days minus latent_days) and at least 1 with them"
        )
    after_the_first = _whole_days(max(contagious.mean - before - 1, 0), contagious.variance - variance)
    return np.concatenate([[0], after_the_first[:-2], [1]])


def _moments(cdfs: Floats) -> tuple[float, float]:
    """Return the mean and variance of the total of independent durations, each given by a row of `cdfs`."""
    chances, days = np.diff(cdfs, prepend=0), np.arange(LONGEST_STATE + 1)
    means = chances @ days
    return float(means.sum()), float((chances @ days**2 - means**2).sum())


def _whole_days(mean: float, variance: float) -> Floats:
    """Return P(at most k days) for a lognormal that is rounded at random: 1.2 is 2 for a fifth of people.

    That rounding keeps the mean, and makes P(more than k) the fall in E[max(X - k, 0)] from k to k + 1.
    """
    variance = min(variance - _ROUNDING_VARIANCE, (_LARGEST_SD * mean) ** 2)
    days = np.arange(LONGEST_STATE + 1)
    excess = np.maximum(mean - days, 0.0)
    if variance > 1e-9:
        from scipy.special import ndtr  # slow to import, and most models do not need it

        sigma = math.sqrt(math.log1p(variance / mean**2))
        z = np.log(mean / days[1:]) / sigma + sigma / 2
        excess[1:] = mean * ndtr(z) - days[1:] * ndtr(z - sigma)
    return np.append(1 + np.diff(excess), 1).round(6)
