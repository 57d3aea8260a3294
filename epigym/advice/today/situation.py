"""This module finds what else needs attention: quarantines, untested symptoms, missing results and cases."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from epigym.advice.history import LONGEST_WAIT, History, Sample, Spell
from epigym.data.community import Community
from epigym.data.task import Task
from epigym.sim.arrays import NEVER
from epigym.sim.simulator import Records
from epigym.support.text import counted

RECENT_DAYS = 14
CURVE_DAYS = 28
ONE_ILLNESS = 30  # days; a person's later symptoms or positive are a new case
FORGOTTEN = 7  # days overdue, after which the log has more likely missed a release


class Quarantine(NamedTuple):
    person: str
    since: date
    why: str
    due: str
    is_due: bool


class Unresolved(NamedTuple):
    """This is a person with symptoms and no test, with a sample and no result, or who is away."""

    person: str
    since: date | None
    remark: str


class DayOfCases(NamedTuple):
    day: date
    positive: int
    symptoms_only: int


class GroupCases(NamedTuple):
    group: str
    people: int
    recent: int
    total: int


@dataclass(frozen=True)
class Situation:
    present: int
    quarantines: list[Quarantine]
    untested: list[Unresolved]
    no_result: list[Unresolved]
    away: list[Unresolved]
    by_day: list[DayOfCases]  # the last CURVE_DAYS, or since the first case
    by_group: list[GroupCases]  # those with a case, the worst first
    cases: int


class _Case(NamedTuple):
    person: int
    day: int
    is_positive: bool


def situation_of(
    task: Task, community: Community, records: Records, history: History, others: History
) -> Situation:
    """Sum up today's situation. `others` is the history of people who are not in the community."""
    ids, away = community.person_ids, history.away()
    samples: dict[int, list[Sample]] = defaultdict(list)
    for sample in history.samples:
        samples[sample.person].append(sample)
    spells = {spell.person: spell for spell in history.spells}  # each person's latest
    quarantined = [person for person in np.flatnonzero(records.quarantined).tolist() if person not in away]
    quarantines = [
        _quarantine(task, records, history.today, person, ids[person], spells.get(person))
        for person in quarantined
    ]
    untested = [
        Unresolved(ids[person], date.fromordinal(spell.onset), f"began {_ago(history.today - spell.onset)}")
        for person, spell in sorted(spells.items())
        if person not in away
        and _is_open(spell, records, history.today)
        and not _was_tested(spell, samples[person])
    ]
    no_result = [
        Unresolved(ids[person], date.fromordinal(sample.taken), remark)
        for person, own in sorted(samples.items())
        for sample in own
        if sample.result in (None, "void")
        and (remark := _missing_result(sample, own, history.today, person in away))
    ]
    cases, other_cases = _cases(history), _cases(others)
    return Situation(
        present=community.n_people - len(away),
        quarantines=sorted(quarantines, key=lambda each: (not each.is_due, each.since)),
        untested=untested,
        no_result=no_result,
        away=_away(ids, history, samples),
        by_day=_by_day(cases + other_cases, history.today),
        by_group=_by_group(community, cases, history.today),
        cases=len(cases) + len(other_cases),
    )


def _away(ids: Sequence[str], history: History, samples: dict[int, list[Sample]]) -> list[Unresolved]:
    """List the absent, and those who left lately or were sampled after leaving."""
    found = []
    for person, absence in sorted(history.away().items()):
        since = date.fromordinal(absence.first) if absence.is_dated else None
        if absence.why == "absent":
            found.append(Unresolved(ids[person], since, "absent"))
        elif since and any(sample.taken > absence.first for sample in samples[person]):
            found.append(
                Unresolved(ids[person], since, "left, but sampled since; if back, add a 'joined' row")
            )
        elif since and absence.first > history.today - RECENT_DAYS:
            found.append(Unresolved(ids[person], since, "left"))
    return found


def _ago(days: int) -> str:
    return f"{counted(days, 'day')} ago" if days else "today"


