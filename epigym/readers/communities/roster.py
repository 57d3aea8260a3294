"""One table of people and groups: long form, a 0/1 column per group, columns such as class, or a rota."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from epigym.data.community import Community
from epigym.data.default_risks import with_risks
from epigym.errors import InputError, brief, listed
from epigym.readers.communities import rotas
from epigym.readers.communities.group_columns import (
    FLAGS_HINT,
    chosen_group_column,
    doubts,
    find_group_columns,
    groups_in,
    kind_of,
    no_groups,
    one_spelling,
)
from epigym.readers.communities.memberships import (
    GROUP_COLUMNS,
    PERSON_COLUMNS,
    from_ids,
    known_columns,
    read_columns,
)
from epigym.readers.communities.roster_rows import a_person_in_each_row
from epigym.readers.communities.stays import read_stays
from epigym.readers.options import ReadOptions
from epigym.readers.register import Read, Register
from epigym.readers.tables import values
from epigym.readers.tables.meanings import Meanings, holds_dates, may_mean
from epigym.readers.tables.people import Naming, as_column, namings
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import header_words, key_of

_CLEAR_RANKS = 4  # of the person's phrases; two columns that fit one of these equally leave a doubt


def is_header(cell: str) -> bool:
    """`Room` and `Student ID` are, but `Room 1` and `Student 1` are values."""
    key = key_of(cell)
    if key.removesuffix("_id").removesuffix("_name") in header_words("group") | header_words("groups"):
        return True
    names_person = not any(map(str.isdigit, key)) and may_mean(cell, "person", "first_name", "last_name")
    return key in PERSON_COLUMNS or (names_person and key not in header_words("other_role"))


class _Groups(NamedTuple):
    """A roster's memberships, before any risk is assumed."""

    community: Community
    columns: list[int]  # that they came from
    notes: list[str]
    kinds: tuple[str, ...] | None
    given: dict[str, Any]  # the groups' own risks and days
    share: list[float] | float = 1.0  # of its usual risk that each group has


def read_roster(table: Table, options: ReadOptions) -> Read:
    table = a_person_in_each_row(table, person_naming(table, Meanings(table), options))
    meanings = Meanings(table)
    naming = person_naming(table, meanings, options)
    people = as_column(table, naming).parsed(0, values.identifier)
    described = known_columns(table, PERSON_COLUMNS)
    if "status" in described and not _all_states(table.columns[described["status"]]):
        del described["status"]  # a roster's own status, such as "Active"
    chosen = [chosen_group_column(table, name) for name in options.group_columns]
    stays = read_stays(table, meanings, people, {*naming.columns, *described.values(), *chosen}, options)
    others = [each for each in namings(table, meanings) if each.columns != naming.columns]
    register = replace(_other_names(naming, others, people), moves=stays.moves, leavers=stays.leavers)
    if len(stays.rows) < len(people):
        table, people = table.only(stays.rows), [people[row] for row in stays.rows]

    taken = {*naming.columns, *described.values(), *stays.columns}
    groups = _groups(table, meanings, naming, people, chosen, taken, options)
    index = {person: number for number, person in enumerate(groups.community.person_ids)}
    given = read_columns(table, described, [index.get(person, -1) for person in people], len(index))
    community, assumed = with_risks(groups.community, groups.given | given)
    community = community.updated(group_risk=community.group_risk * groups.share)

    read = f"People from column {brief(as_column(table, naming).headers[0])}, groups from "
    read += f"{listed(brief(table.headers[column]) for column in groups.columns)}."
    if unused := table.unused({*taken, *groups.columns, *(k for each in others for k in each.columns)}):
        read += f" Not used: {unused}."
    if others:
        read += f" A log may also name people by {listed(brief(as_column(table, each).headers[0]) for each in others)}."
    if len(table.headers) > 2 and not chosen:
        read += " Choose others with --group-columns."
    notes = [*table.notes, read, *stays.notes, *groups.notes, *assumed]
    return Read(community, notes, register, group_kinds=groups.kinds)


def _groups(
    table: Table,
    meanings: Meanings,
    naming: Naming,
    people: list[str],
    chosen: list[int],
    taken: set[int],
    options: ReadOptions,
) -> _Groups:
    details = known_columns(table, GROUP_COLUMNS)
    found, notes = chosen, list[str]()
    if not chosen:
        found, notes = find_group_columns(
            table, meanings, {*taken, *details.values()}, options.with_year_groups
        )
    new_weeks = rotas.header_rows(table, naming.columns[0])
    if rota := _rota(table, meanings, people, found, new_weeks, options):
        return _rota_groups(table, people, new_weeks, rota)
    if not found:
        raise no_groups(table)
    groups = _listed_groups(table, meanings, people, found, details)
    if naming.is_name and groups.community.n_people < len(people):
        notes.append("Rows with the same name are taken as one person; add an id column if they are not.")
    return groups._replace(notes=notes + groups.notes)


