"""The belief filter's compiled passes, each linear in people plus memberships.

For each person we keep the likelihood of their own evidence under each day of infection, apart from
the prior, which is each past day's hazard. So when a case is found, recomputing the hazards of the
last days back-dates the colleagues' exposure, and their own tests since then still count.
"""

from typing import NamedTuple

import numpy as np

from epigym.sim.compiled import entry, inlined, vectorised
from epigym.support.arrays import Array

from .belief_tables import COHORTS, HISTORY, Tables

F = np.float32
ZERO, ONE = F(0), F(1)
DOUBT = F(1e-6)  # the likelihood of what the model says cannot happen, which real logs do contain
EARLIER = F(2e-5)  # the hazard before day 0: a trace, to explain a case at the very start of a log
TINY = F(1e-15)  # keeps products clear of denormal numbers, which are slow
HIGHEST_HAZARD = F(0.9)
OLDEST = COHORTS - 1

# Rows of `Filter.out`.
ILL, SUSCEPTIBLE, CONTAGIOUS, DETECTED, GAIN_NOW, GAIN_TOMORROW, GAIN_LATER, REACH, HAZARD = range(9)
N_OUTPUTS = 9


class World(NamedTuple):
    """What is public and fixed."""

    person_start: Array  # (N + 1,)
    groups: Array  # (M,)
    risk_ext: Array  # (N,)
    risk_int: Array  # (N,)
    group_risk: Array  # (G,)
    meets: Array  # (G,)
    positive: Array  # (7,) P(positive) per state
    spread: float  # its mean
    vaccine_factor: float
    noncompliance: float
    other_illness: float
    other_illness_days: int
    first_weekday: int
    leaks: bool  # the newly quarantined still infect that day
    bin_days: int


class Seen(NamedTuple):
    """One morning's observation, decoded. Each is (N,)."""

    symptomatic: Array
    quarantine_day: Array  # 0 if free
    vaccinated: Array
    result: Array
    result_age: Array  # days since its sample
    dilution: Array  # of its pool; 1 for a single test
    others: Array  # P(the pool's other samples make it positive)
    pending_age: Array  # days since a sample still at the lab, or 0


class Filter(NamedTuple):
    silent: Array  # (N, COHORTS) likelihoods: ill with no reported symptoms
    shown: Array  # (N, COHORTS) ill with reported symptoms
    over: Array  # (N, COHORTS) recovered; in the oldest cohort see `immune`
    well: Array  # (N,) not infected
    immune: Array  # (N, bins) mass of the long recovered, by when; one bin without waning
    hazard: Array  # (N, COHORTS) of infection on each cohort's day
    emitted: Array  # (N, HISTORY) expected contagiousness k days ago
    mixed: Array  # (N, HISTORY) P(not isolated k days ago)
    symptom_days: Array  # (N,)
    pressure: Array  # (G, HISTORY) the members' `emitted`, summed
    meeting: Array  # (G, HISTORY) the group's risk, or 0 on a day it did not meet
    targets: Array  # (G,) the members' expected susceptibility
    prior: Array  # (COHORTS,) working space, like the next
    history: Array  # (HISTORY,)
    out: Array  # (N_OUTPUTS, N)


@vectorised
def _scale_well(state: Filter, person: int, susceptible: F, recovered: F) -> None:
    state.well[person] *= susceptible
    for slot in range(state.immune.shape[1]):
        state.immune[person, slot] = max(state.immune[person, slot] * recovered, TINY)


@inlined
def _likelihood(seen: Seen, person: int, positive: float) -> F:
    chance = F(seen.others[person] + (ONE - seen.others[person]) * positive)
    return max(chance if seen.result[person] > 0 else ONE - chance, DOUBT)


