"""This module reads tables as people save them: any separator, a title, blank and repeated header rows."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from epigym.errors import InputError, brief, listed, unknown
from epigym.readers.options import TableOptions
from epigym.readers.tables.dates import looks_like_date
from epigym.readers.tables.table import Table
from epigym.readers.tables.values import shape
from epigym.readers.tables.vocabulary import key_of
from epigym.readers.tables.workbooks import Workbook, is_workbook, read_workbook
from epigym.support import limits
from epigym.support.text import decode

Expected = Callable[[str], bool]  # whether a cell reads as a header
_LOOKAHEAD = 30  # the header must be among this many rows that are not blank
_SAMPLE = 65536  # characters that show how cells are separated
_COMMENT = re.compile("^[#%].*", re.MULTILINE)
_NETWORKX_DATA = re.compile(r" \{(?:[^{\n]{0,999}'weight': ([-+.e0-9]+))?[^{\n]{0,999}\}$", re.MULTILINE)
_TOTAL = re.compile(r"(grand |sub-?)?totals?($|[\s:])|sum:?$", re.IGNORECASE)
_RULE = re.compile(r"[-=_*`~]{3,}")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}


def one_of(keys: Collection[str]) -> Expected:
    return lambda cell: key_of(cell) in keys


def header_keys(names: Iterable[str | None]) -> set[str]:
    """Return the keys of the headers in the user's flags, which may also join columns or give their numbers."""
    parts = (part for name in filter(None, names) for part in (name, *name.split("+")))
    return {key_of(part) for part in parts if part.strip("+0123456789")}


def read_table(content: bytes, place: str, expected: Expected, options: TableOptions) -> Table:
    """Read the table in a text file or workbook. Its header is the row whose cells are `expected`."""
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


def sheet_tables(book: Workbook, place: str, expected: Expected, options: TableOptions) -> dict[str, Table]:
    """Return the chosen sheet, or else each that is shown and has an expected header."""
    sheets = book.sheets
    filled = [name for name, rows in sheets.items() if any(map(any, rows))]
    if options.sheet is not None:
        names = [name for name in sheets if name.casefold() == options.sheet.casefold()]
        if not names:
            raise InputError(f"{place}: {unknown('sheet', options.sheet, sheets)}")
    else:
        shown = [name for name in filled if name not in book.hidden]
        names = [name for name in shown if any(_recognised(row, expected) for row in sheets[name][:99])]
        names = names or shown
    if not names:
        raise InputError(f"{place}: the workbook is empty" + (", but for hidden sheets" if filled else ""))
    tables = {name: rows_table(sheets[name], f"{place}, sheet {brief(name)}", expected) for name in names}
    if others := [name + " (hidden)" * (name in book.hidden) for name in filled if name not in names]:
        tables[names[0]].notes.append(f"Sheets not read: {listed(others)}.")
    return tables


