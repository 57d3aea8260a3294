"""This kernel lets immunity wane."""

from epigym.sim._jit.compiled import kernel
from epigym.support.arrays import Array

from .arithmetic import EPSILON, ONE, TINY, ZERO, at_least
from .records import BLOCK, HISTORY, OLDEST, Record

DAYS_TO_BIN = 10  # about how long after their recovery people are counted as `immune`


@kernel
def wane(setting: Record, people: Record, shares: Array, timeline: Array, day: int, work: Record) -> None:
    """Move those who lose their immunity today back to `susceptible`, and put the newly immune in today's bin."""
    newest = day // setting.bin_days
    for lane in range(BLOCK):
        work.total[lane] = ZERO  # the share that is lost
    for slot in range(newest + 1):
        since = day - slot * setting.bin_days - setting.bin_days // 2 + DAYS_TO_BIN
        waning = timeline[HISTORY + min(max(since, 0), day + 1)].waning
        for lane in range(BLOCK):
            work.total[lane] += shares[slot, lane] * waning
            shares[slot, lane] *= ONE - waning
    for lane in range(BLOCK):
        immune, newly_immune = people.immune[lane], people.recovered[OLDEST, lane]
        lost = immune * work.total[lane]
        people.susceptible[lane] += lost / at_least(people.survival[lane], EPSILON)
        people.immune[lane] = at_least(immune - lost, ZERO)  # `age_cohorts` adds the newly immune
        total = at_least(immune - lost + newly_immune, TINY)
        work.weight[lane], work.mass[lane] = immune / total, newly_immune / total
    for slot in range(newest + 1):
        for lane in range(BLOCK):
            shares[slot, lane] = at_least(shares[slot, lane] * work.weight[lane], TINY)
    for lane in range(BLOCK):
        shares[newest, lane] += work.mass[lane]
