"""The dates that a fit covers, and those on which groups were shut, become the days of an episode."""

import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from epigym.data.calendar import parse_periods
from epigym.data.community import Community
from epigym.data.course import course_of
from epigym.data.group_patterns import matching_groups
from epigym.data.model import Model
from epigym.errors import InputError, brief, listed
from epigym.readers.options import Order
from epigym.readers.tables.dates import parse_date
from epigym.support import limits

from .kinds import Kinds

Closures = dict[str, tuple[tuple[int, int], ...]]  # as the friction `closed`
_DATE_RANGE = r"\s*\.\.+\s*|\s+to\s+|\s+-\s+|\s*[\u2013\u2014]\s*|(?<=\d{4}-\d\d-\d\d)[:/-](?=\d{4})"


@dataclass(frozen=True)
class Period:
    day_zero: date  # nobody was infected before it
    start: date  # cases were recorded from this day
    end: date  # to this one

    @property
    def days(self) -> int:
        return self.day(self.end) + 1

    def day(self, when: date) -> int:
        return (when - self.day_zero).days

    def date_of(self, day: int) -> date:
        return self.day_zero + timedelta(int(day))


def as_date(value: date | str | None, setting: str, order: Order | None) -> date | None:
    if isinstance(value, datetime):
        return value.date()
    if value is None or isinstance(value, date):
        return value
    try:
        return parse_date(str(value), order)
    except ValueError as error:
        raise InputError(f"{setting}: {error}") from None


def period_of(
    cases: Sequence[tuple[date, str]],
    logged: tuple[date, date],
    start: date | None,
    end: date | None,
    model: Model,
    late_days: int,
) -> Period:
    """Choose the period. Without `start` or `end`, the `cases` and the log's first and last date decide."""
    if start and end and end < start:
        raise InputError(f"--end {end} is before --start {start}")
    for flag, limit, strays in (
        ("before --start", start, [case for case in cases if start and case[0] < start]),
        ("after --end", end, [case for case in cases if end and case[0] > end]),
    ):
        if strays:
            names = listed((f"{brief(person)} on {when}" for when, person in sorted(strays)), 5)
            raise InputError(
                f"cases outside the period, {flag} {limit}: {names}. Correct the dates, or widen the period"
            )
    first_case, last = min(cases)[0], end or logged[1]
    if first_case.year < 1000:
        raise InputError(f"the case {brief(min(cases)[1])} is dated {first_case}; check the year")
    # The first case was infected before anything was recorded.
    shortest, long = np.searchsorted(course_of(model).onset.cumsum(), [0.05, 0.9]).tolist()
    long += late_days
    day_zero = start or logged[0]
    if (first_case - day_zero).days < (shortest if start else long):
        day_zero = first_case - timedelta(long)
    period = Period(day_zero, start or day_zero, last)
    if period.days > limits.DAYS:
        raise InputError(
            f"the records run from {start or logged[0]} to {last}, over the limit of {limits.DAYS:,} days; "
            "check those dates"
        )
    return period


def closures(
    rules: Sequence[str], period: Period, community: Community, kinds: Kinds, order: Order | None
) -> Closures:
    """Read rules such as `2026-02-16..2026-02-20` or `class=2026-03-02`."""
    closed: Closures = {}
    for rule in rules:
        groups, _, text = str(rule).rpartition("=")
        spans = [
            _span(part, period, order) for part in re.split(r";|,(?!\s*\d{4}\s*(?:$|\.\.|to|[,;]))", text)
        ]
        for pattern in _patterns(groups.strip() or "*", community, kinds):
            closed[pattern] = (*closed.get(pattern, ()), *spans)
    return closed


def _span(text: str, period: Period, order: Order | None) -> tuple[int, int]:
    if re.fullmatch(r"\s*\d{1,4}\s*(-\s*\d{1,4}\s*)?", text):  # days from the start, as in other commands
        first, last = (period.start + timedelta(int(day)) for day in parse_periods(text)[0])
    else:
        ends = [
            as_date(end, "--closed", order) or period.start for end in re.split(_DATE_RANGE, text.strip())
        ]
        if len(ends) > 2:
            raise InputError(f"--closed: expected FIRST..LAST, got {brief(text)}")
        first, last = ends[0], ends[-1]
    if last < first:
        raise InputError(f"--closed: {brief(text)} ends before it begins")
    if last < period.day_zero or first > period.end:
        raise InputError(f"--closed: {brief(text)} is outside the period, {period.day_zero} to {period.end}")
    return max(period.day(first), 0), min(period.day(last), period.days - 1)


def _patterns(groups: str, community: Community, kinds: Kinds) -> list[str]:
    """Turn a kind's name into patterns of ids. Anything else is a pattern already."""
    names = [name.casefold() for name in kinds.names]
    if groups.casefold() not in names:
        matching_groups(community, groups, f"--closed (the kinds are {listed(kinds.names)})")
        return [groups]
    chosen = kinds.of_group == names.index(groups.casefold())
    ids = [name for name, is_chosen in zip(community.group_ids, chosen, strict=True) if is_chosen]
    pattern = "*" if chosen.all() else glob.escape(ids[0][: len(groups)]) + "*"
    if (matching_groups(community, pattern, "--closed") == chosen).all():
        return [pattern]
    return [glob.escape(name) for name in ids]