def text_table(text: str, place: str, expected: Expected) -> Table:
    declared = re.match(r'"?sep=(.)"?[ ,;\t]*\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 :] if declared else text
    text = _NETWORKX_DATA.sub(r" \1", text) if "}\n" in text[:_SAMPLE] else text
    separator = declared[1] if declared and declared[1] in ",;\t| " else _separator(text[:_SAMPLE], expected)
    _check_size(text, separator, place)
    if separator == " ":
        text = _COMMENT.sub("", text)
    elif text.startswith(("#", "%")):  # one that is as wide as the rows is a header, such as `#,Name`
        width = max(line.count(separator) for line in text[:_SAMPLE].split("\n")[-3:])
        text = _COMMENT.sub(lambda line: line[0] if line[0].count(separator) >= width else "", text)
    return rows_table(_csv_rows(text, separator, place), place, expected, is_spaced=separator == " ")


def _check_size(text: str, separator: str, place: str) -> None:
    """Refuse too many filled cells before any is built. Each follows a separator, but not two in a row."""
    if len(text) > 2 * limits.SHEET_CELLS:
        marks = separator + "\n"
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
    """Return the separator that gives a header we know, or else the most rows of one width."""
    sample = _COMMENT.sub("", sample).strip("\n") or sample

    def fit(separator: str) -> tuple[int, int]:
        rows = list(islice(filter(any, _csv_rows(sample, separator, "")), _LOOKAHEAD))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max((_recognised(row, expected) for row in rows), default=0), max(widths.values(), default=0)

    best = max("\t;,|", key=fit)
    named, rows = fit(best)
    return " " if not named and rows < 2 and fit(" ")[1] > rows else best


def _recognised(row: list[str], expected: Expected) -> int:
    """Count the cells that read as headers. Beside one that does, a run of dates counts as another."""
    # A cell full of separators is a row that was split at the wrong one.
    cells = {cell[:200].strip() for cell in row[:200] if cell and len(re.findall("[,;\t|]", cell[:200])) < 2}
    named = sum(map(expected, cells))
    return 2 if named == 1 and sum(map(looks_like_date, cells)) > 1 else named


def _cleaned(rows: Iterable[list[str]]) -> Iterator[tuple[int, list[str], int]]:
    """Yield each row that is not blank: its number, its cells up to the last filled one, and its full length."""
    for number, row in enumerate(rows, start=1):
        cells = list(map(str.strip if "".join(row).isascii() else _plain, row))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells, len(row)


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


def _header_position(first: list[list[str]], expected: Expected) -> int:
    """Return the earliest row that is about as wide as the data, preferring one that names most columns."""
    if len(first) > 2 and first[0][:3] == ["", first[1][0], first[2][0]]:
        return 0  # a matrix, whose columns are named as its rows are
    widths = [sum(map(bool, cells)) for cells in first]
    usual = Counter(widths).most_common(1)[0][0]
    usual = max(usual, 2) if len(widths) - widths.count(1) > 2 else usual  # most rows may have no tick
    wide = [row for row, width in enumerate(widths) if width >= min(usual, 2)]
    # A row of data may hold words such as "patient" too, but it has a row as wide above it.
    wide = [
        row for row in wide if max(widths[:row], default=0) < widths[row] or not _is_like_later(first, row)
    ]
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


def _is_like_later(first: list[list[str]], row: int) -> bool:
    """Tell whether any cell of a row looks like one below it or, in the last row, above it."""
    later = (cells[:50] for cells in first[row + 1 :] or first[row - 1 :] if cells != first[row])
    pairs = (pair for cells in later for pair in zip(first[row], cells, strict=False))
    return any(ours and shape(ours) == shape(theirs) for ours, theirs in pairs)


def _has_number(cells: list[str]) -> bool:
    return any(cell[:1].isdigit() for cell in cells)


def _is_short_row(above: list[str], later: list[list[str]], expected: Expected) -> bool:
    """Tell whether, in a table without a header, the row above is data that has blanks, and no title."""
    cells = later[0]
    if _recognised(cells, expected):
        return False
    if not above[0]:
        return len(above) == len(cells) and _has_number(above)
    return any(above[0] == row[0] for row in later) or (
        len(above) > 1 and "0" in shape(above[0]) == shape(cells[0])
    )


def _spaced_header_position(first: list[list[str]]) -> int:
    """Return the first row with the usual number of words, or one fewer, as R writes above its row names."""
    usual = Counter(map(len, first)).most_common(1)[0][0]
    row = next(row for row, cells in enumerate(first) if len(cells) == usual)
    counts_rows = [cells[0] for cells in first[row : row + 3]] == ["1", "2", "3"]
    if row == 1 and len(first[0]) == usual - 1 and counts_rows:
        first[0].insert(0, "")
        return 0
    return row


def rows_table(rows: Iterable[list[str]], place: str, expected: Expected, is_spaced: bool = False) -> Table:
    filled = _cleaned(rows)
    first = list(islice(filled, _LOOKAHEAD))
    if not first:
        raise InputError(f"{place}: it is empty")
    top = [cells for _, cells, _ in first]
    limits.check(max(map(len, top)), limits.COLUMNS, "columns", place)
    position = _header_position(top, expected)
    if is_spaced and _recognised(top[position], expected) < max(len(top[position]), len(top[-1])):
        position = _spaced_header_position(top)
    while position and _is_short_row(top[position - 1], top[position:], expected):
        position -= 1
    header_row, headers, room = first[position]
    # Without a header, rows may differ in length, and the first may come again.
    comes_again = any(cells[0] == headers[0] and cells != headers for cells in top[position:])
    is_named = _recognised(headers, expected) > 0 or not (_has_number(headers) or comes_again)
    table = Table(place, list(headers), [[] for _ in headers], [], [], header_row, is_spaced=is_spaced)
    skipped = [number for number, _, _ in first[:position]]
    for number, cells, _ in chain(first[position + 1 :], filled):
        if (
            (is_named and cells == headers)
            or _is_total(cells)
            or (len(cells) == 1 and _RULE.fullmatch(cells[0]))
        ):
            skipped.append(number)
            continue
        if len(cells) != len(table.headers):
            cells = _fitted(table, number, cells, room if is_named else len(cells))
        if (len(table.row_numbers) + 1) * len(cells) > limits.SHEET_CELLS:
            raise InputError(f"{place}: too many cells: the limit is {limits.SHEET_CELLS:,}")
        table.row_numbers.append(number)
        for column, cell in zip(table.columns, cells, strict=True):
            column.append(cell)
    return _tidied(table, skipped)


def _fitted(table: Table, number: int, cells: list[str], room: int) -> list[str]:
    """Pad a short row. A long one adds unnamed columns, if the header row has `room` for them."""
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
    """Tell whether a row is one such as `Subtotal, 12`: a label, then nothing but numbers."""
    if not _TOTAL.match(cells[0] or next(filter(None, cells))):
        return False
    return sum(bool(re.search(r"[^\W\d]", cell)) for cell in cells) == 1


def _tidied(table: Table, skipped: list[int]) -> Table:
    """Drop the empty columns, and any remark that stands apart below the table."""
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


def without_header(table: Table, top_is_data: bool = True) -> Table:
    """Return the table with numbered columns, and with its top row put back among the others."""
    headers = [f"column {number}" for number in range(1, len(table.headers) + 1)]
    if not top_is_data:
        table.notes.append(f"{table.place}: skipped as a header: {brief(' '.join(table.headers))}.")
        return replace(table, headers=headers, has_header=False)
    columns = [[header, *cells] for header, cells in zip(table.headers, table.columns, strict=True)]
    numbers = [table.header_row, *table.row_numbers]
    return replace(table, headers=headers, columns=columns, row_numbers=numbers, has_header=False)
