"""This module tells that a table has no header, and what its columns then are."""

import re
from collections.abc import Sequence

from epigym.errors import InputError
from epigym.readers.communities.roster import is_header
from epigym.readers.options import Layout, ReadOptions
from epigym.readers.tables.files import without_header
from epigym.readers.tables.meanings import Meanings, holds_measurements, sample_of
from epigym.readers.tables.table import Table
from epigym.readers.tables.values import WHOLE_NUMBER, overlap, shape
from epigym.readers.tables.vocabulary import key_of

Pair = tuple[int, int]
_FORMS = {"roster": "a person and their groups", "edges": "a pair, i j [weight]", "contacts": "t i j"}
_SAMPLE = 5000  # rows that show what the columns are
_MANY_ROWS = 30  # so that their order is no accident
_UNIX_TIME = re.compile(r"[0-9]{9,13}([.,][0-9]*)?")


def header_is_data(table: Table) -> bool:
    """Tell whether the top row is like the others: a value of it comes again, or it is numbered as they are."""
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


def with_header_settled(table: Table, options: ReadOptions) -> Table:
    """Return the table with numbered columns if its top row is data, or only labels a network's numbers."""
    if header_is_data(table):
        return without_header(table)
    meanings = Meanings(table)
    if meanings.pair():
        return table
    is_known = any(map(is_header, table.headers)) or meanings.all("person")
    if not table.row_numbers:
        return table if is_known else without_header(table)
    is_timed = key_of(table.headers[0]) in ("t", "time", "timestamp") and len(table.headers) in (3, 5)
    if sum(map(_mostly_whole, table.columns[:3])) >= 2 and (is_timed or (table.is_spaced and not is_known)):
        return without_header(table, top_is_data=False)
    # Among rows of spaced words, or where the user has said what the table is, a header has to show itself.
    for header, cells in zip(table.headers, table.columns, strict=True):
        if "0" not in shape(header) and all("0" in shape(cell) for cell in cells[:20]):
            return table
    return without_header(table) if (options.layout or table.is_spaced) and not is_known else table


def _mostly_whole(cells: Sequence[str]) -> bool:
    sample = cells[:100]
    return 2 * sum(bool(WHOLE_NUMBER.fullmatch(cell)) for cell in sample) >= len(sample)


def _is_unix_time(cells: Sequence[str]) -> bool:
    return all(_UNIX_TIME.fullmatch(cell) for cell in cells[:100])


def _are_times(first: Sequence[str], second: Sequence[str]) -> bool:
    """Tell whether the first column holds times, all that shows contacts between two sets of people."""
    times = [int(cell) for cell in first[:_SAMPLE] if cell.isascii() and cell.isdigit() and len(cell) < 14]
    different = set(times)
    if len(different) > 2 and not any((time - times[0]) % 20 for time in different):
        return not {*first} <= {*second}
    are_people = len({*first} & {*second}) >= 0.3 * len({*first})
    return len(times) >= _MANY_ROWS and times == sorted(times) and not are_people


def _guess_layout(table: Table) -> Layout:
    """Choose `t i j`, `i j weight` or `person group`, by which two columns name the same people."""
    first, second, *rest = table.columns
    if rest and _mostly_whole(first):
        all_numbers = _mostly_whole(second) and _mostly_whole(rest[0]) and not _is_unix_time(rest[0])
        as_contacts, as_edges = overlap(second, rest[0]), overlap(first, second)
        if as_contacts > as_edges or (as_contacts == as_edges and all_numbers and len(rest) in (1, 3)):
            return "contacts"
        if all_numbers and _are_times(first, second):
            return "contacts"
        if _is_unix_time(rest[0]) and not _is_unix_time(first) and _mostly_whole(second):
            return "edges"
    # Numbered people in numbered groups also overlap, but each has one row, and some are their group's number.
    one_row_each = len(set(first)) == len(first) > 1.5 * len(set(second))
    if one_row_each and any(map(str.__eq__, first, second)):
        return "roster"
    same_shape = {*map(shape, first[:100])} == {*map(shape, second[:100])} and not one_row_each
    return (
        "edges" if overlap(first, second) > 0 or (same_shape and _mostly_whole(first) is False) else "roster"
    )


def numbered_columns(table: Table, chosen: Pair | None, options: ReadOptions) -> tuple[Meanings, Pair | None]:
    """Return what the columns mean by their order and, in a network, those of the two people who meet."""
    if len(table.headers) < 2 + (options.layout == "contacts"):
        raise InputError(
            f"{table.place}: expected at least two columns, or three with a time: {table.unused(())}"
        )
    layout = options.layout or ("edges" if chosen or options.weight_column else _guess_layout(table))
    if options.person_column or options.group_columns:
        layout = options.layout or "roster"
    table.notes.append(
        f"{table.place} has no header, and each row is read as {_FORMS[layout]}; see --layout."
    )
    if layout == "roster":
        return Meanings(table), chosen
    options.allow_only(
        table.place, "a network", "layout", "sheet", "missing", "pair_columns", "weight_column"
    )
    if layout == "contacts":
        return Meanings(table, {"time": ["1"]}), chosen or (1, 2)
    third = sample_of(table.columns[2]) if len(table.headers) > 2 and not chosen else []
    if third and (_mostly_whole(third) or holds_measurements(third)):
        return Meanings(table, {"step" if _is_unix_time(third) else "weight": ["3"]}), (0, 1)
    return Meanings(table), chosen or (0, 1)
