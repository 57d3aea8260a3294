"""This module adds up a log's entries to samples with their results, spells of symptoms, and times away.

Days are ordinals (`date.toordinal`), so that nothing here depends on where a replay begins.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from epigym.data.course import course_of
from epigym.data.task import Task
from epigym.readers.logs.entries import MOVES, RESULTS, Entry
from epigym.readers.register import Move
from epigym.support.garbage import collector_paused

USUAL_WAIT = 4  # days from a sample to its result, at most
LONGEST_WAIT = 14  # days; a result is not matched to an older sample
DAILY_ROWS = 3  # so many days of symptoms in a row show that they are logged daily
FOR_EVER = date.max.toordinal()
_TESTED_BEFORE, _TESTED_AFTER = 14, 2  # days around a spell of symptoms in which a test speaks of it


class Sample(NamedTuple):
    person: int
    taken: int
    result: str | None  # None while it is awaited
    arrived: int  # FOR_EVER while it is awaited
    pool: str


class Spell(NamedTuple):
    person: int
    onset: int
    last_stated: int  # after this day, the symptoms are only presumed
    end: int  # the first day without them


class Absence(NamedTuple):
    person: int
    first: int
    end: int  # the first day back
    why: str  # left, absent, or joined for the time before that
    is_dated: bool  # or else `first` is assumed


class _Move(NamedTuple):
    day: int
    event: str
    is_dated: bool = True


@dataclass(frozen=True)
class History:
    """A history holds the samples, symptoms and absences that are known on `today`."""

    today: int
    samples: list[Sample]
    spells: list[Spell]
    absences: list[Absence]
    decisions: list[Entry]  # quarantined, released and vaccinated

    def first_day(self) -> int:
        """Return the day of the first test, case or quarantine."""
        days = [sample.taken for sample in self.samples] + [spell.onset for spell in self.spells]
        days += [entry.when.toordinal() for entry in self.decisions if entry.event != "vaccinated"]
        return min(days, default=self.today)

    def first_case(self) -> int:
        days = [sample.taken for sample in self.samples if sample.result == "positive"]
        return min(days + [spell.onset for spell in self.spells], default=FOR_EVER)

    def ruled_out(self, negatives: int = 2) -> set[Spell]:
        """Return the spells of symptoms that were another illness: so many tests were negative, and none positive."""
        results = defaultdict(list)
        for sample in self.samples:
            results[sample.person].append(sample)
        found = set()
        for spell in self.spells:
            last = min(spell.end, self.today) + _TESTED_AFTER
            during = [each.result for each in results[spell.person] if spell.onset <= each.taken <= last]
            before = [
                each.result
                for each in results[spell.person]
                if 0 < spell.onset - each.taken <= _TESTED_BEFORE
            ]
            if during.count("negative") >= negatives and "positive" not in during + before:
                found.add(spell)
        return found

    def away(self) -> dict[int, Absence]:
        """Return the absence of each person who is away today."""
        current = [each for each in self.absences if each.first <= self.today < each.end]
        return {each.person: each for each in reversed(current)}  # the earliest says since when


def last_date(entries: list[Entry]) -> date | None:
    """Return where the log ends. A leaving date or the end of a quarantine may be entered ahead of time."""
    observed = (*RESULTS, "tested", "symptoms")
    return next((entry.when for entry in reversed(entries) if entry.event in observed), None)


@collector_paused()
def history_of(task: Task, entries: list[Entry], when: date, moves: Iterable[Move] = ()) -> History:
    """Return the history as of a date, from a log's entries and the roster's `moves`."""
    today = when.toordinal()
    tests: list[Entry] = []
    others: list[Entry] = []
    for entry in entries:
        (tests if entry.event in RESULTS or entry.event == "tested" else others).append(entry)
    samples = [
        sample if sample.arrived <= today else sample._replace(result=None, arrived=FOR_EVER)
        for sample in _samples(tests, task.frictions.result_delay)
        if sample.taken <= today
    ]
    known = [entry for entry in others if entry.when <= when]
    spells = _spells(task, known, samples, (last_date(entries) or when).toordinal())
    absences = _absences(_all_moves(task, others, moves, samples, spells, today), samples, spells)
    decisions = [entry for entry in known if entry.event in ("quarantined", "released", "vaccinated")]
    return History(today, samples, spells, absences, decisions)


def _samples(entries: list[Entry], delay: int) -> list[Sample]:
    """Match results to samples: the one that is named, that of `delay` days ago, or the likeliest that waits."""
    waiting: dict[int, list[int]] = defaultdict(list)
    for entry in entries:
        if entry.event == "tested":
            waiting[entry.person].append(entry.when.toordinal())
    samples, answered = [], set()
    for when, person, event, pool, sampled in entries:
        if event == "tested":
            continue
        day = when.toordinal()
        taken = sampled.toordinal() if sampled else day - delay
        if own := waiting.get(person):
            if not sampled and not (delay and taken in own):
                taken = _likeliest_sample(own, day) or taken
            if taken in own:
                own.remove(taken)
        if event == "positive" and not pool:
            answered.add((person, taken))
        samples.append(Sample(person, taken, event, day, pool))
    # A negative of the same day's sample may come in after the positive.
    samples = [
        sample
        for sample in samples
        if sample.result != "negative" or sample.pool or (sample.person, sample.taken) not in answered
    ]
    return samples + [
        Sample(person, taken, None, FOR_EVER, "") for person in waiting for taken in waiting[person]
    ]


def _likeliest_sample(waiting: list[int], day: int) -> int | None:
    """Return the oldest sample within a lab's usual time, or else the newest: a lost one then shifts no other."""
    possible = waiting[bisect_left(waiting, day - LONGEST_WAIT) : bisect_right(waiting, day)]
    usual = [taken for taken in possible if taken >= day - USUAL_WAIT]
    return usual[0] if usual else max(possible, default=None)


