"""This module finds the columns of a roster that hold groups, and the groups that their cells name."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from difflib import get_close_matches

from epigym.errors import brief, listed
from epigym.readers.communities.memberships import GROUP_COLUMNS, PERSON_COLUMNS, known_columns
from epigym.readers.tables import values
from epigym.readers.tables.meanings import (
    Meanings,
    header_has,
    holds_dates,
    holds_measurements,
    holds_written_dates,
    words_of,
)
from epigym.readers.tables.people import IdColumn
from epigym.readers.tables.table import ROW_NUMBER, Table
from epigym.readers.tables.vocabulary import header_words, key_of

_MAIN_GROUPS = ("group", "class", "household", "family", "ward", "edge")
_NO_GROUP = values.MISSING | {"off", "no", "d/o", "day off", "nan", "?", ".", "unknown"}
ILLNESS = ("symptoms", "result", "maybe_result", "positive", "outcome", "gone")
_MOST_COMPARED = 300  # groups of one column that are searched for misspellings


def _words(header: str) -> list[str]:
    return [word for word in re.split("[_0-9]+", key_of(header)) if word]


def names_a_group(header: str) -> bool:
    return header_has(header, "group", "groups", "other_group")


def is_personal(header: str) -> bool:
    """Tell whether a header is one such as `age` or `job`, whose values are never groups unless chosen."""
    is_trait = header_has(header, "trait") and not names_a_group(header)
    return is_trait or bool({*_words(header)} & header_words("personal"))


def is_household(header: str) -> bool:
    words = words_of(header) - header_words("id")
    return bool(words) and words <= header_words("household")


def is_ticks(table: Table, column: int) -> bool:
    """Tell whether a column holds yes and no. 0 and 1 under `class` do only beside other such columns."""
    if not all(map(values.is_flag, table.columns[column])):
        return False
    cells = set(table.columns[column])
    if {cell.lower() for cell in cells} == {"x", "y"}:  # two teams, not two ways to say yes
        return False
    key = key_of(table.headers[column]).removesuffix("_id")
    if key not in header_words("numbered") or not cells & {"0", "1"} or cells - {"0", "1", ""}:
        return True
    others = (
        set(table.columns[other])
        for other, header in enumerate(table.headers)
        if other != column and not {*_words(header)} & (header_words("personal") | {"vaccinated"})
    )
    is_storey = key in ("floor", "level", "storey")
    return not is_storey and (
        "0" not in cells or any("1" in each and each <= {"0", "1", ""} for each in others)
    )


def _refuse_broken_ticks(table: Table, column: int) -> None:
    """Refuse a column of 0 and 1 with a slip in it, which would be dropped or read as groups 0 and 1."""
    if key_of(table.headers[column]).removesuffix("_id") in header_words("numbered"):
        return
    cells = table.columns[column]
    has_ticks = cells.count("0") > 1 and "1" in cells
    odd = [row for row, cell in enumerate(cells) if not values.is_flag(cell)] if has_ticks else []
    if 0 < len(odd) <= max(1, len(cells) // 20):
        raise table.error(odd[0], column, f"expected 1 or 0 like the other rows, got {brief(cells[odd[0]])}")


def _describes_a_group(header: str) -> bool:
    """Tell whether a header is one such as `class size`, or `to ward`, where someone goes afterwards."""
    key = key_of(header)
    return key.startswith(("to_", "next_")) or any(word in key for word in header_words("about_group"))


def _named(table: Table, candidates: list[int], words: frozenset[str]) -> list[int]:
    keys = {key_of(header) for header in table.headers}

    def is_named(column: int) -> bool:
        key = key_of(table.headers[column])
        # `class_name` beside `class_id` is the same grouping again.
        repeats = key.endswith("_name") and {key[:-5], f"{key[:-5]}_id"} & keys
        return bool({*_words(key)} & words) and not repeats and not _describes_a_group(key)

    return list(filter(is_named, candidates))


def _candidates(table: Table, meanings: Meanings, person: IdColumn) -> list[int]:
    """Return the columns that say nothing of the person alone. A part of a joined id may be a group too."""
    return [
        column
        for column, header in enumerate(table.headers)
        if header not in ("", ROW_NUMBER)
        and (column not in person.columns or person.is_joined())
        and meanings.of(column) not in ("person", "first_name", "last_name")
        and not is_personal(header)
        and not ((meanings.of(column) or "").endswith("date") and holds_dates(table.columns[column]))
    ]


def possible_groups(table: Table, meanings: Meanings, person: IdColumn) -> list[int]:
    """Return the columns whose values people share, whatever their headers, but for dates and measurements."""

    def is_shared(column: int) -> bool:
        cells = [cell for cell in table.columns[column] if cell.lower() not in _NO_GROUP]
        is_other = is_ticks(table, column) or holds_written_dates(cells) or holds_measurements(cells)
        return 1 < len(set(cells)) <= 0.75 * len(cells) and not is_other

    taken = known_columns(table, PERSON_COLUMNS | GROUP_COLUMNS).values()
    columns = [k for k in _candidates(table, meanings, person) if meanings.of(k) in (None, "shift")]
    columns = [k for k in columns if k not in taken and not _describes_a_group(table.headers[k])]
    return list(filter(is_shared, columns[:30]))


def find_groups(
    table: Table, meanings: Meanings, person: IdColumn, taken: Collection[int], with_year_groups: bool = False
) -> tuple[list[int], list[str]]:
    """Return the columns that hold groups, if any, and a note on the yes/no columns that were passed over."""
    candidates = [column for column in _candidates(table, meanings, person) if column not in taken]
    if not table.has_header:
        return _repeating(table, person, candidates), []
    worded = [column for column in candidates if not is_ticks(table, column)]
    ticked = [k for k in candidates if k not in worded and meanings.of(k) not in ILLNESS]
    named = _named(table, worded, header_words("group") | header_words("groups"))
    if not _named(table, named, header_words("inner_place")):
        named += [k for k in worded if key_of(table.headers[k]) in header_words("whole_group")]
    named = named or _named(table, worded, header_words("other_group"))
    for column in (
        column for column in worded if column not in named and names_a_group(table.headers[column])
    ):
        if column in person.columns or re.fullmatch("(hh|fam)_?(id|no)?", key_of(table.headers[column])):
            named.append(column)
    if not named and person.is_joined():
        named = [k for k in person.columns[:-1] if "name" not in words_of(table.headers[k])]
    if with_year_groups:
        named += [
            k for k in worded if k not in named and {*_words(table.headers[k])} <= header_words("year_group")
        ]
    for column in named or worded:
        if key_of(table.headers[column]) not in _MAIN_GROUPS:
            _refuse_broken_ticks(table, column)
    if not named:
        return ticked or (worded if len(table.headers) == 2 and len(worded) == 1 else []), []
    gatherings = [column for column in ticked if _names_a_gathering(table.headers[column])]
    passed = [brief(table.headers[k]) for k in ticked if k not in gatherings and any(table.columns[k])]
    note = f"Yes/no columns are not groups here, unless --group-columns names them: {listed(passed)}."
    return sorted(named + gatherings), [note] if passed else []


def _repeating(table: Table, person: IdColumn, columns: list[int]) -> list[int]:
    """Return those of the numbered columns that are not a name, nor yes and no, nor a sex."""
    people = len(set(person.cells))

    def is_shared(cells: set[str]) -> bool:
        is_sex = {cell.lower() for cell in cells} - {"", "u", "unknown"} in ({"m", "f"}, {"male", "female"})
        return (
            not is_sex and not all(map(values.is_flag, cells)) and min(len(cells), people) < len(person.cells)
        )

    return [column for column in columns if is_shared(set(table.columns[column]))] or columns


def _names_a_gathering(header: str) -> bool:
    """Tell whether a header names something that meets. `Chess club` does, and `Free school meals` does not."""
    words = [word for word in _words(header) if word != "id"]
    return bool(words) and words[-1] in header_words("group" if len(words) == 1 else "gathering")


def kind_of(header: str) -> str:
    """Return the kind of a column's groups: `Club` for `Club 2`, and none for `group`."""
    return (
        ""
        if key_of(header) in ("group", "group_id", "group_name")
        else re.sub(r"[ _]*\d+$", "", header) or header
    )


