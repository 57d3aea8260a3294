"""This module reads logs: lab exports, line lists, a column per day, or rows of date, person and event."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import chain
from pathlib import Path

from epigym.errors import InputError, brief, listed, unknown
from epigym.readers.communities.group_columns import is_household
from epigym.readers.communities.headerless import header_is_data
from epigym.readers.communities.memberships import repeats_note
from epigym.readers.logs import checks, results
from epigym.readers.logs.dating import ROW_DATES
from epigym.readers.logs.entries import Entry, Log, in_order
from epigym.readers.logs.people import People, likeliest_id
from epigym.readers.logs.rows import LogRows, entries_of
from epigym.readers.logs.selection import of_one_disease, without_withdrawn
from epigym.readers.logs.words import Words
from epigym.readers.options import LogOptions
from epigym.readers.register import Register
from epigym.readers.tables.archives import Archive, is_zip
from epigym.readers.tables.files import header_keys, read_table, sheet_tables, without_header
from epigym.readers.tables.meanings import DAY, Meanings, may_mean, names_column
from epigym.readers.tables.missing import with_missing
from epigym.readers.tables.people import chosen_id
from epigym.readers.tables.problems import Problems
from epigym.readers.tables.table import Table
from epigym.readers.tables.values import folded, is_missing
from epigym.readers.tables.vocabulary import diseases_in, key_of
from epigym.readers.tables.workbooks import is_workbook, read_workbook
from epigym.support import limits
from epigym.support.garbage import collector_paused
from epigym.support.text import read_bytes


@collector_paused()
def read_log(
    paths: Path | Sequence[Path],
    person_ids: Sequence[str],
    options: LogOptions | None = None,
    register: Register | None = None,
) -> Log:
    """Read the entries of one or several files. The `register` knows the roster's leavers and other names."""
    options, register = options or LogOptions(), register or Register()
    people, problems = People(person_ids, register, options.allow_unknown_people), Problems()
    files = [_tables(path, options) for path in ([paths] if isinstance(paths, Path) else paths)]
    _check_headers([table for tables in files for table in tables], options)
    entries: list[Entry] = []
    notes: list[str] = []
    for tables in files:
        if not any(table.row_numbers for table in tables):
            notes.append(f"Warning: the log {tables[0].place} is empty: it has a header and no rows.")
            continue
        prepared = [_prepared(table, options, register) for table in tables]
        for rows in _logs_among(prepared, options, problems, notes):
            entries += _read_rows(rows, people, options, problems, notes)
            limits.check(len(entries), limits.LOG_ENTRIES, "events", rows.table.place)
    problems.report()
    distinct = list(dict.fromkeys(entries))
    notes += repeats_note(len(entries) - len(distinct), "entries of the log")
    return _by_roster(in_order(_settled(distinct, people, notes)), people, register, notes)


def _named_headers(options: LogOptions) -> list[str]:
    columns = [header for headers in options.columns.values() for header in headers if header != "none"]
    return [*options.only, *columns, *filter(None, [options.person_column])]


def _tables(path: Path, options: LogOptions) -> list[Table]:
    content, place = read_bytes(path), str(path)
    named = header_keys(_named_headers(options))

    def expected(cell: str) -> bool:
        return names_column(cell) or key_of(cell) in named

    if is_zip(content) and not is_workbook(content, place):
        archive = Archive(content, place)
        if len(archive.entries) != 1:
            raise InputError(f"{place}: unpack it, and pass each log in it with a --log of its own")
        content = archive.read(*archive.entries)
    if is_workbook(content, place):
        tables = list(sheet_tables(read_workbook(content, place), place, expected, options).values())
    else:
        tables = [read_table(content, place, expected, options)]
    is_bare = [not any(map(expected, table.headers)) and header_is_data(table) for table in tables]
    return [without_header(table) if bare else table for table, bare in zip(tables, is_bare, strict=True)]


