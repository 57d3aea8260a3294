"""When groups meet: sets of weekdays, as text and as bit masks with Monday in bit 0, and days of closure."""

import re
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epigym.errors import InputError, brief
from epigym.support.arrays import Array

if TYPE_CHECKING:
    from epigym.data.community import Community
    from epigym.data.frictions import Frictions

NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
EVERY_DAY = 127
_WORDS = {"": EVERY_DAY, "daily": EVERY_DAY, "weekdays": 31, "weekends": 96, "never": 0}


def parse_weekdays(text: str) -> int:
    """Read `Mon-Fri`, `mon wed fri`, `weekends` and the like."""
    text = re.sub(r"\s*(?:[-\u2013]|\bto\b)\s*", "-", text.strip().lower())
    if text in _WORDS:
        return _WORDS[text]
    mask = 0
    for part in re.split(r"[\s,;/]+", text):
        first, _, last = part.partition("-")
        start = _weekday(first)
        for step in range((_weekday(last or first) - start) % 7 + 1):
            mask |= 1 << (start + step) % 7
    return mask


def format_weekdays(mask: int) -> str:
    if mask == EVERY_DAY:
        return "daily"
    return " ".join(name[:3].title() for day, name in enumerate(NAMES) if mask >> day & 1) or "never"


def _weekday(word: str) -> int:
    for day, name in enumerate(NAMES):
        if len(word) >= 2 and name.startswith(word):
            return day
    raise InputError(f"{brief(word)} is not a weekday; write for example Mon-Fri or Mon Wed")


def parse_periods(value: Any) -> Any:
    """Read `82-93, 100` as pairs of a first and a last day. Anything else is left to be checked as such pairs."""
    if not isinstance(value, str | int):
        return value
    periods = []
    for part in re.split("[,;]", str(value)):
        days = re.fullmatch(r"\s*(\d+)\s*(?:(?:[-\u2013]|to)\s*(\d+)\s*)?", part)
        if days is None:
            raise ValueError(f"expected days such as 82-93 or '5, 20-24', got {brief(value)}")
        periods.append((days[1], days[2] or days[1]))
    return periods


def matching_groups(community: "Community", pattern: str, setting: str) -> Array:
    """Which groups have the id `pattern`, or one that it matches as a shell would."""
    matches = np.array([name == pattern or fnmatchcase(name, pattern) for name in community.group_ids], bool)
    if not matches.any():
        raise InputError(f"{setting}: no group's id matches {brief(pattern)}")
    return matches


class Calendar(NamedTuple):
    """Group g meets on day t if `is_open[row_of_group[g], t]`. The first 128 rows are the weekday masks."""

    row_of_group: Array  # (G,) int32
    is_open: Array  # (rows, days + 1) uint8


def meeting_calendar(community: "Community", frictions: "Frictions", days: int) -> Calendar:
    """Each group's weekdays, less the days on which the friction `closed` shuts it."""
    weekdays = (np.arange(days + 1) + frictions.first_weekday) % 7
    is_open = (np.arange(EVERY_DAY + 1)[:, None] >> weekdays & 1).astype(np.uint8)
    row_of_group = community.meets.astype(np.int32)
    for pattern, periods in frictions.closed.items():
        shut = matching_groups(community, pattern, "closed")
        old_rows, which = np.unique(row_of_group[shut], return_inverse=True)
        new_rows = is_open[old_rows]
        for first, last in periods:
            new_rows[:, first : last + 1] = 0
        row_of_group[shut] = len(is_open) + which
        is_open = np.concatenate([is_open, new_rows])
    return Calendar(row_of_group, is_open)
