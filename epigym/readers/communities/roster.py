"""One table of people and groups: long form, a 0/1 column per group, or columns such as class and household."""

import re
from collections.abc import Iterator

from epigym.data.community import Community
from epigym.data.default_risks import with_risks
from epigym.errors import InputError, brief, listed
from epigym.readers.communities.memberships import (
    GROUP_COLUMNS,
    PERSON_COLUMNS,
    from_ids,
    known_columns,
    read_columns,
)
from epigym.readers.options import ReadOptions
from epigym.readers.tables import values
from epigym.readers.tables.table import Table, key_of

_ROLES = (
    "person",
    "student",
    "pupil",
    "child",
    "resident",
    "patient",
    "employee",
    "member",
    "user",
    "individual",
)
# A column of an earlier rank is preferred as the person's id.
_PERSON_RANKS = (
    ("person", "person_id", "personid"),
    (
        "id",
        "id_number",
        *(f"{role}{tail}" for role in (*_ROLES, "staff") for tail in ("_id", "id", "_number", "_no")),
    ),
    (*_ROLES, "people", "node"),
    ("name", "full_name", *(f"{role}_name" for role in _ROLES)),
)
PERSON_KEYS = tuple(key for rank in _PERSON_RANKS for key in rank)
_MAIN_GROUPS = ("group", "class", "household", "family", "ward", "edge")
_GROUP_WORDS = (
    *_MAIN_GROUPS,
    *("classroom", "homeroom", "section", "course", "form", "club", "team", "department", "office", "shift"),
    *("room", "floor", "unit", "wing", "house", "dorm", "bus", "table", "dining", "activity", "cohort"),
    *("school", "workplace"),
)
_LISTS = ("groups", "classes", "clubs", "teams", "courses", "sections", "shifts", "wards", "activities")
_PERSONAL = re.compile(
    r"(^|_)(age|sex|gender|male|female|birth|dob|e_?mail|phone|address|notes?|comments?|role|active|consent"
    r"|dementia|diabet[a-z]+|dnr|jab|vaccine|allerg[a-z]+)($|_)"
)
_NO_GROUP = values.MISSING | {"off", "no"}
EXPECTED = {*PERSON_KEYS, *_GROUP_WORDS, *_LISTS, "group_id", "group_name", *PERSON_COLUMNS}
_FLAGS_HINT = "choose with --person-column NAME and --group-columns NAME,NAME"


def read_roster(table: Table, options: ReadOptions) -> tuple[Community, list[str]]:
    person_column = _person_column(table, options)
    described = known_columns(table, PERSON_COLUMNS)
    if "status" in described and not _all_states(table.columns[described["status"]]):
        del described["status"]  # a roster's own status, such as "Active"
    group_details = known_columns(table, GROUP_COLUMNS)
    taken = {person_column, *described.values(), *group_details.values()}
    group_columns = [table.chosen(name) for name in options.group_columns] or _group_columns(table, taken)
    people = table.parsed(person_column, values.identifier)
    rows, groups = [], []
    for column in group_columns:
        for row, group in _groups_in(table, column, alone=len(group_columns) == 1):
            rows.append(row)
            groups.append(group)
    groups, merged = _one_spelling(groups)
    community, notes = from_ids(table.place, people, [people[row] for row in rows], groups)

    columns = {}
    if described:
        owners = table.parsed(person_column, values.Lookup("person", community.person_ids))
        columns = read_columns(table, described, owners, community.n_people)
    if len(group_columns) == 1 and len(set(rows)) == len(rows) and group_details:
        index, owners = {text: number for number, text in enumerate(community.group_ids)}, [-1] * len(people)
        for row, group in zip(rows, groups, strict=True):
            owners[row] = index[group]
        columns |= read_columns(table, group_details, owners, community.n_groups)
    else:
        taken -= set(group_details.values())
    community, assumed = with_risks(community, columns)
    read = f"People from column {brief(table.headers[person_column])}, groups from "
    read += f"{listed(brief(table.headers[column]) for column in group_columns)}."
    if unused := [header for k, header in enumerate(table.headers) if k not in {*taken, *group_columns}]:
        read += f" Not used: {listed(map(brief, unused))}."
    read += " Choose others with --group-columns." * (len(table.headers) > 2 and not options.group_columns)
    if key_of(table.headers[person_column]) in _PERSON_RANKS[-1] and community.n_people < len(people):
        notes.append("Rows with the same name are taken as one person; add an id column if they are not.")
    return community, [*table.notes, read, *merged, *notes, *assumed]


def _all_states(cells: list[str]) -> bool:
    try:
        return all(values.state(cell) >= 0 for cell in set(cells))
    except ValueError:
        return False


