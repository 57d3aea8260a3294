"""Tables as people save them: any separator, a title above the header, blank and repeated header rows."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import TypeVar

from epigym.errors import InputError, brief, listed, unknown
from epigym.readers.options import ReadOptions
from epigym.readers.tables.workbooks import is_workbook, read_workbook
from epigym.support import limits
from epigym.support.text import decode

T = TypeVar("T")
_LOOKAHEAD = 30  # the header must be among this many rows that are not blank
_TOTAL = re.compile(r"(grand |sub-?)?totals?($|[\s:])|sum:?$", re.IGNORECASE)
_RULE = re.compile(r"[-=_*`~]{3,}")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}


def key_of(header: str) -> str:
    """A column's name without case, accents, spacing or a remark in brackets: `Risk (%)` is `risk`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-zD])", " ", re.sub(r"\s[(\[][^()\[\]]*[)\]]$", "", header))
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", words.casefold()) if not unicodedata.combining(c)
    )
    return "_".join(re.findall(r"[^\W_]+", plain))


@dataclass
class Table:
    place: str
    headers: list[str]
    columns: list[list[str]]
    row_numbers: list[int]  # as a spreadsheet shows them
    notes: list[str]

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
        if column is None:
            raise InputError(f"{self.place}: {unknown('column', header, self.headers)}")
        return column

    def error(self, row: int, column: int, cause: object) -> InputError:
        return InputError(
            f"{self.place}, row {self.row_numbers[row]}, column {brief(self.headers[column])}: {cause}"
        )

    def parsed(self, column: int, parse: Callable[[str], T]) -> list[T]:
        """Each cell through `parse`, whose ValueError is given its place."""
        values: dict[str, T] = {}
        for row, cell in enumerate(self.columns[column]):
            if cell not in values:
                try:
                    values[cell] = parse(cell)
                except ValueError as error:
                    raise self.error(row, column, error) from None
        return [values[cell] for cell in self.columns[column]]


def read_table(content: bytes, place: str, expected: Collection[str], options: ReadOptions) -> Table:
    """The table in a text file or workbook. Its header is found by the `expected` column keys."""
    if is_workbook(content, place):
        return sheet_table(read_workbook(content, place), place, expected, options)
    text, guess = decode(content, place, options.encoding)
    table = text_table(text, place, expected)
    if guess:
        table.notes.append(
            f"{place} is not Unicode and was read as {guess}; if names look wrong, pass --encoding."
        )
    return table


def sheet_table(
    sheets: dict[str, list[list[str]]], place: str, expected: Collection[str], options: ReadOptions
) -> Table:
    filled = [name for name, rows in sheets.items() if any(map(any, rows))]
    if options.sheet is not None:
        names = [name for name in sheets if name.casefold() == options.sheet.casefold()]
        if not names:
            raise InputError(f"{place}: {unknown('sheet', options.sheet, sheets)}")
    else:
        names = [
            name for name in filled if any(_recognised(row, expected) for row in sheets[name][:99])
        ] or filled
    if len(names) > 1:
        raise InputError(
            f"{place}: several sheets hold tables ({listed(names)}); choose one with --sheet, or join them on one"
        )
    if not names:
        raise InputError(f"{place}: the workbook is empty")
    table = rows_table(sheets[names[0]], f"{place}, sheet {brief(names[0])}", expected)
    if others := [name for name in filled if name != names[0]]:
        table.notes.append(f"Sheets not read: {listed(others)}.")
    return table