def _rota(
    table: Table,
    meanings: Meanings,
    people: list[str],
    found: list[int],
    new_weeks: list[int],
    options: ReadOptions,
) -> rotas.Rota | None:
    """Beside a column of groups, columns of days are read only on request."""
    days = rotas.day_columns(table, meanings)
    if not days or (found and not {*found} <= {*days}):
        return rotas.rota_by_rows(table, meanings, people, found, options)
    return rotas.rota_by_columns(table, found if options.group_columns else days, new_weeks, options)


def _rota_groups(table: Table, people: list[str], new_weeks: list[int], rota: rotas.Rota) -> _Groups:
    groups, merged = one_spelling(rota.groups)
    staff = set(people) - {people[row] for row in new_weeks}
    community, notes = from_ids(table.place, staff, [people[row] for row in rota.rows], groups)
    ids = community.group_ids
    given = {"meets": np.array([rota.meets[group] for group in ids])}
    shares = [rota.share(group) for group in ids]
    shifts = [column for column in rota.columns if not holds_dates(table.columns[column])]
    notes = [rota.note(), *merged, *doubts(table, shifts), *notes]
    return _Groups(community, rota.columns, notes, ("shift",) * len(ids), given, shares)


def _listed_groups(
    table: Table, meanings: Meanings, people: list[str], found: list[int], details: dict[str, int]
) -> _Groups:
    """With the groups' own columns, such as a risk or a kind, where each row is one membership."""
    kind_column = None if any(kind_of(table.headers[k]) for k in found) else meanings.best("group_kind")
    rows, groups, kinds = [], [], []
    for column in found:
        kind = kind_of(table.headers[column])
        for row, group in groups_in(table, column, alone=len(found) == 1):
            rows.append(row)
            groups.append(group)
            kinds.append(kind if kind_column is None else table.columns[kind_column][row])
    groups, merged = one_spelling(groups)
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
    return _Groups(community, used, [*merged, *doubts(table, found), *notes], known_kinds, given)


def _all_states(cells: list[str]) -> bool:
    try:
        return all(values.state(cell) >= 0 for cell in set(cells))
    except ValueError:
        return False


def person_naming(table: Table, meanings: Meanings, options: ReadOptions) -> Naming:
    found = namings(table, meanings)
    if options.person_column:
        column = table.chosen(options.person_column)
        return next(
            (each for each in found if each.columns == (column,)),
            Naming((column,), table.columns[column], False),
        )
    found = [naming for naming in found if _can_identify(table, naming)] or _unique_ids(table)
    if not found or _is_tied(table, meanings):
        raise InputError(
            f"{table.place}: cannot tell which column names the person among {table.unused(())}; "
            f"{FLAGS_HINT} (for a network, --pair-columns), or add a header row such as person,group"
        )
    # Under "Name, Surname", two people may share the first.
    whole = [each for each in found if found[0].columns[0] in each.columns][-1]
    return whole if len(set(whole.cells)) > len(set(found[0].cells)) else found[0]


def _can_identify(table: Table, naming: Naming) -> bool:
    """A column `Staff` may hold yes and no, and a roster's `Teacher` is not its people."""
    if key_of(table.headers[naming.columns[0]]) not in header_words("other_role"):
        return True
    return not all(map(values.is_flag, naming.cells)) and not any(
        may_mean(header, "first_name", "last_name") for header in table.headers
    )


def _is_tied(table: Table, meanings: Meanings) -> bool:
    ranks = [
        meanings.rank(column)
        for column in meanings.all("person")
        if not any(map(str.isdigit, table.headers[column]))
    ]
    return bool(ranks) and min(ranks) < _CLEAR_RANKS and ranks.count(min(ranks)) > 1


def _unique_ids(table: Table) -> list[Naming]:
    """The first column such as `study_id` that differs in every row, and is not a group's.

    Failing that, a first column without a header, in which R and pandas number their rows.
    """
    groups = header_words("group") | header_words("other_group")
    for column, (header, cells) in enumerate(zip(table.headers, table.columns, strict=True)):
        words = set(key_of(header).split("_"))
        if "id" in words and not words & groups and all(cells) and len(set(cells)) == len(cells):
            return [Naming((column,), cells, False)]
    first = table.columns[0]
    is_index = not table.headers[0] and all(first) and len(set(first)) == len(first)
    return [Naming((0,), first, False)] if is_index else []


def _other_names(own: Naming, others: list[Naming], people: list[str]) -> Register:
    """A log may use any of them, and the day's page shows the name."""
    aliases = [
        (cell, person) for naming in others for cell, person in zip(naming.cells, people, strict=True) if cell
    ]
    names = max(
        (naming for naming in others if naming.is_name), key=lambda each: len(each.columns), default=None
    )
    if names is None or own.is_name:
        return Register(aliases=aliases)
    return Register(dict(zip(people, names.cells, strict=True)), aliases)
