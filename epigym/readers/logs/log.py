"""Reading logs: lab exports, line lists, a column per day, or rows of date, person and event."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain
from pathlib import Path

from epigym.errors import InputError, brief, listed, unknown
from epigym.readers.communities.memberships import repeats_note
from epigym.readers.logs.entries import Entry, Log, in_order
from epigym.readers.logs.people import People
from epigym.readers.logs.rows import LogRows, entries_of
from epigym.readers.logs.selection import of_one_disease, without_withdrawn
from epigym.readers.options import LogOptions
from epigym.readers.register import Register
from epigym.readers.tables.archives import Archive, is_zip
from epigym.readers.tables.files import read_table, sheet_tables
from epigym.readers.tables.meanings import DAY, Meanings, names_column
from epigym.readers.tables.people import Naming, as_column, namings
from epigym.readers.tables.problems import Problems
from epigym.readers.tables.table import Table
from epigym.readers.tables.values import folded
from epigym.readers.tables.vocabulary import diseases_in, key_of
from epigym.readers.tables.workbooks import is_workbook, read_workbook
from epigym.support import limits
from epigym.support.garbage import collector_paused
from epigym.support.text import read_bytes

__all__ = ["Entry", "Log", "read_log"]
_SAMPLE = 200  # different cells that show whether a column names the roster's people


@collector_paused()
def read_log(
    paths: Path | Sequence[Path],
    person_ids: Sequence[str],
    options: LogOptions | None = None,
    register: Register | None = None,
) -> Log:
    """The entries of one or several files. The `register` knows the roster's leavers and other names."""
    options, register = options or LogOptions(), register or Register()
    people, problems = People(person_ids, register, options.allow_unknown_people), Problems()
    files = [_tables(path, options) for path in ([paths] if isinstance(paths, Path) else paths)]
    _check_headers([table for tables in files for table in tables], options)
    entries: list[Entry] = []
    notes: list[str] = []
    for tables in files:
        for rows in _logs_among(tables, options, problems, notes):
            entries += _read_rows(rows, people, options, problems, notes)
            limits.check(len(entries), limits.LOG_ENTRIES, "events", rows.table.place)
    problems.report()
    distinct = list(dict.fromkeys(entries))
    notes += repeats_note(len(entries) - len(distinct), "entries of the log")
    return _by_roster(in_order(_settled(distinct, people, notes)), people, register, notes)


def _chosen(options: LogOptions) -> dict[str, tuple[str, ...]]:
    return {**options.columns, **({"person": (options.person_column,)} if options.person_column else {})}


def _named_headers(options: LogOptions) -> list[str]:
    return [*options.only, *(header for headers in _chosen(options).values() for header in headers)]


def _tables(path: Path, options: LogOptions) -> list[Table]:
    content, place = read_bytes(path), str(path)
    named = set(map(key_of, _named_headers(options)))

    def expected(cell: str) -> bool:
        return names_column(cell) or key_of(cell) in named

    if is_zip(content) and not is_workbook(content, place):
        archive = Archive(content, place)
        if len(archive.entries) != 1:
            raise InputError(f"{place}: unpack it, and pass each log in it with a --log of its own")
        content = archive.read(*archive.entries)
    if is_workbook(content, place):
        return list(sheet_tables(read_workbook(content, place), place, expected, options).values())
    return [read_table(content, place, expected, options)]


def _has(table: Table, header: str) -> bool:
    return header in table.headers or table.find(key_of(header)) is not None


def _check_headers(tables: list[Table], options: LogOptions) -> None:
    """With several tables, a flag need fit only one of them."""
    for header in _named_headers(options):
        if tables and not any(_has(table, header) for table in tables):
            tables[0].chosen(header)
    if options.sheet and not any(", sheet " in table.place for table in tables):
        raise InputError("--log-sheet does not apply, as no log is a workbook")


