"""Infection from outside (Eq. 5) and inside (Eqs. 8 to 11), sampled exactly."""

import math

from epigym.sim import chance
from epigym.sim.backends.native.disease import draw_course, enter, illness_key
from epigym.sim.compiled import as_int64, inlined, kernel
from epigym.sim.scan import marked
from epigym.sim.stages import is_contagious
from epigym.sim.types import (
    AT_HOME,
    EXTERNAL,
    INFECTED,
    INTERNAL,
    ISOLATING,
    LEAVING,
    RECOVERED,
    SUSCEPTIBLE,
    Graph,
    Hidden,
    Rules,
    Scratch,
)


@inlined
def susceptibility(rules: Rules, hidden: Hidden, person: int, day: int) -> float:
    """Return the factor on the person's chance of infection today: Eq. 3, with vaccination."""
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
def _infect(rules: Rules, hidden: Hidden, person: int, day: int) -> None:
    hidden.infections[person] += 1
    hidden.changed[person] = hidden.infected_on[person] = day
    draw_course(hidden, person)
    enter(rules, hidden, person, as_int64(INFECTED), day + 1)


@kernel
def infect_from_outside(rules: Rules, graph: Graph, hidden: Hidden, scratch: Scratch, day: int) -> None:
    """Apply Eq. 5. A loop that vectorises finds who is hit; only those few are checked for susceptibility."""
    key, factor = chance.stream(hidden.seed[0], chance.EXTERNAL, day), rules.outside[day]
    for word in range(len(scratch.words)):
        scratch.words[word] = 0
    for place in range(graph.exposed[0]):
        draw = chance.uniform(key, as_int64(graph.exposed[place + 1]))
        scratch.marks[place] = draw < graph.exposed_risk[place] * factor
    for index in range(marked(scratch)):
        place = scratch.people[index]
        person, risk = as_int64(graph.exposed[place + 1]), min(graph.exposed_risk[place] * factor, 1.0)
        if chance.uniform(key, person) < risk * susceptibility(rules, hidden, person, day):
            _infect(rules, hidden, person, day)
            hidden.today[EXTERNAL] += 1


@inlined
def _attends(graph: Graph, hidden: Hidden, person: int, group: int) -> bool:
    attends: bool = hidden.whereabouts[person] != AT_HOME or graph.is_home[group] > 0
    return attends


@inlined
def _infect_in_group(
    rules: Rules, graph: Graph, hidden: Hidden, source: int, group: int, day: int, key: chance.Key
) -> None:
    """Apply Eq. 8: skip through the members at the group's highest probability, then thin to each one's own."""
    top = graph.top_risk_int[group]
    highest = hidden.spread[source] * graph.group_risk[group] * top
    place, end, draws = as_int64(graph.group_start[group]), graph.group_start[group + 1], as_int64(0)
    while True:
        draw = chance.uniform(key, draws)
        if draw >= highest * (end - place):  # by Bernoulli's inequality the skip would pass the end
            return
        if highest < 1:
            place += as_int64(min(math.log1p(-draw) / math.log1p(-highest), 2.0**40))
        if place >= end:
            return
        target = as_int64(graph.members[place])
        own = graph.risk_int[target] * susceptibility(rules, hidden, target, day)
        if chance.uniform(key, draws + 1) * top < own and _attends(graph, hidden, target, group):
            _infect(rules, hidden, target, day)
            hidden.sources[as_int64(hidden.today[INTERNAL])] = source
            hidden.today[INTERNAL] += 1
        place, draws = place + 1, draws + 2


@kernel
def infect_inside(rules: Rules, graph: Graph, hidden: Hidden, scratch: Scratch, day: int) -> None:
    """Apply Eqs. 9 to 11: every contagious free person tries every group that meets today, independently."""
    for person in range(len(hidden.state)):
        scratch.marks[person] = is_contagious(hidden.state[person]) & (
            hidden.whereabouts[person] != ISOLATING
        )
    for index in range(marked(scratch)):
        source = as_int64(scratch.people[index])
        if hidden.infected_on[source] == day:  # from outside, with no latent days: contagious from tomorrow
            continue
        key = chance.fold(illness_key(hidden, chance.TRANSMISSION, source), day - hidden.changed[source])
        for place in range(graph.person_start[source], graph.person_start[source + 1]):
            group = as_int64(graph.groups[place])
            if rules.is_open[graph.calendar[group], day] and _attends(graph, hidden, source, group):
                _infect_in_group(rules, graph, hidden, source, group, day, chance.fold(key, group))
