"""SocioPatterns contact logs: each row `t i j [class_i class_j]` is 20 seconds face to face.

Pairs in sustained contact become groups of two. The briefer contacts within a class give that
class's risk, and those between classes the risk of a group of everyone, so no contact time is lost.
"""

import re
from collections.abc import Iterator
from io import StringIO
from itertools import islice
from pathlib import Path

import numpy as np

from epigym.data.community import Community
from epigym.data.default_risks import with_risks
from epigym.errors import InputError, brief
from epigym.readers.communities.memberships import repeats_note
from epigym.readers.tables import values
from epigym.support.arrays import Array
from epigym.support.text import decode, read_bytes

ROWS_PER_MINUTE = 3
SUSTAINED_MINUTES = 2  # per recorded day
_TIME = re.compile(r"[0-9]{1,12}([.,]0*)?")


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(StringIO(text), start=1):
        separated = re.split("[\t;,]", line) if re.search("[\t;,]", line) else line.split()
        if cells := [cell for cell in (cell.strip(' \n\xa0"') for cell in separated) if cell]:
            yield number, cells


def is_contact_log(text: str) -> bool:
    """Rows of a time and two numbers, with no header or one that begins with the time."""
    rows = [cells for _, cells in islice(_rows(text[:10_000]), 20)]
    contacts = [len(cells) in (3, 5) and all(_TIME.fullmatch(cell) for cell in cells[:3]) for cells in rows]
    if not any(contacts):
        return False
    above = [cells for cells in rows[: contacts.index(True)] if len(cells) == len(rows[contacts.index(True)])]
    return (
        not above
        or _names_two_people(above[-1])
        or above[-1][0].lower().lstrip("# ") in ("t", "time", "timestamp")
    )


def _names_two_people(cells: list[str]) -> bool:
    """Then it is no header, whatever is wrong with its time."""
    return len(cells) in (3, 5) and all(_TIME.fullmatch(cell) for cell in cells[1:3])


def metadata_beside(log: Path) -> Path | None:
    """The `*metadata*` file whose other words are in the log's name."""
    fits = {}
    for path in sorted(log.parent.iterdir()):
        if "metadata" in path.name.lower() and path.is_file() and path != log:
            rest = path.name.lower().split(".")[0].replace("metadata", "").strip("_- ")
            if rest in log.name.lower():
                fits[path] = len(rest)
    return max(fits, key=fits.__getitem__, default=None)


class _Classes(dict[str, str]):
    def state(self, person: str, name: str, place: str) -> None:
        if self.setdefault(person, name) != name:
            raise InputError(
                f"{place}: person {brief(person)} is in {brief(name)} here but {brief(self[person])} before"
            )


def _read_metadata(path: Path) -> _Classes:
    classes = _Classes()
    for number, cells in _rows(decode(read_bytes(path), str(path))[0]):
        if not classes and not _TIME.fullmatch(cells[0]):
            continue  # a header
        if len(cells) < 2:
            raise InputError(f"{path}, row {number}: expected a person and their class")
        classes.state(_id(cells[0], f"{path}, row {number}"), cells[1], f"{path}, row {number}")
    return classes


def _id(cell: str, place: str) -> str:
    try:
        return values.identifier(cell)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def _read_contacts(text: str, place: str, classes: _Classes) -> tuple[list[int], list[str]]:
    """The times, and the two people of each."""
    times: list[int] = []
    people: list[str] = []
    for number, cells in _rows(text):
        row, timed = f"{place}, row {number}", _TIME.fullmatch(cells[0])
        if not times and not timed and not _names_two_people(cells):
            continue  # a title or header
        if not timed or len(cells) not in (3, 5):
            raise InputError(
                f"{row}: expected a time in seconds and two people, got {brief(' '.join(cells))}"
            )
        pair = [_id(cell, row) for cell in cells[1:3]]
        if pair[0] == pair[1]:
            raise InputError(f"{row}: person {brief(pair[0])} meets themself")
        for person, name in zip(pair, cells[3:], strict=False):
            classes.state(person, name, row)
        times.append(int(re.split("[.,]", cells[0])[0]))
        people += pair
    if not times:
        raise InputError(f"{place}: it has no contacts")
    return times, people


def _recorded_days(times: Array) -> int:
    """Days are cut in the middle of the quietest hours, so the clock's origin does not matter."""
    since_first = times - times.min()
    hourly = np.bincount(since_first // 3600 % 24, minlength=24)
    quietest = int(np.argmin(sum(np.roll(hourly, shift) * (4 - abs(shift)) for shift in range(-3, 4))))
    return len(np.unique((since_first - quietest * 3600) // 86400))


def read_contact_log(text: str, place: str, metadata: Path | None) -> tuple[Community, list[str]]:
    classes = _read_metadata(metadata) if metadata else _Classes()
    times, people = _read_contacts(text, place, classes)
    ids = values.in_natural_order({*people, *classes})
    index = {person: number for number, person in enumerate(ids)}
    pairs = np.sort(np.array([index[person] for person in people]).reshape(-1, 2), axis=1)
    contacts = np.unique(np.column_stack([times, pairs]), axis=0)
    days = _recorded_days(contacts[:, 0])
    pairs, counts = np.unique(contacts[:, 1:], axis=0, return_counts=True)
    minutes = counts / ROWS_PER_MINUTE / days
    sustained = minutes >= SUSTAINED_MINUTES

    names = values.in_natural_order(set(classes.values()))
    number_of = {name: number for number, name in enumerate(names)}
    class_of = np.array([number_of.get(classes.get(person, ""), len(names)) for person in ids])
    first, second = class_of[pairs[~sustained]].T
    brief_minutes = np.bincount(
        np.where(first == second, first, len(names)), minutes[~sustained], len(names) + 1
    )
    by_class = np.split(np.argsort(class_of), np.cumsum(np.bincount(class_of, minlength=len(names))))
    large = [*by_class[: len(names)], np.arange(len(ids))]
    per_pair = brief_minutes / [max(len(members) * (len(members) - 1) / 2, 1) for members in large]
    community = Community.from_groups(
        [*large, *pairs[sustained]],
        person_ids=ids,
        group_ids=[*names, "(everyone)", *(f"({ids[a]} + {ids[b]})" for a, b in pairs[sustained])],
    )
    community, assumed = with_risks(community, {}, intensity=np.append(per_pair, minutes[sustained]))
    read = (
        f"{len(contacts):,} contacts of {len(ids)} people over {days} recorded days: {len(names)} classes"
        f"{f' (from {metadata.name})' if metadata else ''}, {sustained.sum()} pairs in contact for "
        f"{SUSTAINED_MINUTES} minutes a day or more, and one group of everyone."
    )
    return community, [read, *repeats_note(len(times) - len(contacts), "contacts"), *assumed]