def _person_column(table: Table, options: ReadOptions) -> int:
    if options.person_column:
        return table.chosen(options.person_column)
    keys = [key_of(header) for header in table.headers]
    for rank in _PERSON_RANKS:
        if len(fits := [column for column, key in enumerate(keys) if key in rank]) == 1:
            return fits[0]
        if fits:
            break
    raise InputError(
        f"{table.place}: cannot tell which column names the person among "
        f"{listed(map(brief, table.headers))}; {_FLAGS_HINT}, or add a header row such as person,group"
    )


def _is_ticks(cells: list[str]) -> bool:
    return all(map(values.is_flag, cells))


def _refuse_broken_ticks(table: Table, column: int) -> None:
    """A column of 0 and 1 with a slip in it must not be dropped, or read as groups named 0 and 1."""
    cells = table.columns[column]
    odd = [row for row, cell in enumerate(cells) if not values.is_flag(cell)]
    if odd and len(odd) <= max(1, len(cells) // 20) and cells.count("0") > 1 and "1" in cells:
        raise table.error(odd[0], column, f"expected 1 or 0 like the other rows, got {brief(cells[odd[0]])}")


def _group_columns(table: Table, taken: set[int]) -> list[int]:
    keys = {
        column: key_of(header)
        for column, header in enumerate(table.headers)
        if column not in taken and header
    }
    open_keys = {k: key for k, key in keys.items() if key not in PERSON_KEYS and not _PERSONAL.search(key)}
    for column in (column for column, key in open_keys.items() if key not in _MAIN_GROUPS):
        _refuse_broken_ticks(table, column)
    ticked = [column for column in open_keys if _is_ticks(table.columns[column])]
    named = [
        column
        for column, key in open_keys.items()
        if {*re.split("[_0-9]+", key)} & {*_GROUP_WORDS, *_LISTS}
        and not re.search("size|count|teacher|risk", key)
        # `class_name` beside `class_id` is the same grouping again.
        if not (key.endswith("_name") and {key[:-5], f"{key[:-5]}_id"} & {*keys.values()})
    ]
    if found := sorted({*named, *ticked}):
        return found
    if len(table.headers) == 2 and open_keys:
        return list(open_keys)
    raise InputError(
        f"{table.place}: cannot tell which columns hold groups among {listed(map(brief, table.headers))}; {_FLAGS_HINT}"
    )


def _groups_in(table: Table, column: int, alone: bool) -> Iterator[tuple[int, str]]:
    """(row, group id) for each membership that a column states."""
    header, key, cells = table.headers[column], key_of(table.headers[column]), table.columns[column]
    if _is_ticks(cells) and not (key.removesuffix("_id") in _MAIN_GROUPS and alone):
        yield from ((row, header) for row, cell in enumerate(cells) if values.flag(cell))
        return
    # "Club 1" and "Club 2" name groups of one kind, but class 1 is not household 1.
    prefix = "" if alone else f"{re.sub('_?[0-9]+$', '', key).replace('_', ' ') or header} "

    named = {cell.casefold(): cell for cell in dict.fromkeys(cells) if cell.lower() not in _NO_GROUP}

    def parts_of(cell: str) -> list[str]:
        """`Oak/Elm` is two groups if both also stand alone in the column, or if the header is a plural."""
        parts = [part.strip() for part in re.split("[;,|]" if key in _LISTS else "[;,|/&+]| and ", cell)]
        return parts if key in _LISTS or all(part.casefold() in named for part in parts) else [cell]

    def ids(cell: str) -> list[str]:
        # Beside a column's other values "All" means each of them, but in a list of memberships it is a name.
        everywhere = cell.lower() == "all" and key.removesuffix("_id") != "group"
        others = (
            [part for other in named.values() for part in parts_of(other) if part.lower() != "all"]
            if everywhere
            else []
        )
        parts = dict.fromkeys(others or parts_of(cell))
        return [prefix + values.identifier(part) for part in parts if part.lower() not in _NO_GROUP]

    for row, groups in enumerate(table.parsed(column, ids)):
        for group in groups:
            yield row, group


def _one_spelling(groups: list[str]) -> tuple[list[str], list[str]]:
    """`3a` and `3A` are one group."""
    chosen: dict[str, str] = {}
    spelling = {name: chosen.setdefault(values.folded(name), name) for name in sorted(set(groups))}
    if len(chosen) == len(spelling):
        return groups, []
    merged = [f"{brief(name)} as {brief(usual)}" for name, usual in spelling.items() if name != usual]
    return [spelling[name] for name in groups], [f"Groups read under one spelling: {listed(merged)}."]
