"""The metrics of section IV, and the days absent."""

import numpy as np

from epigym.sim._jit.compiled import as_int64, inlined, kernel
from epigym.sim.arrays import (
    ABSENT,
    AFTER_RELEASE,
    CAUGHT,
    CONTAGIOUS,
    EXTERNAL,
    ILL,
    INTERNAL,
    ISOLATED,
    MIXING,
    N_COUNTERS,
    RETESTS,
    TESTS,
    Graph,
    Hidden,
    Rules,
    Scratch,
    Visible,
    is_contagious,
    is_ill,
    marked,
)

EPSILON = 2.22e-16
_CHUNK = 2**15  # people, so that their counts fit 16 bits


@kernel
def count_day(rules: Rules, graph: Graph, hidden: Hidden, day: int) -> None:
    """Count who is ill, contagious and isolated today, and who thereby misses a group's weekday."""
    weekday = np.uint8(1 << (day + rules.first_weekday) % 7)
    # Adding booleans into 16 bits, with no branch, lets the loop take many people at a time.
    for first in range(0, len(hidden.state), _CHUNK):
        states, places = hidden.state[first : first + _CHUNK], hidden.whereabouts[first : first + _CHUNK]
        weekdays = graph.weekdays_out[first : first + _CHUNK]
        ill = contagious = isolated = caught = absent = np.uint16(0)
        for person in range(len(states)):
            spreads, apart = is_contagious(states[person]), places[person] != MIXING
            ill = np.uint16(ill + is_ill(states[person]))
            contagious = np.uint16(contagious + spreads)
            isolated = np.uint16(isolated + apart)
            caught = np.uint16(caught + (spreads & apart))
            absent = np.uint16(absent + (apart & (np.uint8(weekdays[person] & weekday) != 0)))
        hidden.today[ILL] += ill
        hidden.today[CONTAGIOUS] += contagious
        hidden.today[ISOLATED] += isolated
        hidden.today[CAUGHT] += caught
        hidden.today[ABSENT] += absent
    if hidden.today[CONTAGIOUS] or hidden.today[ISOLATED]:
        for person in range(len(hidden.state)):
            spreads, apart = is_contagious(hidden.state[person]), hidden.whereabouts[person] != MIXING
            hidden.both_days[person] += spreads & apart
            hidden.either_days[person] += spreads | apart
            hidden.was_contagious[person] |= spreads


@inlined
def _has_meeting(rules: Rules, graph: Graph, person: int, day: int) -> bool:
    for group in graph.groups[graph.person_start[person] : graph.person_start[person + 1]]:
        if rules.is_open[graph.calendar[group], day] and not graph.is_home[group]:
            return True
    return False


@kernel
def count_absent_with_closures(
    rules: Rules, graph: Graph, hidden: Hidden, scratch: Scratch, day: int
) -> None:
    """Count the absent again, group by group, since weekdays alone do not say who would have met."""
    for person in range(len(hidden.state)):
        scratch.marks[person] = hidden.whereabouts[person] != MIXING
    hidden.today[ABSENT] = 0
    for index in range(marked(scratch)):
        hidden.today[ABSENT] += _has_meeting(rules, graph, as_int64(scratch.people[index]), day)


@kernel
def count_after_release(hidden: Hidden, visible: Visible) -> None:
    """Count today's infections whose source was released from quarantine while contagious."""
    for source in hidden.sources[: as_int64(hidden.today[INTERNAL])]:
        if source >= 0 and not hidden.defies[source]:
            hidden.today[AFTER_RELEASE] += visible.last_release[source] >= hidden.contagious_from[source]


@kernel
def add_day_to_totals(hidden: Hidden) -> None:
    for counter in range(N_COUNTERS):
        hidden.totals[counter] += hidden.today[counter]
        hidden.peaks[counter] = max(hidden.peaks[counter], hidden.today[counter])


def episode_metrics(hidden: Hidden, days: int, absence_price: float) -> dict[str, float]:
    """Compute Eqs. 17 to 21 and the counters, over the `days` played so far."""
    totals = hidden.totals.astype(np.int64).tolist()
    caught, either = totals[CAUGHT], totals[CONTAGIOUS] + totals[ISOLATED] - totals[CAUGHT]
    return {
        "total_morbidity": int(np.count_nonzero(hidden.was_contagious)),
        "peak_morbidity": int(hidden.peaks[CONTAGIOUS]),
        "gqe": (caught + EPSILON) / (either + EPSILON),
        "mpqe": float(((hidden.both_days + EPSILON) / (hidden.either_days + EPSILON)).mean()),
        "healthy_free": len(hidden.state) * days - either,
        "contagious_quarantined": caught,
        "healthy_quarantined": totals[ISOLATED] - caught,
        "contagious_free": totals[CONTAGIOUS] - caught,
        "infections": totals[EXTERNAL] + totals[INTERNAL],
        "infected_external": totals[EXTERNAL],
        "infected_internal": totals[INTERNAL],
        "peak_ill": int(hidden.peaks[ILL]),
        "tests": totals[TESTS],
        "retests": totals[RETESTS],
        "days_absent": totals[ABSENT],
        "burden": totals[INTERNAL] + absence_price * totals[ABSENT],
        "infected_after_release": totals[AFTER_RELEASE],
    }
