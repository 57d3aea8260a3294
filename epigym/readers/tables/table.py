"""A table holds cells as text, and its errors name a cell's place."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar, cast

from epigym.errors import InputError, brief, listed, unknown
from epigym.readers.tables.problems import MOST_PROBLEMS, Problems
from epigym.readers.tables.vocabulary import key_of

T = TypeVar("T")
ROW_NUMBER = "row-number"  # in a flag, a column that any table has: it counts the rows from 1


@dataclass
class Table:
    place: str
    headers: list[str]
    columns: list[list[str]]
    row_numbers: list[int]  # as a spreadsheet shows them
    notes: list[str]
    header_row: int = 0
    has_header: bool = True  # or else the columns are numbered
    is_spaced: bool = False  # its cells stand between spaces, as programs write networks

    def find(self, *keys: str) -> int | None:
        """Return the column named by the first of `keys` that names one."""
        own = [key_of(header).replace("_", "") for header in self.headers]
        for key in (key.replace("_", "") for key in keys):
            if own.count(key) > 1:
                raise InputError(f"{self.place}: two columns are named {brief(self.headers[own.index(key)])}")
            if key in own:
                return own.index(key)
        return None

    def require(self, *keys: str) -> int:
        column = self.find(*keys)
        if column is None:
            raise InputError(f"{self.place}: no column {keys[0]!r}; its columns are {listed(self.headers)}")
        return column

    def _named(self, name: str) -> int | None:
        column = self.headers.index(name) if name in self.headers else self.find(key_of(name))
        number = re.fullmatch(r"(?:column )?([1-9][0-9]{0,4})", name)
        if column is None and number and int(number[1]) <= len(self.headers):
            return int(number[1]) - 1
        return column

    def _parts(self, name: str) -> list[str]:
        return [name] if name in self.headers else [part.strip() for part in name.split("+")]

    def has(self, name: str) -> bool:
        """Tell whether the table has the column, or each of the joined columns, that the user named."""
        return all(part == ROW_NUMBER or self._named(part) is not None for part in self._parts(name))

    def chosen(self, name: str) -> int:
        """Return the column that the user named, by its header or its number."""
        if (column := self._named(name)) is not None:
            return column
        if name == ROW_NUMBER:
            return self.add(ROW_NUMBER, [str(row + 1) for row in range(len(self.row_numbers))])
        raise InputError(f"{self.place}: {unknown('column', name, self.headers)}")

    def chosen_parts(self, name: str) -> tuple[int, ...]:
        """Return the columns that the user joined, as in `wing+room`."""
        return tuple(map(self.chosen, self._parts(name)))

    def name_of(self, column: int) -> str:
        """Return what a flag calls a column: its header, or its number if the header would not do."""
        header, number = self.headers[column], str(column + 1)
        is_plain = header.isprintable() and re.fullmatch("[^,=]+", header) and self.headers.count(header) == 1
        if is_plain and (self.has_header or header == ROW_NUMBER):
            return header
        return f"column {number}" if number in self.headers else number

    def named(self, *columns: int) -> str:
        """Return the columns' headers, quoted for a message."""
        return listed(brief(self.headers[column]) for column in columns)

    def is_unique(self, *columns: int) -> bool:
        """Tell whether no two rows agree in all of these columns."""
        return len(set(zip(*(self.columns[k] for k in columns), strict=True))) == len(self.row_numbers)

    def error(self, row: int, column: int, cause: object) -> InputError:
        return InputError(
            f"{self.place}, row {self.row_numbers[row]}, column {brief(self.headers[column])}: {cause}"
        )

    def parsed(self, column: int, parse: Callable[[str], T]) -> list[T]:
        """Parse each cell of a column. The ValueErrors are reported together, each with its place."""
        problems = Problems()
        values = self.attempted(column, parse, problems)
        problems.report()
        return cast(list[T], values)

    def attempted(self, column: int, parse: Callable[[str], T], problems: Problems) -> list[T | None]:
        """Parse each cell of a column, with None where that adds to the `problems`."""
        cells = self.columns[column]
        values: dict[str, T | None] = dict.fromkeys(cells)
        causes = {}
        for cell in values:
            try:
                values[cell] = parse(cell)
            except ValueError as error:
                causes[cell] = str(error)
                if len(causes) == MOST_PROBLEMS:
                    break
        if causes:
            for row, cell in enumerate(cells):
                if cell in causes:
                    self.complain(problems, row, column, causes[cell])
        return list(map(values.__getitem__, cells))

    def complain(self, problems: Problems, row: int, column: int, cause: str) -> None:
        problems.add(self.place, self.row_numbers[row], self.headers[column], cause)

    def only(self, rows: Sequence[int]) -> "Table":
        """Return the table with just those rows."""
        columns = [[cells[row] for row in rows] for cells in self.columns]
        numbers = [self.row_numbers[row] for row in rows]
        return replace(self, headers=list(self.headers), columns=columns, row_numbers=numbers)

    def without(self, rows: Collection[int], note: str) -> "Table":
        """Return the table without those rows. If there are any, a note gives the reason and their numbers."""
        if not rows:
            return self
        self.notes.append(
            f"{note}: row {listed((self.row_numbers[row] for row in rows), 8)} of {self.place}."
        )
        return self.only(sorted(set(range(len(self.row_numbers))).difference(rows)))

    def add(self, header: str, cells: list[str]) -> int:
        """Add a column, and return its index."""
        self.headers, self.columns = [*self.headers, header], [*self.columns, cells]
        return len(self.headers) - 1

    def unused(self, used: Collection[int | None]) -> str:
        """Return the other columns' headers, for a note."""
        others = (header for column, header in enumerate(self.headers) if column not in used)
        return listed(brief(header) if header else "one without a header" for header in others)
