"""Whether a table is a roster, an edge list or a contact log."""

import re
from pathlib import Path

from epigym.errors import InputError
from epigym.readers.communities import checks, contacts, headerless, matrices, roster, school_exports
from epigym.readers.communities.checks import Reading
from epigym.readers.communities.contacts import ContactColumns
from epigym.readers.communities.edges import read_edges
from epigym.readers.communities.group_columns import chosen_group_column, find_group_columns
from epigym.readers.communities.readings import confirm
from epigym.readers.options import Layout, ReadOptions
from epigym.readers.register import Read
from epigym.readers.tables import values
from epigym.readers.tables.files import Expected, text_table, without_header
from epigym.readers.tables.meanings import Meanings, holds_dates, holds_measurements, sample_of
from epigym.readers.tables.missing import with_missing
from epigym.readers.tables.people import joined_id
from epigym.readers.tables.table import Table
from epigym.readers.tables.values import shape
from epigym.readers.tables.vocabulary import header_words, key_of, vocabulary
from epigym.support import limits

Pair = tuple[int, int]


_MATRIX_MARKET = re.compile(r"%%MatrixMarket.*\n(?:%.*\n|\n)*( *(\d{1,18})\s+(\d{1,18}).*)", re.IGNORECASE)
_DECLARED_NODES = re.compile(r"^[#%].*\b(?:nodes|vertices) *[:=] *(\d{1,18})", re.IGNORECASE | re.MULTILINE)


def _chosen_names(options: ReadOptions) -> list[str]:
    chosen = (options.person_column, *options.group_columns, *options.pair_columns, options.weight_column)
    return [part for name in chosen if name for part in (name, *name.split("+")) if part.strip("+0123456789")]


def expected_headers(options: ReadOptions) -> Expected:
    pairs = {word for pair in vocabulary("columns")["pairs"] for word in pair.split()} - {"a", "b"}
    keys = {*map(key_of, _chosen_names(options)), *school_exports.EXPECTED, *pairs}
    return lambda cell: key_of(cell) in keys or roster.is_header(cell)


def read_text(text: str, place: str, path: Path, options: ReadOptions) -> Read:
    if sized := _MATRIX_MARKET.match(text):
        return _read_matrix_market(text, sized, place, options)
    read = read_tabular(text_table(text, place, expected_headers(options)), path, options)
    declared = _DECLARED_NODES.search(text[:2000])
    if declared and int(declared[1]) > read.community.n_people:
        read.notes.append(f"Warning: {place} declares {declared[1]} people, but its rows name fewer.")
    return read


def _read_matrix_market(text: str, sized: re.Match[str], place: str, options: ReadOptions) -> Read:
    """Read the edges of a square matrix, whose first row gives its size, with everyone whom it declares."""
    options.allow_only(place, "a Matrix Market file", "weight_column", "layout")
    size = int(sized[2])
    if (
        size != int(sized[3])
        or options.layout not in (None, "edges")
        or "coordinate" not in text[:80].lower()
    ):
        raise InputError(
            f"{place}: only a square matrix of coordinates is read; save it as rows of person,group"
        )
    limits.check(size, limits.PEOPLE, "people", place)
    table = without_header(text_table(text[: sized.start(1)] + text[sized.end(1) :], place, lambda _: False))
    numbers = list(range(1, size + 1))
    nodes = Table(place, ["person"], [list(map(str, numbers))], numbers, [])
    weight = _weight_column(table, options, 2 if len(table.headers) > 2 else None)
    return read_edges(table, (0, table.chosen("2")), weight, nodes=nodes)


