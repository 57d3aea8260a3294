"""This module reads a log's columns of dates, and finds the one that goes with a column of results."""

from collections.abc import Sequence
from datetime import date
from itertools import chain

from epigym.errors import brief, listed
from epigym.readers.logs.words import Words
from epigym.readers.options import LogOptions
from epigym.readers.tables.dates import DateReader, order_stated_in
from epigym.readers.tables.meanings import DAY, Meanings
from epigym.readers.tables.problems import Problems
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import key_of

# Columns whose date is itself the event.
DATED_EVENTS = {
    "onset_date": "symptoms",
    "joined_again_date": "joined",
    **{
        f"{event}_date": event
        for event in ("recovered", "quarantined", "released", "vaccinated", "left", "joined", "absent")
    },
}
DATED_RESULTS = {"positive_date": "positive", "negative_date": "negative"}
ROW_DATES = ("date", "sample_date", "result_date", "outcome_date")
Dates = Sequence[date | None]


def first_given(*columns: Dates) -> Dates:
    """Return, for each row, the date in the first column that has one."""
    dates = columns[0]
    for column in columns[1:]:
        dates = [ours or theirs for ours, theirs in zip(dates, column, strict=True)]
    return dates


class Dating:
    """This class reads each column of dates once, when it is first needed."""

    def __init__(
        self, table: Table, meanings: Meanings, options: LogOptions, words: Words, problems: Problems
    ) -> None:
        self._table, self._meanings, self._say, self._problems = table, meanings, words, problems
        self.used: dict[int, str] = {}  # what each column was read as
        self.notes: list[str] = []
        dated = meanings.all(*ROW_DATES, *DATED_EVENTS, *DATED_RESULTS)
        days = [table.headers[column] for column in meanings.all(DAY)]
        cells = chain(days, *(dict.fromkeys(table.columns[column]) for column in dated))
        stated = order_stated_in(table.headers[column] for column in dated)
        self.read = DateReader(
            cells, options.date_order, options.today, options.day_zero, self._row_with, stated
        )
        self._dates: dict[int | None, Dates] = {None: [None] * len(table.row_numbers)}

    def _row_with(self, cell: str) -> str:
        table = self._table
        rows = (table.row_numbers[cells.index(cell)] for cells in table.columns if cell in cells)
        return f"row {min(rows, default=table.header_row)}"

    def of(self, column: int | None, role: str = "") -> Dates:
        """Return a column's dates. Where an event's date is a remark such as `ask GP`, its row is still of use."""
        if column is None or column in self._dates:
            return self._dates[column]
        allows_remarks, remarks = self._meanings.of(column) in DATED_EVENTS, []

        def parse(cell: str) -> date | None:
            if self._say.is_no_date(cell):
                return None
            if allows_remarks and not any(map(str.isdigit, cell)):
                remarks.append(brief(cell))
                return None
            return self.read(cell)

        self.used[column] = role
        self._dates[column] = self._table.attempted(column, parse, self._problems)
        if remarks:
            self.notes.append(
                f"Warning: {self._table.place}: in {brief(self._table.headers[column])}, "
                f"these are no dates and are not used: {listed(remarks, 6)}."
            )
        return self._dates[column]

    def column_for(self, column: int, meaning: str, tests: list[int]) -> int | None:
        """Return the column of that meaning that goes with one of `tests`: `PCR 2 date` with `PCR 2 result`."""
        candidates, headers = self._meanings.all(meaning), self._table.headers
        if len(candidates) < 2 or len(tests) < 2 or column not in tests:
            return self._meanings.best(meaning)
        own = set(key_of(headers[column]).split("_"))

        def closeness(other: int) -> tuple[int, int, int]:
            shared = own & set(key_of(headers[other]).split("_"))
            # A table puts its dates before their results, or after them, throughout.
            on_usual_side = (other < column) == (candidates[0] < tests[0])
            return len(shared), on_usual_side, -abs(column - other)

        return max(candidates, key=closeness)

    def filled_in(self, meaning: str, role: str, needed: Sequence[object]) -> Dates:
        """Return the best column's dates. The next best fills its blanks, in the rows that are `needed`."""
        columns = sorted(self._meanings.all(meaning), key=self._meanings.rank)
        dates = self.of(next(iter(columns), None), role)
        for column in columns[1:]:
            gaps = zip(dates, needed, self._table.columns[column], strict=True)
            if any(when is None and is_needed and cell for when, is_needed, cell in gaps):
                others = zip(self.of(column, role), needed, strict=True)
                dates = first_given(dates, [when if is_needed else None for when, is_needed in others])
        return dates

    def latest(self, row: int) -> date | None:
        """Return a row's last date in the columns that have been read so far."""
        return max(filter(None, (dates[row] for dates in self._dates.values())), default=None)
