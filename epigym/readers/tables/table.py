"""A table of text cells, and errors that name a cell's place."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import TypeVar, cast

from epigym.errors import InputError, brief, listed, unknown
from epigym.readers.tables.problems import MOST_PROBLEMS, Problems
from epigym.readers.tables.vocabulary import key_of

T = TypeVar("T")


@dataclass
class Table:
    place: str
    headers: list[str]
    columns: list[list[str]]
    row_numbers: list[int]  # as a spreadsheet shows them
    notes: list[str]
    header_row: int = 0

    def find(self, *keys: str) -> int | None:
        """The column named by the first of `keys` that names one."""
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

    def chosen(self, header: str) -> int:
        """The column that the user named."""
        column = self.headers.index(header) if header in self.headers else self.find(key_of(header))
        if column is None and f"column {header}" in self.headers:  # of a table without a header
            column = self.headers.index(f"column {header}")
        if column is None:
            raise InputError(f"{self.place}: {unknown('column', header, self.headers)}")
        return column

    def error(self, row: int, column: int, cause: object) -> InputError:
        return InputError(
            f"{self.place}, row {self.row_numbers[row]}, column {brief(self.headers[column])}: {cause}"
        )

    def parsed(self, column: int, parse: Callable[[str], T]) -> list[T]:
        """Each cell through `parse`. Its ValueErrors are reported together, each with its place."""
        problems = Problems()
        values = self.attempted(column, parse, problems)
        problems.report()
        return cast(list[T], values)

    def attempted(self, column: int, parse: Callable[[str], T], problems: Problems) -> list[T | None]:
        """Each cell through `parse`, or None where that adds to the `problems`."""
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
        """The table with just those rows."""
        columns = [[cells[row] for row in rows] for cells in self.columns]
        return Table(self.place, self.headers, columns, [self.row_numbers[row] for row in rows], self.notes)

    def unused(self, used: Collection[int | None]) -> str:
        """The other columns' headers, for a note."""
        others = (header for column, header in enumerate(self.headers) if column not in used)
        return listed(brief(header) if header else "one without a header" for header in others)
