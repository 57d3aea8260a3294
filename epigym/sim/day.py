"""The day loop: the start of an episode, a morning and the rest of a day."""

import math

from epigym.sim import chance
from epigym.sim.backends.native.disease import (
    advance_states,
    back_date_infection,
    draw_course,
    enter,
    is_ill,
    show_symptoms,
)
from epigym.sim.backends.native.transmission import infect_from_outside, infect_inside
from epigym.sim.compiled import inlined, kernel
from epigym.sim.interventions.records import clear_records, count_recent, forget_results, release_on_time
from epigym.sim.interventions.testing import deliver_results, retest_quarantined, spend_budget
from epigym.sim.metrics import count_day
from epigym.sim.types import (
    EXTERNAL,
    N_COUNTERS,
    NEVER,
    NONCOMPLIANCE,
    SUSCEPTIBLE,
    Extras,
    Graph,
    Hidden,
    Rules,
    Scratch,
    Start,
    Visible,
)
from epigym.support.arrays import Array


@inlined
def _drawn_spread(rules: Rules, key: chance.Key) -> float:
    if chance.uniform(key, 0) < rules.spread_share:
        return rules.spread_high
    return chance.uniform(key, 1) * rules.spread_usual_max


@kernel
def _clear_truth(hidden: Hidden) -> None:
    for counter in range(N_COUNTERS):
        hidden.today[counter] = hidden.totals[counter] = hidden.peaks[counter] = 0
    for person in range(len(hidden.state)):
        hidden.state[person] = hidden.infections[person] = hidden.changed[person] = hidden.reports[person] = 0
        hidden.both_days[person] = hidden.either_days[person] = hidden.was_contagious[person] = 0
        hidden.due[person] = hidden.unwell_until[person] = hidden.infected_on[person] = NEVER
        for slot in range(len(hidden.lab)):
            hidden.lab[slot, person] = 0


@kernel
def _draw_traits(rules: Rules, start: Start, hidden: Hidden, visible: Visible) -> None:
    """Who spreads how much, who defies quarantine, and who is vaccinated."""
    spreads = chance.stream(hidden.seed[0], chance.SPREAD, 0)
    compliance = chance.stream(hidden.seed[0], chance.COMPLIANCE, 0)
    vaccination = chance.stream(hidden.seed[0], chance.VACCINATION, 0)
    for person in range(len(hidden.state)):
        spread = start.spread[person]
        if math.isnan(spread):
            spread = _drawn_spread(rules, chance.fold(spreads, person))
        hidden.spread[person] = spread
        hidden.defies[person] = chance.uniform(compliance, person) < hidden.behaviour[NONCOMPLIANCE]
        visible.vaccinated[person] = (
            start.vaccinated[person] > 0 or chance.uniform(vaccination, person) < rules.vaccinated
        )


@kernel
def _start_illnesses(rules: Rules, start: Start, hidden: Hidden) -> None:
    """People who start ill count as infected from outside."""
    for person in range(len(hidden.state)):
        status = start.status[person]
        if status != SUSCEPTIBLE:
            hidden.infections[person] = 1
            draw_course(hidden, person)
            enter(rules, hidden, person, status, 0)
        if is_ill(status):
            hidden.totals[EXTERNAL] += 1
            back_date_infection(hidden, person, status)


@inlined
def begin_episode(rules: Rules, start: Start, hidden: Hidden, visible: Visible) -> None:
    clear_records(visible)
    _clear_truth(hidden)
    _draw_traits(rules, start, hidden, visible)
    _start_illnesses(rules, start, hidden)


@inlined
def morning(
    rules: Rules, graph: Graph, hidden: Hidden, visible: Visible, scratch: Scratch, extras: Extras
) -> None:
    advance_states(rules, graph, hidden, scratch, visible.day[0])
    show_symptoms(rules, hidden, visible, scratch, extras)
    if extras is not None:
        release_on_time(rules, visible)
        deliver_results(rules, hidden, visible, scratch)
    count_recent(rules, graph, visible, scratch)


@inlined
def rest_of_day(
    rules: Rules,
    graph: Graph,
    hidden: Hidden,
    visible: Visible,
    scratch: Scratch,
    scores: Array,
    extras: Extras,
) -> None:
    for counter in range(N_COUNTERS):
        hidden.today[counter] = 0
    forget_results(visible)
    spend_budget(rules, graph, hidden, visible, scratch, scores, extras)
    retest_quarantined(rules, hidden, visible, scratch)
    count_day(hidden, visible)
    infect_from_outside(rules, graph, hidden, visible, scratch)  # first: a hit from both sides is external
    infect_inside(rules, graph, hidden, visible, scratch)
    for counter in range(N_COUNTERS):
        hidden.totals[counter] += hidden.today[counter]
        hidden.peaks[counter] = max(hidden.peaks[counter], hidden.today[counter])
    visible.day[0] += 1
