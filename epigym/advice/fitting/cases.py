"""A log says who was a case, who was tested and who was away."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from epigym.advice.history import Absence, Sample, history_of
from epigym.data.task import Task
from epigym.errors import brief, listed
from epigym.readers.logs.entries import Entry

_SAME_ILLNESS = 21  # days between an onset and a positive, or between two rows of symptoms
_PROMPT_TEST = 2  # days from an onset to a test that was taken because of it


@dataclass(frozen=True)
class Cases:
    """Cases are held by person, and only a first illness counts."""

    onsets: dict[int, date]
    positives: dict[int, date]  # the first positive sample
    doubtful: set[int]  # their onset may be another illness's
    tests: list[tuple[int, date, bool]]  # person, the day of the sample, and whether it was positive
    absences: list[Absence]
    notes: list[str]

    def first_signs(self) -> dict[int, date]:
        people = sorted({*self.onsets, *self.positives})
        return {p: min(self.onsets.get(p, date.max), self.positives.get(p, date.max)) for p in people}

    @property
    def has_negatives(self) -> bool:
        return not all(positive for _, _, positive in self.tests)


def cases_in(entries: list[Entry], task: Task) -> Cases:
    history = history_of(task, entries, max((entry.when for entry in entries), default=date.min))
    tests, notes = _tests(history.samples)
    positives: dict[int, date] = {}
    negatives, symptoms = defaultdict(list), defaultdict(list)
    for person, sampled, is_positive in tests:
        if is_positive:
            positives.setdefault(person, sampled)
        else:
            negatives[person].append(sampled)
    for entry in entries:
        if entry.event == "symptoms":
            symptoms[entry.person].append(entry.when)
    if positives and not symptoms and not negatives:
        notes.append("The log has positives only, so each person's first is taken as the onset of symptoms.")
        return Cases(positives, {}, set(), [], history.absences, notes)

    def names(people: list[int] | set[int]) -> str:
        return listed((brief(task.community.person_ids[person]) for person in sorted(people)), 5)

    onsets, doubtful, twice = {}, set(), []
    for person, days in symptoms.items():
        positive = positives.get(person)
        near = [day for day in days if positive and abs((day - positive).days) <= _SAME_ILLNESS]
        onset = onsets[person] = min(near or days)
        if abs((max(days) - min(days)).days) > _SAME_ILLNESS:
            twice.append(person)
        if not near and any(0 <= (day - onset).days <= _PROMPT_TEST for day in negatives[person]):
            doubtful.add(person)
    if twice:
        notes.append(f"Ill more than once, of which the fit counts one illness: {names(twice)}.")
    if doubtful:
        notes.append(f"Symptoms with a negative test, so perhaps of another illness: {names(doubtful)}.")
    return Cases(onsets, positives, doubtful, tests, history.absences, notes)


def _tests(samples: list[Sample]) -> tuple[list[tuple[int, date, bool]], list[str]]:
    tests, in_positive_pools = set(), 0
    for sample in samples:
        if sample.result == "positive" and sample.pool:
            in_positive_pools += 1
        elif sample.result in ("positive", "negative"):
            tests.add((sample.person, date.fromordinal(sample.taken), sample.result == "positive"))
    note = f"Not used, as they do not say who was ill: {in_positive_pools:,} places in positive pools."
    return sorted(tests), [note] if in_positive_pools else []
