"""This module reads spreadsheets (xlsx, ods, xls) as rows of text."""

import datetime
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from epigym.errors import InputError
from epigym.readers.tables.archives import Archive, is_zip
from epigym.support import limits

Rows = list[list[str]]
Span = tuple[int, int, int]  # a merged cell's top row, left column and bottom row


class Workbook(NamedTuple):
    sheets: dict[str, Rows]  # from row 1; a merged cell's value fills the rows that it spans
    hidden: list[str]


def is_workbook(content: bytes, place: str) -> bool:
    return content.startswith(b"\xd0\xcf\x11\xe0") or (
        is_zip(content) and Archive(content, place).is_workbook
    )


def read_workbook(content: bytes, place: str) -> Workbook:
    archive = Archive(content, place) if is_zip(content) else None
    if archive:
        _check_extent(archive)
    is_ods = archive is not None and "content.xml" in archive.entries
    spans = _ods_spans(archive.read("content.xml")) if archive and is_ods else {}
    sheets = {}
    with _damage_reported(place):
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for number, name in enumerate(workbook.sheet_names):
            sheet = workbook.get_sheet_by_name(name)
            rows = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
            merged = [(top, left, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
            _fill_down(rows, spans.get(number, merged), place)
            sheets[name] = rows
    hidden = [each.name for each in workbook.sheets_metadata if each.visible != SheetVisibleEnum.Visible]
    return Workbook(sheets, hidden)


def _fill_down(rows: Rows, spans: list[Span], place: str) -> None:
    filled = sum(max(min(bottom, len(rows)) - top, 0) for top, _, bottom in spans)
    limits.check(filled, limits.SHEET_CELLS, "merged cells", place)
    for top, left, bottom in spans:
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


@contextmanager
def _damage_reported(place: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, InputError):
        raise
    except BaseException as error:  # a panic in the reader's Rust code is not an Exception
        raise InputError(f"{place}: damaged or protected workbook: {error}") from None


def _check_extent(archive: Archive) -> None:
    """Measure the sheets first, as one far-off cell makes the reader allocate the whole rectangle."""
    for name in archive.entries:
        if name == "content.xml":
            cells = _ods_cells(archive.read(name))
        elif name.startswith("xl/worksheets/") and name.endswith(".xml"):
            cells = _xlsx_cells(archive.read(name))
        else:
            continue
        limits.check(cells, limits.SHEET_CELLS, "cells up to the last filled one", archive.place)


def _xlsx_cells(xml: bytes) -> int:
    columns, last_row = {b"A"}, 0
    for match in re.finditer(
        rb"<(?:\w{1,9}:)?c [^<>]{0,80}?\br=[\"']([A-Za-z]{1,9})(\d{1,12})[^<>]{0,200}(?<!/)>", xml
    ):
        columns.add(match[1].upper())
        last_row = max(last_row, int(match[2]))
    widest = max(
        sum((letter - 64) * 26**place for place, letter in enumerate(name[::-1])) for name in columns
    )
    return int(last_row * widest)


def _ods_filled_cells(xml: bytes) -> Iterator[tuple[int, int, int, bytes]]:
    """Yield each filled cell's sheet, the rows and columns up to its last repeat, and its attributes."""
    sheet, rows, columns = -1, 0, 0
    for tag in re.finditer(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>", xml):
        repeated = re.search(rb"number-(?:rows|columns)-repeated=[\"'](\d{1,18})", tag[2])
        count = int(repeated[1]) if repeated else 1
        if tag[1] == b"table":
            sheet, rows = sheet + 1, 0
        elif tag[1] == b"table-row":
            rows, columns = rows + count, 0
        else:
            columns += count
            if b"value" in tag[2]:
                yield sheet, rows, columns, tag[2]


def _ods_cells(xml: bytes) -> int:
    heights: dict[int, int] = {}
    widths: dict[int, int] = {}
    for sheet, rows, columns, _ in _ods_filled_cells(xml):
        heights[sheet], widths[sheet] = rows, max(widths.get(sheet, 0), columns)
    return sum(heights[sheet] * widths[sheet] for sheet in heights)


def _ods_spans(xml: bytes) -> dict[int, list[Span]]:
    """Return the merged cells of each sheet, which Calamine reports for xlsx and xls only."""
    spans: dict[int, list[Span]] = {}
    for sheet, rows, columns, attributes in _ods_filled_cells(xml):
        if spanned := re.search(rb"number-rows-spanned=[\"'](\d{1,18})", attributes):
            spans.setdefault(sheet, []).append((rows - 1, columns - 1, rows + int(spanned[1]) - 2))
    return spans
