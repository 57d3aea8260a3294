"""This module reads a roster: a row per membership or per person, a 0/1 column per group, or a rota."""

from typing import Any, NamedTuple

import numpy as np

from epigym.data.community import Community
from epigym.data.default_risks import with_risks
from epigym.errors import InputError, brief, listed
from epigym.readers.communities import group_columns, rotas
from epigym.readers.communities.checks import Reading
from epigym.readers.communities.memberships import (
    GROUP_COLUMNS,
    PERSON_COLUMNS,
    from_ids,
    known_columns,
    read_columns,
)
from epigym.readers.communities.readings import confirm, guess_id, whole_id
from epigym.readers.communities.roster_rows import a_person_in_each_row
from epigym.readers.communities.stays import Stays, read_stays
from epigym.readers.options import ReadOptions
from epigym.readers.register import Read, Register
from epigym.readers.tables import values
from epigym.readers.tables.meanings import Meanings, holds_dates, may_mean
from epigym.readers.tables.missing import codes_among_ids, with_missing
from epigym.readers.tables.people import IdColumn, id_columns, joined_id
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import header_words, key_of


def is_header(cell: str) -> bool:
    """Tell whether a cell reads as a roster's header. `Room` and `Student ID` do, but `Room 1` is a value."""
    key = key_of(cell)
    if key.removesuffix("_id").removesuffix("_name") in header_words("group") | header_words("groups"):
        return True
    names_person = not any(map(str.isdigit, key)) and may_mean(cell, "person", "first_name", "last_name")
    return key in PERSON_COLUMNS or (names_person and key not in header_words("other_role"))


class _Groups(NamedTuple):
    """These are a roster's memberships, before any risk is assumed."""

    community: Community
    columns: list[int]  # that they came from
    notes: list[str]
    kinds: tuple[str, ...] | None
    given: dict[str, Any]  # the groups' own risks and days
    share: list[float] | float = 1.0  # of its usual risk that each group has


def read_roster(table: Table, options: ReadOptions) -> Read:
    if not table.row_numbers:
        raise InputError(f"{table.place}: it has no people")
    table = a_person_in_each_row(table, guess_id(table, Meanings(table), options))
    table, person = _identified(table, options)
    meanings = Meanings(table)
    people = person.as_table(table).parsed(0, values.identifier)
    described = known_columns(table, PERSON_COLUMNS)
    if "status" in described and not _all_states(table.columns[described["status"]]):
        del described["status"]  # a roster's own status, such as "Active"
    chosen = [group_columns.chosen_column(table, name) for name in options.group_columns]
    stays = read_stays(table, meanings, people, {*person.columns, *described.values(), *chosen}, options)
    others = [each for each in id_columns(table, meanings) if not _is_part_of(each, person)]
    others = [whole_id(table, meanings, each) for each in others]
    register = _register(table, person, others, people, stays)
    if len(stays.rows) < len(people):
        table, people = table.only(stays.rows), [people[row] for row in stays.rows]

    taken = {*described.values(), *stays.columns}
    reading = Reading(table, meanings, "roster", person._replace(cells=people), tuple(chosen))
    groups = _groups(reading, taken, options)
    index = {name: number for number, name in enumerate(groups.community.person_ids)}
    owners = [index.get(name, -1) for name in people] if described else []
    given = read_columns(table, described, owners, len(index))
    community, assumed = with_risks(groups.community, groups.given | given)
    community = community.updated(group_risk=community.group_risk * groups.share)

    read = f"People from column {brief(person.header(table))}, groups from {table.named(*groups.columns)}."
    if described:
        read += f" Also read: {table.named(*described.values())}."
    ids = [column for each in (person, *others) for column in each.columns]
    if unused := table.unused({*taken, *groups.columns, *ids}):
        read += f" Not used: {unused}."
    if others:
        read += f" A log may also name people by {listed(brief(each.header(table)) for each in others)}."
    if len(table.headers) > 2 and not chosen:
        read += " Choose others with --group-columns."
    notes = [*table.notes, read, *stays.notes, *groups.notes, *assumed]
    return Read(community, notes, register, group_kinds=groups.kinds)


def _identified(table: Table, options: ReadOptions) -> tuple[Table, IdColumn]:
    """Return the rows that have an id, with the user's codes applied, and that id."""
    meanings = Meanings(table)
    person = guess_id(table, meanings, options)
    person = person if options.person_column else whole_id(table, meanings, person)
    if options.missing:
        table = with_missing(table, options.missing, person.columns)
        person = person if person.is_name else joined_id(table, *person.columns)
    nobody = {cell for cell in set(person.cells) if cell and values.is_missing(cell)}
    nobody |= codes_among_ids(person.cells, options.missing)
    if not nobody:
        return table, person
    rows = [row for row, cell in enumerate(person.cells) if cell in nobody]
    table = table.without(rows, f"Warning: left out, as {listed(map(brief, sorted(nobody)))} is no id")
    return table, person._replace(cells=[cell for cell in person.cells if cell not in nobody])


