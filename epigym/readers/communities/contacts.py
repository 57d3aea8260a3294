"""This module reads contact logs. As in SocioPatterns, a row `t i j [class_i class_j]` is 20 seconds of contact.

Pairs in sustained contact become groups of two. The briefer contacts within a class give that
class's risk, and those between classes the risk of a group of everyone, so no contact time is lost.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epigym.data.community import Community
from epigym.data.default_risks import with_risks
from epigym.errors import InputError, brief, listed
from epigym.readers.communities.edges import as_indices, pair_names, read_pairs
from epigym.readers.communities.memberships import repeats_note
from epigym.readers.options import ReadOptions
from epigym.readers.register import Read
from epigym.readers.tables import values
from epigym.readers.tables.dates import DateReader
from epigym.readers.tables.files import decoded, text_table, without_header
from epigym.readers.tables.problems import Problems
from epigym.readers.tables.table import Table
from epigym.support.arrays import Array
from epigym.support.text import counted, read_bytes

ROW_SECONDS = 20
_MANY_TIMES = 100  # different ones, so that a longer step between them all is no accident
SUSTAINED_MINUTES = 2  # per recorded day
CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?(?:\.\d+)? ?([ap]m)?", re.IGNORECASE)


class ContactColumns(NamedTuple):
    time: int = 0
    people: tuple[int, int] = (1, 2)
    classes: tuple[int, int] | None = None
    day: int | None = None  # for a log whose clock starts again each day


def metadata_beside(log: Path) -> Path | None:
    """Return the `*metadata*` file whose other words are in the log's name."""
    fits = {}
    for path in sorted(log.parent.iterdir()):
        if "metadata" in path.name.lower() and path.is_file() and path != log:
            rest = path.name.lower().split(".")[0].replace("metadata", "").strip("_- ")
            if rest in log.name.lower():
                fits[path] = len(rest)
    return max(fits, key=fits.__getitem__, default=None)


class _Classes(dict[str, str]):
    """This mapping keeps the first class that is stated for each person, and notes any other."""

    def __init__(self) -> None:
        self._sources: dict[str, str] = {}
        self._clashes: dict[str, str] = {}

    def state(self, person: str, name: str, source: str) -> None:
        first_source = self._sources.setdefault(person, source)
        if self.setdefault(person, name) != name and person not in self._clashes:
            self._clashes[person] = (
                f"{brief(person)} is kept in {brief(self[person])}, as in {first_source}, "
                f"though {source} says {brief(name)}"
            )

    def notes(self) -> list[str]:
        return [f"In two classes: {listed(self._clashes.values(), 4)}."] if self._clashes else []


def _read_metadata(path: Path, people: set[str], classes: _Classes, options: ReadOptions) -> list[str]:
    text, notes = decoded(read_bytes(path), str(path), options)
    table = text_table(text, str(path), lambda cell: False)
    if table.headers[0] in people or re.fullmatch(r"\w{0,3}[0-9]+([.,]0*)?", table.headers[0]):
        table = without_header(table)
    for row, person in enumerate(table.parsed(0, values.identifier)):
        if len(table.columns) < 2 or not table.columns[1][row]:
            raise InputError(f"{path}, row {table.row_numbers[row]}: expected a person and their class")
        classes.state(person, table.columns[1][row], path.name)
    return notes


def _times(table: Table, column: int, options: ReadOptions, problems: Problems) -> list[int | None]:
    """Return each row's time in seconds."""
    cells = table.columns[column]
    written_out = (cell for cell in cells if ":" in cell)
    read_date = DateReader(written_out, options.date_order, options.today)

    def seconds(cell: str) -> int:
        if values.WHOLE_NUMBER.fullmatch(cell):
            return int(re.split("[.,]", cell)[0])
        if not (clock := CLOCK.search(cell)):
            raise ValueError(f"expected a time in seconds, or a date and time, got {brief(cell)}")
        hour = int(clock[1]) if not clock[4] else int(clock[1]) % 12 + {"am": 0, "pm": 12}[clock[4].lower()]
        day = read_date(cell).toordinal() if clock.start() else 0
        return day * 86400 + hour * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)

    return table.attempted(column, seconds, problems)