def read_tabular(table: Table, path: Path, options: ReadOptions) -> Read:
    may_be_matrix = options.layout in (None, "edges") and not _chosen_names(options)
    if may_be_matrix and (matrix := matrices.named_matrix(table)):
        return matrix
    table = _with_header_settled(table, options)
    if may_be_matrix and not table.has_header and (matrix := matrices.bare_matrix(table)):
        return matrix
    if len(options.pair_columns) not in (0, 2):
        raise InputError("--pair-columns: expected two columns, such as source,target")
    meanings, pair = _header_pair(table, options) if table.has_header else _numbered_pair(table, options)
    if pair:
        return _read_network(table, meanings, pair, path, options)
    if options.layout in ("edges", "contacts"):
        raise InputError(
            f"{table.place}: cannot tell which two columns name the people among {table.unused(())}; "
            "choose with --pair-columns NAME,NAME"
        )
    if not _chosen_names(options) and (name := school_exports.enrolment_file(table)):
        table = with_missing(table, options.missing)
        return school_exports.read_school_export({name: table}.get, table.place, options)
    options.allow_only(
        table.place, "a roster", "person_column", "group_columns", "layout", "sheet", "missing"
    )
    return roster.read_roster(table, options)


def _with_header_settled(table: Table, options: ReadOptions) -> Table:
    """Return the table with numbered columns if its top row is data, or says nothing of a network's numbers."""
    if any(name in table.headers for name in _chosen_names(options)):
        return table
    if headerless.header_is_data(table):
        return without_header(table)
    meanings = Meanings(table)
    is_known = any(map(roster.is_header, table.headers)) or meanings.all("person")
    numbers = [bool(cells) and headerless.mostly_whole(cells) for cells in table.columns]
    is_timed = key_of(table.headers[0]) in ("t", "time", "timestamp") and len(table.headers) in (3, 5)
    if meanings.pair() is None and sum(numbers[:3]) >= 2 and (is_timed or (table.is_spaced and not is_known)):
        return without_header(table, top_is_data=False)
    # Among rows of spaced words, or where the user has said what the table is, a header has to show itself.
    columns = zip(table.headers, table.columns, strict=True)
    stands_out = any(
        cells and "0" not in shape(top) and all("0" in shape(cell) for cell in cells[:20])
        for top, cells in columns
    )
    is_data = (options.layout or table.is_spaced) and not (is_known or stands_out or meanings.pair())
    return without_header(table) if is_data else table


def _weight_column(table: Table, options: ReadOptions, guess: int | None) -> int | None:
    if options.weight_column is None:
        return guess
    return None if options.weight_column.lower() == "none" else table.chosen(options.weight_column)


def _header_pair(table: Table, options: ReadOptions) -> tuple[Meanings, Pair | None]:
    """Return what the columns mean and, if the table is a network, those of the two people who meet."""
    meanings = Meanings(table)
    if options.pair_columns:
        first, second = (chosen_group_column(table, name) for name in options.pair_columns)
        return meanings, (first, second)
    return meanings, None if options.layout == "roster" else _guessed_pair(table, meanings, options)


def _guessed_pair(table: Table, meanings: Meanings, options: ReadOptions) -> Pair | None:
    named = meanings.pair()
    if options.person_column or options.group_columns:
        if (
            not options.person_column
            or len(options.group_columns) != 1
            or "+" in "".join(_chosen_names(options))
        ):
            return None
        person, other = table.chosen(options.person_column), table.chosen(options.group_columns[0])
        is_pair = {person, other} == {*(named or ())} or checks.names_same_people(
            table, joined_id(table, person), other
        )
        return (person, other) if is_pair else None
    if named is None:
        may_be_pairs = len(table.headers) == 2 or (len(table.headers) == 3 and meanings.of(2) == "weight")
        return (0, 1) if may_be_pairs and checks.names_same_people(table, joined_id(table, 0), 1) else None
    # A roster may have `from` and `to`, or `name 1` and `name 2`, too.
    people = [column for column in meanings.all("person") if column not in named]
    is_tick = any(all(map(values.is_flag, table.columns[column])) for column in named)
    taken = {*named, *meanings.all("weight")}
    if people and (is_tick or find_group_columns(table, meanings, joined_id(table, people[0]), taken)[0]):
        return None
    first, second = (table.columns[column] for column in named)
    return None if holds_dates(first) and not first[0].isdigit() and holds_dates(second) else named


