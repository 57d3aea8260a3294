"""Rosters laid out to be printed: empty beds, a heading above each wing, or a wing's name written only once."""

from dataclasses import replace

from epigym.errors import brief, listed
from epigym.readers.tables.meanings import words_of
from epigym.readers.tables.people import Naming
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import header_words, is_vacancy, key_of

HEADING = "section"  # the column that headings become


def a_person_in_each_row(table: Table, naming: Naming) -> Table:
    """With everything that is known of a person in their own row."""
    whole = _with_headings(_filled_down(table, naming.columns[0]), naming)
    headings = _heading_rows(table, naming)
    vacant = _vacant_rows(table, naming)
    if vacant:
        numbers = listed((table.row_numbers[row] for row in vacant), 8)
        table.notes.append(f"{table.place}: skipped as an empty bed or post: row {numbers}.")
    if skipped := {*headings, *vacant}:
        return whole.only([row for row in range(len(table.row_numbers)) if row not in skipped])
    return whole


def _is_place(header: str) -> bool:
    return bool(words_of(header) & (header_words("inner_place") | header_words("outer_place") | {"bed"}))


def _vacant_rows(table: Table, naming: Naming) -> list[int]:
    """A row without a person that holds more than a room is a slip, and is refused later."""
    has_rooms = any(words_of(header) & {"room", "bedroom", "bed"} for header in table.headers)
    others = [
        cells for header, cells in zip(table.headers, table.columns, strict=True) if not _is_place(header)
    ]
    return [
        row
        for row, cell in enumerate(naming.cells)
        if is_vacancy(cell) or (not cell and has_rooms and not any(cells[row] for cells in others))
    ]


def _heading_rows(table: Table, naming: Naming) -> list[int]:
    """Rows such as `Lark wing`, with nothing else in them. The table must begin with one."""

    def is_heading(row: int) -> bool:
        if any(cells[row] for cells in table.columns[1:]):
            return False
        words = key_of(table.columns[0][row]).split("_")
        return len(words) > 1 and bool({*words} & (header_words("outer_place") | {"class"}))

    if len(table.headers) < 2 or not naming.cells or not is_heading(0):
        return []
    return list(filter(is_heading, range(len(naming.cells))))


def _with_headings(table: Table, naming: Naming) -> Table:
    if not (rows := _heading_rows(table, naming)):
        return table
    names = [table.columns[0][row] for row in rows]
    table.notes.append(f"Read as the headings of groups: {listed(map(brief, names), 8)}.")
    ends = [*rows[1:], len(naming.cells)]
    cells = [name for name, first, end in zip(names, rows, ends, strict=True) for _ in range(first, end)]
    return replace(table, headers=[*table.headers, HEADING], columns=[*table.columns, cells])


def _filled_down(table: Table, person_column: int) -> Table:
    """As merged cells are saved in CSV: a first column with each wing's name once, and blanks below it."""
    header, cells = table.headers[0], table.columns[0]
    if person_column == 0 or not words_of(header) & (header_words("outer_place") | {"class"}):
        return table
    names = list(filter(None, cells))
    are_spread = any(cells[len(names) :])  # blanks only at the end are people without a wing
    if not (are_spread and cells[0] and len(set(names)) == len(names) <= 0.6 * len(cells)):
        return table
    table.notes.append(f"Warning: each {brief(header)} is written once, so a blank is read as the one above.")
    filled = list(cells)
    for row in range(1, len(filled)):
        filled[row] = filled[row] or filled[row - 1]
    return replace(table, columns=[filled, *table.columns[1:]])
