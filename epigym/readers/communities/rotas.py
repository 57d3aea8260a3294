"""This module reads rotas: those who work one shift on one date are a group, which meets on that weekday."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

from epigym.data.calendar import EVERY_DAY, NAMES
from epigym.readers.options import ReadOptions
from epigym.readers.tables import values
from epigym.readers.tables.dates import DateReader, looks_like_date
from epigym.readers.tables.meanings import DAY, Meanings, holds_dates
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import event_of, is_day_off, key_of


@dataclass
class Rota:
    columns: list[int]
    rows: list[int] = field(default_factory=list)  # of each membership, like the next
    groups: list[str] = field(default_factory=list)
    meets: dict[str, int] = field(default_factory=dict)
    days: dict[int, set[str]] = field(default_factory=lambda: defaultdict(set))  # by their weekday's bit

    def add(self, row: int, day: str, weekday: int | None, shift: str) -> None:
        self.rows.append(row)
        self.groups.append(f"{day} {shift}")
        mask = EVERY_DAY if weekday is None else 1 << weekday
        self.meets[self.groups[-1]] = mask
        self.days[mask].add(day)

    def share(self, group: str) -> float:
        """Return a shift's share of its risk. The model repeats each week, so four Mondays count a quarter each."""
        return 1 / len(self.days[self.meets[group]])

    def note(self) -> str:
        days = sum(map(len, self.days.values()))
        return f"Read as a rota of {days} days: each day's shift is a group, and days off are none."


def _weekday(text: str) -> int | None:
    word = key_of(text).split("_")[0]
    return next((day for day, name in enumerate(NAMES) if len(word) >= 3 and name.startswith(word)), None)


def _is_off(cell: str) -> bool:
    return cell.lower() in values.MISSING or is_day_off(cell)


def day_columns(table: Table, meanings: Meanings) -> list[int]:
    """Return the columns under a date or a weekday, if they hold shifts and neither ticks nor results."""
    columns = [
        column
        for column, header in enumerate(table.headers)
        if meanings.of(column) == DAY or (_weekday(header) is not None and "_" not in key_of(header))
    ]
    cells = {cell for column in columns for cell in table.columns[column] if not looks_like_date(cell)}
    has_results = any(len(cell) > 1 and event_of(cell) in ("positive", "negative") for cell in cells)
    return [] if has_results or all(map(values.is_flag, cells)) else columns


def header_rows(table: Table, person_column: int) -> list[int]:
    """Return the rows at which another week begins, under a header of its own."""
    header = table.headers[person_column].casefold()
    return [row for row, cell in enumerate(table.columns[person_column]) if cell.casefold() == header]


def rota_by_columns(table: Table, columns: list[int], new_weeks: list[int], options: ReadOptions) -> Rota:
    rota, starts = Rota(columns), set(new_weeks)
    days = [table.headers[column] for column in columns]
    later = (table.columns[column][row] for column in columns for row in new_weeks)
    read_date = DateReader([*days, *later], options.date_order, options.today)

    def weekday_of(day: str) -> int | None:
        try:
            return read_date(day).weekday() if _weekday(day) is None else _weekday(day)
        except ValueError:
            return None  # the day or the month could be first; it then meets daily, at a share of its risk

    for column, day in zip(columns, days, strict=True):
        weekday = weekday_of(day)
        for row, cell in enumerate(table.columns[column]):
            if row in starts:
                day, weekday = cell, weekday_of(cell)
            elif not _is_off(cell):
                rota.add(row, day, weekday, cell)
    return rota


def rota_by_rows(
    table: Table, meanings: Meanings, people: list[str], columns: list[int], options: ReadOptions
) -> Rota | None:
    """Read a row per person and date as a rota, if it has shifts or someone's groups differ between dates."""
    dated = meanings.best("date")
    if dated is None or dated in columns or not columns:
        return None
    days = table.columns[dated]
    by_weekday = all(_weekday(day) is not None and not looks_like_date(day) for day in set(days))
    if not by_weekday and not holds_dates(days):
        return None
    places = list(zip(*(table.columns[column] for column in columns), strict=True))
    moves = len(set(zip(people, places, strict=True))) > len(set(people))
    once_a_day = len(set(zip(people, days, strict=True))) == len(people)
    if not {*meanings.all("shift")} & {*columns} and not (moves and once_a_day):
        return None
    rota = Rota([dated, *columns])
    read_date = DateReader(dict.fromkeys(days), options.date_order, options.today)
    dates: list[date] = [] if by_weekday else table.parsed(dated, read_date)
    for row, cells in enumerate(places):
        if not any(cell and is_day_off(cell) and cell != "0" for cell in cells) and any(cells):
            day = days[row] if by_weekday else dates[row].isoformat()
            weekday = _weekday(day) if by_weekday else dates[row].weekday()
            rota.add(row, day, weekday, " ".join(filter(None, cells)))
    return rota
