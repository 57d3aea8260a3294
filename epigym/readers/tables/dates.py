"""This module reads dates in their usual spellings, and asks where the day or the month could be first."""

import re
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import lru_cache

from epigym.errors import brief
from epigym.readers.options import Order

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_TIME = re.compile(
    r"(?:t|,? (?:at |@ ?)?|(?<=\d{4}):)\d{1,2}:\d\d.*$"  # 14:30, and whatever follows
    r"| (?:\d{1,2}(?:\.\d+)* ?)?[ap]m$"  # 2.30 pm, or only the half of the day
    r"|(?:(?<=[-/.]\d\d)|(?<=[-/.]\d{4})) (?:\d{4}|\d{1,2}[.h]\d\d[.\d]*) ?(?:h|hrs)?$"  # 1430 and 14.30
)
_DATE_THEN_CLOCK = re.compile(r"([-/.0-9]{6,10})[ T]\d{1,2}:\d\d")
_HL7_TIME = re.compile(r"(?<=^\d{8})t?\d{4}(?:\d\d(?:\.\d+)?)?(?:[-+]\d{4}|z)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})(?:\2 ?(\d{4}|\d\d)?)?")
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")  # a spreadsheet's
_LEAP_YEAR = date(2024, 7, 1)


class _EitherOrderError(ValueError):
    """A cell is a date, but its day and month could be either way round."""


def _bare(cell: str) -> str:
    return _HL7_TIME.sub("", _WEEKDAY.sub("", _TIME.sub("", " ".join(cell[:100].lower().split()))))


def parse_date(cell: str, order: Order | None = None, near: date | None = None) -> date:
    """Read a date. One without a year is allowed if there is a day that it is `near`."""
    try:
        return _parse(_bare(cell), order, near)
    except _EitherOrderError:
        raise
    except ValueError as error:
        raise ValueError(f"{brief(cell)} is not a date: {error}") from None


@lru_cache(maxsize=8192)
def _parse(text: str, order: Order | None, near: date | None) -> date:
    if _SERIAL.fullmatch(text):
        return date(1899, 12, 30) + timedelta(int(text[:5]))
    parts = _year_month_day(text, order)
    if parts is None:
        raise ValueError("write it as 2026-03-31")
    year, month, day = parts
    if year is not None:
        return date(_with_century(year), month, day)
    if near is None:
        raise ValueError("it has no year")
    # Logs look back, and rotas a little ahead.
    latest = near + timedelta(90)
    return date(latest.year if (month, day) <= (latest.month, latest.day) else latest.year - 1, month, day)


def _with_century(year: int) -> int:
    if year >= 100:
        return year
    return year + (2000 if year < 70 else 1900)


def _year_month_day(text: str, order: Order | None) -> tuple[int | None, int, int] | None:
    if iso := re.fullmatch(r"(\d{4})\D ?(\d{1,2})\D ?(\d{1,2})\D?", text) or re.fullmatch(
        r"((?:18|19|20)\d\d)(\d\d)(\d\d)", text
    ):
        return int(iso[1]), int(iso[2]), int(iso[3])
    if short := _DAY_AND_MONTH.fullmatch(text):
        first, second, year = int(short[1]), int(short[3]), int(short[4]) if short[4] else None
        order = order or _implied_order(text) or ("dmy" if short[2] == "." or first == second else None)
        if order is None:
            raise _EitherOrderError(
                f"in {text!r} the day or the month could be first; pass --date-order dmy or mdy"
            )
        return (year, second, first) if order == "dmy" else (year, first, second)
    words = re.findall(r"[a-z]{3,}", text)
    months = [
        number for number, name in enumerate(_MONTHS, 1) if len(words) == 1 and name.startswith(words[0])
    ]
    numbers = re.findall(r"\d+", text)
    if not months or len(numbers) not in (1, 2) or max(map(len, numbers)) > 4:
        return None
    if len(numbers) == 1:
        return None, months[0], int(numbers[0])
    day, written_year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return int(written_year), months[0], int(day)


def _implied_order(text: str) -> Order | None:
    short = _DAY_AND_MONTH.fullmatch(text)
    if short is None or (int(short[1]) > 12) == (int(short[3]) > 12):
        return None
    return "dmy" if int(short[1]) > 12 else "mdy"


def order_stated_in(headers: Iterable[str]) -> Order | None:
    """Return the order of day and month that a header such as `Test date (DD/MM/YYYY)` states."""
    for header in headers:
        if stated := re.search(r"\b(?:(dd?[-/.]mm?)|mm?[-/.]dd?)\b", re.sub(r"y+[-/.]m", "", header.lower())):
            return "dmy" if stated[1] else "mdy"
    return None


def looks_like_date(cell: str) -> bool:
    """Tell whether a cell is a date in either order, with or without a year. A decimal such as 3.5 is not."""
    if re.fullmatch(r"\d{1,2}\.\d{1,2}", cell):
        return False
    text = _bare(cell)
    try:
        return bool(_parse(text, _implied_order(text) or "dmy", _LEAP_YEAR))
    except ValueError:
        return False


class DateReader:
    """This class reads the dates of one file. One such as 25/03 settles the order for all of them."""

    def __init__(
        self,
        cells: Iterable[str],
        order: Order | None,
        near: date,
        day_zero: date | None = None,
        locate: Callable[[str], str] = brief,
        stated: Order | None = None,
    ) -> None:
        """Take the user's `order`. The one `stated` in a header holds only if no date shows otherwise."""
        self._order, self._near, self._day_zero = order or stated, near, day_zero
        self._example, self._locate = "", locate
        self._known: dict[str, date] = {}
        if order is None:
            for cell in cells:
                if cell[4:5] != "-" and (implied := _implied_order(_bare(cell))):
                    self._order, self._example = implied, cell
                    break

    def __call__(self, cell: str) -> date:
        # A lab's times differ in every row, and its dates seldom do.
        timed = _DATE_THEN_CLOCK.match(cell)
        if timed and timed[1] in self._known:
            return self._known[timed[1]]
        when = self._read(cell)
        if timed:
            self._known[timed[1]] = when
        return when

    def _read(self, cell: str) -> date:
        if re.fullmatch(r"-?\d{1,4}", cell):
            if self._day_zero is None:
                raise ValueError(f"{brief(cell)} is not a date; if it numbers a day, pass --day-zero DATE")
            return self._day_zero + timedelta(int(cell))
        try:
            return parse_date(cell, self._order, self._near)
        except ValueError:
            if self._example and _implied_order(_bare(cell)) not in (None, self._order):
                raise ValueError(
                    f"day and month are the other way round in {self._locate(self._example)}"
                ) from None
            raise
