"""Dates in their usual spellings. Where day and month could be either way round, we ask."""

import re
from datetime import date, timedelta
from typing import Literal

from epigym.errors import brief
from epigym.readers.tables.table import Table

Order = Literal["dmy", "mdy"]
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_TIME = re.compile(r"(?:t|,? )\d{1,2}:\d\d.*$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")


def _bare(cell: str) -> str:
    return _WEEKDAY.sub("", _TIME.sub("", " ".join(cell.lower().split())))


def parse_date(cell: str, order: Order | None = None) -> date:
    text = _bare(cell)
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's serial number
        return date(1899, 12, 30) + timedelta(int(text[:5]))
    parts = _year_month_day(text, order)
    try:
        if parts is None:
            raise ValueError("write it as 2026-03-31")
        year, month, day = parts
        return date(year + 2000 if year < 100 else year, month, day)
    except ValueError as error:
        raise ValueError(f"{brief(cell)} is not a date: {error}") from None


def _year_month_day(text: str, order: Order | None) -> tuple[int, int, int] | None:
    if iso := re.fullmatch(r"(\d{4})\D ?(\d{1,2})\D ?(\d{1,2})\D?", text) or re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)", text
    ):
        return int(iso[1]), int(iso[2]), int(iso[3])
    if short := _DAY_AND_MONTH.fullmatch(text):
        first, second = int(short[1]), int(short[3])
        order = order or _implied_order(text) or ("dmy" if short[2] == "." or first == second else None)
        if order is None:
            raise ValueError(f"in {text!r} the day or the month could be first; pass --date-order dmy or mdy")
        return (int(short[4]), second, first) if order == "dmy" else (int(short[4]), first, second)
    words = re.findall(r"[a-z]{3,}", text)
    months = [
        number for number, name in enumerate(_MONTHS, 1) if len(words) == 1 and name.startswith(words[0])
    ]
    numbers = re.findall(r"\d+", text)
    if not months or len(numbers) != 2 or max(map(len, numbers)) > 4:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return int(year), months[0], int(day)


def _implied_order(cell: str) -> Order | None:
    short = _DAY_AND_MONTH.fullmatch(_bare(cell))
    if short is None or (int(short[1]) > 12) == (int(short[3]) > 12):
        return None
    return "dmy" if int(short[1]) > 12 else "mdy"


def column_dates(table: Table, column: int, order: Order | None) -> list[date]:
    """One date such as 25/03 settles the order for the whole column."""
    implied = [(row, found) for row, found in enumerate(table.parsed(column, _implied_order)) if found]
    if order is None and implied:
        first_row, order = implied[0]
        for row in (row for row, found in implied if found != order):
            raise table.error(
                row, column, f"day and month are the other way round in row {table.row_numbers[first_row]}"
            )
    return table.parsed(column, lambda cell: parse_date(cell, order))
