"""The records of symptoms, samples, results and quarantines, which a simulated day and a real log both keep."""

import numpy as np

from epigym.sim._jit.compiled import as_int64, inlined, kernel
from epigym.sim.arrays import NEVER, Graph, Rules, Scratch, Visible, marked

RECENT_POSITIVE, RECENT_CASE = 1, 2  # flags of `Visible.recent`


@inlined
def forget_testees(visible: Visible) -> None:
    for place in range(len(visible.tested)):
        visible.tested[place] = -1
    visible.tested[0] = 0


@inlined
def forget_results(visible: Visible) -> None:
    """Results are shown in one observation only."""
    for person in range(len(visible.result)):
        visible.result[person] = 0


@inlined
def quarantine(visible: Visible, person: int) -> None:
    if not visible.quarantined[person]:
        visible.quarantined[person] = 1
        visible.quarantine_start[person] = visible.day[0]
        visible.follow_up[person] = NEVER


@inlined
def release(visible: Visible, person: int) -> None:
    if visible.quarantined[person]:
        visible.quarantined[person] = 0
        visible.last_release[person] = visible.day[0]


@inlined
def record_symptoms(rules: Rules, visible: Visible, person: int, has_symptoms: bool) -> None:
    """Record that symptoms have begun or ended, and apply rule SQ."""
    if has_symptoms and not visible.symptomatic[person]:
        visible.last_onset[person] = visible.day[0]
        if not visible.quarantined[person]:
            visible.last_case[person] = visible.day[0]
    if has_symptoms and rules.quarantine_symptomatic:
        quarantine(visible, person)
    visible.symptomatic[person] = has_symptoms


@inlined
def record_sample(visible: Visible, person: int) -> None:
    visible.last_sample[person] = visible.day[0]
    visible.pending[person] += 1
    visible.follow_up[person] = NEVER


@kernel
def record_result(rules: Rules, visible: Visible, person: int, result: int, sampled: int, pool: int) -> None:
    """A positive quarantines, a positive pool asks for a single test, and a negative retest releases."""
    day = visible.day[0]
    visible.pending[person] -= 1
    visible.result[person], visible.result_sample[person], visible.pool[person] = result, sampled, pool
    if result < 0:
        visible.last_negative[person] = day
        is_retest = rules.release_after == 0 and sampled >= visible.quarantine_start[person]
        if is_retest and not visible.symptomatic[person]:
            release(visible, person)
    elif pool == 0:
        visible.last_positive[person] = day
        if not visible.quarantined[person]:
            visible.last_case[person] = day
        quarantine(visible, person)
    elif not visible.quarantined[person] and visible.follow_up[person] == NEVER:
        visible.follow_up[person] = day


@kernel
def release_on_time(rules: Rules, visible: Visible) -> None:
    """Free those without symptoms who have served `release_after` days."""
    if rules.release_after:
        for person in range(len(visible.quarantined)):
            served = visible.day[0] - visible.quarantine_start[person]
            if (
                visible.quarantined[person]
                and not visible.symptomatic[person]
                and served >= rules.release_after
            ):
                release(visible, person)


@inlined
def is_due_retest(rules: Rules, visible: Visible, person: int) -> bool:
    """Retest(a, b) falls on days a, a + b, ... of a quarantine, if there are no symptoms and no test today."""
    past_first = visible.day[0] - visible.quarantine_start[person] + 1 - rules.first_retest
    if visible.symptomatic[person] or visible.last_sample[person] == visible.day[0]:
        return False
    due: bool = past_first >= 0 and past_first % rules.retest_every == 0
    return due


@inlined
def _recency(visible: Visible, person: int, since: np.int32) -> int:
    """Return what `visible.recent` should hold."""
    positive = RECENT_POSITIVE if visible.last_positive[person] >= since else 0
    return positive | (RECENT_CASE if visible.last_case[person] >= since else 0)


@inlined
def _change(old: int, new: int, flag: int) -> int:
    """Return +1 if the flag was set, -1 if it was cleared, else 0."""
    return ((new & flag) - (old & flag)) // flag


@inlined
def _tell_groups(graph: Graph, visible: Visible, person: int, recency: int) -> None:
    before = as_int64(visible.recent[person])
    positives, cases = _change(before, recency, RECENT_POSITIVE), _change(before, recency, RECENT_CASE)
    visible.recent[person] = recency
    for place in range(graph.person_start[person], graph.person_start[person + 1]):
        visible.group_positives[graph.groups[place]] += positives
        visible.group_change[graph.groups[place]] += cases
        visible.contact_cases[person] -= cases  # nobody is their own contact


@inlined
def _tell_members(graph: Graph, visible: Visible, group: int) -> None:
    cases, visible.group_change[group] = visible.group_change[group], 0
    if cases:
        for place in range(graph.group_start[group], graph.group_start[group + 1]):
            visible.contact_cases[graph.members[place]] += cases


@kernel
def count_recent(rules: Rules, graph: Graph, visible: Visible, scratch: Scratch) -> None:
    """Bring POS(d, T) and each person's recent cases among contacts up to date."""
    since = np.int32(visible.day[0] - rules.recent_days)  # 32 bits: twice the vector lanes
    for person in range(len(visible.recent)):
        scratch.marks[person] = np.uint8(_recency(visible, person, since)) != visible.recent[person]
    changed = marked(scratch)
    for index in range(changed):
        person = scratch.people[index]
        _tell_groups(graph, visible, person, _recency(visible, person, since))
    # Passing changes on once per group keeps a huge group's cost to its size, however many cases it has.
    for index in range(changed):
        person = scratch.people[index]
        for place in range(graph.person_start[person], graph.person_start[person + 1]):
            _tell_members(graph, visible, graph.groups[place])
