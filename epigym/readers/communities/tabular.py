"""This module decides whether a table is a roster, an edge list or a contact log."""

import re
from pathlib import Path

from epigym.errors import InputError
from epigym.readers.communities import checks, contacts, headerless, matrices, roster, school_exports
from epigym.readers.communities.checks import Reading
from epigym.readers.communities.contacts import ContactColumns
from epigym.readers.communities.edges import read_edges, weight_column
from epigym.readers.communities.group_columns import chosen_column, find_groups
from epigym.readers.communities.headerless import Pair
from epigym.readers.communities.readings import confirm
from epigym.readers.options import FOR_TABLES, ReadOptions
from epigym.readers.register import Read
from epigym.readers.tables import values
from epigym.readers.tables.files import Expected, header_keys, text_table
from epigym.readers.tables.meanings import Meanings, holds_dates, sample_of
from epigym.readers.tables.missing import with_missing
from epigym.readers.tables.people import joined_id
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import header_words, key_of, vocabulary

_DECLARED_NODES = re.compile(r"^[#%].*\b(?:nodes|vertices) *[:=] *(\d{1,18})", re.IGNORECASE | re.MULTILINE)


def _chosen_keys(options: ReadOptions) -> set[str]:
    pairs, groups = options.pair_columns, options.group_columns
    return header_keys([options.person_column, *groups, *pairs, options.weight_column])


def expected_headers(options: ReadOptions) -> Expected:
    pairs = {word for pair in vocabulary("columns")["pairs"] for word in pair.split()} - {"a", "b"}
    keys = {*_chosen_keys(options), *school_exports.EXPECTED, *pairs}
    return lambda cell: key_of(cell) in keys or roster.is_header(cell)


def read_text(text: str, place: str, path: Path, options: ReadOptions) -> Read:
    if matrix := matrices.matrix_market(text, place, options):
        return matrix
    read = read_tabular(text_table(text, place, expected_headers(options)), path, options)
    declared = _DECLARED_NODES.search(text[:2000])
    if declared and int(declared[1]) > read.community.n_people:
        read.notes.append(f"Warning: {place} declares {declared[1]} people, but its rows name fewer.")
    return read


def read_tabular(table: Table, path: Path, options: ReadOptions) -> Read:
    names_columns = options.person_column or options.group_columns or options.pair_columns
    may_be_matrix = options.layout in (None, "edges") and not (names_columns or options.weight_column)
    if may_be_matrix and (matrix := matrices.named_matrix(table)):
        return matrix
    if not _chosen_keys(options) & set(map(key_of, table.headers)):
        table = headerless.with_header_settled(table, options)
    if may_be_matrix and not table.has_header and (matrix := matrices.bare_matrix(table)):
        return matrix
    meanings, pair = Meanings(table), _chosen_pair(table, options)
    if not table.has_header:
        meanings, pair = headerless.numbered_columns(table, pair, options)
    elif pair is None and options.layout != "roster":
        pair = _guessed_pair(table, meanings, options)
    if pair:
        return _read_network(table, meanings, pair, path, options)
    if options.layout in ("edges", "contacts"):
        raise InputError(
            f"{table.place}: cannot tell which two columns name the people among {table.unused(())}; "
            "choose with --pair-columns NAME,NAME"
        )
    if not names_columns and (name := school_exports.enrolment_file(table)):
        table = with_missing(table, options.missing)
        return school_exports.read_school_export({name: table}.get, table.place, options)
    options.allow_only(table.place, "a roster", *{*FOR_TABLES, "sheet"} - {"pair_columns", "weight_column"})
    return roster.read_roster(table, options)


def _chosen_pair(table: Table, options: ReadOptions) -> Pair | None:
    if not options.pair_columns:
        return None
    if len(options.pair_columns) != 2:
        raise InputError("--pair-columns: expected two columns, such as source,target")
    return chosen_column(table, options.pair_columns[0]), chosen_column(table, options.pair_columns[1])


def _guessed_pair(table: Table, meanings: Meanings, options: ReadOptions) -> Pair | None:
    """Return the columns of the two people who meet, if the table is a network."""
    named = meanings.pair()
    if options.person_column or options.group_columns:
        names = [options.person_column or "+", *options.group_columns]
        if len(names) != 2 or "+" in "".join(names):
            return None
        person, other = map(table.chosen, names)
        are_people = checks.names_same_people(table, joined_id(table, person), other)
        return (person, other) if are_people or {person, other} == {*(named or ())} else None
    if named is None:
        may_be_pairs = len(table.headers) == 2 or (len(table.headers) == 3 and meanings.of(2) == "weight")
        return (0, 1) if may_be_pairs and checks.names_same_people(table, joined_id(table, 0), 1) else None
    # A roster may have `from` and `to`, or `name 1` and `name 2`, too.
    people = [column for column in meanings.all("person") if column not in named]
    is_tick = any(all(map(values.is_flag, table.columns[column])) for column in named)
    taken = {*named, *meanings.all("weight")}
    if people and (is_tick or find_groups(table, meanings, joined_id(table, people[0]), taken)[0]):
        return None
    first, second = (table.columns[column] for column in named)
    return None if holds_dates(first) and not first[0].isdigit() and holds_dates(second) else named


def _read_network(table: Table, meanings: Meanings, pair: Pair, path: Path, options: ReadOptions) -> Read:
    table = with_missing(table, options.missing)
    weight = weight_column(table, options, meanings.best("weight"))
    dated = sorted(meanings.all("date"), key=meanings.rank)
    steps = meanings.all("step")  # of an unknown length, so only their number counts
    timed = [*meanings.all("time"), *dated, *(steps if options.layout == "contacts" else ())]
    clocks = [column for column in timed if not table.has_header or _is_clock(table, meanings, column)]
    if options.layout == "contacts" and not clocks:
        raise InputError(f"{table.place}: a contact log needs a column of times, such as t or time")
    is_list = options.layout != "contacts" and (options.layout == "edges" or weight is not None or not clocks)
    person, partner = (joined_id(table, column) for column in pair)
    confirm(Reading(table, Meanings(table), "edges" if is_list else "contacts", person, (), partner), options)
    if is_list:
        return read_edges(table, pair, weight, next(iter(clocks + steps + dated), None))
    day = next((column for column in dated if column not in clocks), None)
    stems = header_words("group") | header_words("other_group") | header_words("kind")
    classes = next(meanings.twins(stems), None)
    if classes is None and pair == (1, 2) and len(table.headers) == 5:
        classes = (3, 4) if not table.has_header or values.overlap(*table.columns[3:]) else None
    columns = ContactColumns(clocks[0], pair, classes, day)
    return contacts.read_contact_log(table, columns, contacts.metadata_beside(path), options)


def _is_clock(table: Table, meanings: Meanings, column: int) -> bool:
    """Tell whether a column holds seconds or times of day, as opposed to whole days."""
    sample = sample_of(table.columns[column])
    if meanings.of(column) in ("time", "step") or key_of(table.headers[column]) == "timestamp":
        return any(values.WHOLE_NUMBER.fullmatch(cell) or contacts.CLOCK.search(cell) for cell in sample)
    return any(contacts.CLOCK.search(cell) and "00:00:00" not in cell for cell in sample)
