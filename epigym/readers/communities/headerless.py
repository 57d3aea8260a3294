"""Tables without a header: telling that there is none, and what the columns are."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from io import StringIO
from itertools import islice

from epigym.errors import InputError, brief
from epigym.readers.communities.roster import is_header
from epigym.readers.options import Layout
from epigym.readers.tables.files import check_size
from epigym.readers.tables.table import Table
from epigym.support import limits

WHOLE_NUMBER = re.compile(r"[0-9]{1,13}([.,]0*)?")
_SEPARATOR = re.compile("[\t;,]")
_NETWORKX_DATA = re.compile(r" \{(?:.*'weight': ([-+.e0-9]+))?.*\}$")
_SAMPLE = 5000  # rows that show what the columns are
_MANY_ROWS = 30  # so that their order is no accident
_MOST_COLUMNS = 2000  # of a matrix
_UNIX_TIME = re.compile(r"[0-9]{9,13}([.,][0-9]*)?")


def split_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and cells, between separators or else spaces. Comments are skipped."""
    for number, line in enumerate(StringIO(text), start=1):
        if line.startswith(("#", "%")):
            continue
        if "{" in line and len(line) < 1000:
            line = _NETWORKX_DATA.sub(r" \1", line.rstrip())
        separated = _SEPARATOR.split(line) if _SEPARATOR.search(line) else line.split()
        if cells := [cell for cell in (cell.strip(' \n\xa0"') for cell in separated) if cell]:
            yield number, cells


def _begins_with_numbers(cells: list[str]) -> bool:
    """Two of its first three cells, so that one slip does not make a row a header."""
    return sum(bool(WHOLE_NUMBER.fullmatch(cell)) for cell in cells[:3]) >= 2


def is_bare(text: str) -> bool:
    """Whether it is rows of numbers or of spaced words, as programs write networks, and no usual table."""
    rows = [cells for _, cells in islice(split_lines(text[:20_000]), 20)]
    lines = [line for line in text[:20_000].split("\n")[:50] if line.strip() and line[0] not in "#%"]
    if rows and not any(_SEPARATOR.search(_NETWORKX_DATA.sub("", line[:1000])) for line in lines[1:]):
        return len(rows[-1]) > 1 and '"' not in lines[-1]
    timed = [len(cells) in (3, 5) and all(map(WHOLE_NUMBER.fullmatch, cells[:3])) for cells in rows]
    if not any(timed):
        return False
    first = rows[timed.index(True)]
    above = [cells for cells in rows[: timed.index(True)] if len(cells) == len(first)]
    return not above or _begins_with_numbers(above[-1]) or above[-1][0].lower() in ("t", "time", "timestamp")


def bare_table(text: str, place: str) -> Table:
    """Rows that may differ in length. What stands above the first of them is a title or header."""
    first = list(islice(split_lines(text[:20_000]), 20))
    if not first:
        raise InputError(f"{place}: it is empty")
    separator = _SEPARATOR.search(text[-2000:])
    check_size(text, separator[0] if separator else " ", place)
    usual = Counter(len(cells) for _, cells in first).most_common(1)[0][0]
    numeric = [number for number, cells in first if _begins_with_numbers(cells)]
    if 2 * len(numeric) >= len(first):
        start = numeric[0]
    else:
        start = next(number for number, cells in first if len(cells) == usual)
    if text.startswith("%%MatrixMarket"):
        start = first[0][0] + 1  # its first row is the matrix's size
    table = Table(place, [], [], [], [])
    for number, cells in split_lines(text):
        if number < start:
            table.notes.append(f"{place}: skipped as a title or header: {brief(' '.join(cells))}.")
            continue
        while len(table.columns) < len(cells):
            limits.check(len(cells), _MOST_COLUMNS, "columns without a header", place)
            limits.check(len(cells) * len(table.row_numbers), limits.SHEET_CELLS, "cells", place)
            table.headers.append(f"column {len(table.headers) + 1}")
            table.columns.append([""] * len(table.row_numbers))
        if len(table.columns) * len(table.row_numbers) > limits.SHEET_CELLS:
            raise InputError(f"{place}: too many cells: the limit is {limits.SHEET_CELLS:,}")
        table.row_numbers.append(number)
        for column, cell in zip(table.columns, cells + [""] * (len(table.columns) - len(cells)), strict=True):
            column.append(cell)
    return table


