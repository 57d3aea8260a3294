"""One day, in order. Start reading the simulator here.

1. Morning: illnesses advance, and whoever shows symptoms is quarantined (rule SQ). The observation is taken.
2. The action picks at most B free people, who are tested. Positives are quarantined.
3. The quarantined are retested, and released on a negative.
4. The metrics count the day.
5. People are infected, from outside (Eq. 5) and in their groups (Eqs. 8 to 11).

`_play_daytime` lists parts 2 to 5. `play` calls it, and then the next morning, for each environment of a batch.
Numba compiles all of it into one call. Two habits serve its speed. `if extras is not None` guards code that only some
frictions need. And a loop that looks for a few people sets `scratch.marks`, after which `marked` lists them.

examples/paper_in_one_file.py is the same day in plain Python, and `backends/stepped.py` plays it with another epidemic.
"""

import math
from collections.abc import Sequence

import numpy as np

from epigym.sim import draws
from epigym.sim._jit.compiled import as_int64, entry, inlined, kernel
from epigym.sim.arrays import (
    AT_HOME,
    BEGIN,
    DAYTIME,
    EXTERNAL,
    INTERNAL,
    ISOLATING,
    LEAVING,
    MORNING,
    N_COUNTERS,
    NEVER,
    NONCOMPLIANCE,
    SUSCEPTIBLE,
    Environment,
    Extras,
    Graph,
    Hidden,
    Rules,
    Scratch,
    Start,
    Visible,
    is_contagious,
    marked,
)
from epigym.sim.backends.native.disease import (
    advance_states,
    begin_epidemic,
    illness_key,
    infect,
    susceptibility,
)
from epigym.sim.backends.native.onward import count_averted, everyones_onward_infections
from epigym.sim.metrics import add_day_to_totals, count_absent_with_closures, count_after_release, count_day
from epigym.sim.observation import observe
from epigym.sim.records import count_recent, forget_results, forget_testees, record_symptoms, release_on_time
from epigym.sim.testing import (
    choose_highest,
    deliver_results,
    first_unplayable,
    retest_quarantined,
    spend_budget,
)
from epigym.support.arrays import Array


@entry
def play(
    envs: Sequence[Environment],
    scratches: Sequence[Scratch],
    first: int,
    end: int,
    n_checked: int,
    width: int,
    actions: Array,
    out: Array,
) -> int:
    """Step or reset the environments from `first` up to `end`, write their observations to `out`, and return -1.

    `actions` holds `width` scores for each environment. If one of the first `n_checked` cannot be played,
    none is, and its number is returned.
    """
    unplayable = first_unplayable(envs, n_checked, width, actions)
    if unplayable >= 0:
        return unplayable
    scratch = scratches[0]
    for index in range(first, end):
        env = envs[index]
        if env.command[0] & BEGIN:
            begin_episode(env)
            begin_epidemic(env.rules, env.start, env.hidden)
        if env.command[0] & DAYTIME:
            _play_daytime(env, scratch, actions[index * width : (index + 1) * width], env.extras)
        if env.command[0] & MORNING:
            advance_states(env.rules, env.graph, env.hidden, scratch, env.visible.day[0])
            report_morning(env, scratch, env.extras)
        observe(env.rules, env.graph, env.visible, env.spans, out, env.extras)
    return -1


@inlined
def _play_daytime(env: Environment, scratch: Scratch, action: Array, extras: Extras) -> None:
    day = env.visible.day[0]
    run_tests(env, scratch, action, extras)
    if extras is not None and env.rules.counts_averted:
        update_whereabouts(env.rules, env.hidden, env.visible)
        count_averted(env, scratch)
    isolate(env, scratch, action, extras)
    count_people(env, scratch)
    # Outside comes first, so that someone who is hit from both sides counts as external.
    infect_from_outside(env.rules, env.graph, env.hidden, scratch, day)
    infect_inside(env.rules, env.graph, env.hidden, scratch, day)
    end_day(env)


# Before day 0


@inlined
def begin_episode(env: Environment) -> None:
    """Fill the stock of tests, and draw people's behaviour. The arrays have their values at a reset."""
    env.visible.stock[0] = env.rules.stock
    forget_testees(env.visible)
    _draw_behaviour(env.rules, env.start, env.hidden, env.visible)


@kernel
def _draw_behaviour(rules: Rules, start: Start, hidden: Hidden, visible: Visible) -> None:
    """Draw who defies quarantine, who is vaccinated, whom that protects, and who accepts tests."""
    compliance = draws.stream(hidden.seed[0], draws.COMPLIANCE, 0)
    vaccination = draws.stream(hidden.seed[0], draws.VACCINATION, 0)
    for person in range(len(hidden.state)):
        hidden.defies[person] = draws.uniform(compliance, person) < hidden.behaviour[NONCOMPLIANCE]
        vaccinated = start.vaccinated[person] > 0 or draws.uniform(vaccination, person) < rules.vaccinated
        visible.vaccinated[person] = hidden.protected[person] = vaccinated
    if rules.vaccine_takes < 1:
        takes = draws.stream(hidden.seed[0], draws.VACCINE_TAKES, 0)
        for person in range(len(hidden.state)):
            hidden.protected[person] &= draws.uniform(takes, person) < rules.vaccine_takes
    if rules.participation < 1:
        participation = draws.stream(hidden.seed[0], draws.PARTICIPATION, 0)
        for person in range(len(hidden.state)):
            visible.participates[person] = draws.uniform(participation, person) < rules.participation