def _quarantine(
    task: Task, records: Records, today: int, person: int, name: str, spell: Spell | None
) -> Quarantine:
    day_zero = today - int(records.day[0])
    since = day_zero + int(records.quarantine_start[person])
    causes = []
    if spell and spell.end > since:
        causes.append(f"symptoms from {date.fromordinal(spell.onset)}")
    if (positive := day_zero + int(records.last_positive[person])) >= since:
        causes.append(f"positive on {date.fromordinal(positive)}")
    last_symptoms = spell.last_stated if spell else NEVER
    if fixed := task.frictions.release_after:
        due_day = max(since + fixed, last_symptoms + 1)
        due = (
            f"due for release after {fixed} days"
            if due_day <= today
            else f"release on {date.fromordinal(due_day)}"
        )
    else:
        # Retest(a, b): the first of its days after the last sample and the last symptoms. A missed one stays owed.
        first, every = since + task.retest[0] - 1, task.retest[1]
        after = max(day_zero + int(records.last_sample[person]), last_symptoms)
        due_day = first if after < first else first + ((after - first) // every + 1) * every
        due = _retest_due(today - since + 1, today - due_day, due_day)
    if records.pending[person] and due_day > today:
        due = f"result pending; else {due}"
    elif records.symptomatic[person] and due_day > today:
        due += ", if free of symptoms"
    if not causes and due_day < today:
        due += "; if they have left, add a 'left' row"
    return Quarantine(
        name, date.fromordinal(since), "; ".join(causes) or "by decision", due, due_day <= today
    )


def _retest_due(day_of_quarantine: int, overdue: int, due_day: int) -> str:
    if overdue < 0:
        return f"retest on {date.fromordinal(due_day)}"
    text = f"day {day_of_quarantine} of quarantine"
    if overdue:
        text += f", {counted(overdue, 'day')} overdue"
    if overdue > FORGOTTEN:
        text += "; if it has ended, add a 'released' row"
    return text


def _is_open(spell: Spell, records: Records, today: int) -> bool:
    """Say whether the symptoms go on, or the quarantine that they began does."""
    since = today - int(records.day[0]) + int(records.quarantine_start[spell.person])
    return spell.end > today or bool(records.quarantined[spell.person] and since < spell.end)


def _was_tested(spell: Spell, samples: list[Sample]) -> bool:
    """Say whether a sample followed the onset, or a positive came shortly before it."""
    for sample in samples:
        if sample.taken >= spell.onset and sample.result != "void":
            return True
        if sample.taken >= spell.onset - RECENT_DAYS and sample.result == "positive" and not sample.pool:
            return True
    return False


def _missing_result(sample: Sample, own: list[Sample], today: int, is_away: bool) -> str | None:
    """Say what to do about a sample with no result, unless a later result has made it moot."""
    waited = today - sample.taken
    is_lost = sample.result is None and waited > LONGEST_WAIT
    if sample.result is None and not is_lost:
        return f"taken {_ago(waited)}; no result yet"
    repeats = (other for other in own if other != sample and other.taken >= sample.taken)
    if is_away or any(other.result != "void" or other.taken > sample.taken for other in repeats):
        return None
    if is_lost:
        return f"no result for {counted(waited, 'day')}; ask the lab, or test again"
    return f"taken {_ago(waited)}; void, so test again"


def _cases(history: History) -> list[_Case]:
    """List each illness, dated at its onset or its first positive sample, whichever came first."""
    ruled_out = history.ruled_out()
    signs = [_Case(spell.person, spell.onset, False) for spell in history.spells if spell not in ruled_out]
    signs += [
        _Case(each.person, each.taken, True)
        for each in history.samples
        if each.result == "positive" and not each.pool
    ]
    cases: list[_Case] = []
    for sign in sorted(signs):
        if not cases or cases[-1].person != sign.person or sign.day - cases[-1].day > ONE_ILLNESS:
            cases.append(sign)
        elif sign.is_positive:
            cases[-1] = cases[-1]._replace(is_positive=True)
    return cases


def _by_day(cases: list[_Case], today: int) -> list[DayOfCases]:
    counts = Counter((case.day, case.is_positive) for case in cases)
    first = min((case.day for case in cases if case.day > today - CURVE_DAYS), default=None)
    if first is None:
        return []
    days = range(min(first, today - RECENT_DAYS + 1), today + 1)
    return [DayOfCases(date.fromordinal(day), counts[day, True], counts[day, False]) for day in days]


def _by_group(community: Community, cases: list[_Case], today: int) -> list[GroupCases]:
    def in_groups(chosen: list[_Case]) -> list[int]:
        each = np.bincount(np.array([case.person for case in chosen], int), minlength=community.n_people)
        return [int(count) for count in community.incidence.T @ each]

    recent, total = in_groups([case for case in cases if case.day > today - RECENT_DAYS]), in_groups(cases)
    groups = [
        GroupCases(community.group_ids[group], int(community.group_sizes[group]), recent[group], total[group])
        for group in np.flatnonzero(total).tolist()
    ]
    return sorted(groups, key=lambda each: (-each.recent, -each.total, -each.people))