def _recorded_days(times: Array) -> int:
    """Count the days, cutting them in the quietest hours so that the clock's origin does not matter."""
    since_first = times - times.min()
    hourly = np.bincount(since_first // 3600 % 24, minlength=24)
    quietest = int(np.argmin(sum(np.roll(hourly, shift) * (4 - abs(shift)) for shift in range(-3, 4))))
    return len(np.unique((since_first - quietest * 3600) // 86400))


def _row_seconds(times: Array) -> int:
    """Return the seconds that a row stands for: a phone that scans every five minutes writes a row for each."""
    steps = np.diff(np.unique(times))
    step = int(np.gcd.reduce(steps)) if len(steps) >= _MANY_TIMES else 0
    return step if ROW_SECONDS < step <= 3600 else ROW_SECONDS


def read_contact_log(
    table: Table, columns: ContactColumns, metadata: Path | None, options: ReadOptions
) -> Read:
    problems, classes = Problems(), _Classes()
    times = _times(table, columns.time, options, problems)
    met = read_pairs(table, columns.people, problems)
    if not met.rows:
        raise InputError(f"{table.place}: it has no contacts")
    notes = _read_metadata(metadata, met.everyone, classes, options) if metadata else []
    file_name = Path(table.place).name
    for side, column in enumerate(columns.classes or ()):
        stated = (
            (pair[side], table.columns[column][row]) for row, pair in zip(met.rows, met.people, strict=True)
        )
        for person, name in dict.fromkeys(stated):
            if not values.is_missing(name):
                classes.state(person, name, file_name)
    ids = values.in_natural_order({*met.everyone, *classes})
    pairs = as_indices(met, {person: number for number, person in enumerate(ids)})
    day_cells = [""] * len(times) if columns.day is None else table.columns[columns.day]
    day_names, day_numbers = np.unique(np.array(day_cells)[met.rows], return_inverse=True)
    met_at = np.array([times[row] for row in met.rows], np.int64)
    contacts = np.unique(np.column_stack([day_numbers, met_at, pairs]), axis=0)
    days = _recorded_days(contacts[:, 1]) if columns.day is None else len(day_names)
    is_sociopatterns = table.headers[columns.time] in ("t", "column 1")
    seconds = ROW_SECONDS if is_sociopatterns else _row_seconds(contacts[:, 1])
    community, assumed, summary = _community(ids, contacts[:, 2:], days, seconds, classes)
    read = f"{len(contacts):,} contacts of {len(ids)} people over {counted(days, 'recorded day')}, "
    read += f"at {seconds} seconds each: {summary}."
    if metadata:
        read += f" Classes are from {metadata.name}."
    if unused := table.unused({columns.time, columns.day, *columns.people, *(columns.classes or ())}):
        read += f" Not used: {unused}."
    repeats = repeats_note(len(met.rows) - len(contacts), "contacts")
    return Read(community, [read, *repeats, *table.notes, *notes, *met.notes, *classes.notes(), *assumed])


def _community(
    ids: list[str], contacts: Array, days: int, seconds: int, classes: _Classes
) -> tuple[Community, list[str], str]:
    pairs, counts = np.unique(contacts, axis=0, return_counts=True)
    minutes = counts / (60 / seconds) / days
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
        group_ids=[*names, "(everyone)", *pair_names(ids, pairs[sustained])],
    )
    community, assumed = with_risks(community, {}, intensity=np.append(per_pair, minutes[sustained]))
    summary = (
        f"{counted(len(names), 'class')}, {counted(sustained.sum(), 'pair')} in contact for "
        f"{SUSTAINED_MINUTES} minutes a day or more, and one group of everyone"
    )
    return community, assumed, summary
