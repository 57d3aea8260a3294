"""Given who was infected when, the rates have a posterior, which this module maximises and samples.

There is a rate for each kind of group and, last, the outside's level. The season multiplies that level
by week. All are held as logarithms.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from epigym.support.arrays import Array, Floats

# Before any case is seen, a rate is within a factor of 19 of its default, 19 times in 20.
KIND_SD, OUTSIDE_SD = 1.5, 2.0
WEEK_TO_WEEK = 0.8  # the correlation of one week's outside rate with the next one's
_STEP_VARIANCE = 1 - WEEK_TO_WEEK**2


@dataclass(frozen=True)
class Infections:
    """These are the likelihood's sufficient statistics. Hazards are those of rates of 1 and a flat season."""

    pressure: Floats  # (infected, K + 1) each kind's hazard on the day of infection
    week: Array  # (infected,)
    escaped: Floats  # (K,) each kind's hazard, summed over the person-days that had no infection
    escaped_outside: Floats  # (weeks,)


def _log_infected(hazard: Floats) -> Floats:
    return np.log(-np.expm1(-hazard))


def _innovations(season: Floats) -> Floats:
    """Return the independent steps, of equal variance, that make up the autoregressive season."""
    return np.append(season[0], (season[1:] - WEEK_TO_WEEK * season[:-1]) / np.sqrt(_STEP_VARIANCE))


