"""This module reads edge lists, which have a row for each two people who meet, perhaps with a weight."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigym.data.community import assemble
from epigym.data.default_risks import with_risks
from epigym.errors import InputError, brief, listed
from epigym.readers.communities.memberships import (
    GROUP_COLUMNS,
    PERSON_COLUMNS,
    known_columns,
    look_alike_note,
    read_columns,
    repeats_note,
)
from epigym.readers.options import ReadOptions
from epigym.readers.register import Read
from epigym.readers.tables import values
from epigym.readers.tables.problems import Problems
from epigym.readers.tables.table import Table
from epigym.support.arrays import Array
from epigym.support.text import counted


class Pairs(NamedTuple):
    rows: list[int]  # those in which two different people meet
    people: list[tuple[str, str]]  # of each of those
    everyone: set[str]
    notes: list[str]


def read_pairs(
    table: Table, columns: tuple[int, int], problems: Problems, weights: Sequence[float | None] = ()
) -> Pairs:
    """Read who met whom. A row with one person, the same one twice or a weight of 0 adds people and no contact."""

    def person(cell: str) -> str:
        return "" if cell in values.NOBODY_MET or values.is_missing(cell) else values.identifier(cell)

    firsts, seconds = (table.attempted(column, person, problems) for column in columns)
    problems.report()
    pairs = Pairs([], [], {each for each in (*firsts, *seconds) if each}, [])
    skipped = defaultdict(list)
    # A rare 0 among durations is a brief contact. Otherwise the list has every pair, and 0 is for no contact.
    zero_is_none = len({*weights} - {0}) < 2 or 2 * weights.count(0) >= len(weights)
    for row, (first, second) in enumerate(zip(firsts, seconds, strict=True)):
        if not first or not second:
            skipped["naming only one person"].append(table.row_numbers[row])
        elif first == second:
            skipped["a self-contact"].append(table.row_numbers[row])
        elif weights and weights[row] == 0 and zero_is_none:
            skipped["having a weight of 0 (see --weight-column)"].append(table.row_numbers[row])
        else:
            pairs.rows.append(row)
            pairs.people.append((first, second))
    for cause, numbers in skipped.items():
        pairs.notes.append(f"{table.place}: skipped as {cause}: row {listed(numbers, 8)}.")
    pairs.notes.extend(look_alike_note(sorted(pairs.everyone)))
    return pairs


def weight_column(table: Table, options: ReadOptions, guess: int | None) -> int | None:
    if options.weight_column is None:
        return guess
    return None if options.weight_column.lower() == "none" else table.chosen(options.weight_column)


def _weight(cell: str) -> float:
    weight = values.number(cell)
    if weight < 0 or weight > 1e100:
        raise ValueError(f"a weight is 0 or more, got {brief(cell)}; to use none, pass --weight-column none")
    return 1.0 if np.isnan(weight) else weight


def read_edges(
    table: Table,
    columns: tuple[int, int],
    weight: int | None,
    time: int | None = None,
    nodes: Table | None = None,
) -> Read:
    """Make each pair a group of two, as intense as the sum of its weights, or as the times that it met.

    The first column of `nodes` lists people, who need have no edge.
    """
    problems = Problems()
    weights = None if weight is None else table.attempted(weight, _weight, problems)
    pairs = read_pairs(table, columns, problems, weights or ())
    listed_people = nodes.parsed(0, values.identifier) if nodes else []
    ids = values.in_natural_order({*pairs.everyone, *listed_people})
    if not ids:
        raise InputError(f"{table.place}: it has no people")
    index = {person: number for number, person in enumerate(ids)}
    keys, group_of = np.unique(as_indices(pairs, index) @ [len(ids), 1], return_inverse=True)
    distinct = np.column_stack(np.divmod(keys, len(ids)))
    names = pair_names(ids, distinct)
    community = assemble(
        distinct.ravel(), np.arange(len(distinct)).repeat(2), len(ids), len(names), ids, names
    )

    owners = np.full(len(table.row_numbers), -1)
    owners[pairs.rows] = group_of
    details = known_columns(table, GROUP_COLUMNS)
    given = read_columns(table, details, owners.tolist(), len(names))
    notes = []
    if weight is not None and (
        blank := sum(table.columns[weight][row].lower() in values.MISSING for row in pairs.rows)
    ):
        notes.append(f"Edges without a weight, which is taken as 1: {blank:,}.")
    if nodes:
        described = known_columns(nodes, PERSON_COLUMNS)
        described.pop("status", None)  # other programs' word for other things
        given |= read_columns(nodes, described, [index[person] for person in listed_people], len(ids))
        if unused := nodes.unused({0, *described.values()}):
            notes.append(f"Attributes of nodes that are not used: {unused}.")
    intensity = None
    if weights or time is not None:
        amounts = np.array(weights, float)[pairs.rows] if weights else None
        totals = np.bincount(group_of, amounts, len(names)).astype(float)
        intensity = totals if len(set(totals.tolist())) > 1 else None
    else:
        notes += repeats_note(len(pairs.rows) - len(names), "pairs")
    community, assumed = with_risks(community, given, intensity)

    first, second = (brief(table.headers[column]) for column in columns)
    read = f"Read as an edge list of {len(ids):,} people in {counted(len(names), 'pair')}, from {first} and {second}"
    read += "." if weight is None else f", weighted by {brief(table.headers[weight])}."
    if unused := table.unused({*columns, weight, time, *details.values()}):
        read += f" Not used: {unused}."
    return Read(community, [*table.notes, read, *pairs.notes, *notes, *assumed])


def as_indices(pairs: Pairs, index: dict[str, int]) -> Array:
    """Return the pairs as an array of shape (contacts, 2), with the lower index first."""
    people = np.array([index[person] for pair in pairs.people for person in pair], np.int64)
    return np.sort(people.reshape(-1, 2), axis=1)


def pair_names(ids: list[str], pairs: Array) -> list[str]:
    return [f"({ids[first]} + {ids[second]})" for first, second in pairs.tolist()]
