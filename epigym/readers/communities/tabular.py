"""Whether a table is a roster, an edge list or a contact log."""

from dataclasses import replace
from pathlib import Path

from epigym.errors import InputError
from epigym.readers.communities import contacts, headerless, matrices, roster, school_exports
from epigym.readers.communities.contacts import ContactColumns
from epigym.readers.communities.edges import read_edges
from epigym.readers.communities.group_columns import chosen_group_column, find_group_columns
from epigym.readers.options import ReadOptions
from epigym.readers.register import Read
from epigym.readers.tables import values
from epigym.readers.tables.files import Expected, text_table
from epigym.readers.tables.meanings import Meanings, holds_dates, may_mean, sample_of
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import header_words, key_of, vocabulary

Pair = tuple[int, int]


def expected_headers(options: ReadOptions) -> Expected:
    chosen = (
        options.person_column or "",
        *options.group_columns,
        *options.pair_columns,
        options.weight_column or "",
    )
    pairs = [
        word for pair in vocabulary("columns")["pairs"] for word in pair.split() if word not in ("a", "b")
    ]
    keys = {*map(key_of, filter(None, chosen)), *school_exports.EXPECTED, *pairs}
    return lambda cell: key_of(cell) in keys or roster.is_header(cell)


def read_text(text: str, place: str, path: Path, options: ReadOptions) -> Read:
    if not headerless.is_bare(text):
        return read_tabular(text_table(text, place, expected_headers(options)), path, options)
    # Rows of numbers may yet have a header that names their columns.
    try:
        top = text_table("\n".join(text[:20_000].split("\n")[:30]), place, expected_headers(options))
    except InputError:
        top = None
    if top and not top.headers[0] and matrices.begins_like_one(top):
        return read_tabular(text_table(text, place, expected_headers(options)), path, options)
    if top and not headerless.header_is_data(top):
        meanings = Meanings(top)
        is_roster = meanings.all("person") and key_of(top.headers[0]) not in ("t", "time", "timestamp")
        if is_roster or _pair(top, meanings, options) or options.person_column in top.headers:
            return read_tabular(text_table(text, place, expected_headers(options)), path, options)
    return _read_headerless(headerless.bare_table(text, place), path, options)


def read_tabular(table: Table, path: Path, options: ReadOptions) -> Read:
    if _may_be_matrix(options) and (matrix := matrices.named_matrix(table)):
        return matrix
    meanings = Meanings(table)
    if pair := _pair(table, meanings, options):
        return _read_network(table, meanings, pair, path, options)
    is_named = options.person_column in table.headers or meanings.all("person")
    if headerless.header_is_data(table) or (options.layout and not is_named and not _has_header(table)):
        return _read_headerless(headerless.without_header(table), path, options)
    if options.layout in ("edges", "contacts"):
        raise InputError(
            f"{table.place}: cannot tell which two columns name the people among {table.unused(())}; "
            "choose with --pair-columns NAME,NAME"
        )
    if (
        not options.person_column
        and not options.group_columns
        and (name := school_exports.enrolment_file(table))
    ):
        return school_exports.read_school_export({name: table}.get, table.place, options)
    options.allow_only(table.place, "a roster", "person_column", "group_columns", "layout", "sheet")
    return roster.read_roster(table, options)


def _may_be_matrix(options: ReadOptions) -> bool:
    names_columns = (
        options.person_column or options.group_columns or options.pair_columns or options.weight_column
    )
    return options.layout in (None, "edges") and not names_columns


def _weight_column(table: Table, options: ReadOptions, guess: int | None) -> int | None:
    if options.weight_column is None:
        return guess
    return None if options.weight_column.lower() == "none" else table.chosen(options.weight_column)


def _has_header(table: Table) -> bool:
    """Where the user has said what the table is: a word above a column of numbers, or one that we know."""
    columns = zip(table.headers, table.columns, strict=True)
    return any(
        roster.is_header(header) or (cells and all(map(str.isdigit, cells)) and not header.isdigit())
        for header, cells in columns
    )


def _pair(table: Table, meanings: Meanings, options: ReadOptions) -> Pair | None:
    """The columns of two people who meet, if the table is a network."""
    if options.pair_columns:
        if len(options.pair_columns) != 2:
            raise InputError("--pair-columns: expected two columns, such as source,target")
        if headerless.header_is_data(table):
            return None
        first_name, second_name = options.pair_columns
        return chosen_group_column(table, first_name), chosen_group_column(table, second_name)
    if options.layout == "roster" or headerless.header_is_data(table):
        return None
    named = meanings.pair()
    if options.person_column or options.group_columns:
        if not options.person_column or len(options.group_columns) != 1 or "+" in options.group_columns[0]:
            return None
        chosen = table.chosen(options.person_column), table.chosen(options.group_columns[0])
        return chosen if {*chosen} == {*(named or ())} or _same_people(table, chosen) else None
    if named is None:
        may_be_pairs = len(table.headers) == 2 or (len(table.headers) == 3 and meanings.of(2) == "weight")
        return (0, 1) if may_be_pairs and _same_people(table, (0, 1)) else None
    # A roster may have `from` and `to`, or `name 1` and `name 2`, too.
    has_person = any(column not in named for column in meanings.all("person"))
    is_tick = any(all(map(values.is_flag, table.columns[column])) for column in named)
    if has_person and (is_tick or find_group_columns(table, meanings, {*named, *meanings.all("weight")})[0]):
        return None
    first, second = (table.columns[column] for column in named)
    return None if holds_dates(first) and not first[0].isdigit() and holds_dates(second) else named


