"""The course of an illness (Fig. 1), keyed by person and by how many times they have been infected."""

import numpy as np

from epigym.sim import chance
from epigym.sim.compiled import as_int64, inlined, kernel
from epigym.sim.interventions.records import record_symptoms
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
    Extras,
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


@kernel
def draw_course(hidden: Hidden, person: int) -> None:
    """The days that a new illness would spend in each state."""
    key = illness_key(hidden, chance.COURSE, person)
    for state in range(INFECTED, RECOVERED):
        draw, days = chance.uniform(key, state), 0
        while hidden.duration_cdfs[state, days] <= draw:
            days += 1
        hidden.drawn_days[person, state] = days


@inlined
def duration(rules: Rules, hidden: Hidden, person: int, state: int) -> int:
    """The days that the person's present illness spends in `state`."""
    days = as_int64(hidden.drawn_days[person, state])
    if state == ASYMPTOMATIC and rules.t3_includes_t4:
        return max(days - as_int64(hidden.drawn_days[person, PRESYMPTOMATIC]), 0)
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
    draw = chance.uniform(illness_key(hidden, chance.REPORTING, person), 0)
    reports: bool = draw >= hidden.behaviour[UNREPORTED]
    return reports


@kernel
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
    """For someone who enters an ill `state` on day 0: they have been through the states before it."""
    hidden.infected_on[person] = -1
    for earlier in range(INFECTED, min(state, ASYMPTOMATIC)):
        hidden.infected_on[person] -= hidden.drawn_days[person, earlier]


@kernel
def advance_states(rules: Rules, graph: Graph, hidden: Hidden, scratch: Scratch, day: int) -> None:
    today = np.int32(day)
    for person in range(len(hidden.due)):
        scratch.marks[person] = hidden.due[person] == today
    for index in range(marked(scratch)):
        person = scratch.people[index]
        enter(rules, hidden, person, next_state(graph, hidden, person, hidden.state[person]), day)


@inlined
def _mark_changes_with_other_illness(
    rules: Rules, hidden: Hidden, visible: Visible, scratch: Scratch
) -> None:
    day = visible.day[0]
    key = chance.stream(hidden.seed[0], chance.OTHER_ILLNESS, day)
    for person in range(len(hidden.reports)):
        if hidden.unwell_until[person] <= day and chance.uniform(key, person) < rules.other_illness:
            hidden.unwell_until[person] = day + rules.other_illness_days
        unwell = hidden.reports[person] > 0 or hidden.unwell_until[person] > day
        scratch.marks[person] = unwell != visible.symptomatic[person]


@kernel
def show_symptoms(rules: Rules, hidden: Hidden, visible: Visible, scratch: Scratch, extras: Extras) -> None:
    if extras is not None and rules.other_illness > 0:
        _mark_changes_with_other_illness(rules, hidden, visible, scratch)
    else:
        for person in range(len(hidden.reports)):
            scratch.marks[person] = hidden.reports[person] != visible.symptomatic[person]
    for index in range(marked(scratch)):
        person = scratch.people[index]
        record_symptoms(rules, visible, person, not visible.symptomatic[person])