def _check_headers(tables: list[Table], options: LogOptions) -> None:
    """Refuse a flag that fits none of the tables."""
    for header in _named_headers(options):
        if tables and not any(table.has(header) for table in tables):
            tables[0].chosen_parts(header)
    if options.sheet and not any(", sheet " in table.place for table in tables):
        raise InputError("--log-sheet does not apply, as no log is a workbook")


def _id_name(table: Table, options: LogOptions, register: Register) -> str | None:
    """Return the id that the user chose or, for a roster that is its own log, the roster's."""
    names = (options.person_column, register.person_column if table.place == register.place else None)
    return next((name for name in names if name and table.has(name)), None)


def _prepared(table: Table, options: LogOptions, register: Register) -> Table:
    """Return the chosen rows, with the user's codes for a missing value applied to all but the ids."""
    name = _id_name(table, options, register)
    ids = list(table.chosen_parts(name)) if name else []  # first, as it may number the rows
    ids += [k for k, header in enumerate(table.headers) if may_mean(header, "person") or is_household(header)]
    return with_missing(_filtered(table, options), options.missing, ids)


def _logs_among(
    tables: list[Table], options: LogOptions, problems: Problems, notes: list[str]
) -> list[LogRows]:
    """Return the tables that are logs. A workbook may hold other things too, such as the roster."""
    candidates, words = [], Words(options.words)
    for table in tables:
        present = {meaning: list(filter(table.has, headers)) for meaning, headers in options.columns.items()}
        chosen = {meaning: headers for meaning, headers in present.items() if headers}
        meanings = Meanings(table, chosen, numbered_days=options.day_zero is not None)
        meanings.guess_from_cells()
        table = results.with_codes_spelled_out(table, meanings, words)
        table = of_one_disease(without_withdrawn(table, meanings), meanings, options)
        if options.ct_cutoff is not None:
            table = results.with_cutoff(table, meanings, words, options.ct_cutoff)
        candidates.append(LogRows(table, meanings, options, problems))
    for rows in candidates:
        if rows.is_log() or rows.meanings.all(*ROW_DATES):
            checks.confirm(rows, options)
        if not rows.is_log():
            notes.append(f"{rows.table.place}: not read, as it has no dated results or events.")
    if not any(rows.is_log() for rows in candidates):
        raise checks.not_a_log(candidates[0])
    return [rows for rows in candidates if rows.is_log()]


def _filtered(table: Table, options: LogOptions) -> Table:
    for header, value in options.only.items():
        if table.has(header):
            cells = table.columns[table.chosen(header)]
            rows = [row for row, cell in enumerate(cells) if folded(cell) == folded(value)]
            if cells and not rows:
                raise InputError(f"{table.place}: --only-rows: {unknown('value', value, sorted(set(cells)))}")
            table.notes.append(f"{table.place}: rows left out by --only-rows: {len(cells) - len(rows):,}.")
            table = table.only(rows)
    return table


def _read_rows(
    rows: LogRows, people: People, options: LogOptions, problems: Problems, notes: list[str]
) -> list[Entry]:
    table, meanings = rows.table, rows.meanings
    name, stated = _id_name(table, options, people.register), list(rows.stated())
    person = chosen_id(table, meanings, name) if name else likeliest_id(table, meanings, people)
    has_left = {person.cells[row] for row, _, event, _ in stated if event == "left"}
    used_rows = {row for row, _, _, _ in stated}
    # A form's spare rows may be numbered, and have nothing else.
    bad_rows = (row for row, number in enumerate(table.row_numbers) if problems.has(table.place, number))
    in_use = {person.cells[row] for row in chain(used_rows, bad_rows)}
    cells = [cell if cell or row in used_rows else "\0" for row, cell in enumerate(person.cells)]
    codes = (cell for cell in in_use if cell and (is_missing(cell) or cell in options.missing))
    if nobody := {cell for cell in codes if not people.fits(cell)}:
        notes.append(f"Warning: {table.place}: rows with the id {listed(sorted(nobody))} are not used.")

    def find(cell: str) -> int | None:
        return people.find(cell, cell in has_left) if cell in in_use and cell not in nobody else None

    who = person._replace(cells=cells).as_table(table).attempted(0, find, problems)
    pool = meanings.best("pool")
    used = dict.fromkeys(person.columns, "person") | rows.used | ({} if pool is None else {pool: "pool"})
    notes += [*table.notes, _columns_note(table, used), *rows.notes, *_several_results_note(table, used)]
    idle = [number for row, number in enumerate(table.row_numbers) if row not in used_rows]
    if idle and not meanings.all(DAY):
        notes.append(f"{table.place}: nothing happens in row {listed(idle, 8)}.")
    return entries_of(stated, who, None if pool is None else table.columns[pool])


