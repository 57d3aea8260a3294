"""The course of an illness (Fig. 1), keyed by person and by how many times they have been infected."""

import numpy as np

from epigym.sim import chance
from epigym.sim.compiled import inlined, kernel, wide
from epigym.sim.records import record_symptoms
from epigym.sim.scan import marked
from epigym.sim.types import (
    ASYMPTOMATIC,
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
    Visible,
)


@inlined
def is_ill(state: int) -> bool:
    return (state > SUSCEPTIBLE) & (state < RECOVERED)


@inlined
def is_contagious(state: int) -> bool:
    return (state >= PRESYMPTOMATIC) & (state < RECOVERED)


@inlined
def illness_key(hidden: Hidden, purpose: int, person: int) -> chance.Key:
    return chance.fold(chance.stream(hidden.seed[0], purpose, person), hidden.infections[person])


@inlined
def _drawn_days(hidden: Hidden, key: chance.Key, state: int) -> int:
    draw, days = chance.uniform(key, state), 0
    while hidden.duration_cdfs[state, days] <= draw:
        days += 1
    return days


@inlined
def duration(rules: Rules, hidden: Hidden, person: int, state: int) -> int:
    """The days that the person's present illness spends in `state`."""
    key = illness_key(hidden, chance.COURSE, person)
    days = _drawn_days(hidden, key, state)
    if state == ASYMPTOMATIC and rules.t3_includes_t4:
        return max(days - _drawn_days(hidden, key, wide(PRESYMPTOMATIC)), 0)
    return days


@inlined
def next_state(graph: Graph, hidden: Hidden, person: int, state: int) -> int:
    """Eq. 12 decides the fork."""
    if state == PRESYMPTOMATIC:
        symptoms = chance.uniform(illness_key(hidden, chance.SYMPTOMS, person), 0) < graph.p_symp[person]
        return SYMPTOMATIC if symptoms else ASYMPTOMATIC
    return state + 1 if state < PRESYMPTOMATIC else RECOVERED


@inlined
def would_report(hidden: Hidden, person: int) -> bool:
    return chance.uniform(illness_key(hidden, chance.REPORTING, person), 0) >= hidden.behaviour[UNREPORTED]


@inlined
def enter(rules: Rules, hidden: Hidden, person: int, state: int, day: int) -> None:
    """Put the person in `state` from the morning of `day`, or in a later one if it lasts no time."""
    days = 0
    while days == 0 and state != RECOVERED:
        days = duration(rules, hidden, person, state)
        if days == 0:
            state = state + 1 if state < PRESYMPTOMATIC else RECOVERED
    hidden.state[person] = state
    hidden.due[person] = day + days if days else NEVER
    hidden.reports[person] = state == SYMPTOMATIC and would_report(hidden, person)
    if state == RECOVERED:
        hidden.changed[person] = day


@inlined
def back_date_infection(hidden: Hidden, person: int, state: int) -> None:
    """For someone who enters `state` on day 0: they have been through the states before it."""
    if is_ill(state):
        key = illness_key(hidden, chance.COURSE, person)
        hidden.infected_on[person] = -1
        for earlier in range(INFECTED, min(state, ASYMPTOMATIC)):
            hidden.infected_on[person] -= _drawn_days(hidden, key, earlier)


@kernel
def advance_states(rules: Rules, graph: Graph, hidden: Hidden, scratch: Scratch, day: int) -> None:
    today = np.int32(day)
    for person in range(len(hidden.due)):
        scratch.marks[person] = hidden.due[person] == today
    for person in scratch.people[: marked(scratch)]:
        enter(rules, hidden, person, next_state(graph, hidden, person, hidden.state[person]), day)


@kernel
def show_symptoms(rules: Rules, hidden: Hidden, visible: Visible, scratch: Scratch) -> None:
    day = visible.day[0]
    for person in range(len(hidden.reports)):
        scratch.marks[person] = hidden.reports[person] != visible.symptomatic[person]
    if rules.other_illness > 0:
        key = chance.stream(hidden.seed[0], chance.OTHER_ILLNESS, day)
        for person in range(len(hidden.reports)):
            if hidden.unwell_until[person] <= day and chance.uniform(key, person) < rules.other_illness:
                hidden.unwell_until[person] = day + rules.other_illness_days
            unwell = hidden.reports[person] > 0 or hidden.unwell_until[person] > day
            scratch.marks[person] = unwell != visible.symptomatic[person]
    for person in scratch.people[: marked(scratch)]:
        record_symptoms(rules, visible, person, not visible.symptomatic[person])
