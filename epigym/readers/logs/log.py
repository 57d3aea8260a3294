"""A log of what happened to whom and when: `date`, `person`, `event`, and optionally `pool`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from epigym.errors import brief, listed, unknown
from epigym.readers.communities.memberships import repeats_note
from epigym.readers.communities.roster import PERSON_KEYS
from epigym.readers.options import ReadOptions
from epigym.readers.tables.dates import Order, column_dates
from epigym.readers.tables.table import Table, key_of, read_table
from epigym.readers.tables.values import MISSING, Lookup, flag
from epigym.support.text import read_bytes

_SPELLINGS = {
    "positive": (
        "pos",
        "+",
        "+ve",
        "detected",
        "reactive",
        "tested_positive",
        "positive_test",
        "test_positive",
    ),
    "negative": (
        *("neg", "-", "-ve", "\u2212", "\u2013", "not_detected", "undetected", "non_reactive", "nonreactive"),
        *("tested_negative", "negative_test", "test_negative"),
    ),
    "symptoms": ("symptom", "symptomatic", "sick", "onset", "symptom_onset"),
    "quarantined": ("quarantine", "isolated", "isolation", "isolating", "in_quarantine"),
    "released": ("release", "returned", "cleared"),
    "tested": ("pending", "sampled", "swabbed", "awaiting_result"),
    "vaccinated": ("vaccination", "vaccine"),
}
_EVENTS = {spelling: event for event, spellings in _SPELLINGS.items() for spelling in (event, *spellings)}
_DATE_KEYS, _EVENT_KEYS = (
    ("date", "test_date", "day", "when"),
    ("event", "result", "test_result", "outcome"),
)


_RESULTS = {"positive", "negative"}


class Entry(NamedTuple):
    when: date
    person: int
    event: str
    pool: str  # empty for a single test


@dataclass(frozen=True)
class Log:
    entries: list[Entry]  # sorted, without repeats
    notes: list[str]


def _event(cell: str) -> str:
    bare = cell.lstrip("'").lower()
    if event := _EVENTS.get(bare) or _EVENTS.get(key_of(bare)):
        return event
    raise ValueError(unknown("event", cell, _SPELLINGS))


def _event_columns(table: Table) -> list[int]:
    """Logs often have both an `event` and a `result`, or an `LFD result`."""
    keys = [key_of(header) for header in table.headers]
    found = [column for column, key in enumerate(keys) if key in _EVENT_KEYS or key.endswith("_result")]
    return found or [table.require("event", "status")]


def _events_by_row(table: Table, columns: list[int], ticked: int | None) -> list[set[str]]:
    stated = [table.parsed(column, lambda cell: _event(cell) if cell else "") for column in columns]
    if ticked is not None:
        stated.append(["symptoms" * tick for tick in table.parsed(ticked, flag)])
    by_row = [set(events) - {""} for events in zip(*stated, strict=True)]
    for row, events in enumerate(by_row):
        if not events:
            raise table.error(row, columns[0], "the event is empty")
        if events & _RESULTS:
            events.discard("tested")  # it is not pending
    return by_row


def read_log(path: Path, person_ids: Sequence[str], options: ReadOptions, order: Order | None = None) -> Log:
    table = read_table(read_bytes(path), str(path), {*_DATE_KEYS, *_EVENT_KEYS, *PERSON_KEYS}, options)
    dates, people, events = table.require(*_DATE_KEYS), table.require(*PERSON_KEYS), _event_columns(table)
    pools, symptoms = table.find("pool", "pool_id"), table.find("symptoms", "symptomatic")
    rows = zip(
        column_dates(table, dates, order),
        table.parsed(people, Lookup("person", person_ids)),
        _events_by_row(table, events, symptoms),
        [""] * len(table.row_numbers) if pools is None else table.columns[pools],
        strict=True,
    )
    entries = [
        (row, Entry(when, person, event, pool if event in _RESULTS and pool.lower() not in MISSING else ""))
        for row, (when, person, stated, pool) in enumerate(rows)
        for event in sorted(stated)
    ]
    _refuse_contradictions(table, events[0], entries, person_ids)
    distinct = sorted({entry for _, entry in entries})
    notes = [*table.notes, *repeats_note(len(entries) - len(distinct), "rows of the log")]
    if unused := [
        name for k, name in enumerate(table.headers) if k not in {dates, people, pools, symptoms, *events}
    ]:
        notes.append(f"Columns of the log that are not used: {listed(map(brief, unused))}.")
    return Log(distinct, notes)


def _refuse_contradictions(
    table: Table, column: int, entries: list[tuple[int, Entry]], person_ids: Sequence[str]
) -> None:
    """A test has one result. (A pool's member may also have a single test that day.)"""
    first: dict[tuple[date, object], tuple[int, str]] = {}
    for row, entry in entries:
        if entry.event in _RESULTS:
            earlier, result = first.setdefault((entry.when, entry.pool or entry.person), (row, entry.event))
            if result != entry.event:
                who = f"pool {brief(entry.pool)}" if entry.pool else brief(person_ids[entry.person])
                cause = f"{who} is {entry.event} on {entry.when}, but {result} in row {table.row_numbers[earlier]}"
                raise table.error(row, column, cause)
