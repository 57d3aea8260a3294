"""A community, its rules and a log are laid out as the sampler's arrays."""

from collections import defaultdict

import numpy as np

from epigym.advice.history import FOR_EVER, Absence
from epigym.data.course import course_of
from epigym.data.meetings import meeting_calendar
from epigym.data.model import State
from epigym.data.task import Briefing
from epigym.readers.logs.entries import Entry
from epigym.support.arrays import Array, offsets

from .cases import Cases
from .kinds import Kinds
from .period import Period
from .types import AWAY, MEAN_SPREAD, NEVER, PRESENT, QUARANTINED, Contacts, Disease, Records
from .units import Relative, mean_spread, spreads

OTHER_ILLNESS = 0.002  # a day, for someone who had symptoms and tested negative
# No real record is beyond doubt, and one that the model rules out must not stop the fit.
_TEST_SLIPS, _LEAST_EXPOSURE = 1e-4, 1e-3


def make_contacts(task: Briefing, kinds: Kinds, days: int) -> Contacts:
    community, relative = task.community, Relative.of(task.community, kinds)
    everybody, outside = np.arange(community.n_people), community.n_groups
    person = np.append(community.members, everybody)
    group = np.append(community.member_groups, np.full(community.n_people, outside))
    inside = relative.risk_int[community.members] * relative.group_risk[community.member_groups]
    order = np.lexsort((group, person))
    calendar = meeting_calendar(community, task.frictions, days)
    meets = np.zeros((outside + 1, days), np.uint8)
    meets[:outside] = calendar.is_open[calendar.row_of_group, :days]
    return Contacts(
        first=offsets(person[order], community.n_people).astype(np.int64),
        group=group[order].astype(np.int64),
        weight=np.append(inside, relative.risk_ext)[order],
        kind=np.append(kinds.of_group, len(kinds.names)),
        meets=meets,
    )


def make_disease(task: Briefing, cases: Cases, late_days: int) -> Disease:
    model, community = task.model, task.community
    if (curve := task.positive_by_age) is None:
        positive = task.positive_rates[:, None].copy()
    else:
        positive = np.tile(curve, (len(State), 1))
        positive[State.SUSCEPTIBLE] = model.false_positive
    if not cases.has_negatives:  # a list of cases, not of screening results: its positives are believed
        positive[State.SUSCEPTIBLE] = 0
    per_unit = MEAN_SPREAD / mean_spread(task)
    own = np.full(community.n_people, np.nan if community.spread is None else community.spread)
    home_after = 1 if model.infects_on_first_quarantine_day else 0
    return Disease(
        duration_cdfs=model.duration_cdfs(),
        positive=positive.clip(_TEST_SLIPS, 1 - _TEST_SLIPS),
        spreads=np.rint(spreads(model) * per_unit).astype(np.int64),
        own_spread=np.nan_to_num(np.rint(own * per_unit), nan=-1).astype(np.int64),
        p_symp=np.array(task.p_symp, float),
        unreported=float(task.frictions.unreported_symptoms),
        noncompliance=float(task.frictions.noncompliance),
        t3_includes_t4=model.t3_includes_t4,
        lateness=np.eye(1, late_days + 1)[0],
        home_after=home_after if task.quarantine_symptomatic else NEVER,
    )


def make_records(task: Briefing, cases: Cases, entries: list[Entry], period: Period) -> Records:
    people = task.community.n_people
    onset, positive = np.full((2, people), NEVER, np.int64)
    onset[list(cases.onsets)] = [period.day(when) for when in cases.onsets.values()]
    positive[list(cases.positives)] = [period.day(when) for when in cases.positives.values()]
    other_illness = np.full(people, float(task.frictions.other_illness))
    other_illness[list(cases.doubtful)] = task.frictions.other_illness or OTHER_ILLNESS

    by_person = defaultdict(list)
    for entry in entries:
        by_person[entry.person].append(entry)
    whereabouts = np.full((people, period.days), PRESENT, np.uint8)
    watched = np.tile(np.array([period.day(period.start), period.days - 1], np.int64), (people, 1))
    if not cases.onsets:  # a log of tests alone would not have shown symptoms
        watched[:] = NEVER
    for person, own in by_person.items():
        _mark_quarantines(whereabouts[person], own, task, period)
    for absence in cases.absences:
        _mark_absence(whereabouts[absence.person], watched[absence.person], absence, period)

    rows = [(person, period.day(when), result) for person, when, result in cases.tests]
    tests = np.array(rows, np.int64).reshape(-1, 3)
    return Records(
        onset=onset,
        positive=positive,
        other_illness=other_illness,
        watched=watched,
        whereabouts=whereabouts,
        exposure=_exposure(task, whereabouts, entries, period),
        first_test=offsets(tests[:, 0], people).astype(np.int64),
        test_day=tests[:, 1].copy(),
        test_positive=tests[:, 2].astype(np.uint8),
    )


def _mark_quarantines(days: Array, entries: list[Entry], task: Briefing, period: Period) -> None:
    """Mark quarantines as the simulator would. One whose end is not logged lasts as long as an illness can."""
    release_after, since, until = task.frictions.release_after, None, 0
    longest = len(np.flatnonzero(course_of(task.model).with_symptoms[: State.RECOVERED].sum(axis=0) > 0.001))
    begins = {"quarantined", "positive", *(["symptoms"] if task.quarantine_symptomatic else [])}
    late = 1 if task.model.infects_on_first_quarantine_day else 0
    for entry in sorted(entries, key=lambda entry: (entry.when, entry.event in begins)):
        day = period.day(entry.when)
        if entry.event in begins and not entry.pool:
            if since is None or day >= until:
                since, until = day, day + (release_after or longest)
            until = max(until, day + 1 if release_after else day + longest)
            days[max(since + late, 0) : max(until, 0)] = QUARANTINED
        elif since is not None:
            is_retest = entry.event == "negative" and period.day(entry.sampled or entry.when) >= since
            if entry.event == "released" or (is_retest and not release_after):
                if entry.event == "released":
                    days[max(since + late, 0) : max(day, 0)] = QUARANTINED
                days[max(day, 0) :], since = PRESENT, None


def _mark_absence(days: Array, watched: Array, absence: Absence, period: Period) -> None:
    first, end = (max(day - period.day_zero.toordinal(), 0) for day in (absence.first, absence.end))
    is_open_ended = absence.end == FOR_EVER
    if absence.why == "absent" and is_open_ended:  # the return was not logged, so only that day is known
        end = max(absence.first + 1 - period.day_zero.toordinal(), 0)
    days[first:end] = AWAY
    if absence.why == "joined":
        watched[0] = max(watched[0], end)
    elif absence.why == "left" and is_open_ended:
        watched[1] = min(watched[1], first)


def _exposure(task: Briefing, whereabouts: Array, entries: list[Entry], period: Period) -> Array:
    community, frictions = task.community, task.frictions
    exposure = np.array([0, frictions.noncompliance, 1], np.float32)[whereabouts]
    # Where only a share is known to be vaccinated, everybody gets that share of the protection.
    protection = np.full(exposure.shape, frictions.vaccinated * frictions.vaccine_efficacy, np.float32)
    if community.vaccinated is not None:
        protection[community.vaccinated] = frictions.vaccine_efficacy
    for entry in entries:
        if entry.event == "vaccinated":
            protection[entry.person, max(period.day(entry.when), 0) :] = frictions.vaccine_efficacy
    if community.status is not None:
        protection[community.status == State.RECOVERED] = 1
    exposure *= 1 - protection
    return np.maximum(exposure, np.float32(_LEAST_EXPOSURE))
