"""The columns that name a person, in a roster or a log."""

from typing import NamedTuple

from epigym.readers.tables.meanings import Meanings, words_of
from epigym.readers.tables.table import Table


class Naming(NamedTuple):
    """One way in which a table names its people: a column, or first and last names together."""

    columns: tuple[int, ...]
    cells: list[str]
    is_name: bool  # as opposed to an id


def namings(table: Table, meanings: Meanings) -> list[Naming]:
    """The likeliest first."""

    def fit(column: int) -> tuple[int, bool]:
        return meanings.rank(column), any(map(str.isdigit, table.headers[column]))  # `id` before `id2`

    found = [
        Naming(
            (column,), table.columns[column], bool({"name", "names", "nom"} & words_of(table.headers[column]))
        )
        for column in sorted(meanings.all("person"), key=fit)
    ]
    first, last = meanings.best("first_name"), meanings.best("last_name")
    if first is None and last is not None:  # "Name" beside "Surname"
        first = next((naming.columns[0] for naming in found if naming.is_name), None)
    elif first is not None and last is None:  # "Name" beside "Vorname", unless it is the whole name
        names = (naming for naming in found if naming.is_name and naming.cells)
        last = next((each.columns[0] for each in names if table.columns[first][0] not in each.cells[0]), None)
    if first is not None and last is not None:
        pairs = zip(table.columns[first], table.columns[last], strict=True)
        found.append(Naming((first, last), [f"{given} {family}".strip() for given, family in pairs], True))
    elif (only := first if last is None else last) is not None:
        found.append(Naming((only,), table.columns[only], True))
    return found


def as_column(table: Table, naming: Naming) -> Table:
    """A table of the one column, so that its errors name the place."""
    header = " + ".join(table.headers[column] for column in naming.columns)
    return Table(table.place, [header], [naming.cells], table.row_numbers, [])