def chosen_column(table: Table, name: str) -> int:
    """Return the column that the user named. `wing+room` adds one, with a group for each room of each wing."""
    parts = table.chosen_parts(name)
    if len(parts) == 1:
        return parts[0]
    rows = zip(*(table.columns[part] for part in parts), strict=True)
    return table.add(
        name, ["" if {*map(str.lower, cells)} & _NO_GROUP else " ".join(cells) for cells in rows]
    )


def groups_in(table: Table, column: int, alone: bool) -> Iterator[tuple[int, str]]:
    """Yield the row and the group's id of each membership that a column states."""
    header, key, cells = table.headers[column], key_of(table.headers[column]), table.columns[column]
    if is_ticks(table, column) and not (key.removesuffix("_id") in _MAIN_GROUPS and alone):
        yield from ((row, header) for row, cell in enumerate(cells) if values.flag(cell))
        return
    # "Club 1" and "Club 2" name groups of one kind, but class 1 is not household 1.
    prefix = "" if alone else f"{re.sub('_?[0-9]+$', '', key).replace('_', ' ') or header} "
    if not (alone or table.has_header) and values.are_numbers(cells):
        prefix = f"{header}: "
    is_list = key in header_words("groups")
    named = {cell.casefold(): cell for cell in dict.fromkeys(cells) if cell.lower() not in _NO_GROUP}

    def parts_of(cell: str) -> list[str]:
        """Split `Oak/Elm` if both also stand alone in the column, or if the header is a plural."""
        parts = [part.strip() for part in re.split("[;,|]" if is_list else "[;,|/&+]| and ", cell)]
        return parts if is_list or all(part.casefold() in named for part in parts) else [cell]

    def ids(cell: str) -> list[str]:
        parts = parts_of(cell)
        # Beside a column's other values "All" means each of them, but in a list of memberships it is a name.
        if cell.lower() == "all" and key.removesuffix("_id") != "group":
            others = [part for other in named.values() for part in parts_of(other) if part.lower() != "all"]
            parts = others or parts
        return [
            prefix + values.identifier(part) for part in dict.fromkeys(parts) if part.lower() not in _NO_GROUP
        ]

    for row, groups in enumerate(table.parsed(column, ids)):
        for group in groups:
            yield row, group


