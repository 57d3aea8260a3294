"""A roster with a sheet for each wing or class, joined into one table."""

import re

from epigym.errors import InputError, listed
from epigym.readers.communities.roster import person_naming
from epigym.readers.options import ReadOptions
from epigym.readers.tables.files import several_sheets
from epigym.readers.tables.meanings import Meanings
from epigym.readers.tables.people import Naming, as_column
from epigym.readers.tables.table import Table
from epigym.readers.tables.values import folded, identifier
from epigym.readers.tables.vocabulary import header_words, key_of
from epigym.support import limits

SHEET = "sheet"


def joined_sheets(tables: dict[str, Table], place: str, options: ReadOptions) -> Table:
    """Sheets that list mostly the same people, such as two terms, are not parts of one roster."""
    try:
        people = {name: person_naming(table, Meanings(table), options) for name, table in tables.items()}
    except InputError:
        raise several_sheets(place, tables) from None
    seen: set[str] = set()
    for name, naming in people.items():
        own = set(as_column(tables[name], naming).parsed(0, identifier))
        if 2 * len(own & seen) > min(len(own), len(seen)):
            raise several_sheets(place, tables)
        seen |= own
    joined = _stacked(tables, people, place)
    joined.notes.append(f"{place}: the sheets {listed(tables)} are read as one roster.")
    if _names_are_groups(tables):
        joined.headers.append(SHEET)
        joined.columns.append([name for name, table in tables.items() for _ in table.row_numbers])
    return joined


def _stacked(tables: dict[str, Table], people: dict[str, Naming], place: str) -> Table:
    """Columns are matched by name, but `Resident` and `Staff ID` are both the person's."""
    numbers = [number for table in tables.values() for number in table.row_numbers]
    first_name, first = next(iter(people.items()))
    person_header = tables[first_name].headers[first.columns[0]] if len(first.columns) == 1 else "name"
    headers: dict[str, str] = {}
    columns: dict[str, list[str]] = {}
    start = 0
    for name, table in tables.items():
        own = [
            (header, table.columns[k])
            for k, header in enumerate(table.headers)
            if k not in people[name].columns
        ]
        for header, cells in [*own, (person_header, people[name].cells)]:
            if (key := key_of(header)) not in columns:
                limits.check(len(numbers) * (len(columns) + 1), limits.SHEET_CELLS, "cells", place)
                headers[key], columns[key] = header, [""] * len(numbers)
            columns[key][start : start + len(cells)] = cells
        start += len(table.row_numbers)
    notes = [note for table in tables.values() for note in table.notes]
    return Table(place, list(headers.values()), list(columns.values()), numbers, notes)


def _names_are_groups(tables: dict[str, Table]) -> bool:
    """`Ash` is a group, unless a column says so already. `Sheet1` and `Residents` are not."""
    roles = header_words("role") | header_words("other_role") | {"children", "people"}
    for name, table in tables.items():
        words = key_of(name).split("_")
        if re.fullmatch(r"(sheet|page|tabelle|feuil|hoja)_?\d+", key_of(name)):
            return False
        if len(words) == 1 and {words[0], words[0].removesuffix("s")} & roles:
            return False
        if any({*map(folded, cells)} == {folded(name)} for cells in table.columns):
            return False
    return True