class Rates:
    def __init__(self, defaults: Floats, weeks: int, rng: np.random.Generator) -> None:
        self.prior_mean = np.log(defaults)
        self.prior_sd = np.append(np.full(len(defaults) - 1, KIND_SD), OUTSIDE_SD)
        self.levels, self.season = self.prior_mean.copy(), np.zeros(weeks)
        self.season_sd = 0.7  # sampled too, so a steady outside rate is fitted as steady
        self.steps, self.week_counts = np.ones(len(defaults)), np.zeros(weeks)
        self.rng = rng

    def hazards(self, seen: Infections, levels: Floats, season: Floats) -> Floats:
        """Return the hazard that each kind put on each person on the day of their infection."""
        hazards: Floats = seen.pressure * np.exp(levels)
        hazards[:, -1] *= np.exp(season)[seen.week]
        return hazards

    def log_posterior(self, seen: Infections, levels: Floats, season: Floats) -> float:
        """Return the log-posterior, leaving out the season's prior."""
        rates, outside = np.exp(levels[:-1]), np.exp(levels[-1] + season)
        hazard = seen.pressure[:, :-1] @ rates + seen.pressure[:, -1] * outside[seen.week]
        escapes = seen.escaped @ rates + seen.escaped_outside @ outside
        distance = (levels - self.prior_mean) / self.prior_sd
        return float(_log_infected(hazard).sum() - escapes - distance @ distance / 2)

    def maximise(self, seen: Infections) -> None:
        """Jump to the likeliest rates, and size the sampler's steps by how well they are known."""
        kinds, weeks = len(self.levels), len(self.season)

        def cost(point: Floats) -> tuple[float, Floats]:
            levels, season = point[:kinds], point[kinds:]
            hazards = self.hazards(seen, levels, season)
            pull = hazards / np.expm1(np.minimum(hazards.sum(axis=1, keepdims=True), 50))
            by_week = np.bincount(seen.week, pull[:, -1], weeks)
            by_week = by_week - seen.escaped_outside * np.exp(levels[-1] + season)
            by_kind = pull[:, :-1].sum(axis=0) - seen.escaped * np.exp(levels[:-1])
            slope = np.append(by_kind, by_week.sum()) - (levels - self.prior_mean) / self.prior_sd**2
            innovations = _innovations(season) / self.season_sd
            scaled = np.append(innovations[0], innovations[1:] / np.sqrt(_STEP_VARIANCE)) / self.season_sd
            by_week -= scaled - WEEK_TO_WEEK * np.append(scaled[1:], 0)
            value = self.log_posterior(seen, levels, season) - innovations @ innovations / 2
            return -float(value), -np.append(slope, by_week)

        bounds = [(-40.0, 2.0)] * kinds + [(-10.0, 10.0)] * weeks
        start = np.append(self.levels, self.season)
        best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 20}).x
        self.levels, self.season = best[:kinds], best[kinds:]
        self.steps = 3 / np.sqrt(self._expected(seen, self.levels) + 1 / self.prior_sd**2)
        self.week_counts = seen.escaped_outside * np.exp(self.levels[-1] + self.season)

    def _expected(self, seen: Infections, levels: Floats) -> Floats:
        """Return about how many infections each kind gives."""
        expected: Floats = np.append(seen.escaped, seen.escaped_outside @ np.exp(self.season))
        return (expected + 1e-9) * np.exp(levels)

    def resample(self, seen: Infections) -> None:
        self._resample_levels(seen)
        for parity in (0, 1):
            self._resample_weeks(seen, parity)
        self._resample_season(seen)

    def _accepts(self, log_ratio: float) -> bool:
        return log_ratio > -self.rng.standard_exponential()

    def _resample_levels(self, seen: Infections) -> None:
        """Move each level alone, and then against another, which is the only way that confounded kinds move."""
        count, current = len(self.levels), self.log_posterior(seen, self.levels, self.season)
        for move in range(2 * count if count > 1 else 1):
            kind, levels = move % count, self.levels.copy()
            if move < count:
                levels[kind] += self.steps[kind] * self.rng.standard_normal()
            else:
                pair = [kind, (kind + int(self.rng.integers(1, count))) % count]
                step = self.steps[pair].max() ** self.rng.random() * self.rng.standard_normal()
                mine, theirs = self._expected(seen, levels)[pair]
                levels[kind] += step
                levels[pair] -= np.log((mine * np.exp(step) + theirs) / (mine + theirs))
            proposed = self.log_posterior(seen, levels, self.season)
            if self._accepts(proposed - current):
                self.levels, current = levels, proposed

    def _resample_weeks(self, seen: Infections, parity: int) -> None:
        """Move every other week at once: given their neighbours, they are independent."""
        weeks = len(self.season)
        inside = seen.pressure[:, :-1] @ np.exp(self.levels[:-1])

        def by_week(season: Floats) -> Floats:
            outside = np.exp(self.levels[-1] + season)
            infected = _log_infected(inside + seen.pressure[:, -1] * outside[seen.week])
            prior = (_innovations(season) / self.season_sd) ** 2 / 2
            prior[:-1] += prior[1:].copy()  # a week is in its own step and the next one
            values: Floats = np.bincount(seen.week, infected, weeks) - seen.escaped_outside * outside - prior
            return values

        steps = 2 / np.sqrt(self.week_counts + 2 / (_STEP_VARIANCE * self.season_sd**2))
        proposal = self.season.copy()
        proposal[parity::2] += (steps * self.rng.standard_normal(weeks))[parity::2]
        accepted = by_week(proposal) - by_week(self.season) > -self.rng.standard_exponential(weeks)
        self.season = np.where(accepted, proposal, self.season)

    def _resample_season(self, seen: Infections) -> None:
        """Resample the weeks' sd, whose prior is half-normal, and how much of them belongs to the level."""

        def log_prior(sd: float) -> float:
            return float(np.log(sd) - sd**2 / 2)

        # With the weeks held; then with them stretched too, which is the way out of a flat season.
        weeks, innovations = len(self.season), _innovations(self.season)
        sd = self.season_sd * np.exp(self.rng.standard_normal() * 1.5 / np.sqrt(weeks))
        log_ratio = weeks * np.log(self.season_sd / sd) + innovations @ innovations / 2 * (
            self.season_sd**-2 - sd**-2
        )
        if self._accepts(log_ratio + log_prior(sd) - log_prior(self.season_sd)):
            self.season_sd = sd
        stretch = np.exp(0.4 * self.rng.standard_normal())
        log_ratio = self.log_posterior(seen, self.levels, self.season * stretch)
        log_ratio -= self.log_posterior(seen, self.levels, self.season)
        if self._accepts(log_ratio + log_prior(self.season_sd * stretch) - log_prior(self.season_sd)):
            self.season, self.season_sd = self.season * stretch, self.season_sd * stretch

        # Moving an amount from every week to the level changes no rate, so its posterior is normal.
        ones = _innovations(np.ones(weeks)) / self.season_sd
        precision = ones @ ones + OUTSIDE_SD**-2
        pull = ones @ _innovations(self.season) / self.season_sd
        pull += (self.prior_mean[-1] - self.levels[-1]) / OUTSIDE_SD**2
        amount = self.rng.normal(pull / precision, precision**-0.5)
        self.levels[-1] += amount
        self.season = self.season - amount