@vectorised
def _weigh_result(world: World, tables: Tables, seen: Seen, state: Filter, person: int) -> None:
    """Bayes' rule for a test, while the cohorts are still yesterday's."""
    level, lag, dilution = tables.level[person], seen.result_age[person] - 1, seen.dilution[person]
    uninfected = _likelihood(seen, person, world.positive[0])
    recovered = _likelihood(seen, person, world.positive[6])
    with_symptoms = _likelihood(seen, person, world.positive[5] * dilution)
    _scale_well(state, person, uninfected, recovered)
    for cohort in range(COHORTS):
        then = cohort - lag if cohort < OLDEST else cohort
        if then < 0:
            ill = done = shown = uninfected
        else:
            ill = _likelihood(seen, person, tables.positive[level, then] * dilution)
            earlier = min(
                (tables.recovered[level, then] + TINY) / (tables.recovered[level, cohort] + TINY), ONE
            )
            done = F(earlier * recovered + (ONE - earlier) * ill)
            shown = with_symptoms if state.symptom_days[person] > lag else ill
        state.silent[person, cohort] *= ill
        state.shown[person, cohort] *= shown
        state.over[person, cohort] *= done


@inlined
def _symptom_likelihoods(world: World, tables: Tables, lasted: int, today: bool) -> tuple[F, F, F, F]:
    """P(today's symptoms or none) without this disease's; with their onset; and P(theirs go on, and end)."""
    mid_illness = lasted % world.other_illness_days > 0 and world.other_illness > 0
    other = 1.0 if mid_illness else world.other_illness
    ends = min(max(tables.symptoms_end[min(lasted, len(tables.symptoms_end) - 1)], 1e-3), 1 - 1e-3)
    if today:
        return max(F(other), DOUBT), ONE, F(1 - ends), F(ends * world.other_illness)
    return max(F(1 - other), DOUBT), ZERO, ZERO, F(ends)