def redraw_compliance(hidden: Hidden, visible: Visible, rng: np.random.Generator) -> None:
    """Draw again whether those who were never in quarantine, nor told to stay at home, would defy it."""
    defies = rng.random(len(hidden.defies)) < hidden.behaviour[NONCOMPLIANCE]
    np.copyto(hidden.defies, defies, where=(visible.quarantine_start == NEVER) & (visible.was_at_home == 0))


# 1. The morning


@inlined
def report_morning(env: Environment, scratch: Scratch, extras: Extras) -> None:
    """Record the symptoms, releases and results that this morning brings."""
    _show_symptoms(env.rules, env.hidden, env.visible, scratch, extras)
    if extras is not None:
        release_on_time(env.rules, env.visible)
        deliver_results(env.rules, env.hidden, env.visible, scratch)
    count_recent(env.rules, env.graph, env.visible, scratch)


@kernel
def _show_symptoms(rules: Rules, hidden: Hidden, visible: Visible, scratch: Scratch, extras: Extras) -> None:
    """Record whose symptoms have begun or ended since yesterday, and apply rule SQ."""
    if extras is not None and rules.other_illness > 0:
        _mark_changes_with_other_illness(rules, hidden, visible, scratch)
    else:
        for person in range(len(hidden.reports)):
            scratch.marks[person] = hidden.reports[person] != visible.symptomatic[person]
    for index in range(marked(scratch)):
        person = as_int64(scratch.people[index])
        record_symptoms(rules, visible, person, not visible.symptomatic[person])


@inlined
def _mark_changes_with_other_illness(
    rules: Rules, hidden: Hidden, visible: Visible, scratch: Scratch
) -> None:
    day = visible.day[0]
    key = draws.stream(hidden.seed[0], draws.OTHER_ILLNESS, day)
    for person in range(len(hidden.reports)):
        if hidden.unwell_until[person] <= day and draws.uniform(key, person) < rules.other_illness:
            hidden.unwell_until[person] = day + rules.other_illness_days
        unwell = hidden.reports[person] > 0 or hidden.unwell_until[person] > day
        scratch.marks[person] = unwell != visible.symptomatic[person]


# 2. Tests


@inlined
def run_tests(env: Environment, scratch: Scratch, action: Array, extras: Extras) -> None:
    """Spend today's tests on the people whom the action scores highest."""
    for counter in range(N_COUNTERS):
        env.hidden.today[counter] = 0
    forget_results(env.visible)
    spend_budget(env.rules, env.hidden, env.visible, scratch, action[: len(env.hidden.state)], extras)


# 3. Quarantine


@inlined
def isolate(env: Environment, scratch: Scratch, action: Array, extras: Extras) -> None:
    """Retest the quarantined, and settle where everyone spends the day."""
    retest_quarantined(env.rules, env.hidden, env.visible, scratch)
    if extras is not None and env.rules.stay_home:
        _keep_at_home(env.visible, action[len(env.hidden.state) :])
    update_whereabouts(env.rules, env.hidden, env.visible)


@kernel
def _keep_at_home(visible: Visible, scores: Array) -> None:
    """Tell the free people with a positive score to stay at home today. Without scores, nobody stays."""
    for person in range(len(visible.at_home)):
        visible.at_home[person] = 0
    for person in range(len(scores)):
        visible.at_home[person] = (scores[person] > 0) & (visible.quarantined[person] == 0)
        visible.was_at_home[person] |= visible.at_home[person]


@kernel
def update_whereabouts(rules: Rules, hidden: Hidden, visible: Visible) -> None:
    """Work out where each person really is. This is all that a backend learns of the interventions."""
    for person in range(len(hidden.state)):
        # Arithmetic, as branches here would not vectorise. MIXING is 0, and AT_HOME 1.
        told = visible.quarantined[person] * ISOLATING | visible.at_home[person]
        hidden.whereabouts[person] = told * (hidden.defies[person] == 0)
    if rules.infects_on_first_quarantine_day:
        for person in range(len(hidden.state)):
            if hidden.whereabouts[person] == ISOLATING and visible.quarantine_start[person] == visible.day[0]:
                hidden.whereabouts[person] = LEAVING


# 4. The metrics


@inlined
def count_people(env: Environment, scratch: Scratch) -> None:
    """Count who is ill, contagious, isolated and absent today."""
    count_day(env.rules, env.graph, env.hidden, env.visible.day[0])
    if env.rules.has_closures:
        count_absent_with_closures(env.rules, env.graph, env.hidden, scratch, env.visible.day[0])


# 5. Transmission