def one_spelling(groups: list[str]) -> tuple[list[str], list[str]]:
    """Return the groups under one spelling each, so that `3a` is `3A`, and a note on that."""
    chosen: dict[str, str] = {}
    spelling = {name: chosen.setdefault(values.folded(name), name) for name in sorted(set(groups))}
    if len(chosen) == len(spelling):
        return groups, []
    merged = [f"{brief(name)} as {brief(usual)}" for name, usual in spelling.items() if name != usual]
    return [spelling[name] for name in groups], [f"Groups read under one spelling: {listed(merged)}."]


def group_warnings(table: Table, columns: list[int]) -> list[str]:
    """Return warnings of groups that are probably not what the roster's keeper meant."""
    notes = []
    for column in columns:
        if alike := _near_duplicates(table.columns[column]):
            notes.append(
                f"Warning: in {brief(table.headers[column])}, these look alike but are read as different groups: "
                f"{listed(alike, 8)}."
            )
    inner = [
        k
        for k in columns
        if {*_words(table.headers[k])}
        <= header_words("inner_place") | header_words("household") | header_words("id")
    ]
    outer = [k for k, header in enumerate(table.headers) if {*_words(header)} & header_words("outer_place")]
    for room in inner:
        notes += [note for wing in outer if wing != room for note in _spanning(table, room, wing)][:1]
    return notes


def _near_duplicates(cells: list[str]) -> list[str]:
    names = {cell for cell in set(cells) if cell.lower() not in _NO_GROUP and not values.is_flag(cell)}
    counts = Counter(filter(names.__contains__, cells))
    first: dict[tuple[str, ...], str] = {}
    alike = []
    for name, _ in counts.most_common():
        usual = first.setdefault(
            tuple(re.findall(r"[^\W\d_]+|[1-9]\d*|0\b", name.casefold().replace(" ", ""))), name
        )
        if values.folded(usual) != values.folded(name):
            alike.append(f"{brief(name)} and {brief(usual)}")
    if len(counts) <= _MOST_COMPARED:
        common = {name.casefold(): name for name, count in counts.items() if count > 1}
        lone = (name for name, count in counts.items() if count == 1 and name.isalpha() and len(name) > 3)
        for name in (name for name in lone if name.casefold() not in common):
            for close in get_close_matches(name.casefold(), common, n=1, cutoff=0.8):
                alike.append(f"{brief(name)} and {brief(common[close])}")
    return list(dict.fromkeys(alike))


def _spanning(table: Table, room: int, wing: int) -> list[str]:
    wings = defaultdict(set)
    for inner, outer in zip(table.columns[room], table.columns[wing], strict=True):
        if not {inner.lower(), outer.lower()} & _NO_GROUP and not (outer.isalpha() and values.is_flag(outer)):
            wings[inner].add(values.folded(outer))
    spanning = [brief(name) for name, found in wings.items() if len(found) > 1]
    if not spanning:
        return []
    rooms, wing_name = table.headers[room], table.headers[wing]
    return [
        f"Warning: {rooms} {listed(spanning, 6)} spans more than one {wing_name}, and is read as one group. "
        f"If each {wing_name} has its own, pass --group-columns '{wing_name},{wing_name}+{rooms}'."
    ]