def _same_people(table: Table, columns: Pair) -> bool:
    """Numbers prove nothing: person 1 may be in group 1."""
    first, second = (table.columns[column] for column in columns)
    if roster.is_header(table.headers[columns[1]]) and not may_mean(table.headers[columns[1]], "person"):
        return False
    names_contact = bool({*key_of(table.headers[columns[1]]).split("_")} & header_words("contact"))
    if names_contact:
        return headerless.overlap(first, second) > 0
    return headerless.overlap(first, second) >= 0.25 and not all(map(str.isdigit, sample_of(first)))


def _read_network(table: Table, meanings: Meanings, pair: Pair, path: Path, options: ReadOptions) -> Read:
    weight = _weight_column(table, options, meanings.best("weight"))
    dated = sorted(meanings.all("date"), key=meanings.rank)
    steps = meanings.all("step")  # of an unknown length, so only their number counts
    timed = [*meanings.all("time"), *dated, *(steps if options.layout == "contacts" else ())]
    clocks = [column for column in timed if _is_clock(table, meanings, column)]
    if options.layout == "contacts" and not clocks:
        raise InputError(f"{table.place}: a contact log needs a column of times, such as t or time")
    if options.layout != "contacts" and (options.layout == "edges" or weight is not None or not clocks):
        return read_edges(table, pair, weight, next(iter(clocks + steps + dated), None))
    day = next((column for column in dated if column not in clocks), None)
    classes = meanings.twins(header_words("group") | header_words("other_group") | header_words("kind"))
    if (
        classes is None
        and pair == (1, 2)
        and len(table.headers) == 5
        and headerless.overlap(*table.columns[3:])
    ):
        classes = (3, 4)
    columns = ContactColumns(clocks[0], pair, classes, day)
    return contacts.read_contact_log(table, columns, contacts.metadata_beside(path), options)


def _is_clock(table: Table, meanings: Meanings, column: int) -> bool:
    """Seconds or times of day, as opposed to whole days."""
    sample = sample_of(table.columns[column])
    if meanings.of(column) in ("time", "step") or key_of(table.headers[column]) == "timestamp":
        return any(headerless.WHOLE_NUMBER.fullmatch(cell) or contacts.CLOCK.search(cell) for cell in sample)
    return any(contacts.CLOCK.search(cell) and "00:00:00" not in cell for cell in sample)


def _read_headerless(table: Table, path: Path, options: ReadOptions) -> Read:
    width = len(table.headers)
    if width < 2:
        raise InputError(f"{table.place}: expected at least two columns, such as person,group")
    if _may_be_matrix(options) and (matrix := matrices.bare_matrix(table)):
        return matrix
    layout = options.layout or ("edges" if options.weight_column else headerless.guess_layout(table))
    if options.person_column or options.group_columns:
        layout = options.layout or "roster"
    if options.pair_columns:
        first, second = map(table.chosen, options.pair_columns)
        return read_edges(table, (first, second), _weight_column(table, options, None))
    forms = {"roster": "a person and their groups", "edges": "a pair, i j [weight]", "contacts": "t i j"}
    table.notes.append(f"{table.place} has no header, and each row is read as {forms[layout]}; see --layout.")
    if layout == "roster":
        person = options.person_column or table.headers[_person_column(table)]
        groups = options.group_columns or tuple(_repeating(table, table.chosen(person)))
        return roster.read_roster(table, replace(options, person_column=person, group_columns=groups))
    options.allow_only(
        table.place, "a network", "layout", "sheet", *(["weight_column"] if layout == "edges" else [])
    )
    if layout == "edges":
        if width > 2 and headerless.is_unix_time(table.columns[2]) and not options.weight_column:
            return read_edges(table, (0, 1), None, time=2)
        has_weights = width > 2 and any(cell[0].isdigit() for cell in sample_of(table.columns[2]))
        return read_edges(table, (0, 1), _weight_column(table, options, 2 if has_weights else None))
    if width < 3:
        raise InputError(f"{table.place}: expected a time and two people in each row")
    columns = ContactColumns(classes=(3, 4) if width == 5 else None)
    return contacts.read_contact_log(table, columns, contacts.metadata_beside(path), options)


def _person_column(table: Table) -> int:
    """The first, unless only the second differs in every row: groups of one person would be no groups."""
    first, second = (len(set(cells)) for cells in table.columns[:2])
    return int(first < second == len(table.row_numbers))


def _repeating(table: Table, person: int) -> list[str]:
    """The columns that can be groups: not a name, which differs for each person, nor yes and no, nor a sex."""
    others = [column for column in range(len(table.headers)) if column != person]
    people = len(set(table.columns[person]))
    shared = [
        column
        for column in others
        if not all(map(values.is_flag, table.columns[column]))
        and not _is_sex(table.columns[column])
        and (len(set(table.columns[column])) < people or people < len(table.row_numbers))
    ]
    return [table.headers[column] for column in shared or others]


def _is_sex(cells: list[str]) -> bool:
    return {cell.lower() for cell in cells} - {"", "u", "unknown"} in ({"m", "f"}, {"male", "female"})
