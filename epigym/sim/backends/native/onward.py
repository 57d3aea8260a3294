"""The transmission that finding someone would avert. It reads hidden state."""

from epigym.sim._jit.compiled import as_int64, inlined, kernel
from epigym.sim.arrays import (
    AVERTED,
    RECOVERED,
    SYMPTOMATIC,
    Environment,
    Graph,
    Hidden,
    Rules,
    Scratch,
    is_contagious,
    is_ill,
)
from epigym.sim.backends.native.disease import duration, next_state, susceptibility, would_report
from epigym.support.arrays import Array


@inlined
def forget_reach(scratch: Scratch) -> None:
    for group in range(len(scratch.reach)):
        scratch.reach[group] = -1


@kernel
def _unnoticed_days(rules: Rules, graph: Graph, hidden: Hidden, person: int, day: int, first: int) -> int:
    """Count the contagious days from `first` on that symptoms will not put in quarantine."""
    state, begins, ends, days = as_int64(hidden.state[person]), day, as_int64(hidden.due[person]), 0
    while state != RECOVERED:
        if state == SYMPTOMATIC and rules.quarantine_symptomatic and would_report(hidden, person):
            break
        if is_contagious(state):
            days += max(ends - max(begins, first), 0)
        state, begins = next_state(graph, hidden, person, state), ends
        ends += duration(rules, hidden, person, state)
    return days


@kernel
def _daily_reach(rules: Rules, graph: Graph, hidden: Hidden, group: int, day: int) -> float:
    """Return the infections that a member with a spread of 1 would cause in the group on an average day."""
    total, meetings = 0.0, 0
    for member in graph.members[graph.group_start[group] : graph.group_start[group + 1]]:
        total += graph.risk_int[member] * susceptibility(rules, hidden, as_int64(member), day)
    for weekday in range(7):
        meetings += graph.meets[group] >> weekday & 1
    reach: float = total * graph.group_risk[group] * meetings / 7
    return reach


@kernel
def onward_infections(
    rules: Rules, graph: Graph, hidden: Hidden, scratch: Scratch, person: int, day: int, wait: int
) -> float:
    """Return the expected infections that quarantining the person `wait` days from now averts.

    Each group's susceptible reach is summed once, after `forget_reach`.
    """
    if not is_ill(hidden.state[person]):
        return 0.0
    reach = 0.0
    for place in range(graph.person_start[person], graph.person_start[person + 1]):
        group = as_int64(graph.groups[place])
        if scratch.reach[group] < 0:
            scratch.reach[group] = _daily_reach(rules, graph, hidden, group, day)
        reach += scratch.reach[group]
    first = day + wait + 1 if rules.infects_on_first_quarantine_day else day + wait
    days = _unnoticed_days(rules, graph, hidden, person, day, first)
    averted: float = hidden.spread[person] * reach * days
    return averted


@kernel
def everyones_onward_infections(
    rules: Rules, graph: Graph, hidden: Hidden, scratch: Scratch, day: int, wait: int, out: Array
) -> None:
    """Write each person's `onward_infections` into `out`."""
    forget_reach(scratch)
    for person in range(len(hidden.state)):
        if is_ill(hidden.state[person]):
            out[person] = onward_infections(rules, graph, hidden, scratch, person, day, wait)


@kernel
def count_averted(env: Environment, scratch: Scratch) -> None:
    """Sum the onward infections of the cases that today's tests find."""
    rules, graph, hidden, visible = env.rules, env.graph, env.hidden, env.visible
    forget_reach(scratch)
    for place in range(1, visible.tested[0] + 1):
        person, wait = as_int64(visible.tested[place]), as_int64(hidden.find_waits[place])
        if wait >= 0:
            hidden.today[AVERTED] += onward_infections(
                rules, graph, hidden, scratch, person, visible.day[0], wait
            )