def _logs_among(
    tables: list[Table], options: LogOptions, problems: Problems, notes: list[str]
) -> Iterator[LogRows]:
    """A workbook may hold other things too, such as the roster."""
    candidates = []
    for table in (_filtered(table, options) for table in tables):
        present = {
            meaning: [header for header in headers if _has(table, header)]
            for meaning, headers in _chosen(options).items()
        }
        chosen = {meaning: headers for meaning, headers in present.items() if headers}
        meanings = Meanings(table, chosen, numbered_days=options.day_zero is not None)
        meanings.guess_from_cells()
        selected = of_one_disease(without_withdrawn(table, meanings), meanings, options)
        candidates.append(LogRows(selected, meanings, options, problems))
    if not any(rows.is_log() for rows in candidates):
        raise candidates[0].not_a_log()
    for rows in candidates:
        if rows.is_log():
            yield rows
        else:
            notes.append(f"{rows.table.place}: not read, as it has no dated results or events.")


def _filtered(table: Table, options: LogOptions) -> Table:
    for header, value in options.only.items():
        if _has(table, header):
            cells = table.columns[table.chosen(header)]
            rows = [row for row, cell in enumerate(cells) if folded(cell) == folded(value)]
            if cells and not rows:
                raise InputError(f"{table.place}: --only-rows: {unknown('value', value, sorted(set(cells)))}")
            table.notes.append(f"{table.place}: rows left out by --only-rows: {len(cells) - len(rows):,}.")
            table = table.only(rows)
    return table


def _naming(table: Table, meanings: Meanings, people: People, options: LogOptions) -> Naming:
    """Of the columns that could name the person, the one with most of the roster's people."""

    def share_known(naming: Naming) -> float:
        cells = [
            cell for cell in dict.fromkeys(naming.cells) if cell and len(cell) < 500 and "\n" not in cell
        ]
        return sum(bool(people.fits(cell)) for cell in cells[:_SAMPLE]) / max(len(cells[:_SAMPLE]), 1)

    if options.person_column and _has(table, options.person_column):
        column = table.chosen(options.person_column)
        return Naming((column,), table.columns[column], False)
    named = namings(table, meanings)
    best = max(named, key=share_known, default=None)
    if best is None or share_known(best) == 0:
        # An unknown header will do if its cells are clearly the roster's, which small numbers never are.
        others = [
            Naming((column,), cells, False)
            for column, cells in enumerate(table.columns)
            if meanings.of(column) is None and (not named or not all(map(str.isdigit, cells[:_SAMPLE])))
        ]
        likely = [naming for naming in others if share_known(naming) > 0.5]
        best = likely[0] if len(likely) == 1 else best
    if best is None:
        raise InputError(
            f"{table.place}: cannot tell which column names the person among {table.unused(())}; "
            "choose with --log-person-column"
        )
    return best


def _read_rows(
    rows: LogRows, people: People, options: LogOptions, problems: Problems, notes: list[str]
) -> list[Entry]:
    table, meanings = rows.table, rows.meanings
    naming, stated = _naming(table, meanings, people, options), list(rows.stated())
    has_left = {naming.cells[row] for row, _, event, _ in stated if event == "left"}
    used_rows = {row for row, _, _, _ in stated}
    # A form's spare rows may be numbered, and have nothing else.
    bad_rows = (row for row, number in enumerate(table.row_numbers) if problems.has(table.place, number))
    in_use = {naming.cells[row] for row in chain(used_rows, bad_rows)}
    cells = [cell if cell or row in used_rows else "\0" for row, cell in enumerate(naming.cells)]

    def find(cell: str) -> int | None:
        return people.find(cell, cell in has_left) if cell in in_use else None

    who = as_column(table, naming._replace(cells=cells)).attempted(0, find, problems)
    pool = meanings.best("pool")
    used = {
        **dict.fromkeys(naming.columns, "person"),
        **rows.used,
        **({} if pool is None else {pool: "pool"}),
    }
    notes += [
        *table.notes,
        _columns_note(table, used),
        *rows.notes,
        *_several_results_note(table, used),
    ]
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
    """Of one day's samples from a person or pool, a positive outweighs a negative."""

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
