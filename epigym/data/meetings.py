"""Which groups a pattern names, and on which days each group meets."""

from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from epigym.data.calendar import EVERY_DAY
from epigym.data.community import Community
from epigym.data.frictions import Frictions
from epigym.errors import InputError, brief
from epigym.support.arrays import Array


def matching_groups(community: Community, pattern: str, setting: str) -> Array:
    """Return which groups have the id `pattern`, or one that it matches as a shell would."""
    matches = np.array([name == pattern or fnmatchcase(name, pattern) for name in community.group_ids], bool)
    if not matches.any():
        raise InputError(f"{setting}: no group's id matches {brief(pattern)}")
    return matches


class Calendar(NamedTuple):
    """Group g meets on day t if `is_open[row_of_group[g], t]`. The first 128 rows are the weekday masks."""

    row_of_group: Array  # (G,) int32
    is_open: Array  # (rows, days + 1) uint8


def meeting_calendar(community: Community, frictions: Frictions, days: int) -> Calendar:
    """Tabulate each group's weekdays, less the days on which the friction `closed` shuts it."""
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