def _columns_note(table: Table, used: dict[int, str]) -> str:
    read = [
        f"{brief(table.headers[column])} as {role}" for column, role in sorted(used.items()) if role != DAY
    ]
    if days := list(used.values()).count(DAY):
        read.append(f"{days} columns as days")
    unused = table.unused(used)
    return f"{table.place}: read {', '.join(read)}." + (f" Not used: {unused}." if unused else "")


def _several_results_note(table: Table, used: dict[int, str]) -> list[str]:
    headers = [table.headers[column] for column, role in used.items() if role == "result"]
    if len(headers) < 2 or all(map(diseases_in, headers)):
        return []
    return [
        f"The results in {listed(map(brief, headers))} are all taken to be for this disease. "
        "Choose among them with --result-column."
    ]


def _settled(entries: list[Entry], people: People, notes: list[str]) -> list[Entry]:
    """Let a positive outweigh a negative from the same person or pool on the same day."""

    def test_of(entry: Entry) -> tuple[date, object]:
        return entry.sampled or entry.when, entry.pool or entry.person

    positives = {test_of(entry) for entry in entries if entry.event == "positive"}
    had_symptoms = {entry.person for entry in entries if entry.event == "symptoms"}
    kept, overruled = [], []
    for entry in entries:
        if entry.event == "negative" and test_of(entry) in positives:
            who = f"pool {brief(entry.pool)}" if entry.pool else brief(people.name(entry.person))
            overruled.append(f"{who} on {test_of(entry)[0]}")
            if entry.pool:
                kept.append(entry._replace(event="positive"))
        elif entry.event != "recovered" or entry.person in had_symptoms:
            kept.append(entry)
    if overruled:
        both = listed(dict.fromkeys(overruled), 8)
        notes.append(f"Both negative and positive on one day, and taken as positive: {both}.")
    return kept


def _by_roster(entries: list[Entry], people: People, register: Register, notes: list[str]) -> Log:
    size = len(people.ids)
    own = [entry for entry in entries if entry.person < size]
    others = [entry._replace(person=entry.person - size) for entry in entries if entry.person >= size]
    strangers = people.others[len(register.leavers) :]
    if not own and len(strangers) > 1 and not people.allow_unknown:
        raise InputError(
            f"nobody in the log is on the roster: it has {listed(map(brief, strangers), 3)}, and the roster "
            f"{listed(map(brief, people.ids[:3]))}. Choose another column with --log-person-column"
        )
    if strangers:
        cases = Counter(entry.person for entry in others if entry.event in ("positive", "symptoms"))
        ill = [people.others[person] for person in cases if person >= len(register.leavers)]
        note = (
            f"Not on the roster, so taken to have left and never listed: {listed(map(brief, strangers), 8)}."
        )
        if ill:
            note = (
                f"Warning: {note} The contacts of {listed(map(brief, ill), 8)}, who had symptoms or a positive, "
                "cannot be traced: check the id, or keep a leaver on the roster with a status or an end date."
            )
        notes.append(note)
    return Log(own, notes, people.others, others)
