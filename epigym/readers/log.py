"""A log of what happened to whom and when: `date`, `person`, `event`, and optionally `pool`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from epigym.data.text import read_bytes
from epigym.errors import brief, unknown

from .dates import Order, column_dates
from .memberships import repeats_note
from .options import ReadOptions
from .roster import PERSON_KEYS
from .tables import Table, key_of, read_table
from .values import MISSING, Lookup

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
    ("event", "result", "test_result", "outcome", "status"),
)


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


def read_log(path: Path, person_ids: Sequence[str], options: ReadOptions, order: Order | None = None) -> Log:
    table = read_table(read_bytes(path), str(path), {*_DATE_KEYS, *_EVENT_KEYS, *PERSON_KEYS}, options)
    event_column, pool_column = table.require(*_EVENT_KEYS), table.find("pool", "pool_id")
    events = table.parsed(event_column, _event)
    pools = [""] * len(events) if pool_column is None else table.columns[pool_column]
    entries = [
        Entry(
            when,
            person,
            event,
            pool if event in ("positive", "negative") and pool.lower() not in MISSING else "",
        )
        for when, person, event, pool in zip(
            column_dates(table, table.require(*_DATE_KEYS), order),
            table.parsed(table.require(*PERSON_KEYS), Lookup("person", person_ids)),
            events,
            pools,
            strict=True,
        )
    ]
    _refuse_contradictions(table, event_column, entries, person_ids)
    distinct = sorted(set(entries))
    return Log(distinct, [*table.notes, *repeats_note(len(entries) - len(distinct), "rows of the log")])


def _refuse_contradictions(
    table: Table, column: int, entries: list[Entry], person_ids: Sequence[str]
) -> None:
    """A test has one result. (A pool's member may also have a single test that day.)"""
    first: dict[tuple[date, object], int] = {}
    for row, entry in enumerate(entries):
        if entry.event in ("positive", "negative"):
            earlier = first.setdefault((entry.when, entry.pool or entry.person), row)
            if entries[earlier].event != entry.event:
                who = f"pool {brief(entry.pool)}" if entry.pool else brief(person_ids[entry.person])
                cause = f"{who} is {entry.event} on {entry.when}, but {entries[earlier].event} in row"
                raise table.error(row, column, f"{cause} {table.row_numbers[earlier]}")