def usual_symptom_days(task: Task) -> int:
    """Return the median number of days with symptoms under the task's model."""
    return max(int(np.searchsorted(course_of(task.model).symptom_days.cumsum(), 0.5)), 1)


def _spells(task: Task, entries: list[Entry], samples: list[Sample], log_end: int) -> list[Spell]:
    stated, ends, negatives = defaultdict(list), defaultdict(list), defaultdict(list)
    for entry in entries:
        if entry.event == "symptoms":
            stated[entry.person].append(entry.when.toordinal())
        elif entry.event in ("recovered", "released"):
            ends[entry.person].append(entry.when.toordinal())
    for sample in samples:
        if sample.result == "negative" and sample.person in stated:
            negatives[sample.person].append(sample.taken)
    usual, first_retest = usual_symptom_days(task), task.retest[0]

    def end_of(person: int, onset: int, last: int, days_in_a_row: int) -> int:
        if days_in_a_row >= DAILY_ROWS and log_end > last:
            return last + 1
        # Retests are for those without symptoms, so one that was taken shows that they are over.
        retests = (day for day in negatives[person] if day >= onset + first_retest - 1)
        sooner = [day for day in (*ends[person], *retests) if day > last]
        return min([max(onset + usual, last + 1), *sooner])

    spells: list[Spell] = []
    for person, days in stated.items():
        days_in_a_row = 0
        for day in days:
            latest = spells[-1] if spells and spells[-1].person == person else None
            follows = latest is not None and day == latest.last_stated + 1
            days_in_a_row = days_in_a_row + 1 if follows else 1
            onset = spells.pop().onset if latest and (follows or day < latest.end) else day
            spells.append(Spell(person, onset, day, end_of(person, onset, day, days_in_a_row)))
    return spells


def _all_moves(
    task: Task,
    entries: list[Entry],
    moves: Iterable[Move],
    samples: list[Sample],
    spells: list[Spell],
    today: int,
) -> dict[int, list[_Move]]:
    """Return each person's moves. A leaver without a date left after their last sample or onset."""
    found = defaultdict(list)
    for entry in entries:
        if entry.event in MOVES:
            found[entry.person].append(_Move(entry.when.toordinal(), entry.event))
    index = {person: number for number, person in enumerate(task.community.person_ids)}
    own = [move for move in moves if move.person in index]
    last_seen: dict[int, int] = {}
    if any(move.when is None for move in own):
        seen = [(each.person, each.taken) for each in samples] + [
            (each.person, each.onset) for each in spells
        ]
        last_seen = dict(sorted(seen))
    for move in sorted(own, key=lambda move: move.when is None):
        person = index[move.person]
        if move.when:
            found[person].append(_Move(move.when.toordinal(), move.event))
        elif move.event == "absent":
            found[person].append(_Move(today, move.event, is_dated=False))
        else:
            last = max([last_seen.get(person, 0), *(each.day for each in found[person])])
            found[person].append(_Move(min(last + 1, today), move.event, is_dated=False))
    return found


def _absences(moves: dict[int, list[_Move]], samples: list[Sample], spells: list[Spell]) -> list[Absence]:
    """Return the times away. Someone who is absent is also back once a later sample is taken."""
    sampled, ill = defaultdict(list), defaultdict(list)
    for sample in samples if moves else ():
        sampled[sample.person].append(sample.taken)
    for spell in spells:
        ill[spell.person].append(spell.onset)
    absences = []
    for person, own in moves.items():
        own.sort()
        seen = sampled[person] + ill[person]
        if own[0].event == "joined" and all(day >= own[0].day for day in seen):
            absences.append(Absence(person, 0, own[0].day, "joined", is_dated=False))
        returns = [move.day for move in own if move.event == "joined"]
        for first, event, is_dated in own:
            if event != "joined":
                back = returns + sampled[person] if event == "absent" else returns
                end = min((day for day in back if day > first), default=FOR_EVER)
                absences.append(Absence(person, first, end, event, is_dated))
    return absences
