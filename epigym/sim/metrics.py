"""The metrics of section IV."""

import numpy as np

from epigym.sim.compiled import kernel
from epigym.sim.stages import is_contagious, is_ill
from epigym.sim.types import (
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
    Hidden,
)

EPSILON = 2.22e-16


@kernel
def count_day(hidden: Hidden) -> None:
    """Count who is ill, contagious and isolated today."""
    # Adding booleans into 32 bits, with no branch, lets these loops vectorise.
    ill = contagious = isolated = caught = np.int32(0)
    for person in range(len(hidden.state)):
        spreads, apart = is_contagious(hidden.state[person]), hidden.whereabouts[person] != MIXING
        ill = np.int32(ill + is_ill(hidden.state[person]))
        contagious = np.int32(contagious + spreads)
        isolated = np.int32(isolated + apart)
        caught = np.int32(caught + (spreads & apart))
    hidden.today[ILL], hidden.today[CONTAGIOUS] = ill, contagious
    hidden.today[ISOLATED], hidden.today[CAUGHT] = isolated, caught
    if contagious or isolated:
        for person in range(len(hidden.state)):
            spreads, apart = is_contagious(hidden.state[person]), hidden.whereabouts[person] != MIXING
            hidden.both_days[person] += spreads & apart
            hidden.either_days[person] += spreads | apart
            hidden.was_contagious[person] |= spreads


@kernel
def add_day_to_totals(hidden: Hidden) -> None:
    for counter in range(N_COUNTERS):
        hidden.totals[counter] += hidden.today[counter]
        hidden.peaks[counter] = max(hidden.peaks[counter], hidden.today[counter])


def episode_metrics(hidden: Hidden, days: int) -> dict[str, float]:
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
    }
