"""This module finds the columns that name a person, in a roster or a log."""

from typing import NamedTuple

from epigym.readers.tables.meanings import Meanings, words_of
from epigym.readers.tables.table import Table
from epigym.readers.tables.values import identifier, is_missing


class IdColumn(NamedTuple):
    """A table names its people by one column, by first and last names, or by an id joined from several."""

    columns: tuple[int, ...]
    cells: list[str]
    is_name: bool = False  # as opposed to an id

    def header(self, table: Table) -> str:
        return " + ".join(table.headers[column] for column in self.columns)

    def is_unique(self) -> bool:
        return len(set(self.cells)) == len(self.cells)

    def is_joined(self) -> bool:
        return len(self.columns) > 1 and not self.is_name

    def flag(self, table: Table) -> str:
        """Return the value of the flag that chooses these columns."""
        return "+".join(map(table.name_of, self.columns))

    def as_table(self, table: Table) -> Table:
        """Return a table of the one column, so that its errors name the place."""
        return Table(table.place, [self.header(table)], [self.cells], table.row_numbers, [])


def joined_id(table: Table, *columns: int) -> IdColumn:
    """Return the id that the columns make together: household 11 and member 2 are `11 2`."""
    if len(columns) == 1:
        return IdColumn(columns, table.columns[columns[0]])

    def joined(*parts: str) -> str:
        if not all(parts):
            return ""
        return "NA" if any(map(is_missing, parts)) else " ".join(parts)

    cleaned = (table.parsed(column, lambda cell: cell and identifier(cell)) for column in columns)
    return IdColumn(columns, list(map(joined, *cleaned)))


def id_columns(table: Table, meanings: Meanings) -> list[IdColumn]:
    """Return each way in which the headers name people, the likeliest first."""

    def fit(column: int) -> tuple[int, bool]:
        return meanings.rank(column), any(map(str.isdigit, table.headers[column]))  # `id` before `id2`

    found = [
        IdColumn((k,), table.columns[k], bool({"name", "names", "nom"} & words_of(table.headers[k])))
        for k in sorted(meanings.all("person"), key=fit)
    ]
    names = [each.columns[0] for each in found if each.is_name and each.cells]
    first, last = meanings.best("first_name"), meanings.best("last_name")
    if first is None and last is not None:  # "Name" beside "Surname"
        first = next(iter(names), None)
    elif first is not None and last is None:  # "Name" beside "Vorname", unless it is the whole name
        last = next((k for k in names if table.columns[first][0] not in table.columns[k][0]), None)
    if parts := tuple(column for column in (first, last) if column is not None):
        rows = zip(*(table.columns[column] for column in parts), strict=True)
        found.append(IdColumn(parts, [" ".join(row).strip() for row in rows], is_name=True))
    return found


def chosen_id(table: Table, meanings: Meanings, name: str) -> IdColumn:
    """Return the id that the user named, such as `id`, `household+member` or `row-number`."""
    columns = table.chosen_parts(name)
    known = (each for each in id_columns(table, meanings) if each.columns == columns)
    return next(known, None) or joined_id(table, *columns)
