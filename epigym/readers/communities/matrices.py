"""This module reads adjacency matrices, which have a row and a column for each person."""

import re

from epigym.errors import InputError
from epigym.readers.communities.edges import read_edges, weight_column
from epigym.readers.options import ReadOptions
from epigym.readers.register import Read
from epigym.readers.tables import values
from epigym.readers.tables.files import text_table, without_header
from epigym.readers.tables.table import Table
from epigym.support import limits

_MARKET = re.compile(r"%%MatrixMarket(.*)\n(?:%.*\n|\n)*( *(\d{1,18})\s+(\d{1,18}).*)", re.IGNORECASE)
_FEWEST_UNNAMED = 4  # people; three columns of numbers are more often an edge list


def _is_zero(cell: str) -> bool:
    return cell.lower() in values.MISSING or not cell.strip("0.,eE+")


def named_matrix(table: Table) -> Read | None:
    """Read the table as a matrix if its header names the first column's people, and nobody meets themselves."""
    if (
        len(table.headers) < 3
        or table.headers[0].isdigit()
        or not 1 < len(table.row_numbers) <= 2 * len(table.headers)
    ):
        return None
    people = table.columns[0]
    headed = {values.folded(header): column for column, header in enumerate(table.headers) if column}
    columns = [headed.get(values.folded(person)) for person in people]
    found = {row: table.columns[column] for row, column in enumerate(columns) if column is not None}
    if len(set(people)) < len(people) or 2 * len(found) <= len(people):
        return None
    if not all(_is_zero(cells[row]) for row, cells in found.items()):
        return None
    if None in columns and all(map(str.isdigit, people)):
        return None  # numbers may as well be those of groups
    if None in columns:
        raise table.error(
            columns.index(None), 0, "the table is an adjacency matrix, but this row has no column"
        )
    if unused := table.unused({0, *columns}):
        table.notes.append(f"{table.place}: columns that have no row are not used: {unused}.")
    return _read(table, people, list(found.values()))


def bare_matrix(table: Table) -> Read | None:
    """Read a square table without a header as a matrix of people from 1, if nobody meets themselves."""
    size = len(table.row_numbers)
    if size < _FEWEST_UNNAMED or size != len(table.columns):
        return None
    if not all(_is_zero(cells[row]) for row, cells in enumerate(table.columns)):
        return None
    return _read(table, [str(number + 1) for number in range(size)], table.columns)


def matrix_market(text: str, place: str, options: ReadOptions) -> Read | None:
    """Read a Matrix Market file, if the text is one, with everyone whom its row of sizes declares."""
    if not (found := _MARKET.match(text)):
        return None
    options.allow_only(place, "a Matrix Market file", "weight_column", "layout")
    if found[3] != found[4] or "coordinate" not in found[1].lower() or options.layout not in (None, "edges"):
        raise InputError(f"{place}: only a square list of edges is read; save it as rows of person,group")
    limits.check(int(found[3]), limits.PEOPLE, "people", place)
    table = without_header(text_table(text[: found.start(2)] + text[found.end(2) :], place, lambda _: False))
    numbers = list(range(1, int(found[3]) + 1))
    weight = weight_column(table, options, 2 if len(table.headers) > 2 else None)
    nodes = Table(place, ["person"], [list(map(str, numbers))], numbers, [])
    return read_edges(table, (0, table.chosen("2")), weight, nodes=nodes)


def _read(table: Table, people: list[str], columns: list[list[str]]) -> Read:
    edges = Table(table.place, ["row", "column", "cell"], [[], [], []], [], table.notes)
    for column, cells in enumerate(columns):
        for row, cell in enumerate(cells):
            if row != column and not _is_zero(cell):
                weight = str(int(values.flag(cell))) if values.is_flag(cell) else cell
                for own, value in zip(edges.columns, (people[row], people[column], weight), strict=True):
                    own.append(value)
                edges.row_numbers.append(table.row_numbers[row])
    table.notes.append(f"{table.place} is read as an adjacency matrix; see --layout.")
    return read_edges(edges, (0, 1), 2, nodes=Table(table.place, ["person"], [people], table.row_numbers, []))
