"""This module collects who is in which group by id, and reads the columns that describe people and groups."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from epigym.data.calendar import parse_weekdays
from epigym.data.community import Community, assemble
from epigym.errors import InputError, brief, listed
from epigym.readers.tables import values
from epigym.readers.tables.table import Table
from epigym.support import limits
from epigym.support.arrays import Floats

Parser = Callable[[str], float]
PERSON_COLUMNS: dict[str, Parser] = {
    "risk_ext": values.probability,
    "risk_int": values.probability,
    "spread": values.probability,
    "p_symp": values.probability,
    "vaccinated": values.flag,
    "status": values.state,
    "age": values.age,
}
GROUP_COLUMNS: dict[str, Parser] = {"group_risk": values.probability, "meets": parse_weekdays}
_YEARS = re.compile(r"age[ _(]*((in[ _])?years|yrs?|y)?\)?", re.IGNORECASE)
SPELLINGS = {"group_risk": ("risk", "group_risk"), "meets": ("meets", "days")}


def from_ids(
    place: str, people: Iterable[str], pair_people: Sequence[str], pair_groups: Sequence[str]
) -> tuple[Community, list[str]]:
    """Return the community of (person, group) pairs, with ids in natural order, and remarks on them."""
    distinct = set(people)
    limits.check(len(distinct), limits.PEOPLE, "people", place)
    if not distinct:
        raise InputError(f"{place}: it has no people")
    person_ids, group_ids = values.in_natural_order(distinct), values.in_natural_order(set(pair_groups))
    indices = []
    for ids, column in ((person_ids, pair_people), (group_ids, pair_groups)):
        index = {text: number for number, text in enumerate(ids)}
        indices.append(np.fromiter(map(index.__getitem__, column), np.int64, len(column)))
    community = assemble(indices[0], indices[1], len(person_ids), len(group_ids), person_ids, group_ids)
    notes = repeats_note(len(pair_people) - len(community.members), "memberships")
    notes += look_alike_note(person_ids)
    if (alone := np.flatnonzero(np.bincount(community.members, minlength=community.n_people) == 0)).size:
        notes.append(f"In no group: {listed((brief(person_ids[person]) for person in alone), 8)}.")
    return community, notes


def look_alike_note(ids: Sequence[str]) -> list[str]:
    keys = [values.loosely(text.rstrip(".")) for text in ids]
    counts = Counter(keys)
    alike = [text for text, key in zip(ids, keys, strict=True) if counts[key] > 1]
    return [f"Taken as different people, though their ids look alike: {listed(alike)}."] if alike else []


def repeats_note(count: int, what: str) -> list[str]:
    return [f"Repeated {what} counted once: {count:,}."] if count else []


def known_columns(table: Table, parsers: dict[str, Parser]) -> dict[str, int]:
    found = {name: table.find(*SPELLINGS.get(name, (name,))) for name in parsers if name != "age"}
    if "age" in parsers:
        years = (k for k, header in enumerate(table.headers) if _YEARS.fullmatch(header))
        found["age"] = next(
            (k for k in years if any(values.age(cell) >= 0 for cell in table.columns[k])), None
        )
    return {name: column for name, column in found.items() if column is not None}


def column_by_owner(table: Table, column: int, parse: Parser, owners: Sequence[int], size: int) -> Floats:
    """Return one value for each of `size` owners, or NaN where there is none. An owner's rows must agree."""
    if parse is values.probability and "%" in table.headers[column]:
        parse = values.percentage
    result, source = [np.nan] * size, [0] * size
    cells = table.columns[column]
    for row, (owner, value) in enumerate(zip(owners, table.parsed(column, parse), strict=True)):
        if owner < 0 or not cells[row] or value != value:
            continue
        if result[owner] == result[owner] and result[owner] != value and parse is not values.age:
            earlier = source[owner]
            raise table.error(
                row, column, f"{brief(cells[row])} contradicts row {table.row_numbers[earlier]}"
            )
        result[owner], source[owner] = value, row
    return np.array(result, float)


def read_columns(table: Table, columns: dict[str, int], owners: Sequence[int], size: int) -> dict[str, Any]:
    """Return the named columns of people or groups, ready for `with_risks`."""
    parsers, blanks = PERSON_COLUMNS | GROUP_COLUMNS, {"vaccinated": 0, "status": 0, "meets": 127}
    return {
        name: np.nan_to_num(
            column_by_owner(table, column, parsers[name], owners, size), nan=blanks.get(name, np.nan)
        )
        for name, column in columns.items()
    }
