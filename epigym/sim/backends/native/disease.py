"""The course of an illness (Fig. 1). Its draws are keyed by the person, and by how often they have been infected."""

import math

import numpy as np

from epigym.sim import draws
from epigym.sim._jit.compiled import as_int64, inlined, kernel
from epigym.sim.arrays import (
    ASYMPTOMATIC,
    EXTERNAL,
    INFECTED,
    LEAVING,
    NEVER,
    PRESYMPTOMATIC,
    RECOVERED,
    SUSCEPTIBLE,
    SYMPTOMATIC,
    UNREPORTED,
    Environment,
    Graph,
    Hidden,
    Rules,
    Scratch,
    Start,
    is_ill,
    marked,
)
from epigym.support.arrays import Array


@inlined
def illness_key(hidden: Hidden, purpose: int, person: int) -> draws.Key:
    return draws.fold(draws.stream(hidden.seed[0], purpose, person), hidden.infections[person])


@kernel
def draw_course(hidden: Hidden, person: int) -> None:
    """Draw the days that a new illness would spend in each state."""
    key = illness_key(hidden, draws.COURSE, person)
    for state in range(INFECTED, RECOVERED):
        draw, days = draws.uniform(key, state), 0
        while hidden.duration_cdfs[state, days] <= draw:
            days += 1
        hidden.drawn_days[person, state] = days


@inlined
def duration(rules: Rules, hidden: Hidden, person: int, state: int) -> int:
    """Return the days that the person's present illness spends in `state`."""
    days = as_int64(hidden.drawn_days[person, state])
    if state == ASYMPTOMATIC and rules.t3_includes_t4:
        return max(days - as_int64(hidden.drawn_days[person, PRESYMPTOMATIC]), 0)
    return days


@inlined
def next_state(graph: Graph, hidden: Hidden, person: int, state: int) -> int:
    """Return the state that follows `state`. Eq. 12 decides whether symptoms come."""
    if state == PRESYMPTOMATIC:
        symptoms = draws.uniform(illness_key(hidden, draws.SYMPTOMS, person), 0) < graph.p_symp[person]
        return SYMPTOMATIC if symptoms else ASYMPTOMATIC
    return state + 1 if state < PRESYMPTOMATIC else RECOVERED


@inlined
def would_report(hidden: Hidden, person: int) -> bool:
    draw = draws.uniform(illness_key(hidden, draws.REPORTING, person), 0)
    reports: bool = draw >= hidden.behaviour[UNREPORTED]
    return reports


@kernel
def enter(rules: Rules, hidden: Hidden, person: int, state: int, day: int) -> None:
    """Put the person in `state` from the morning of `day`, or in a later one if it lasts no time."""
    days = duration(rules, hidden, person, state)
    while days == 0 and state != PRESYMPTOMATIC and state != RECOVERED:  # the fork is left to the morning
        state = state + 1 if state < PRESYMPTOMATIC else RECOVERED
        days = duration(rules, hidden, person, state)
    hidden.state[person] = state
    hidden.due[person] = NEVER if state == RECOVERED else day + days
    hidden.reports[person] = state == SYMPTOMATIC and would_report(hidden, person)
    if state == PRESYMPTOMATIC:
        hidden.contagious_from[person] = day
    if state == RECOVERED:
        hidden.changed[person] = day


@inlined
def _drawn_spread(rules: Rules, key: draws.Key) -> float:
    if draws.uniform(key, 0) < rules.spread_share:
        return rules.spread_high
    return draws.uniform(key, 1) * rules.spread_usual_max


@inlined
def _begin_ill(rules: Rules, hidden: Hidden, person: int, state: int) -> None:
    """Someone who is ill on day 0 was infected from outside, and has been through the earlier states."""
    hidden.infections[person] = 1
    draw_course(hidden, person)
    enter(rules, hidden, person, state, as_int64(0))
    if is_ill(state):
        hidden.totals[EXTERNAL] += 1
        hidden.infected_on[person] = -1
        for earlier in range(INFECTED, min(state, ASYMPTOMATIC)):
            hidden.infected_on[person] -= hidden.drawn_days[person, earlier]


