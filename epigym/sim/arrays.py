"""The arrays that the day works on. Each is declared once, with its type, its shape and its value at a reset.

Shapes are those of one environment. A `Batch` adds a leading axis to its graph and its states.
"""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from epigym.data.model import LONGEST_CURVE, LONGEST_STATE, State
from epigym.sim._jit.compiled import as_int64, inlined, kernel
from epigym.support.arrays import Array

SUSCEPTIBLE, INFECTED, DETECTABLE, PRESYMPTOMATIC, ASYMPTOMATIC, SYMPTOMATIC, RECOVERED = map(int, State)
NEVER = -(2**30)  # the day of something that has not happened

# Entries of `Hidden.today`, `totals` and `peaks`.
N_COUNTERS = 11
EXTERNAL, INTERNAL, TESTS, RETESTS, ISOLATED, CONTAGIOUS, ILL, CAUGHT, AVERTED, ABSENT, AFTER_RELEASE = range(
    N_COUNTERS
)

# What a batch is told to do with each environment: any of these parts, in this order, and then observe.
BEGIN, DAYTIME, MORNING = 1, 2, 4
OBSERVE, STEP, RESET = 0, DAYTIME | MORNING, BEGIN | MORNING

# Where someone spends a day. Whoever is LEAVING is isolated, but still infects others on that first day.
MIXING, AT_HOME, LEAVING, ISOLATING = range(4)

NONCOMPLIANCE, UNREPORTED = range(2)  # entries of `Hidden.behaviour`

# True under a result delay, pools, timed release, other illness, `stay_home`, `fixed_obs` or the `averted` counter.
# Numba drops the branch `if extras is not None` where the argument is None, so other tasks do not compile those parts.
Extras = Literal[True] | None


class Spec:
    """An array's type, its shape, and the value that a reset gives it.

    An axis is a number or the name of a size in `layout.sizes_of`. With `at_reset=None`, the array is written
    from the task and a reset leaves it alone.
    """

    def __init__(self, dtype: Any, *shape: int | str, at_reset: int | None = 0) -> None:
        self.dtype, self.shape, self.at_reset = dtype, shape, at_reset


Flags = Annotated[Array, Spec(np.uint8, "people")]  # 0 or 1 for each person
Dates = Annotated[Array, Spec(np.int32, "people", at_reset=NEVER)]  # a day for each person
Counts = Annotated[Array, Spec(np.int16, "people")]
Numbers = Annotated[Array, Spec(np.float64, "people")]
Counters = Annotated[Array, Spec(np.float64, N_COUNTERS)]


class Graph(NamedTuple):
    """The community, with its true risks. `constants` holds those that a policy is told."""

    group_start: Annotated[Array, Spec(np.int32, "groups + 1")]  # where each group begins in `members`
    members: Annotated[Array, Spec(np.int32, "memberships")]
    person_start: Annotated[Array, Spec(np.int32, "people + 1")]  # where each person begins in `groups`
    groups: Annotated[Array, Spec(np.int32, "memberships")]
    risk_int: Numbers
    group_risk: Annotated[Array, Spec(np.float64, "groups")]
    top_risk_int: Annotated[Array, Spec(np.float64, "groups")]  # the highest among the members
    inverse_size: Annotated[Array, Spec(np.float64, "groups")]
    meets: Annotated[Array, Spec(np.uint8, "groups")]  # a bit for each weekday
    calendar: Annotated[Array, Spec(np.int32, "groups")]  # its row of `Rules.is_open`
    is_home: Annotated[Array, Spec(np.uint8, "groups")]  # it goes on meeting at home
    weekdays_out: Annotated[Array, Spec(np.uint8, "people")]  # the weekday bits of the person's other groups
    p_symp: Numbers
    exposed: Annotated[Array, Spec(np.int32, "people + 1")]  # how many people have an outside risk, then who
    exposed_risk: Numbers  # their risk_ext, in that order
    constants: Annotated[
        Array, Spec(np.float32, "constants")
    ]  # the observation's unchanging keys, end to end


