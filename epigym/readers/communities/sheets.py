"""This module joins a roster that has a sheet for each wing or class into one table."""

import re

from epigym.errors import listed
from epigym.readers.communities.readings import guess_id
from epigym.readers.options import ReadOptions
from epigym.readers.tables.files import several_sheets
from epigym.readers.tables.meanings import Meanings
from epigym.readers.tables.people import IdColumn
from epigym.readers.tables.table import ROW_NUMBER, Table
from epigym.readers.tables.values import folded, identifier
from epigym.readers.tables.vocabulary import header_words, key_of
from epigym.support import limits

SHEET = "sheet"


def joined_sheets(tables: dict[str, Table], place: str, options: ReadOptions) -> Table:
    """Join the sheets, but refuse those that list mostly the same people, such as two terms."""
    if options.person_column and not all(table.has(options.person_column) for table in tables.values()):
        raise several_sheets(place, tables)
    people = {name: guess_id(table, Meanings(table), options) for name, table in tables.items()}
    seen: set[str] = set()
    for name, person in people.items():
        own = set(person.as_table(tables[name]).parsed(0, identifier))
        if ROW_NUMBER in tables[name].headers or 2 * len(own & seen) > min(len(own), len(seen)):
            raise several_sheets(place, tables)
        seen |= own
    joined = _stacked(tables, people, place)
    joined.notes.append(f"{place}: the sheets {listed(tables)} are read as one roster.")
    if _names_are_groups(tables):
        joined.add(SHEET, [name for name, table in tables.items() for _ in table.row_numbers])
    return joined


def _stacked(tables: dict[str, Table], people: dict[str, IdColumn], place: str) -> Table:
    """Stack the tables, matching columns by name. `Resident` and `Staff ID` are both the person's."""
    numbers = [number for table in tables.values() for number in table.row_numbers]
    first_name, first = next(iter(people.items()))
    person_header = tables[first_name].headers[first.columns[0]] if len(first.columns) == 1 else "name"
    person_header = first.flag(tables[first_name]) if first.is_joined() else person_header
    headers: dict[str, str] = {}
    columns: dict[str, list[str]] = {}
    start = 0
    for name, table in tables.items():
        own = [
            (header, table.columns[k])
            for k, header in enumerate(table.headers)
            if k not in people[name].columns or (first.is_joined() and k != people[name].columns[-1])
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
    """Tell whether the sheets are named after groups that no column gives: `Ash` is, and `Sheet1` is not."""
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
