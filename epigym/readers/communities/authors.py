"""This module reads the inputs file, workbook and YAML file of the simulator by the paper's authors."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from epigym.data.community import Community, Features
from epigym.data.configs import load_model
from epigym.data.scenario import Scenario, Settings
from epigym.errors import InputError, brief, listed, unknown
from epigym.readers.tables import values
from epigym.readers.tables.files import one_of, rows_table
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import key_of
from epigym.readers.tables.workbooks import Rows, read_workbook
from epigym.support import limits
from epigym.support.arrays import Floats
from epigym.support.safe_yaml import read_yaml
from epigym.support.shipped import exists
from epigym.support.text import read_bytes

_EXPECTED = {"number", "id", "id_number", "name", "group", "name_of_employees", "spread", "status"}
_TOP_SCORE = 5
_ERROR_STATES = {
    "idle": ("susceptible",),
    "infected": ("infected",),
    "detectable": ("detectable",),
    "contagious": ("presymptomatic", "asymptomatic"),
    "symptomatic": ("symptomatic",),
    "non_contagious": ("recovered",),
}
_CURVES = ("coeff_ext_risk", "coeff_int_risk", "coeff_grp_risk", "discount_f_neg", "discount_f_pos")
_KEYS = (
    *(f"{curve}_{part}" for curve in _CURVES for part in ("kind", "vector")),
    *(f"{letter}{number}" for letter in "ts" for number in range(1, 6)),
    *(f"p_test_error_{name}" for name in _ERROR_STATES),
)


def inputs_lines(text: str) -> list[str] | None:
    """Return the workbook, YAML and date of an inputs file, or None if the text is not one."""
    lines = [line.strip().strip('"') for line in text[:10_000].split("\n") if line.strip() and line[0] != "#"]
    fits = (
        len(lines) in (2, 3)
        and re.search(r"\.(xlsx|ods)$", lines[0], re.I)
        and re.search(r"\.ya?ml$", lines[1], re.I)
    )
    return lines if fits else None


def is_authors_workbook(sheets: dict[str, Rows]) -> bool:
    return len(sheets) >= 5 and {"organization", "ext_risk", "int_risk"} <= {key_of(name) for name in sheets}


class _Config:
    """This class reads the authors' YAML, in which each number is a list of one."""

    def __init__(self, path: Path | None) -> None:
        self.place, self._content = str(path), read_yaml(path) if path else {}
        for key in (key for key in self._content if key not in _KEYS):
            raise InputError(f"{path}: {unknown('key', key, _KEYS)}")

    def numbers(self, key: str, least: int = 1) -> list[float]:
        given = self._content.get(key, [])
        try:
            numbers = [values.number(str(each)) for each in (given if isinstance(given, list) else [given])]
            if len(numbers) < least or not all(0 <= number < 1e9 for number in numbers):
                raise ValueError(f"expected at least {least} number(s), 0 or more, got {brief(given)}")
        except ValueError as error:
            raise InputError(f"{self.place}: {key}: {error}") from None
        return numbers

    def kind(self, curve: str, *choices: str) -> str:
        kind = str(self._content.get(f"{curve}_kind", choices[0])).lower()
        if kind not in choices:
            raise InputError(f"{self.place}: {curve}_kind: {unknown('kind', kind, choices)}")
        return kind

    def weights(self, curve: str, count: int) -> Floats:
        kind = self.kind(curve, "uniform", "linear", "custom")
        weights = np.arange(1.0, count + 1) if kind == "linear" else np.ones(count)
        if kind == "custom":
            given = self.numbers(f"{curve}_vector")
            weights = np.array((given + given[-1:] * count)[:count])
        if count and not weights.any():
            raise InputError(f"{self.place}: {curve}_vector: the weights are all 0")
        return weights / (weights.sum() or 1)

    def settings(self) -> Settings:
        """Return the authors' model, under the rules of `published-code`."""
        model: dict[str, Any] = {"base": "published-code", "f_neg": self._f_neg()}
        for number in range(1, 6):
            names = ("shift", "rate") if number == 4 else ("mean", "sd")
            model[f"t{number}"] = {
                name: self.numbers(f"{letter}{number}")[0] for name, letter in zip(names, "ts", strict=True)
            }
        errors = {name: self.numbers(f"p_test_error_{name}")[0] for name in _ERROR_STATES}
        if any(errors.values()):
            model["positive_with_errors"] = {
                state: errors[name] if state in ("susceptible", "recovered") else round(1 - errors[name], 12)
                for name, states in _ERROR_STATES.items()
                for state in states
            }
        try:
            chosen = {
                "model": load_model(model),
                "test_errors": any(errors.values()),
                "frictions": self._waning(),
            }
            return Settings.parse(chosen)
        except InputError as error:
            raise InputError(f"{self.place}: {str(error).removeprefix(f'{self.place}: ')}") from None

    def _f_neg(self) -> list[float]:
        if self.kind("discount_f_neg", "custom", "sigmoid") == "custom":
            return self.numbers("discount_f_neg_vector")
        slope, midpoint = self.numbers("discount_f_neg_vector", 2)[:2]
        curve = (0.5 + 0.5 * math.tanh(slope * (days - midpoint) / 2) for days in range(365))
        return [round(value, 9) for value in curve if value < 1 - 1e-6]

    def _waning(self) -> dict[str, float]:
        if self.kind("discount_f_pos", "custom_threshold", "sigmoid") == "sigmoid":
            slope, midpoint = self.numbers("discount_f_pos_vector", 2)[:2]
            return {"immunity_days": midpoint, "immunity_fade": 1 / max(slope, 1e-6)}
        days = self.numbers("discount_f_pos_vector")[0]
        return {"immunity_days": days} if days <= limits.DAYS else {}


