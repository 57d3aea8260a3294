"""On which days each group meets."""

from typing import NamedTuple

import numpy as np

from epigym.data.calendar import EVERY_DAY
from epigym.data.community import Community
from epigym.data.frictions import Frictions
from epigym.data.group_patterns import groups_by_id
from epigym.support.arrays import Array


class Calendar(NamedTuple):
    """Group g meets on day t if `is_open[row_of_group[g], t]`. The first 128 rows are the weekday masks."""

    row_of_group: Array  # (G,) int32
    is_open: Array  # (rows, days + 1) uint8


def meeting_calendar(community: Community, frictions: Frictions, days: int) -> Calendar:
    """Tabulate each group's weekdays, less the days on which the friction `closed` shuts it."""
    weekdays = (np.arange(days + 1) + frictions.first_weekday) % 7
    is_open = (np.arange(EVERY_DAY + 1)[:, None] >> weekdays & 1).astype(np.uint8)
    row_of_group = community.meets.astype(np.int32)
    added: list[Array] = []
    for pattern, groups in groups_by_id(community, frictions.closed).items():
        old_rows, which = np.unique(row_of_group[groups], return_inverse=True)
        row_of_group[groups] = len(is_open) + len(added) + which
        for old in old_rows.tolist():
            row = (is_open[old] if old < len(is_open) else added[old - len(is_open)]).copy()
            for first, last in frictions.closed[pattern]:
                row[first : last + 1] = 0
            added.append(row)
    return Calendar(row_of_group, np.vstack([is_open, *added]))
