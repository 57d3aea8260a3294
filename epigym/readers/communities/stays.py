"""This module finds who has left, joined or is away, by a roster's status and its start and end dates."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from itertools import chain
from typing import NamedTuple

from epigym.errors import brief, listed
from epigym.readers.options import ReadOptions
from epigym.readers.register import Move
from epigym.readers.tables import values
from epigym.readers.tables.dates import DateReader, looks_like_date
from epigym.readers.tables.meanings import Meanings, words_of
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import event_of


class Stays(NamedTuple):
    rows: list[int]  # those that still count
    moves: list[Move]
    leavers: tuple[str, ...]
    columns: list[int]
    notes: list[str]


def _dates(table: Table, columns: list[int], options: ReadOptions, notes: list[str]) -> list[list[date]]:
    """Return each row's dates. A roster is still of use if these cannot be read, so that is a warning."""
    cells = dict.fromkeys(chain.from_iterable(table.columns[column] for column in columns))
    read_date = DateReader(cells, options.date_order, options.today)
    dates, causes = {}, []
    for cell in cells:
        try:
            dates[cell] = read_date(cell)
        except ValueError as error:
            if looks_like_date(cell):
                causes.append(error)
    if causes:
        headers = listed(brief(table.headers[column]) for column in columns)
        notes.append(f"Warning: {len(causes)} dates in {headers} are not used. {causes[0]}.")
    rows = zip(*(table.columns[column] for column in columns), strict=True) if columns else ()
    return [[dates[cell] for cell in row if cell in dates] for row in rows] or [[]] * len(table.row_numbers)


def _end(starts: list[date], ends: list[date], are_stays: bool) -> date | None:
    """Return when a row's person left: at the end of the last of several stays, or else at the first end."""
    end = max(ends, default=None) if are_stays else min(ends, default=None)
    is_back = len(starts) > len(ends) if are_stays else end and starts and min(starts) > end
    return None if is_back else end


def _statuses(table: Table, meanings: Meanings, columns: list[int], notes: list[str]) -> list[str | None]:
    """Return `left`, `absent` or None for each row."""
    statuses: list[str | None] = [None] * len(table.row_numbers)
    for column in columns:
        meaning, said = meanings.of(column), {}
        for cell in set(table.columns[column]) - {""}:
            if meaning == "status":
                said[cell] = event_of(cell)
            elif values.is_flag(cell) and cell.lower() not in values.MISSING:
                said[cell] = "left" if values.flag(cell) == (meaning == "gone") else "ignore"
        if unclear := sorted(
            cell for cell, event in said.items() if event not in ("left", "absent", "joined", "ignore")
        ):
            notes.append(
                f"Taken to be present, with {brief(table.headers[column])} {listed(map(brief, unclear), 6)}."
            )
        for row, cell in enumerate(table.columns[column]):
            if said.get(cell) in ("left", "absent") and statuses[row] != "left":
                statuses[row] = said[cell]
    return statuses


def read_stays(
    table: Table, meanings: Meanings, people: list[str], taken: Collection[int], options: ReadOptions
) -> Stays:
    """Find the rows that have not ended. A person has left once all of theirs have."""
    status_columns, end_columns, start_columns = (
        [column for column in meanings.all(*names) if column not in taken]
        for names in (("status", "active", "gone"), ("left_date",), ("joined_date",))
    )
    columns = [*status_columns, *end_columns, *start_columns]
    notes: list[str] = []
    everyone = list(range(len(people)))
    if not columns:
        return Stays(everyone, [], (), [], notes)
    statuses = _statuses(table, meanings, status_columns, notes)
    all_ends, all_starts = (_dates(table, each, options, notes) for each in (end_columns, start_columns))
    are_stays = len(end_columns) > 1 and len({words_of(table.headers[k]) for k in end_columns}) == 1
    ends = [_end(*dates, are_stays) for dates in zip(all_starts, all_ends, strict=True)]
    starts = [min(dates, default=None) for dates in all_starts]
    # A date knows better than a status, which is as of the day on which the roster was saved.
    ended = [
        end < options.today if end else status == "left" for end, status in zip(ends, statuses, strict=True)
    ]
    if all(ended):
        notes.append(
            f"Warning: by its status or end date, every row of {table.place} has ended. All are kept."
        )
        return Stays(everyone, [], (), columns, notes)
    rows_of = defaultdict(list)
    for row, person in enumerate(people):
        rows_of[person].append(row)
    moves = []
    for person, rows in rows_of.items():
        own_starts, own_ends = [starts[row] for row in rows], [ends[row] for row in rows]
        moves += _moves(person, [statuses[row] for row in rows], own_starts, own_ends)
    gone = [person for person, rows in rows_of.items() if all(ended[row] for row in rows)]
    kept_leavers = options.keep.intersection(gone)
    leavers = tuple(person for person in gone if person not in kept_leavers)
    kept = [row for row in everyone if not ended[row] or people[row] in kept_leavers]
    for fate, names in (("Left out as having left", leavers), ("Counted until they left", kept_leavers)):
        if names:
            notes.append(f"{fate}, by their status or end date: {listed(map(brief, sorted(names)), 8)}.")
    if others := sum(ended) - sum(len(rows_of[person]) for person in gone):
        notes.append(f"Other rows left out as ended before {options.today}: {others:,}.")
    return Stays(kept, moves, leavers, columns, notes)


def _moves(
    person: str, statuses: list[str | None], starts: list[date | None], ends: list[date | None]
) -> list[Move]:
    moves = []
    if all(starts):
        moves.append(Move(person, "joined", min(filter(None, starts))))
    if all(end or status == "left" for end, status in zip(ends, statuses, strict=True)):
        moves.append(Move(person, "left", max(filter(None, ends), default=None)))
    if "absent" in statuses:
        moves.append(Move(person, "absent", None))
    return moves
