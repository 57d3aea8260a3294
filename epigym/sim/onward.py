"""The transmission that finding someone would avert. It reads hidden state."""

from epigym.sim.compiled import entry, inlined, kernel, wide
from epigym.sim.disease import duration, is_contagious, is_ill, next_state, would_report
from epigym.sim.transmission import susceptibility
from epigym.sim.types import RECOVERED, SYMPTOMATIC, Graph, Hidden, Rules, Scratch, Visible
from epigym.support.arrays import Array


@inlined
def forget_reach(scratch: Scratch) -> None:
    for group in range(len(scratch.reach)):
        scratch.reach[group] = -1


@kernel
def _unnoticed_days(rules: Rules, graph: Graph, hidden: Hidden, person: int, day: int, first: int) -> int:
    """The contagious days from `first` on that symptoms will not put in quarantine."""
    state, begins, ends, days = wide(hidden.state[person]), day, wide(hidden.due[person]), 0
    while state != RECOVERED:
        if state == SYMPTOMATIC and rules.quarantine_symptomatic and would_report(hidden, person):
            break
        if is_contagious(state):
            days += max(ends - max(begins, first), 0)
        state, begins = next_state(graph, hidden, person, state), ends
        ends += duration(rules, hidden, person, state)
    return days


@kernel
def onward_infections(
    rules: Rules, graph: Graph, hidden: Hidden, visible: Visible, scratch: Scratch, person: int, wait: int
) -> float:
    """Expected infections that quarantining the person `wait` days from now averts.

    Each group's susceptible reach is summed once, after `forget_reach`.
    """
    if not is_ill(hidden.state[person]) or hidden.defies[person]:
        return 0.0
    reach = 0.0
    for group in graph.groups[graph.person_start[person] : graph.person_start[person + 1]]:
        if scratch.reach[group] < 0:
            total, meetings = 0.0, 0
            for member in graph.members[graph.group_start[group] : graph.group_start[group + 1]]:
                total += graph.risk_int[member] * susceptibility(rules, hidden, visible, member)
            for weekday in range(7):
                meetings += graph.meets[group] >> weekday & 1
            scratch.reach[group] = total * graph.group_risk[group] * meetings / 7
        reach += scratch.reach[group]
    day = wide(visible.day[0])
    first = day + wait + rules.infects_on_first_quarantine_day
    return float(hidden.spread[person] * reach * _unnoticed_days(rules, graph, hidden, person, day, first))


@entry
def everyones_onward_infections(
    rules: Rules, graph: Graph, hidden: Hidden, visible: Visible, scratch: Scratch, wait: int, out: Array
) -> None:
    forget_reach(scratch)
    for person in range(len(out)):
        out[person] = 0
        if is_ill(hidden.state[person]):
            out[person] = onward_infections(rules, graph, hidden, visible, scratch, wide(person), wait)
