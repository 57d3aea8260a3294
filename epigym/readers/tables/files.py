"""Tables as people save them: any separator, a title above the header, blank and repeated header rows."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain, islice

from epigym.errors import InputError, brief, listed, unknown
from epigym.readers.options import TableOptions
from epigym.readers.tables.dates import looks_like_date
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import key_of
from epigym.readers.tables.workbooks import is_workbook, read_workbook
from epigym.support import limits
from epigym.support.text import decode

Expected = Callable[[str], bool]  # whether a cell reads as a header
_LOOKAHEAD = 30  # the header must be among this many rows that are not blank
_TOTAL = re.compile(r"(grand |sub-?)?totals?($|[\s:])|sum:?$", re.IGNORECASE)
_RULE = re.compile(r"[-=_*`~]{3,}")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}


def one_of(keys: Collection[str]) -> Expected:
    return lambda cell: key_of(cell) in keys


def read_table(content: bytes, place: str, expected: Expected, options: TableOptions) -> Table:
    """The table in a text file or workbook. Its header is the row whose cells are `expected`."""
    if is_workbook(content, place):
        tables = sheet_tables(read_workbook(content, place), place, expected, options)
        if len(tables) > 1:
            raise several_sheets(place, tables)
        return next(iter(tables.values()))
    text, notes = decoded(content, place, options)
    table = text_table(text, place, expected)
    table.notes += notes
    return table


def decoded(content: bytes, place: str, options: TableOptions) -> tuple[str, list[str]]:
    text, guess = decode(content, place, options.encoding)
    note = f"{place} is not Unicode and was read as {guess}; if names look wrong, pass --encoding."
    return text, [note] if guess else []


def several_sheets(place: str, names: Iterable[str]) -> InputError:
    return InputError(
        f"{place}: several sheets hold tables ({listed(names)}); choose one with --sheet, or join them on one"
    )


def sheet_tables(
    sheets: dict[str, list[list[str]]], place: str, expected: Expected, options: TableOptions
) -> dict[str, Table]:
    """The chosen sheet, or else each that has an expected header."""
    filled = [name for name, rows in sheets.items() if any(map(any, rows))]
    if options.sheet is not None:
        names = [name for name in sheets if name.casefold() == options.sheet.casefold()]
        if not names:
            raise InputError(f"{place}: {unknown('sheet', options.sheet, sheets)}")
    else:
        names = [name for name in filled if any(_recognised(row, expected) for row in sheets[name][:99])]
        names = names or filled
    if not names:
        raise InputError(f"{place}: the workbook is empty")
    tables = {name: rows_table(sheets[name], f"{place}, sheet {brief(name)}", expected) for name in names}
    if others := [name for name in filled if name not in names]:
        tables[names[0]].notes.append(f"Sheets not read: {listed(others)}.")
    return tables


def text_table(text: str, place: str, expected: Expected) -> Table:
    declared = re.match(r'"?sep=(.)"?[ ,;\t]*\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 :] if declared else text
    separator = declared[1] if declared and declared[1] in ",;\t| " else _separator(text[:65536], expected)
    check_size(text, separator, place)
    return rows_table(_csv_rows(text, separator, place), place, expected)


def check_size(text: str, separators: str, place: str) -> None:
    """Refuses too many filled cells before any is built. Each follows a separator, but not two in a row."""
    if len(text) > 2 * limits.SHEET_CELLS:
        marks = separators + "\n"
        empty = sum(text.count(a + b) * (2 if a == b else 1) for a in marks for b in marks)
        limits.check(sum(map(text.count, marks)) - empty, limits.SHEET_CELLS, "cells", place)


def _csv_rows(text: str, separator: str, place: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(
            f"{place}, line {reader.line_num}: {error}; is a quotation mark left open?"
        ) from None


def _separator(sample: str, expected: Expected) -> str:
    """The one that gives a header we know, then the most rows of one width."""

    def fit(separator: str) -> tuple[int, int]:
        rows = list(islice(filter(any, _csv_rows(sample, separator, "")), _LOOKAHEAD))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max((_recognised(row, expected) for row in rows), default=0), max(widths.values(), default=0)

    best = max("\t;,|", key=fit)
    spaced = fit(" ")
    return " " if fit(best) == (0, 0) and spaced[0] > 1 else best


def _recognised(row: list[str], expected: Expected) -> int:
    """How many of its cells read as headers. Beside one that does, a run of dates counts as another."""
    # A cell full of separators is a row that was split at the wrong one.
    cells = {cell[:200].strip() for cell in row[:200] if cell and len(re.findall("[,;\t|]", cell[:200])) < 2}
    named = sum(map(expected, cells))
    return 2 if named == 1 and sum(map(looks_like_date, cells)) > 1 else named


def _cleaned(rows: Iterable[list[str]]) -> Iterator[tuple[int, list[str], int]]:
    """Each row that is not blank: its number, its cells up to the last filled one, and its full length."""
    for number, row in enumerate(rows, start=1):
        cells = list(map(str.strip if "".join(row).isascii() else _plain, row))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells, len(row)


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


def _header_position(first: list[list[str]], expected: Expected) -> int:
    """The earliest row that is about as wide as the data, preferring the one that names most columns."""
    if len(first) > 2 and first[0][:3] == ["", first[1][0], first[2][0]]:
        return 0  # a matrix, whose columns are named as its rows are
    widths = [sum(map(bool, cells)) for cells in first]
    usual = Counter(widths).most_common(1)[0][0]
    wide = [row for row, width in enumerate(widths) if width >= min(usual, 2)]
    named = {row: _recognised(first[row], expected) for row in wide[:10]}
    best = max(named, key=lambda row: min(named[row], 2))
    # A title or a band such as "Resident | Lab" may name columns too, but it is narrower and names fewer.
    for row in named:
        is_band = row > best and named[best] > 1 and widths[row] > widths[best]
        if is_band and widths[best] < usual and named[row] > named[best]:
            best = row
        elif is_band and "" in first[best] and named[row] >= max(named[best], 3):
            best = row  # its cells each span several columns
    # A lone match further down is a value, such as the group "staff", unless what is above is too narrow.
    if named[best] > 1 or (named[best] and all(len(first[row]) < len(first[best]) for row in range(best))):
        return best
    full = next(row for row, width in enumerate(widths) if width >= usual)
    # A header lacks a cell above an index column or under a merged one. Numbers show that the next row is data.
    is_short_header = full > 0 and widths[full - 1] >= max(usual - 1, 2) and not _has_number(first[full - 1])
    return full - 1 if is_short_header and _has_number(first[full]) else full


def _has_number(cells: list[str]) -> bool:
    return any(cell[:1].isdigit() for cell in cells)


def rows_table(rows: Iterable[list[str]], place: str, expected: Expected) -> Table:
    filled = _cleaned(rows)
    first = list(islice(filled, _LOOKAHEAD))
    if not first:
        raise InputError(f"{place}: it is empty")
    position = _header_position([cells for _, cells, _ in first], expected)
    header_row, headers, room = first[position]
    limits.check(len(headers), limits.COLUMNS, "columns", place)
    table = Table(place, list(headers), [[] for _ in headers], [], [], header_row)
    skipped = [number for number, _, _ in first[:position]]
    for number, cells, _ in chain(first[position + 1 :], filled):
        if cells == headers or _is_total(cells) or (len(cells) == 1 and _RULE.fullmatch(cells[0])):
            skipped.append(number)
            continue
        if len(cells) != len(table.headers):
            cells = _fitted(table, number, cells, room)
        if (len(table.row_numbers) + 1) * len(cells) > limits.SHEET_CELLS:
            raise InputError(f"{place}: too many cells: the limit is {limits.SHEET_CELLS:,}")
        table.row_numbers.append(number)
        for column, cell in zip(table.columns, cells, strict=True):
            column.append(cell)
    return _tidied(table, skipped)


def _fitted(table: Table, number: int, cells: list[str], room: int) -> list[str]:
    """A short row is padded. A long one adds unnamed columns, if the header row has `room` for them."""
    if len(cells) > room:
        raise InputError(
            f"{table.place}, row {number}: {len(cells)} cells under {len(table.headers)} headers; "
            f"{brief(cells[-1])} has no column (a value with the separator in it needs quotes)"
        )
    if len(cells) > len(table.headers):
        limits.check(len(cells), limits.COLUMNS, "columns", table.place)
        limits.check(len(cells) * len(table.row_numbers), limits.SHEET_CELLS, "cells", table.place)
    while len(table.headers) < len(cells):
        table.headers.append("")
        table.columns.append([""] * len(table.row_numbers))
    return cells + [""] * (len(table.headers) - len(cells))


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