@vectorised
def _age(world: World, tables: Tables, seen: Seen, state: Filter, person: int, day: int) -> None:
    """Move every cohort one day on, weighing this morning's symptoms, and open yesterday's cohort."""
    level, today = tables.level[person], seen.symptomatic[person] > 0
    quiet, begins, goes_on, ends = _symptom_likelihoods(world, tables, state.symptom_days[person], today)
    state.symptom_days[person] = (state.symptom_days[person] + 1) * today
    silent, shown, over, hazard = (
        state.silent[person],
        state.shown[person],
        state.over[person],
        state.hazard[person],
    )
    for cohort in range(COHORTS):
        stay, onset = tables.stay[level, cohort], tables.onset[level, cohort]
        over[cohort] = (over[cohort] + silent[cohort] * max(ONE - stay - onset, ZERO)) * quiet + shown[
            cohort
        ] * ends
        shown[cohort] = shown[cohort] * goes_on + silent[cohort] * onset * begins
        silent[cohort] *= stay * quiet
    _scale_well(state, person, quiet, quiet)
    # The cohort that leaves the window has its hazard multiplied in for good.
    leaving = hazard[OLDEST - 1]
    spared, slots = ONE - leaving, state.immune.shape[1]
    silent[OLDEST] += silent[OLDEST - 1] * leaving
    shown[OLDEST] += shown[OLDEST - 1] * leaving
    state.immune[person, min(day // world.bin_days, slots - 1)] += over[OLDEST] + over[OLDEST - 1] * leaving
    over[OLDEST] = 0
    for cohort in range(OLDEST - 1, 0, -1):
        silent[cohort], shown[cohort] = silent[cohort - 1] * spared, shown[cohort - 1] * spared
        over[cohort], hazard[cohort] = over[cohort - 1] * spared, hazard[cohort - 1]
    state.well[person] *= spared
    silent[0], shown[0], over[0] = state.well[person], 0, 0
    emitted, mixed = state.emitted[person], state.mixed[person]
    for ago in range(HISTORY - 1, 0, -1):
        emitted[ago], mixed[ago] = emitted[ago - 1], mixed[ago - 1]
    # Yesterday's tests may have started or ended a quarantine after yesterday's observation.
    if seen.quarantine_day[person] == 0:
        mixed[1] = max(mixed[1], seen.result[person] < 0 and seen.result_age[person] == 1)
    elif seen.quarantine_day[person] == 2 and not world.leaks:
        mixed[1] = world.noncompliance
    isolated = seen.quarantine_day[person] > world.leaks
    mixed[0] = world.noncompliance if isolated else 1


@vectorised
def _wane(world: World, tables: Tables, state: Filter, person: int, day: int) -> None:
    spared = ONE
    for cohort in range(OLDEST):
        spared *= ONE - state.hazard[person, cohort]
    for slot in range(min(day // world.bin_days + 1, state.immune.shape[1])):
        # People reach a bin about ten days after they recover.
        since = day - slot * world.bin_days - world.bin_days // 2 + 10
        share = tables.waning[min(max(since, 0), len(tables.waning) - 1)]
        lost = state.immune[person, slot] * share
        state.immune[person, slot] -= lost
        state.well[person] += lost / max(spared, DOUBT)


@vectorised
def _recompute_hazards(
    world: World, seen: Seen, state: Filter, factors: Array, person: int, day: int
) -> None:
    """Eqs. 5 and 8 to 11 for each recent day, with the colleagues' expected contagiousness."""
    history, emitted = state.history, state.emitted[person]
    for ago in range(HISTORY):
        history[ago] = 0
    for group in world.groups[world.person_start[person] : world.person_start[person + 1]]:
        for ago in range(HISTORY):
            history[ago] += state.meeting[group, ago] * max(state.pressure[group, ago] - emitted[ago], ZERO)
    factor = F(world.vaccine_factor) if seen.vaccinated[person] else ONE
    inside, outside = F(world.risk_int[person] * world.spread) * factor, F(world.risk_ext[person]) * factor
    for ago in range(1, HISTORY):
        dose = inside * history[ago]
        escapes = ONE / (ONE + dose * (ONE + dose * F(0.5)))  # exp(-dose), in a form that vectorises
        escapes *= max(ONE - outside * factors[ago], ZERO)
        least = EARLIER if ago > day else DOUBT
        state.hazard[person, ago - 1] = min(
            (ONE - escapes) * state.mixed[person, ago] + least, HIGHEST_HAZARD
        )
    state.out[HAZARD, person] = state.hazard[person, 0]


@vectorised
def _normalise(state: Filter, person: int, prior: Array) -> F:
    """Fill `prior` and scale the likelihoods so that their products with it are probabilities.

    Returns P(susceptible).
    """
    silent, shown, over = state.silent[person], state.shown[person], state.over[person]
    spared, prior[OLDEST] = ONE, ONE
    for cohort in range(OLDEST - 1, -1, -1):
        prior[cohort] = spared * state.hazard[person, cohort]
        spared -= prior[cohort]
    total = state.well[person] * spared
    for slot in range(state.immune.shape[1]):
        total += state.immune[person, slot]
    for cohort in range(COHORTS):
        total += prior[cohort] * (silent[cohort] + shown[cohort] + over[cohort])
    scale = ONE / total
    _scale_well(state, person, scale, scale)
    state.well[person] = min(max(state.well[person], TINY), ONE / TINY)
    for cohort in range(COHORTS):
        silent[cohort] = min(max(silent[cohort] * scale, TINY), ONE / TINY)
        shown[cohort] = min(max(shown[cohort] * scale, TINY), ONE / TINY)
        over[cohort] = min(max(over[cohort] * scale, TINY), ONE / TINY)
    return F(state.well[person] * spared)


@vectorised
def _emit(tables: Tables, state: Filter, person: int, prior: Array) -> None:
    """The person's expected contagiousness on each recent day, given all that is known now."""
    history = state.history
    for ago in range(HISTORY):
        history[ago] = 0
    for cohort in range(COHORTS):
        ill = prior[cohort] * (state.silent[person, cohort] + state.shown[person, cohort])
        done = prior[cohort] * state.over[person, cohort]
        if ill + done > DOUBT:
            for ago in range(HISTORY):
                history[ago] += ill * tables.started[cohort, ago] + done * tables.passed[cohort, ago]
    for ago in range(HISTORY):
        state.emitted[person, ago] = history[ago] * state.mixed[person, ago]


@vectorised
def _summarise(tables: Tables, seen: Seen, state: Filter, person: int, prior: Array) -> None:
    level, waiting = tables.level[person], seen.pending_age[person]
    ill = contagious = detected = now = tomorrow = later = ZERO
    for cohort in range(COHORTS):
        silent, shown = (
            prior[cohort] * state.silent[person, cohort],
            prior[cohort] * state.shown[person, cohort],
        )
        found = silent * tables.positive[level, cohort]
        # An infection older than a sample at the lab will probably be found by that sample.
        new = found * (ONE - tables.positive[level, cohort]) if (waiting > 0) & (cohort >= waiting) else found
        ill += silent + shown
        contagious += silent * tables.started[cohort, 0] + shown
        detected += found
        now += new * tables.days_left[level, 0, cohort]
        tomorrow += new * tables.days_left[level, 1, cohort]
        later += new * tables.days_left[level, 2, cohort]
    out = state.out
    out[ILL, person], out[CONTAGIOUS, person], out[DETECTED, person] = ill, contagious, detected
    out[GAIN_NOW, person], out[GAIN_TOMORROW, person], out[GAIN_LATER, person] = now, tomorrow, later


@vectorised
def _pool_pressure(world: World, state: Filter) -> None:
    for group in range(len(state.pressure)):
        for ago in range(HISTORY):
            state.pressure[group, ago] = 0
    for person in range(len(state.well)):
        for group in world.groups[world.person_start[person] : world.person_start[person + 1]]:
            for ago in range(HISTORY):
                state.pressure[group, ago] += state.emitted[person, ago]


@inlined
def _exposure(world: World, seen: Seen, state: Filter, person: int) -> float:
    factor = world.vaccine_factor if seen.vaccinated[person] else 1.0
    return float(state.out[SUSCEPTIBLE, person] * world.risk_int[person] * state.mixed[person, 0] * factor)


@vectorised
def _sum_reach(world: World, seen: Seen, state: Filter) -> None:
    """Each person's expected infections per contagious day."""
    for group in range(len(state.targets)):
        state.targets[group] = 0
    for person in range(len(state.well)):
        for group in world.groups[world.person_start[person] : world.person_start[person + 1]]:
            state.targets[group] += _exposure(world, seen, state, person)
    for person in range(len(state.well)):
        reach, own = 0.0, _exposure(world, seen, state, person)
        for group in world.groups[world.person_start[person] : world.person_start[person + 1]]:
            weekly = ZERO
            for ago in range(7):
                weekly += state.meeting[group, ago]
            reach += float(weekly) / 7 * max(state.targets[group] - own, 0.0)
        state.out[REACH, person] = reach * world.spread


@entry
def update(world: World, tables: Tables, seen: Seen, state: Filter, outside: Array, day: int) -> None:
    """Take in one morning. `outside[k]` is the factor on risk_ext k days ago."""
    for group in range(len(state.meeting)):
        for ago in range(HISTORY):
            weekday = (day + world.first_weekday + 7 * HISTORY - ago) % 7
            state.meeting[group, ago] = world.group_risk[group] * (world.meets[group] >> weekday & 1)
    for person in range(len(state.well)):
        if seen.result[person]:
            _weigh_result(world, tables, seen, state, person)
        if state.immune.shape[1] > 1:
            _wane(world, tables, state, person, day)
        _age(world, tables, seen, state, person, day)
        if seen.result[person] or state.symptom_days[person] == 1:  # news, which colleagues must hear today
            _normalise(state, person, state.prior)
            _emit(tables, state, person, state.prior)
    _pool_pressure(world, state)
    for person in range(len(state.well)):
        _recompute_hazards(world, seen, state, outside, person, day)
        state.out[SUSCEPTIBLE, person] = _normalise(state, person, state.prior)
        _emit(tables, state, person, state.prior)
        _summarise(tables, seen, state, person, state.prior)
    _sum_reach(world, seen, state)
