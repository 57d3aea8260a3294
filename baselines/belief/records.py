"""The filter keeps its state in the NumPy records that are declared here.

People are stored in blocks, each in a lane of the last axis. A record's shapes are known when a kernel is
compiled, so a loop over a block's lanes becomes a few vector instructions.
"""

from typing import Any, NamedTuple

import numpy as np

from epigym.support.arrays import Array

Record = Any  # one entry of an array of a type below; its fields are attributes

BLOCK = 64  # people
COHORTS = 24  # cohort c was infected c + 1 days ago; the last also holds all older infections
OLDEST = COHORTS - 1
HISTORY = 16  # today and the days before it, over which a new case is back-dated
REVISED = HISTORY - 1  # the cohorts whose hazard is still revised each morning
WEEK = 7
LONGEST_SYMPTOMS = 90  # days; longer ones end at the same rate
LONGEST_OTHER = 10  # likewise for another illness, where its length is learned

# The rows of the estimates; docs/belief.md defines them.
ILL, SUSCEPTIBLE, CONTAGIOUS, DETECTED, GAIN_NOW, GAIN_TOMORROW, GAIN_LATER, REACH, HAZARD = range(9)
N_ESTIMATES = 9


def _record(**fields: Any) -> np.dtype[Any]:
    """Make a record type. Each field is a shape of float32, or a type, or a (type, shape) pair."""
    typed = []
    for name, kind in fields.items():
        is_shape = isinstance(kind, tuple) and all(isinstance(size, int) for size in kind)
        typed.append((name, (np.float32, kind) if is_shape else kind))
    return np.dtype((np.record, np.dtype(typed, align=True)))


_EACH = (BLOCK,)

PEOPLE = _record(
    # The likelihood of a person's own evidence under each day of infection. For the REVISED cohorts the
    # prior is kept apart, in `hazard`; for the older ones it has been multiplied in.
    # One more row takes the oldest cohort while it is moved a day on.
    silent=(
        COHORTS + 1,
        BLOCK,
    ),  # ill with no reported symptoms so far; still to be multiplied by the table's
    symptomatic=(COHORTS + 1, BLOCK),  # ill with reported symptoms
    recovered=(COHORTS + 1, BLOCK),  # recovered
    susceptible=_EACH,  # never infected, or susceptible again
    immune=_EACH,  # recovered from an infection older than the cohorts
    scale=_EACH,  # what makes prior times likelihood sum to 1
    survival=_EACH,  # the prior of an escape on all the revised days
    hazard=(REVISED, BLOCK),  # of infection on each cohort's day
    # What the person passes to their groups, by days ago.
    message=(HISTORY, BLOCK),  # expected contagiousness, as a colleague who is still susceptible sees it
    old_echo=_EACH,  # the echo of the messages before those days
    exposure=_EACH,  # P(susceptible and not isolated) times `inside`
    echo_gain=_EACH,  # the share of a message that comes back, per day of a colleague's contagion
    hazard_slope=_EACH,  # see `normalise`; its value before the latest news
    slope_change=_EACH,  # what that news added to it, times risk_int
    # Visible facts.
    isolated=(np.uint8, (HISTORY, BLOCK)),
    symptom_days=(np.int32, _EACH),
    result=_EACH,  # the latest morning's
    # From the briefing.
    risk_ext=_EACH,
    risk_int=_EACH,
    p_symp=_EACH,
    decay=_EACH,  # see `DiseaseTables.decay`
    transmissibility=_EACH,  # P(one whole illness infects a typical colleague)
    effective_days=_EACH,  # that, over `pair_hazard`
    pair_hazard=_EACH,  # a typical colleague's hazard on a contagious day
)

GROUP = _record(
    pressure=(HISTORY,),  # the members' `message`, summed
    exposure=np.float32,  # likewise
    slope_change=np.float32,  # likewise
    contagious=np.float32,  # the members who are expected to be, and are not isolated
    risk=np.float32,
    calendar_row=np.uint32,
)

# When the groups of one row of the calendar meet, as seen from today.
MEETINGS = _record(
    met=(HISTORY,),  # 1 or 0, by days ago
    coming=np.float32,  # the share of the week from today
)

# `lane` is the person's within their block. `row` is that too, plus BLOCK if staying at home leaves the group.
MEMBERSHIP = _record(lane=np.uint16, row=np.uint16, group=np.uint32)

# A probability that depends on a person's P_symp, as its value at 0 and its slope.
_LINE = (COHORTS, 2)

