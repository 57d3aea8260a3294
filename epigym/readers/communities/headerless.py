"""Tables without a header: telling that there is none, and what the columns are."""

import re
from collections.abc import Sequence

from epigym.readers.communities.checks import overlap
from epigym.readers.communities.roster import is_header
from epigym.readers.options import Layout
from epigym.readers.tables.table import Table
from epigym.readers.tables.values import WHOLE_NUMBER, shape

_SAMPLE = 5000  # rows that show what the columns are
_MANY_ROWS = 30  # so that their order is no accident
_UNIX_TIME = re.compile(r"[0-9]{9,13}([.,][0-9]*)?")


def header_is_data(table: Table) -> bool:
    """Whether the top row is like the others: a value of it comes again, or it is numbered as they are."""
    headers, columns = table.headers, [cells[:_SAMPLE] for cells in table.columns]
    if (
        len(headers) < 2
        or (not headers[0] and all(columns[0]))
        or is_header(headers[0])
        or sum(map(is_header, headers)) > 1
    ):
        return False
    numbered = [
        "0" in shape(header) and shape(header) in map(shape, cells[:20])
        for header, cells in zip(headers, columns, strict=True)
    ]
    has_numbers = (
        len(headers) in (3, 5) and sum(bool(WHOLE_NUMBER.fullmatch(cell)) for cell in headers[:3]) > 1
    )
    if numbered[0] or has_numbers or (table.is_spaced and any(numbered)):
        return True
    if columns[0] and all(map(WHOLE_NUMBER.fullmatch, columns[0])):
        return False
    values = {cell for cells in columns for cell in cells if not WHOLE_NUMBER.fullmatch(cell)}
    return any(header in values for header in filter(None, headers)) or all(numbered[1:])


def mostly_whole(cells: Sequence[str]) -> bool:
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
    if rest and mostly_whole(first):
        all_numbers = mostly_whole(second) and mostly_whole(rest[0]) and not is_unix_time(rest[0])
        as_contacts, as_edges = overlap(second, rest[0]), overlap(first, second)
        if as_contacts > as_edges or (as_contacts == as_edges and all_numbers and len(rest) in (1, 3)):
            return "contacts"
        if all_numbers and _are_times(first, second):
            return "contacts"
        if is_unix_time(rest[0]) and not is_unix_time(first) and mostly_whole(second):
            return "edges"
    # Numbered people in numbered groups also overlap, but each has one row, and some are their group's number.
    one_row_each = len(set(first)) == len(first) > 1.5 * len(set(second))
    if one_row_each and any(map(str.__eq__, first, second)):
        return "roster"
    same_shape = {*map(shape, first[:100])} == {*map(shape, second[:100])} and not one_row_each
    return (
        "edges" if overlap(first, second) > 0 or (same_shape and mostly_whole(first) is False) else "roster"
    )
