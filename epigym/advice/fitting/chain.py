"""The Gibbs sampler draws the infections given the rates, then the rates given the infections, and so on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from epigym.sim._jit.compiled import compiled_for
from epigym.support.arrays import Array, Floats

from .histories import measure_pressure, sweep
from .rates import Infections, Rates
from .sizes import SizeEffect
from .types import MEAN_SPREAD, NEVER, REPORTED, SILENT, Chain, Contacts, Epidemic, History, Records

Progress = Callable[[int, int], None]  # sweeps done, and sweeps in all
_WARM_UP = 0.2  # the share of the sweeps that is not kept
_ON_TIME = 3  # the prior has one onset for each lateness, and this many more on time
_MAXIMISATIONS = 20  # jumps to the likeliest rates, in the first half of the warm-up


@dataclass(frozen=True)
class Draws:
    """Each row of these arrays is one draw from the posterior."""

    daily: Floats  # (draws, K + 1) the hazard for a pair on a day of contact; last, the mean from outside
    weekly: Floats  # (draws, weeks) the daily hazard from outside
    shares: Floats  # (draws, K + 1) of the recorded cases
    infections: Array  # (draws,) recorded or not
    size_effect: Floats  # (draws,)
    lateness: Floats  # (draws, late_days + 1) the share of onsets that were recorded 0, 1, ... days late


def sample(
    chain: Chain, defaults: Floats, sizes: SizeEffect, sweeps: int, seed: int, progress: Progress | None
) -> Draws:
    """Run the sampler. `defaults` are the prior medians of the daily hazards, with the outside's last."""
    contacts, records, disease, epidemic = chain
    week_of_day = np.arange(records.exposure.shape[1]) // 7
    is_recorded = np.minimum(records.onset, records.positive) != NEVER
    rates = Rates(defaults, int(week_of_day[-1]) + 1, np.random.default_rng(seed))
    rates.levels[-1] = np.log(is_recorded.sum() / records.exposure.size)
    warm_up, kept = int(sweeps * _WARM_UP), []
    maximise_at = set(np.linspace(2, warm_up // 2, _MAXIMISATIONS).astype(int).tolist())
    factors, run_sweep = np.ones(len(contacts.kind)), compiled_for(sweep, chain, seed, 0)
    measure = compiled_for(measure_pressure, chain, factors, np.zeros(0, np.intp), np.zeros((0, 0)))
    for number in range(sweeps):
        disease.lateness[:] = _drawn_lateness(records, epidemic, len(disease.lateness), rates.rng)
        by_group = np.exp(rates.levels)[contacts.kind]
        set_rates(epidemic, by_group * factors, np.exp(rates.season)[week_of_day])
        run_sweep(chain, seed, number)
        infected = np.flatnonzero(epidemic.histories[:, 0] != NEVER)
        faced = np.einsum("gt,gt->g", epidemic.shedding[:-1], epidemic.at_risk[:-1]) / MEAN_SPREAD
        size_effect, factors[:-1] = sizes.draw(
            epidemic.hits[:-1].sum(axis=1), faced * by_group[:-1], rates.rng
        )
        pressure = np.zeros((len(defaults), len(infected)))
        measure(chain, factors, infected, pressure)
        seen = _infections(chain, infected, pressure.T / MEAN_SPREAD, faced * factors[:-1])
        if number in maximise_at:
            rates.maximise(seen)
        rates.resample(seen)
        if number >= warm_up:
            weekly = np.exp(rates.levels[-1] + rates.season)
            daily = np.append(np.exp(rates.levels[:-1]), weekly[week_of_day].mean())
            hazards = rates.hazards(seen, rates.levels, rates.season)[is_recorded[infected]]
            attributed = (1 / hazards.sum(axis=1)) @ hazards
            kept.append(
                (
                    daily,
                    weekly,
                    attributed / max(len(hazards), 1),
                    len(infected),
                    size_effect,
                    disease.lateness.copy(),
                )
            )
        if progress:
            progress(number + 1, sweeps)
    return Draws(*(np.array(column) for column in zip(*kept, strict=True)))


def _drawn_lateness(records: Records, epidemic: Epidemic, size: int, rng: np.random.Generator) -> Floats:
    """Draw the shares of onsets that are recorded 0, 1, ... days late, from their Dirichlet posterior.

    It leaves out the few onsets that were too late to be recorded within the period.
    """
    histories = History(*epidemic.histories.T)
    late = (records.onset - histories.fork)[histories.symptoms == REPORTED]
    counts = np.bincount(late[(late >= 0) & (late < size)], minlength=size) + 1
    counts[0] += _ON_TIME
    return rng.dirichlet(counts)


def nobody_infected(contacts: Contacts, records: Records) -> Epidemic:
    (people, days), groups = records.exposure.shape, len(contacts.kind)
    weights = csr_array((contacts.weight, contacts.group, contacts.first), shape=(people, groups))
    well = History(NEVER, NEVER, NEVER, NEVER, NEVER, SILENT, 0, 0)
    return Epidemic(
        histories=np.tile(np.array(well, np.int64), (people, 1)),
        shedding=np.zeros((groups, days)),
        total_shedding=np.zeros(groups),
        at_risk=np.ascontiguousarray(weights.T @ records.exposure, np.float64),
        hits=np.zeros((groups, days), np.int32),
        own_hits=np.zeros(len(contacts.group), np.int32),
        rate=np.zeros(groups),
    )


def set_rates(epidemic: Epidemic, daily: Floats, season: Floats) -> None:
    """Set each group's `daily` hazard, and each day's factor on the outside's, which is the `season`."""
    epidemic.rate[:] = daily / MEAN_SPREAD
    epidemic.shedding[-1] = season * MEAN_SPREAD
    epidemic.total_shedding[-1] = epidemic.shedding[-1].sum()


def _infections(chain: Chain, infected: Array, pressure: Floats, faced: Floats) -> Infections:
    """Sum up an epidemic for the likelihood. `faced` is the shedding that each group's susceptible members met."""
    contacts, epidemic = chain.contacts, chain.epidemic
    day, kinds = epidemic.histories[infected, 0], int(contacts.kind[-1])
    pressure[:, -1] *= MEAN_SPREAD / epidemic.shedding[-1, day]
    faced_inside = np.bincount(contacts.kind[:-1], faced, kinds)
    week_of_day = np.arange(epidemic.at_risk.shape[1]) // 7
    faced_outside = np.bincount(week_of_day, epidemic.at_risk[-1])
    week = week_of_day[day]
    return Infections(
        pressure=pressure,
        week=week,
        escaped=np.maximum(faced_inside - pressure[:, :-1].sum(axis=0), 0),
        escaped_outside=np.maximum(faced_outside - np.bincount(week, pressure[:, -1], len(faced_outside)), 0),
    )
