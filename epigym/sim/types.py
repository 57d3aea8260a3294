"""The arrays that kernels work on, for N people, G groups and M memberships.

Shapes are those of one environment; a `Batch` adds a leading axis to its graph and states.
"""

from typing import Literal, NamedTuple

from epigym.data.model import State
from epigym.support.arrays import Array

SUSCEPTIBLE, INFECTED, DETECTABLE, PRESYMPTOMATIC, ASYMPTOMATIC, SYMPTOMATIC, RECOVERED = map(int, State)
NEVER = -(2**30)  # the day of something that has not happened

# Entries of `Hidden.today` and `Hidden.totals`.
EXTERNAL, INTERNAL, TESTS, RETESTS, ISOLATED, CONTAGIOUS, ILL, CAUGHT, AVERTED, ABSENT, AFTER_RELEASE = range(
    11
)
N_COUNTERS = 11

# What a batch is told to do with each environment: any of these parts, in this order, and then observe.
BEGIN, DAYTIME, MORNING = 1, 2, 4
OBSERVE, STEP, RESET = 0, DAYTIME | MORNING, BEGIN | MORNING

# Where someone spends a day. Whoever is LEAVING is isolated, but still infects others on that first day.
MIXING, AT_HOME, LEAVING, ISOLATING = range(4)

NONCOMPLIANCE, UNREPORTED = range(2)  # entries of `Hidden.behaviour`


# True if a task has a result delay, pools, timed release, other illness, `stay_home` or the `averted` counter.
# Numba drops the branch `if extras is not None` where the argument is None, so other tasks do not compile those parts.
Extras = Literal[True] | None


class Graph(NamedTuple):
    """This is the community. Its risks are the true ones; `constants` holds those that a policy is told."""

    group_start: Array  # (G + 1,)
    members: Array  # (M,)
    person_start: Array  # (N + 1,)
    groups: Array  # (M,)
    risk_int: Array  # (N,)
    group_risk: Array  # (G,)
    top_risk_int: Array  # (G,) the highest among the members
    inverse_size: Array  # (G,)
    meets: Array  # (G,) weekday bits
    calendar: Array  # (G,) its row of `Rules.is_open`
    is_home: Array  # (G,) it goes on meeting at home
    weekdays_out: Array  # (N,) the weekday bits of the person's other groups
    p_symp: Array  # (N,)
    exposed: Array  # (N + 1,) how many people have an outside risk, then who
    exposed_risk: Array  # (N,) their risk_ext, in that order
    constants: Array  # the observation's unchanging fields, end to end


class Rules(NamedTuple):
    """These numbers state the model and the frictions."""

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
    vaccine_factor: float
    spread_share: float
    spread_high: float
    spread_usual_max: float
    t3_includes_t4: bool
    infects_on_first_quarantine_day: bool
    quarantine_symptomatic: bool
    counts_averted: bool
    stay_home: bool
    has_closures: bool


class Start(NamedTuple):
    """The community fixes this much about day 0. All but `vaccinated` is hidden."""

    spread: Array  # (N,) NaN is drawn
    status: Array  # (N,)
    vaccinated: Array  # (N,)


class Hidden(NamedTuple):
    """This is the truth, which no policy sees."""

    seed: Array  # (1,)
    behaviour: Array  # (2,) the shares who defy quarantine and who do not report symptoms

    # The backend says who is ill.
    state: Array  # (N,)
    reports: Array  # (N,) has symptoms of this disease and reports them
    spread: Array  # (N,)
    infected_on: Array  # (N,) the day of the last infection
    infections: Array  # (N,) so far
    contagious_from: Array  # (N,) the first contagious day of the last infection
    sources: Array  # (N,) who caused each of today's internal infections, or -1

    # Only our own backend uses these.
    duration_cdfs: Array  # (7, days)
    due: Array  # (N,) the morning on which the state ends
    changed: Array  # (N,) the day of infection, or once recovered the day of recovery
    drawn_days: Array  # (N, 7) for the last infection, each state's duration, those still to come included

    # The interventions keep these.
    whereabouts: Array  # (N,) MIXING, AT_HOME, LEAVING or ISOLATING
    protected: Array  # (N,) by a vaccine
    defies: Array  # (N,) mixes although quarantined
    unwell_until: Array  # (N,) the morning on which another illness ends
    positive: Array  # (7, ages) P(positive) by state and days since infection; the last age lasts for ever
    lab: Array  # (delay + 1, N) results on their way, by sample day
    lab_pool: Array  # (delay + 1, N) the pool each belongs to, from 1; 0 for a single test
    lab_chance: Array  # (delay + 1, N) the chance that it had of being positive
    find_waits: Array  # beside `Visible.tested`: the days until that test isolates a new case, or -1

    # The metrics keep these.
    both_days: Array  # (N,) isolated and contagious
    either_days: Array  # (N,)
    was_contagious: Array  # (N,)
    today: Array  # (N_COUNTERS,)
    totals: Array  # (N_COUNTERS,)
    peaks: Array  # (N_COUNTERS,)


class Visible(NamedTuple):
    """The community's manager knows this much. Observations are made from this and the graph alone."""

    day: Array  # (1,)
    stock: Array  # (1,) the tests that are left
    at_home: Array  # (N,) was told to stay at home on the last day played
    was_at_home: Array  # (N,) on any day so far
    symptomatic: Array  # (N,)
    quarantined: Array  # (N,)
    vaccinated: Array  # (N,)
    result: Array  # (N,) -1, 0 or +1, since the last observation
    result_sample: Array  # (N,) the day on which that sample was taken
    pool: Array  # (N,) the pool it was in, from 1; 0 for a single test
    pending: Array  # (N,) samples awaiting a result
    follow_up: Array  # (N,) the day of a positive pool's result, until tested singly
    last_sample: Array  # (N,) a day, like the next five
    last_negative: Array  # (N,)
    last_positive: Array  # (N,)
    last_onset: Array  # (N,)
    last_case: Array  # (N,) found by a test or by symptoms while free
    last_release: Array  # (N,)
    quarantine_start: Array  # (N,)
    recent: Array  # (N,) bit 0: counted in `group_positives`; bit 1: in `contact_cases`
    group_positives: Array  # (G,) POS(d, T)
    group_change: Array  # (G,) recent cases not yet passed on to the members
    contact_cases: Array  # (N,)
    tested: Array  # (most testees + 1,) how many were tested from the budget, then who, then -1


class Scratch(NamedTuple):
    """Each thread has this working space to itself."""

    marks: Array  # (N rounded up to 8,) uint8
    words: Array  # (N / 8,) the same memory as uint64
    busy: Array  # (N / 8,) the words that are not 0
    people: Array  # (N + 1,)
    ranks: Array  # (N,) int32
    keys: Array  # (N,) int64
    reach: Array  # (G,)


class Environment(NamedTuple):
    """Kernels get one environment of a batch as these views of the batch's arrays."""

    rules: Rules
    graph: Graph
    start: Start
    hidden: Hidden
    visible: Visible
    extras: Extras
    command: Array  # (1,)
    spans: Array  # (fields, 2) where each field of its observation starts and ends in the batch's buffer


class Batch(NamedTuple):
    """All environments of one task lie side by side in these arrays."""

    rules: Rules
    graph: Graph  # leading axis 1 if all environments share it, like `start`
    start: Start
    hidden: Hidden
    visible: Visible
    commands: Array  # (environments,)
    spans: Array  # (environments, fields, 2)