def text_table(text: str, place: str, expected: Collection[str]) -> Table:
    declared = re.match(r'"?sep=(.)"?[ ,;\t]*\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 :] if declared else text
    separator = declared[1] if declared and declared[1] in ",;\t| " else _separator(text[:65536], expected)
    return rows_table(_csv_rows(text, separator, place), place, expected)


def _csv_rows(text: str, separator: str, place: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(
            f"{place}, line {reader.line_num}: {error}; is a quotation mark left open?"
        ) from None


def _separator(sample: str, expected: Collection[str]) -> str:
    """The one that gives a header we know, then the most rows of one width."""

    def fit(separator: str) -> tuple[int, int]:
        rows = list(islice(filter(any, _csv_rows(sample, separator, "")), _LOOKAHEAD))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max((_recognised(row, expected) for row in rows), default=0), max(widths.values(), default=0)

    best = max("\t;,|", key=fit)
    spaced = fit(" ")
    return " " if fit(best) == (0, 0) and spaced[0] > 1 else best


def _recognised(row: list[str], expected: Collection[str]) -> int:
    return sum(key_of(cell[:200]) in expected for cell in row[:200])


def _cleaned(rows: Iterable[list[str]]) -> Iterator[tuple[int, list[str]]]:
    for number, row in enumerate(rows, start=1):
        cells = [cell.strip() if cell.isascii() else _plain(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


def _header_position(first: list[tuple[int, list[str]]], expected: Collection[str]) -> int:
    """The earliest row that is about as wide as the data, preferring the one that names most columns."""
    widths = [sum(map(bool, cells)) for _, cells in first]
    usual = Counter(widths).most_common(1)[0][0]
    wide = [row for row, width in enumerate(widths) if width >= min(usual, 2)]
    named = {row: _recognised(first[row][1], expected) for row in wide[:10]}
    best = max(named, key=lambda row: min(named[row], 2))
    # A lone match further down is a value, such as the group "staff", unless what is above is too narrow.
    if named[best] > 1 or (
        named[best] and all(len(first[row][1]) < len(first[best][1]) for row in range(best))
    ):
        return best
    return next(row for row, width in enumerate(widths) if width >= usual)


def rows_table(rows: Iterable[list[str]], place: str, expected: Collection[str]) -> Table:
    filled = _cleaned(rows)
    first = list(islice(filled, _LOOKAHEAD))
    if not first:
        raise InputError(f"{place}: it is empty")
    position = _header_position(first, expected)
    headers = first[position][1]
    limits.check(len(headers), limits.COLUMNS, "columns", place)
    table = Table(place, headers, [[] for _ in headers], [], [])
    skipped = [number for number, _ in first[:position]]
    most_rows = limits.SHEET_CELLS // len(headers)
    for number, cells in chain(first[position + 1 :], filled):
        if cells == headers or _is_total(cells) or (len(cells) == 1 and _RULE.fullmatch(cells[0])):
            skipped.append(number)
            continue
        if len(cells) > len(headers):
            raise InputError(
                f"{place}, row {number}: {len(cells)} cells under {len(headers)} headers; "
                f"{brief(cells[-1])} has no column (a value with the separator in it needs quotes)"
            )
        if len(table.row_numbers) == most_rows:
            raise InputError(f"{place}: too many cells: the limit is {limits.SHEET_CELLS:,}")
        table.row_numbers.append(number)
        for column, cell in zip(table.columns, cells + [""] * (len(headers) - len(cells)), strict=True):
            column.append(cell)
    return _tidied(table, skipped)


def _is_total(cells: list[str]) -> bool:
    """Such as `Subtotal, 12`: a label, then nothing but numbers."""
    return (
        bool(_TOTAL.match(cells[0] or next(filter(None, cells))))
        and sum(bool(re.search(r"[^\W\d]", cell)) for cell in cells) == 1
    )


def _tidied(table: Table, skipped: list[int]) -> Table:
    """Without empty columns, or a remark that stands apart below the table."""
    numbers = table.row_numbers
    while len(numbers) > 1 and len(table.headers) > 1 and numbers[-1] - numbers[-2] > 1:
        last = [column[-1] for column in table.columns if column[-1]]
        if len(last) > 1 or len(last[0].split()) < 3:
            break
        skipped.append(numbers.pop())
        for column in table.columns:
            column.pop()
    kept = [number for number, header in enumerate(table.headers) if header or any(table.columns[number])]
    table.headers, table.columns = [table.headers[k] for k in kept], [table.columns[k] for k in kept]
    if skipped:
        table.notes.append(
            f"{table.place}: skipped as a title, header, total or remark: row {listed(sorted(skipped))}."
        )
    return table