class Rules(NamedTuple):
    """The model and the frictions, as numbers."""

    is_open: Array  # (calendars, days + 1)
    f_pos: Array  # (days + 1,)
    budgets: Array  # (days + 1,)
    outside: Array  # (days + 1,) factor on risk_ext
    dilution: Array  # (pool size + 1,)
    days: int
    stock: int  # tests for the whole episode; 2**62 if there is no limit
    recent_days: int
    first_retest: int
    retest_every: int
    release_after: int  # 0 for Retest(a, b)
    delay: int
    pool_size: int
    pool_wait: int  # days from a pooled sample to a quarantine
    first_weekday: int
    other_illness_days: int
    other_illness: float
    vaccinated: float
    vaccine_takes: float  # the chance that a vaccination protects at all
    vaccine_factor: float  # on the susceptibility of those whom it does
    participation: float
    index_cases: int
    spread_share: float
    spread_high: float
    spread_usual_max: float
    t3_includes_t4: bool
    infects_on_first_quarantine_day: bool
    quarantine_symptomatic: bool
    counts_averted: bool
    stay_home: bool
    has_closures: bool
    fixed_obs: bool


class Start(NamedTuple):
    """What the community fixes about day 0. All but `vaccinated` is hidden."""

    spread: Numbers  # NaN is drawn
    status: Annotated[Array, Spec(np.int8, "people")]
    vaccinated: Flags


class Hidden(NamedTuple):
    """The true state, which no policy sees."""

    seed: Annotated[Array, Spec(np.uint64, 1)]
    # The shares of people who defy quarantine, and who do not report symptoms.
    behaviour: Annotated[Array, Spec(np.float64, 2, at_reset=None)]

    # The backend says who is ill.
    state: Annotated[Array, Spec(np.int8, "people", at_reset=SUSCEPTIBLE)]
    reports: Flags  # has symptoms of this disease and reports them
    spread: Numbers
    infected_on: Dates  # of the last infection
    infections: Counts  # so far
    contagious_from: Annotated[Array, Spec(np.int32, "people")]  # the last infection's first contagious day
    sources: Annotated[Array, Spec(np.int32, "people")]  # of each of today's internal infections, or -1

    # Only our own epidemic uses these.
    duration_cdfs: Annotated[Array, Spec(np.float64, len(State), LONGEST_STATE + 1, at_reset=None)]
    due: Dates  # the morning on which the state ends
    changed: Annotated[Array, Spec(np.int32, "people")]  # the day of infection, or once recovered of recovery
    drawn_days: Annotated[
        Array, Spec(np.uint8, "people", len(State))
    ]  # the last illness's days in each state

    # Tests and quarantine keep these.
    whereabouts: Annotated[Array, Spec(np.uint8, "people", at_reset=MIXING)]
    protected: Flags  # by a vaccine
    defies: Flags  # mixes although quarantined
    unwell_until: Dates  # the morning on which another illness ends
    # P(positive) by state and by days since infection. The last column lasts for ever.
    positive: Annotated[Array, Spec(np.float64, len(State), LONGEST_CURVE + 2, at_reset=None)]
    lab: Annotated[Array, Spec(np.int8, "delay + 1", "people")]  # results on their way, by day of sampling
    lab_pool: Annotated[Array, Spec(np.int32, "delay + 1", "people")]  # each one's pool; 0 for a single test
    lab_chance: Annotated[Array, Spec(np.float32, "delay + 1", "people")]  # its chance of being positive
    # Beside `Visible.tested`: the days until that test isolates a new case, or -1.
    find_waits: Annotated[Array, Spec(np.int8, "testees + 1")]

    # The metrics keep these.
    both_days: Counts  # isolated and contagious
    either_days: Counts  # isolated or contagious
    was_contagious: Flags
    today: Counters
    totals: Counters
    peaks: Counters