@kernel
def begin_epidemic(rules: Rules, start: Start, hidden: Hidden) -> None:
    """Draw everyone's spread, and put them in the state that the community gives for day 0."""
    spreads = draws.stream(hidden.seed[0], draws.SPREAD, 0)
    for person in range(len(hidden.state)):
        hidden.spread[person] = start.spread[person]
        if math.isnan(start.spread[person]):
            hidden.spread[person] = _drawn_spread(rules, draws.fold(spreads, person))
        if start.status[person] != SUSCEPTIBLE:
            _begin_ill(rules, hidden, person, as_int64(start.status[person]))


@kernel
def advance_states(rules: Rules, graph: Graph, hidden: Hidden, scratch: Scratch, day: int) -> None:
    """Move on everyone whose state ends this morning."""
    today = np.int32(day)
    for person in range(len(hidden.due)):
        scratch.marks[person] = hidden.due[person] == today
    for index in range(marked(scratch)):
        person = as_int64(scratch.people[index])
        while hidden.due[person] == today:  # twice, if symptoms begin on the first contagious day
            state = next_state(graph, hidden, person, as_int64(hidden.state[person]))
            enter(rules, hidden, person, state, day)


@inlined
def susceptibility(rules: Rules, hidden: Hidden, person: int, day: int) -> float:
    """Return lambda(x) of Eq. 3, the factor on the person's chance of infection today, with vaccination."""
    if hidden.state[person] == SUSCEPTIBLE:
        open_to_it = 1.0
    elif hidden.state[person] == RECOVERED:
        open_to_it = rules.f_pos[day - hidden.changed[person]]
    else:
        return 0.0
    if hidden.whereabouts[person] >= LEAVING:
        return 0.0
    return open_to_it * rules.vaccine_factor if hidden.protected[person] else open_to_it


@kernel
def infect(rules: Rules, hidden: Hidden, person: int, day: int) -> None:
    """Begin a new illness, whose first morning is tomorrow."""
    hidden.infections[person] += 1
    hidden.changed[person] = hidden.infected_on[person] = day
    draw_course(hidden, person)
    enter(rules, hidden, person, as_int64(INFECTED), day + 1)


# Drawing the future again, given the present. Most draws are keyed by the seed when they are needed, so a new
# seed changes them: infections, symptoms and reporting. These functions redraw the few that are made ahead of time.


def redraw_epidemic(env: Environment, day: int, rng: np.random.Generator) -> None:
    """Redraw the rest of each illness, and the spread of those who were never contagious."""
    _redraw_courses(env.hidden, day, rng)
    rules, hidden, n_people = env.rules, env.hidden, len(env.hidden.state)
    usual = rng.random(n_people) * rules.spread_usual_max
    spread = np.where(rng.random(n_people) < rules.spread_share, rules.spread_high, usual)
    np.copyto(hidden.spread, spread, where=np.isnan(env.start.spread) & (hidden.was_contagious == 0))


def _days_above(cdf: Array, passed: Array, uniforms: Array) -> Array:
    """Draw durations from the distribution `cdf`, given that each is more than `passed` days."""
    ruled_out = cdf[passed]
    days = np.searchsorted(cdf, ruled_out + uniforms * (1 - ruled_out), side="right")
    longest = np.searchsorted(cdf, 1.0)  # rounding can carry a draw up to 1
    possible: Array = np.maximum(np.minimum(days, longest), passed + 1)
    return possible


def _redraw_courses(hidden: Hidden, day: int, rng: np.random.Generator) -> None:
    for state in range(INFECTED, RECOVERED):
        cdf = hidden.duration_cdfs[state]
        before = np.flatnonzero((hidden.state >= INFECTED) & (hidden.state < min(state, ASYMPTOMATIC)))
        hidden.drawn_days[before, state] = np.searchsorted(cdf, rng.random(len(before)), side="right")
        inside = np.flatnonzero((hidden.state == state) & (hidden.due > day))
        # Where T3 includes T4, both the drawn days and those that have passed count from the start of T4.
        passed = hidden.drawn_days[inside, state] - (hidden.due[inside] - day)
        days = _days_above(cdf, passed, rng.random(len(inside)))
        hidden.drawn_days[inside, state] = days
        hidden.due[inside] = day + days - passed
