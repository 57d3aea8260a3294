"""This module reads the community folder: memberships, and optionally people, groups and scenario.yaml."""

from collections.abc import Callable
from difflib import get_close_matches
from typing import Any

import numpy as np

from epigym.data.community import Features, assemble
from epigym.data.default_risks import with_risks
from epigym.errors import InputError, brief, listed
from epigym.readers.communities.memberships import (
    GROUP_COLUMNS,
    PERSON_COLUMNS,
    column_by_owner,
    known_columns,
    read_columns,
    repeats_note,
)
from epigym.readers.register import Read
from epigym.readers.tables import values
from epigym.readers.tables.meanings import Meanings
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import key_of
from epigym.scenarios.files import ScenarioFile
from epigym.support.files import unguarded
from epigym.support.safe_yaml import read_yaml
from epigym.support.shipped import shipped

GROUP_KEYS = ("group", "group_id", "group_name")
EXPECTED = {*GROUP_KEYS, *PERSON_COLUMNS, "risk", "meets", "order"}
TableSource = Callable[[str], Table | None]  # by name, without an extension


def _id_column(table: Table, kind: str) -> int:
    if kind == "group":
        return table.require(*GROUP_KEYS)
    column = Meanings(table).best("person")
    return table.require("person") if column is None else column


class _Owners:
    """This class lists the people or the groups, from their own table or else from the memberships."""

    def __init__(self, kind: str, table: Table | None, memberships: Table) -> None:
        self.table = table
        self.notes: list[str] = []
        self._kind_column: int | None = None
        column = _id_column(memberships, kind)
        if table is None:
            named = memberships.parsed(
                column, lambda cell: values.identifier(cell) if cell or kind == "person" else ""
            )
            self.ids = values.in_natural_order(set(named) - {""})
        else:
            self.id_column = table.require("id") if table.find("id") is not None else _id_column(table, kind)
            self.ids = self._listed(table, kind)
        lookup = values.Lookup(kind, self.ids, (table or memberships).place)
        self.in_memberships = memberships.parsed(
            column, lambda cell: lookup(cell) if cell or kind == "person" else -1
        )
        self.rows = table.parsed(self.id_column, lookup) if table else []

    def _listed(self, table: Table, kind: str) -> list[str]:
        first: dict[str, int] = {}
        for row, text in enumerate(table.parsed(self.id_column, values.identifier)):
            earlier = first.setdefault(text, row)
            if any(column[row] != column[earlier] for column in table.columns if earlier != row):
                cause = f"duplicate {kind} id {brief(text)}: row {table.row_numbers[earlier]} says otherwise"
                raise table.error(row, self.id_column, cause)
        self.notes = [
            *table.notes,
            *repeats_note(len(table.row_numbers) - len(first), f"rows of {table.place}"),
        ]
        ids = values.in_natural_order(first)
        if (column := table.find("order")) is not None:
            order = np.nan_to_num(table.parsed(column, values.number), nan=np.inf)
            ids.sort(key=lambda text: order[first[text]])
        return ids

    def kinds(self) -> tuple[str, ...] | None:
        """Return each group's kind, if there is a column `kind`."""
        if self.table is None or (column := self.table.find("kind")) is None:
            return None
        self._kind_column = column
        by_group = dict(zip(self.rows, map(unguarded, self.table.columns[column]), strict=True))
        return tuple(by_group[group] or "group" for group in range(len(self.ids)))

    def columns(
        self, parsers: dict[str, Any], weights: dict[str, dict[str, float]], risks: tuple[str, ...]
    ) -> dict[str, Any]:
        table = self.table
        if table is None:
            if needed := [risk for risk in risks if risk in weights]:
                raise InputError(f"scenario.yaml: weights: {needed[0]} needs a table with those features")
            return {}
        found = known_columns(table, parsers)
        columns, used = read_columns(table, found, self.rows, len(self.ids)), {*found.values()}
        for risk in risks:
            if risk in found and risk in weights:
                raise InputError(f"{table.place}: {risk} is given both as a column and by weights; keep one")
            if named := weights.get(risk) or ({} if risk in found else _paper_weights(table, risk)):
                sources = [table.require(key_of(name)) for name in named]
                columns[risk] = self._features(table, risk, named, sources)
                used |= {*sources}
        self._account_for(
            table,
            used | {self.id_column, table.find("order"), self._kind_column},
            [*parsers.keys() - {"age"}, "risk"],
        )
        return columns

    def _features(self, table: Table, risk: str, weights: dict[str, float], sources: list[int]) -> Features:
        scores = [
            column_by_owner(table, column, values.number, self.rows, len(self.ids)) for column in sources
        ]
        features = Features(
            tuple(weights), np.nan_to_num(np.transpose(scores)), np.array(list(weights.values()))
        )
        risks = features.risk()
        for owner in np.flatnonzero(~((risks >= 0) & (risks <= 1))):
            cause = f"the weighted features give {risk} {risks[owner]:g}, outside [0, 1]"
            raise table.error(self.rows.index(int(owner)), sources[0], cause)
        return features

    def _account_for(self, table: Table, used: set[int | None], known: list[str]) -> None:
        unused = [header for column, header in enumerate(table.headers) if column not in used]
        for header in unused:
            if close := get_close_matches(key_of(header), known, n=1, cutoff=0.75):
                raise InputError(f"{table.place}: unknown column {brief(header)}; did you mean {close[0]!r}?")
        if unused:
            self.notes.append(
                f"{table.place}: not used, having no weight in scenario.yaml: {listed(map(brief, unused))}."
            )


def _paper_weights(table: Table, risk: str) -> dict[str, float]:
    """Return the paper's weights for the columns that are named as its features."""
    weights: dict[str, float] = read_yaml(shipped("features")["school"])[risk]["weights"]
    return {name: weight for name, weight in weights.items() if table.find(name) is not None}


def read_folder(tables: TableSource, file: ScenarioFile) -> Read:
    memberships = tables("memberships")
    assert memberships is not None
    people = _Owners("person", tables("people"), memberships)
    groups = _Owners("group", tables("groups"), memberships)
    if not people.ids:
        raise InputError(f"{memberships.place}: it has no people")
    person, group = np.array(people.in_memberships, int), np.array(groups.in_memberships, int)
    community = assemble(
        person[group >= 0], group[group >= 0], len(people.ids), len(groups.ids), people.ids, groups.ids
    )
    weights = {str(risk): named for risk, named in file.weights.items()}
    columns = people.columns(PERSON_COLUMNS, weights, ("risk_ext", "risk_int"))
    kinds = groups.kinds()
    columns |= groups.columns(GROUP_COLUMNS, weights, ("group_risk",))
    community, assumed = with_risks(community, columns)
    notes = [
        *memberships.notes,
        *repeats_note(int((group >= 0).sum()) - len(community.members), "memberships"),
    ]
    if blank := int((group < 0).sum()):
        notes.append(f"{memberships.place}: rows with a person but no group: {blank}.")
    if len(memberships.headers) > 2:
        notes.append(f"{memberships.place}: only its person and group columns are read.")
    return Read(community, [*notes, *people.notes, *groups.notes, *assumed], group_kinds=kinds)