class Visible(NamedTuple):
    """What the community's manager knows. Observations are made from this and the graph alone."""

    day: Annotated[Array, Spec(np.int64, 1)]
    stock: Annotated[Array, Spec(np.int64, 1)]  # the tests that are left
    at_home: Flags  # was told to stay at home on the last day played
    was_at_home: Flags  # on any day so far
    symptomatic: Flags
    quarantined: Flags
    vaccinated: Flags
    participates: Annotated[Array, Spec(np.uint8, "people", at_reset=1)]  # accepts a test without symptoms
    result: Annotated[Array, Spec(np.int8, "people")]  # -1, 0 or +1, since the last observation
    result_sample: Dates  # when that sample was taken
    pool: Annotated[Array, Spec(np.int32, "people")]  # the pool that it was in, from 1; 0 for a single test
    pending: Counts  # samples that await a result
    follow_up: Dates  # of a positive pool's result, until the person is tested singly
    last_sample: Dates
    last_negative: Dates
    last_positive: Dates
    last_onset: Dates
    last_case: Dates  # found by a test or by symptoms while free
    last_release: Dates
    quarantine_start: Dates
    recent: Annotated[
        Array, Spec(np.uint8, "people")
    ]  # counted in: bit 0 `group_positives`, bit 1 `contact_cases`
    group_positives: Annotated[Array, Spec(np.int32, "groups")]  # POS(d, T)
    group_change: Annotated[Array, Spec(np.int32, "groups")]  # recent cases not yet passed on to the members
    contact_cases: Annotated[Array, Spec(np.int32, "people")]
    # How many were tested from the budget, then who, then -1.
    tested: Annotated[Array, Spec(np.int32, "testees + 1")]


class Environment(NamedTuple):
    """One environment of a batch, as views of the batch's arrays."""

    rules: Rules
    graph: Graph
    start: Start
    hidden: Hidden
    visible: Visible
    extras: Extras
    command: Array  # (1,)
    spans: Array  # (keys, 2) where each key of its observation starts and ends in the batch's buffer


class Batch(NamedTuple):
    """All environments of one task, side by side."""

    rules: Rules
    graph: Graph  # its leading axis is 1 if all environments share it, like that of `start`
    start: Start
    hidden: Hidden
    visible: Visible
    commands: Array  # (environments,)
    spans: Array  # (environments, keys, 2)


class Scratch(NamedTuple):
    """One thread's working space, for N people and G groups. `layout.make_scratch` makes it."""

    marks: Array  # (N rounded up to 8,) uint8
    words: Array  # (N / 8,) the same memory as uint64
    busy: Array  # (N / 8,) the words that are not 0
    people: Array  # (N + 1,)
    ranks: Array  # (N,) int32
    keys: Array  # (N,) int64
    reach: Array  # (G,)


@inlined
def is_ill(state: int) -> bool:
    return (state > SUSCEPTIBLE) & (state < RECOVERED)


@inlined
def is_contagious(state: int) -> bool:
    return (state >= PRESYMPTOMATIC) & (state < RECOVERED)


@kernel
def marked(scratch: Scratch) -> int:
    """Put the marked people in `scratch.people`, in order, and return how many there are.

    This is how the day finds a few people among many: it marks them in a loop that vectorises, and then skips
    the others eight at a time.
    """
    marks, words, busy, people = scratch.marks, scratch.words, scratch.busy, scratch.people
    n_busy = count = 0
    # Each loop writes every candidate and counts only the right ones: no processor could predict a branch here.
    for word in range(len(words)):
        busy[n_busy] = word
        n_busy += words[word] != 0
    for index in range(n_busy):
        first = 8 * busy[index]
        for offset in range(8):
            people[count] = first + offset
            count += as_int64(marks[first + offset])
    return count
