"""The kernel for immunity that wanes."""

from epigym.sim.compiled import kernel
from epigym.support.arrays import Array

from .arithmetic import DOUBT, ONE, TINY, ZERO, at_least
from .records import BLOCK, HISTORY, OLDEST, Record

DAYS_TO_BIN = 10  # about how long after their recovery people are counted as `immune`


@kernel
def wane(setting: Record, people: Record, shares: Array, timeline: Array, day: int, work: Record) -> None:
    """Move those who lose their immunity today back to `well`, and put the newly immune in today's bin."""
    newest = day // setting.bin_days
    for place in range(BLOCK):
        work.total[place] = ZERO  # the share that is lost
    for slot in range(newest + 1):
        since = day - slot * setting.bin_days - setting.bin_days // 2 + DAYS_TO_BIN
        waning = timeline[HISTORY + min(max(since, 0), day + 1)].waning
        for place in range(BLOCK):
            work.total[place] += shares[slot, place] * waning
            shares[slot, place] *= ONE - waning
    for place in range(BLOCK):
        immune, newly_immune = people.immune[place], people.over[OLDEST, place]
        lost = immune * work.total[place]
        people.well[place] += lost / at_least(people.spared[place], DOUBT)
        people.immune[place] = at_least(immune - lost, ZERO)  # `grow_older` adds the newly immune
        total = at_least(immune - lost + newly_immune, TINY)
        work.weight[place], work.mass[place] = immune / total, newly_immune / total
    for slot in range(newest + 1):
        for place in range(BLOCK):
            shares[slot, place] = at_least(shares[slot, place] * work.weight[place], TINY)
    for place in range(BLOCK):
        shares[newest, place] += work.mass[place]