def read_inputs(lines: list[str], path: Path) -> Scenario:
    workbook, config = (path.parent / line.replace("\\", "/") for line in lines[:2])
    for number, named in enumerate((workbook, config), start=1):
        if not exists(named):
            raise InputError(f"{path}, line {number}: no such file: {named}")
    yaml = _Config(config)
    sheets = read_workbook(read_bytes(workbook), str(workbook)).sheets
    community, notes = read_sheets(sheets, str(workbook), yaml)
    settings = yaml.settings()
    notes.append(
        f"The disease and test errors are those of {config.name}, under the rules of published-code."
    )
    return Scenario(path.stem, community, settings, tuple(notes))


def read_sheets(
    sheets: dict[str, Rows], place: str, config: _Config | None = None
) -> tuple[Community, list[str]]:
    if len(sheets) < 5:
        raise InputError(f"{place}: expected five sheets, found {listed(sheets)}")
    tables = [
        rows_table(rows, f"{place}, sheet {brief(name)}", one_of(_EXPECTED))
        for name, rows in list(sheets.items())[:5]
    ]
    for table, least in zip(tables, (5, 5, 3, 2, 5), strict=True):
        if len(table.headers) < least:
            raise InputError(
                f"{table.place}: expected at least {least} columns, found {listed(table.headers)}"
            )
    people, outside, inside, groups, start = tables
    notes = [note for table in tables for note in table.notes]
    if config is None:
        notes.append("Without its inputs file, the workbook's features are weighted equally.")
    config = config or _Config(None)
    ids = people.parsed(1, values.identifier)
    community = Community.from_groups(
        [np.flatnonzero(people.parsed(column, values.flag)) for column in range(5, len(people.headers))],
        person_ids=[ids[row] for row in _rows_of(people, "person", ids)],
        group_ids=people.headers[5:],
    )
    in_start = _rows_of(start, "person", ids)
    if any(cell.lower() not in values.MISSING for column in outside.columns[3:5] for cell in column):
        notes.append(
            f"{outside.place}: the dates of past tests and recoveries are not used; Status sets day 0."
        )
    return community.updated(
        gaps=True,
        age=np.array(people.parsed(4, values.age)),
        risk_ext=_features(outside, 5, _rows_of(outside, "person", ids), config, "coeff_ext_risk"),
        risk_int=_features(inside, 3, _rows_of(inside, "person", ids), config, "coeff_int_risk"),
        group_risk=_features(
            groups, 2, _rows_of(groups, "group", people.headers[5:]), config, "coeff_grp_risk"
        ),
        spread=np.array(start.parsed(3, values.probability))[in_start],
        status=np.array(start.parsed(4, values.state))[in_start],
    ), notes


def _rows_of(table: Table, kind: str, ids: list[str]) -> list[int]:
    """Return the row of each id, which is in the second column."""
    rows: dict[int, int] = {}
    for row, owner in enumerate(table.parsed(1, values.Lookup(kind, ids))):
        if rows.setdefault(owner, row) != row:
            raise table.error(row, 1, f"duplicate {kind} id {brief(ids[owner])}")
    for owner in (owner for owner in range(len(ids)) if owner not in rows):
        raise InputError(f"{table.place}: no row for {kind} {brief(ids[owner])}")
    return [rows[owner] for owner in range(len(ids))]


def _score(cell: str) -> float:
    score = values.number(cell)
    if score < 0 or score > _TOP_SCORE:
        raise ValueError(f"{cell} is outside the scores' range, 0 to {_TOP_SCORE}")
    return 0.0 if math.isnan(score) else score / _TOP_SCORE


def _features(table: Table, first: int, rows: list[int], config: _Config, curve: str) -> Features:
    names = table.headers[first:]
    scores = np.array([table.parsed(column, _score) for column in range(first, len(table.headers))])
    return Features(
        tuple(names), scores.reshape(len(names), len(rows)).T[rows], config.weights(curve, len(names))
    )