def _shape(cell: str) -> str:
    return re.sub("[0-9]+([.,][0-9]+)?", "0", cell.casefold())


def header_is_data(table: Table) -> bool:
    """Whether the top row is like the others: a value of it comes again, or it is numbered as they are."""
    headers, columns = table.headers, [cells[:_SAMPLE] for cells in table.columns]
    if len(headers) < 2 or not headers[0] or is_header(headers[0]) or sum(map(is_header, headers)) > 1:
        return False
    numbered = [
        "0" in _shape(header) and _shape(header) in map(_shape, cells[:20])
        for header, cells in zip(headers, columns, strict=True)
    ]
    if numbered[0]:
        return True
    if columns[0] and all(map(WHOLE_NUMBER.fullmatch, columns[0])):
        return False
    values = {cell for cells in columns for cell in cells if not WHOLE_NUMBER.fullmatch(cell)}
    return any(header in values for header in filter(None, headers)) or all(numbered[1:])


def without_header(table: Table) -> Table:
    """With the top row put back among the others."""
    headers = [f"column {number}" for number in range(1, len(table.headers) + 1)]
    columns = [[header, *cells] for header, cells in zip(table.headers, table.columns, strict=True)]
    return Table(table.place, headers, columns, [table.header_row, *table.row_numbers], table.notes)


def overlap(first: Sequence[str], second: Sequence[str]) -> float:
    """The share of two columns' values that both have. The two ends of a network's edges share many."""
    ours, theirs = set(first) - {""}, set(second) - {""}  # whole, as a sorted list may begin with one hub
    return len(ours & theirs) / max(len(ours | theirs), 1)


def _mostly_whole(cells: Sequence[str]) -> bool:
    sample = cells[:100]
    return 2 * sum(bool(WHOLE_NUMBER.fullmatch(cell)) for cell in sample) >= len(sample)


def is_unix_time(cells: Sequence[str]) -> bool:
    return all(_UNIX_TIME.fullmatch(cell) for cell in cells[:100])


def _are_times(first: Sequence[str], second: Sequence[str]) -> bool:
    """Where contacts run between two sets of people, such as staff and patients, only their times show them."""
    times = [int(cell) for cell in first[:_SAMPLE] if cell.isascii() and cell.isdigit() and len(cell) < 14]
    different = set(times)
    if len(different) > 2 and not any((time - times[0]) % 20 for time in different):
        return not {*first} <= {*second}
    are_people = len({*first} & {*second}) >= 0.3 * len({*first})
    return len(times) >= _MANY_ROWS and times == sorted(times) and not are_people


def guess_layout(table: Table) -> Layout:
    """`t i j`, `i j weight` or `person group`, by which two columns name the same people."""
    first, second, *rest = table.columns
    if rest and _mostly_whole(first):
        all_numbers = _mostly_whole(second) and _mostly_whole(rest[0]) and not is_unix_time(rest[0])
        as_contacts, as_edges = overlap(second, rest[0]), overlap(first, second)
        if as_contacts > as_edges or (as_contacts == as_edges and all_numbers and len(rest) in (1, 3)):
            return "contacts"
        if all_numbers and _are_times(first, second):
            return "contacts"
        if is_unix_time(rest[0]) and not is_unix_time(first) and _mostly_whole(second):
            return "edges"
    # Numbered people in numbered groups also overlap, but each has one row, and some are their group's number.
    one_row_each = len(set(first)) == len(first) > 1.5 * len(set(second))
    if one_row_each and any(map(str.__eq__, first, second)):
        return "roster"
    same_shape = {*map(_shape, first[:100])} == {*map(_shape, second[:100])} and not one_row_each
    return (
        "edges" if overlap(first, second) > 0 or (same_shape and _mostly_whole(first) is False) else "roster"
    )