@kernel
def infect_from_outside(rules: Rules, graph: Graph, hidden: Hidden, scratch: Scratch, day: int) -> None:
    """Apply Eq. 5. A loop that vectorises finds who is hit; only those few are checked for susceptibility."""
    if day == 0 and rules.index_cases:
        _infect_index_cases(rules, hidden, scratch, day)
    key, factor = draws.stream(hidden.seed[0], draws.EXTERNAL, day), rules.outside[day]
    for word in range(len(scratch.words)):
        scratch.words[word] = 0
    for place in range(graph.exposed[0]):
        draw = draws.uniform(key, as_int64(graph.exposed[place + 1]))
        scratch.marks[place] = draw < graph.exposed_risk[place] * factor
    for index in range(marked(scratch)):
        place = scratch.people[index]
        person, risk = as_int64(graph.exposed[place + 1]), min(graph.exposed_risk[place] * factor, 1.0)
        if draws.uniform(key, person) < risk * susceptibility(rules, hidden, person, day):
            infect(rules, hidden, person, day)
            hidden.today[EXTERNAL] += 1


@inlined
def _infect_index_cases(rules: Rules, hidden: Hidden, scratch: Scratch, day: int) -> None:
    """Infect so many of the unprotected, wherever they are, so that they are the same under every policy."""
    for person in range(len(hidden.state)):
        scratch.ranks[person] = hidden.state[person] == SUSCEPTIBLE and not hidden.protected[person]
    luck = draws.stream(hidden.seed[0], draws.INDEX_CASES, 0)
    for index in range(choose_highest(scratch, rules.index_cases, luck, rules.index_cases > 0)):
        infect(rules, hidden, as_int64(scratch.people[index]), day)
        hidden.today[EXTERNAL] += 1


@kernel
def infect_inside(rules: Rules, graph: Graph, hidden: Hidden, scratch: Scratch, day: int) -> None:
    """Apply Eqs. 1, 9 and 10: every contagious free person tries every group that meets today, independently."""
    for person in range(len(hidden.state)):
        scratch.marks[person] = is_contagious(hidden.state[person]) & (
            hidden.whereabouts[person] != ISOLATING
        )
    for index in range(marked(scratch)):
        source = as_int64(scratch.people[index])
        if hidden.infected_on[source] == day:  # from outside, with no latent days: contagious from tomorrow
            continue
        key = draws.fold(illness_key(hidden, draws.TRANSMISSION, source), day - hidden.changed[source])
        for place in range(graph.person_start[source], graph.person_start[source + 1]):
            group = as_int64(graph.groups[place])
            if rules.is_open[graph.calendar[group], day] and _attends(graph, hidden, source, group):
                _infect_in_group(rules, graph, hidden, source, group, day, draws.fold(key, group))


@inlined
def _infect_in_group(
    rules: Rules, graph: Graph, hidden: Hidden, source: int, group: int, day: int, key: draws.Key
) -> None:
    """Apply Eq. 8: skip through the members at the group's highest probability, then thin to each one's own."""
    delta, group_risk = hidden.spread[source], graph.group_risk[group]  # Eq. 1: the source is contagious
    highest = delta * group_risk * graph.top_risk_int[group]
    place, end, n_drawn = as_int64(graph.group_start[group]), graph.group_start[group + 1], as_int64(0)
    while True:
        draw = draws.uniform(key, n_drawn)
        if draw >= highest * (end - place):  # by Bernoulli's inequality the skip would pass the end
            return
        if highest < 1:
            place += as_int64(min(math.log1p(-draw) / math.log1p(-highest), 2.0**40))
        if place >= end:
            return
        target = as_int64(graph.members[place])
        lambda_y = susceptibility(rules, hidden, target, day)  # Eq. 3
        probability = delta * lambda_y * graph.risk_int[target] * group_risk  # Eq. 8
        if draws.uniform(key, n_drawn + 1) * highest < probability and _attends(graph, hidden, target, group):
            infect(rules, hidden, target, day)
            hidden.sources[as_int64(hidden.today[INTERNAL])] = source
            hidden.today[INTERNAL] += 1
        place, n_drawn = place + 1, n_drawn + 2


@inlined
def _attends(graph: Graph, hidden: Hidden, person: int, group: int) -> bool:
    attends: bool = hidden.whereabouts[person] != AT_HOME or graph.is_home[group] > 0
    return attends


@inlined
def end_day(env: Environment) -> None:
    """Add today's counts to the episode's, and move the date on."""
    count_after_release(env.hidden, env.visible)
    add_day_to_totals(env.hidden)
    env.visible.day[0] += 1


# For `clairvoyant` and `state()`, outside the day


@entry
def write_onward(
    envs: Sequence[Environment], scratches: Sequence[Scratch], first: int, wait: int, out: Array
) -> None:
    """Write a row of onward infections for each environment from `first` on."""
    for row in range(len(out)):
        env = envs[first + row]
        update_whereabouts(env.rules, env.hidden, env.visible)
        day = env.visible.day[0]
        everyones_onward_infections(env.rules, env.graph, env.hidden, scratches[0], day, wait, out[row])