def _numbered_pair(table: Table, options: ReadOptions) -> tuple[Meanings, Pair | None]:
    """Do as `_header_pair` for a table without a header, whose rows are `t i j`, `i j [weight]` or a roster's."""
    if len(table.headers) < 2:
        raise InputError(f"{table.place}: expected at least two columns, such as person,group")
    layout: Layout | None = options.layout
    if layout is None and (options.person_column or options.group_columns):
        layout = "roster"
    elif layout is None:
        layout = "edges" if options.weight_column or options.pair_columns else headerless.guess_layout(table)
    forms = {"roster": "a person and their groups", "edges": "a pair, i j [weight]", "contacts": "t i j"}
    table.notes.append(f"{table.place} has no header, and each row is read as {forms[layout]}; see --layout.")
    if layout == "roster":
        return Meanings(table), None
    options.allow_only(
        table.place, "a network", "layout", "sheet", "missing", "pair_columns", "weight_column"
    )
    if options.pair_columns:
        first, second = (chosen_group_column(table, name) for name in options.pair_columns)
        return Meanings(table, {"time": ["1"]} if layout == "contacts" else {}), (first, second)
    third = table.columns[2] if len(table.headers) > 2 else []
    if layout == "contacts":
        if not third:
            raise InputError(f"{table.place}: expected a time and two people in each row")
        return Meanings(table, {"time": ["1"]}), (1, 2)
    if not sample_of(third) or not (headerless.mostly_whole(sample_of(third)) or holds_measurements(third)):
        return Meanings(table), (0, 1)
    return Meanings(table, {"step" if headerless.is_unix_time(third) else "weight": ["3"]}), (0, 1)


def _read_network(table: Table, meanings: Meanings, pair: Pair, path: Path, options: ReadOptions) -> Read:
    table = with_missing(table, options.missing)
    weight = _weight_column(table, options, meanings.best("weight"))
    dated = sorted(meanings.all("date"), key=meanings.rank)
    steps = meanings.all("step")  # of an unknown length, so only their number counts
    timed = [*meanings.all("time"), *dated, *(steps if options.layout == "contacts" else ())]
    clocks = [column for column in timed if not table.has_header or _is_clock(table, meanings, column)]
    if options.layout == "contacts" and not clocks:
        raise InputError(f"{table.place}: a contact log needs a column of times, such as t or time")
    is_list = options.layout != "contacts" and (options.layout == "edges" or weight is not None or not clocks)
    people = tuple(joined_id(table, column) for column in pair)
    confirm(table, Meanings(table), Reading("edges" if is_list else "contacts", people), options)
    if is_list:
        return read_edges(table, pair, weight, next(iter(clocks + steps + dated), None))
    day = next((column for column in dated if column not in clocks), None)
    classes = next(
        meanings.twins(header_words("group") | header_words("other_group") | header_words("kind")), None
    )
    if classes is None and pair == (1, 2) and len(table.headers) == 5:
        classes = (3, 4) if not table.has_header or checks.overlap(*table.columns[3:]) else None
    columns = ContactColumns(clocks[0], pair, classes, day)
    return contacts.read_contact_log(table, columns, contacts.metadata_beside(path), options)


def _is_clock(table: Table, meanings: Meanings, column: int) -> bool:
    """Tell whether a column holds seconds or times of day, as opposed to whole days."""
    sample = sample_of(table.columns[column])
    if meanings.of(column) in ("time", "step") or key_of(table.headers[column]) == "timestamp":
        return any(values.WHOLE_NUMBER.fullmatch(cell) or contacts.CLOCK.search(cell) for cell in sample)
    return any(contacts.CLOCK.search(cell) and "00:00:00" not in cell for cell in sample)