DISEASE = _record(
    silent=_LINE,  # P(ill with no reported symptoms so far)
    onset=_LINE,  # P(that, and reported symptoms tomorrow)
    first_onset=np.float32,  # P(reported symptoms on the first morning), over P_symp
    recovers=_LINE,  # P(that, and recovered tomorrow)
    contagious=_LINE,  # P(that, and contagious)
    recovered=_LINE,  # P(recovered without reported symptoms)
    gain=(3, *_LINE),  # contagious days ended by a positive today, tomorrow or the day after
    oldest_stays=np.float32,  # P(the oldest cohort's silent are still so tomorrow)
    positive_silent=(COHORTS,),  # P(a test is positive)
    positive_symptomatic=(COHORTS,),
    positive_recovered=(COHORTS,),
    positive_susceptible=np.float32,
    positive_immune=np.float32,
    started=(COHORTS, HISTORY),  # P(contagious that many days ago | ill now)
    passed=(COHORTS, HISTORY),  # P(contagious that many days ago | recovered now)
    # P(contagious when a colleague was infected | ill now), for the colleague's good news and for their bad news.
    source_ill=(COHORTS, 2),
    source_recovered=(COHORTS, 2),  # likewise, if recovered now
    spent=(COHORTS,),  # the share of the contagious days that lie before the HISTORY
    symptoms_end=(LONGEST_SYMPTOMS + 1,),  # P(symptoms end | they have lasted that many days)
    latent_days=np.int32,  # the cohorts that are mostly not contagious yet
    revised_days=np.int32,  # the past days whose messages are worked out anew; older ones stay as they were
    contagious_days=np.float32,
    spread=np.float32,  # its mean
    leaks=np.bool_,  # the newly quarantined still infect that day
)

SETTING = _record(
    n_groups=np.int32,
    history=np.int32,  # HISTORY. A loop of so few steps is vectorised only if their number is not a constant
    vaccine_factor=np.float32,
    noncompliance=np.float32,
    other_illness=np.float32,
    other_illness_days=np.int32,
    learns_other_illness=np.bool_,
    other_reached=(
        LONGEST_OTHER,
    ),  # if it does, the expected spells so far that lasted 1, 2, ... days or more
    other_ended=(LONGEST_OTHER,),  # and those that lasted just so long
    bin_days=np.int32,  # the days of recovery that share a bin of `FilterState.immunity`; 0 without waning
    stay_home=np.bool_,
    outside_factor=np.float32,  # on risk_ext; 1 unless it is learned
    information=np.float32,  # Fisher's, about its log
    prevalence=np.float32,  # assumed on day 0
)

# A timeline starts HISTORY days before day 0, and ends a WEEK after the last day.
DAY = _record(
    outside=np.float32,  # the factor on risk_ext
    least_hazard=np.float32,
    waning=np.float32,  # the share of the still immune who lose it this many days after recovery
)

# Working space for one block.
SCRATCH = _record(
    prior=(COHORTS, BLOCK),
    survival=(REVISED, BLOCK),  # the prior of an escape on all the days before the cohort's
    ill=(COHORTS, BLOCK),
    recovered=(COHORTS, BLOCK),
    history=(HISTORY, BLOCK),
    sent=(2 * BLOCK, HISTORY),  # these four have each membership's `row`
    received=(2 * BLOCK, HISTORY),
    slope_sent=(2 * BLOCK,),
    source_evidence=(2 * BLOCK,),
    transposing=(BLOCK * HISTORY,),
    estimates=(N_ESTIMATES, BLOCK),
    **dict.fromkeys(("total", "mass", "weight", "inside", "outside", "hazard_slope"), _EACH),
    **dict.fromkeys(("quiet", "begins", "goes_on", "ends", "released", "ill_now"), _EACH),
    **dict.fromkeys(("ceiling", "mixes"), _EACH),
)

# The keys of the observation that the filter reads. The last two fields are worked out from the pools.
REQUIRED_KEYS = ("symptomatic", "quarantine_time", "test_result")
OPTIONAL_KEYS = ("vaccinated", "result_age", "pending", "since_sample", "pool_result", "pool", "at_home")
OBSERVED = _record(**dict.fromkeys((*REQUIRED_KEYS, *OPTIONAL_KEYS, "pool_loss", "pool_others"), _EACH))


class FilterState(NamedTuple):
    """These are a batch's arrays, with the environment as the first axis and padded to the longest."""

    diseases: Array  # DISEASE
    settings: Array  # SETTING
    people: Array  # (blocks,) PEOPLE
    groups: Array  # (groups,) GROUP
    memberships: Array  # (memberships,) MEMBERSHIP, by person
    block_start: Array  # (blocks + 1,) where each block begins in `memberships`
    timeline: Array  # (days,) DAY
    calendar: Array  # (rows, days) 1 where the row's groups meet on that day of the timeline
    meetings: Array  # (rows,) MEETINGS
    immunity: Array  # (blocks, bins, BLOCK) the shares of `immune` by when they recovered
    attendance: (
        Array  # (blocks, BLOCK, HISTORY) 1, or less if at home so many days ago; only under `stay_home`
    )
    observed: Array  # (blocks,) OBSERVED
    estimates: Array  # (N_ESTIMATES, N)


def zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """Return zeros that start on a cache line, which a vector load should not straddle."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    aligned: Array = memory[start : start + size].view(dtype).reshape(shape)
    return aligned
