"""This module tidies rosters that were laid out for printing: empty beds, headings, and names written once."""

from dataclasses import replace
from itertools import pairwise

from epigym.errors import brief
from epigym.readers.tables.meanings import words_of
from epigym.readers.tables.people import IdColumn
from epigym.readers.tables.table import ROW_NUMBER, Table
from epigym.readers.tables.vocabulary import header_words, is_vacancy, key_of

HEADING = "section"  # the column that headings become


def a_person_in_each_row(table: Table, person: IdColumn) -> Table:
    """Return the table with everything that is known of a person in their own row, and no other rows."""
    vacant = {table.row_numbers[row] for row in _vacant_rows(table, person)}
    table = _with_headings(_filled_down(table, person.columns[-1]))
    rows = [row for row, number in enumerate(table.row_numbers) if number in vacant] if vacant else []
    return table.without(rows, "Skipped as an empty bed or post")


def _is_place(header: str) -> bool:
    return bool(words_of(header) & (header_words("inner_place") | header_words("outer_place") | {"bed"}))


def _vacant_rows(table: Table, person: IdColumn) -> list[int]:
    """Return the rows of empty beds. One with no person but more than a room is a slip, and is refused later."""
    has_rooms = any(words_of(header) & {"room", "bedroom", "bed"} for header in table.headers)
    others = [
        cells for header, cells in zip(table.headers, table.columns, strict=True) if not _is_place(header)
    ]
    words = set(filter(is_vacancy, set(person.cells)))
    return [
        row
        for row, cell in enumerate(person.cells)
        if cell in words or (not cell and has_rooms and not any(cells[row] for cells in others))
    ]


def _with_headings(table: Table) -> Table:
    """Turn rows such as `Lark wing`, with nothing else in them, into a column. The table must begin with one."""

    def is_heading(row: int) -> bool:
        if any(
            cells[row]
            for header, cells in zip(table.headers[1:], table.columns[1:], strict=True)
            if header != ROW_NUMBER
        ):
            return False
        words = key_of(table.columns[0][row]).split("_")
        return len(words) > 1 and bool({*words} & (header_words("outer_place") | {"class"}))

    size = len(table.row_numbers)
    if len(table.headers) < 2 or not size or not is_heading(0):
        return table
    rows = list(filter(is_heading, range(size)))
    table.add(
        HEADING, [table.columns[0][row] for row, end in pairwise([*rows, size]) for _ in range(row, end)]
    )
    return table.without(rows, "Read as the headings of groups")


def _filled_down(table: Table, person_column: int) -> Table:
    """Fill the blanks below each wing's name in the first column, which is how CSV saves merged cells."""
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
