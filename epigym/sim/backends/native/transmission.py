"""Infection from outside (Eq. 5) and inside (Eqs. 8 to 11), sampled exactly."""

import math

from epigym.sim import chance
from epigym.sim.backends.native.disease import draw_course, enter, illness_key, is_contagious
from epigym.sim.compiled import as_int64, inlined, kernel
from epigym.sim.scan import marked
from epigym.sim.types import (
    EXTERNAL,
    INFECTED,
    INTERNAL,
    RECOVERED,
    SUSCEPTIBLE,
    Graph,
    Hidden,
    Rules,
    Scratch,
    Visible,
)


@inlined
def is_isolated(hidden: Hidden, visible: Visible, person: int) -> bool:
    isolated: bool = visible.quarantined[person] > hidden.defies[person]  # quarantined, and complying
    return isolated


@inlined
def susceptibility(rules: Rules, hidden: Hidden, visible: Visible, person: int) -> float:
    """Eq. 3, with vaccination."""
    if hidden.state[person] == SUSCEPTIBLE:
        open_to_it = 1.0
    elif hidden.state[person] == RECOVERED:
        open_to_it = rules.f_pos[visible.day[0] - hidden.changed[person]]
    else:
        return 0.0
    if is_isolated(hidden, visible, person):
        return 0.0
    return open_to_it * rules.vaccine_factor if visible.vaccinated[person] else open_to_it


@kernel
def _infect(rules: Rules, hidden: Hidden, person: int, day: int) -> None:
    hidden.infections[person] += 1
    hidden.changed[person] = hidden.infected_on[person] = day
    draw_course(hidden, person)
    enter(rules, hidden, person, INFECTED, day + 1)


@kernel
def infect_from_outside(
    rules: Rules, graph: Graph, hidden: Hidden, visible: Visible, scratch: Scratch
) -> None:
    """Eq. 5. A loop that vectorises finds who is hit; only those few are checked for susceptibility."""
    day = visible.day[0]
    key, factor = chance.stream(hidden.seed[0], chance.EXTERNAL, day), rules.outside[day]
    for word in range(len(scratch.words)):
        scratch.words[word] = 0
    for place in range(graph.exposed[0]):
        scratch.marks[place] = (
            chance.uniform(key, graph.exposed[place + 1]) < graph.exposed_risk[place] * factor
        )
    for index in range(marked(scratch)):
        place = scratch.people[index]
        person, risk = graph.exposed[place + 1], min(graph.exposed_risk[place] * factor, 1.0)
        if chance.uniform(key, person) < risk * susceptibility(rules, hidden, visible, person):
            _infect(rules, hidden, person, day)
            hidden.today[EXTERNAL] += 1


@inlined
def _infect_in_group(
    rules: Rules, graph: Graph, hidden: Hidden, visible: Visible, source: int, group: int, key: chance.Key
) -> None:
    """Eq. 8: skip through the members at the group's highest probability, then thin to each one's own."""
    top = graph.top_risk_int[group]
    highest = hidden.spread[source] * graph.group_risk[group] * top
    place, end, draws = as_int64(graph.group_start[group]), graph.group_start[group + 1], 0
    while True:
        draw = chance.uniform(key, draws)
        if draw >= highest * (end - place):  # by Bernoulli's inequality the skip would pass the end
            return
        if highest < 1:
            place += as_int64(min(math.log1p(-draw) / math.log1p(-highest), 2.0**40))
        if place >= end:
            return
        target = graph.members[place]
        own = graph.risk_int[target] * susceptibility(rules, hidden, visible, target)
        if chance.uniform(key, draws + 1) * top < own:
            _infect(rules, hidden, target, visible.day[0])
            hidden.today[INTERNAL] += 1
        place, draws = place + 1, draws + 2


@kernel
def infect_inside(rules: Rules, graph: Graph, hidden: Hidden, visible: Visible, scratch: Scratch) -> None:
    """Eqs. 9 to 11: every contagious free person tries every group that meets today, independently."""
    day = visible.day[0]
    for person in range(len(hidden.state)):
        scratch.marks[person] = is_contagious(hidden.state[person])
    for index in range(marked(scratch)):
        source = scratch.people[index]
        if hidden.infected_on[source] == day:  # from outside, with no latent days: contagious from tomorrow
            continue
        leaks = rules.infects_on_first_quarantine_day and visible.quarantine_start[source] == day
        if is_isolated(hidden, visible, source) and not leaks:
            continue
        key = chance.fold(illness_key(hidden, chance.TRANSMISSION, source), day - hidden.changed[source])
        for place in range(graph.person_start[source], graph.person_start[source + 1]):
            group = graph.groups[place]
            if rules.is_open[graph.calendar[group], day]:
                _infect_in_group(rules, graph, hidden, visible, source, group, chance.fold(key, group))
