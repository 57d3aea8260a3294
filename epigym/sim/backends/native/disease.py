"""The course of an illness (Fig. 1), keyed by person and by how many times they have been infected."""

import math

import numpy as np

from epigym.sim import chance
from epigym.sim.compiled import as_int64, inlined, kernel
from epigym.sim.scan import marked
from epigym.sim.stages import is_ill
from epigym.sim.types import (
    ASYMPTOMATIC,
    EXTERNAL,
    INFECTED,
    NEVER,
    PRESYMPTOMATIC,
    RECOVERED,
    SUSCEPTIBLE,
    SYMPTOMATIC,
    UNREPORTED,
    Graph,
    Hidden,
    Rules,
    Scratch,
    Start,
)


@inlined
def illness_key(hidden: Hidden, purpose: int, person: int) -> chance.Key:
    return chance.fold(chance.stream(hidden.seed[0], purpose, person), hidden.infections[person])


@kernel
def draw_course(hidden: Hidden, person: int) -> None:
    """Draw the days that a new illness would spend in each state."""
    key = illness_key(hidden, chance.COURSE, person)
    for state in range(INFECTED, RECOVERED):
        draw, days = chance.uniform(key, state), 0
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
        symptoms = chance.uniform(illness_key(hidden, chance.SYMPTOMS, person), 0) < graph.p_symp[person]
        return SYMPTOMATIC if symptoms else ASYMPTOMATIC
    return state + 1 if state < PRESYMPTOMATIC else RECOVERED


@inlined
def would_report(hidden: Hidden, person: int) -> bool:
    draw = chance.uniform(illness_key(hidden, chance.REPORTING, person), 0)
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
def _drawn_spread(rules: Rules, key: chance.Key) -> float:
    if chance.uniform(key, 0) < rules.spread_share:
        return rules.spread_high
    return chance.uniform(key, 1) * rules.spread_usual_max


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
    spreads = chance.stream(hidden.seed[0], chance.SPREAD, 0)
    for person in range(len(hidden.state)):
        hidden.changed[person], hidden.due[person] = 0, NEVER
        hidden.spread[person] = start.spread[person]
        if math.isnan(start.spread[person]):
            hidden.spread[person] = _drawn_spread(rules, chance.fold(spreads, person))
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