def _is_part_of(other: IdColumn, person: IdColumn) -> bool:
    return other.columns == person.columns or (person.is_joined() and {*other.columns} <= {*person.columns})


def _groups(reading: Reading, taken: set[int], options: ReadOptions) -> _Groups:
    """Return the memberships in the chosen columns, or in those that are guessed and pass the checks."""
    table, meanings, person = reading.table, reading.meanings, reading.person
    details, found, notes = known_columns(table, GROUP_COLUMNS), list(reading.groups), list[str]()
    if not found:
        taken = {*taken, *details.values()}
        found, notes = group_columns.find_groups(table, meanings, person, taken, options.with_year_groups)
    # Beside a column of groups, columns of days are read only on request.
    days, new_weeks = rotas.day_columns(table, meanings), rotas.header_rows(table, person.columns[0])
    if days and {*found} <= {*days}:
        rota: rotas.Rota | None = rotas.rota_by_columns(
            table, list(reading.groups) or days, new_weeks, options
        )
    else:
        rota = rotas.rota_by_rows(table, meanings, person.cells, found, options)
    confirm(reading._replace(layout="rota" if rota else "roster", groups=tuple(found)), options)
    if rota:
        return _rota_groups(table, person.cells, new_weeks, rota)
    groups = _listed_groups(table, meanings, person.cells, found, details)
    if person.is_name and not person.is_unique():
        notes.append("Rows with the same name are taken as one person; add an id column if they are not.")
    return groups._replace(notes=notes + groups.notes)


def _rota_groups(table: Table, people: list[str], new_weeks: list[int], rota: rotas.Rota) -> _Groups:
    groups, merged = group_columns.one_spelling(rota.groups)
    staff = set(people) - {people[row] for row in new_weeks}
    community, notes = from_ids(table.place, staff, [people[row] for row in rota.rows], groups)
    ids = community.group_ids
    given = {"meets": np.array([rota.meets[group] for group in ids])}
    shares = [rota.share(group) for group in ids]
    shifts = [column for column in rota.columns if not holds_dates(table.columns[column])]
    notes = [rota.note(), *merged, *group_columns.group_warnings(table, shifts), *notes]
    return _Groups(community, rota.columns, notes, ("shift",) * len(ids), given, shares)


def _listed_groups(
    table: Table, meanings: Meanings, people: list[str], found: list[int], details: dict[str, int]
) -> _Groups:
    """Return the memberships and, where each row is one, the groups' own columns such as a risk or a kind."""
    has_kinds = any(group_columns.kind_of(table.headers[column]) for column in found)
    kind_column = None if has_kinds else meanings.best("group_kind")
    rows, groups, kinds = [], [], []
    for column in found:
        kind = group_columns.kind_of(table.headers[column])
        for row, group in group_columns.groups_in(table, column, alone=len(found) == 1):
            rows.append(row)
            groups.append(group)
            kinds.append(kind if kind_column is None else table.columns[kind_column][row])
    groups, merged = group_columns.one_spelling(groups)
    community, notes = from_ids(table.place, people, [people[row] for row in rows], groups)
    used, given = found + ([] if kind_column is None else [kind_column]), {}
    if len(found) == 1 and len(set(rows)) == len(rows) and details:
        index, owners = {text: number for number, text in enumerate(community.group_ids)}, [-1] * len(people)
        for row, group in zip(rows, groups, strict=True):
            owners[row] = index[group]
        given = read_columns(table, details, owners, community.n_groups)
        used += details.values()
    by_group = dict(zip(groups, kinds, strict=True))
    known_kinds = tuple(by_group[group] or "group" for group in community.group_ids) if any(kinds) else None
    notes = [*merged, *group_columns.group_warnings(table, found), *notes]
    return _Groups(community, used, notes, known_kinds, given)


def _all_states(cells: list[str]) -> bool:
    try:
        return all(values.state(cell) >= 0 for cell in set(cells))
    except ValueError:
        return False


def _register(
    table: Table, own: IdColumn, others: list[IdColumn], people: list[str], stays: Stays
) -> Register:
    """Return what a log needs of the roster. It may use any of the ids, and the day's page shows the name."""
    aliases = [(cell, name) for each in others for cell, name in zip(each.cells, people, strict=True) if cell]
    longest = max((each for each in others if each.is_name), key=lambda each: len(each.columns), default=None)
    names = {} if longest is None or own.is_name else dict(zip(people, longest.cells, strict=True))
    return Register(names, aliases, stays.moves, stays.leavers, table.place, own.flag(table), own.is_joined())
