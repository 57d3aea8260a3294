"""This module reads the roster and the cases that a fit is given."""

import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from epigym.advice.inputs import LOG_FLAGS, for_disease_of, with_log_flags
from epigym.data.scenario import Scenario, Settings
from epigym.data.task import Task
from epigym.errors import InputError, brief, listed, unknown
from epigym.readers.logs.entries import Entry, Log, in_order
from epigym.readers.logs.log import read_log
from epigym.readers.options import FOR_TABLES, LogOptions, Order, ReadOptions, as_names
from epigym.readers.register import register_of
from epigym.scenarios.loading import ScenarioSource, load_scenario

File: TypeAlias = str | PathLike[str]
CaseSource: TypeAlias = File | Sequence[File] | Mapping[Any, date | str] | pd.DataFrame
Options = TypeVar("Options", ReadOptions, LogOptions)
_FLAGS = (*FOR_TABLES, "sheet", "encoding", "date_order")  # of a roster
_SET_BY_THE_FIT = {
    "days": "the period is set with start and end",
    "knowledge": "it is chosen when the folder is played",
    "world": "a fit is of epigym's own model",
}


@dataclass(frozen=True)
class Outbreak:
    task: Task
    entries: list[Entry]
    date_order: Order | None
    notes: list[str]


def input_paths(roster: ScenarioSource, cases: CaseSource) -> list[Path]:
    sources = [roster, *(cases if isinstance(cases, list | tuple) else [cases])]
    return [Path(source) for source in sources if isinstance(source, str | PathLike)]


def read_outbreak(
    roster: ScenarioSource,
    cases: CaseSource,
    settings: Mapping[str, Any],
    reported_only: bool,
    date_order: Order | None,
    reading: Mapping[str, Any] | ReadOptions | None,
    log_reading: Mapping[str, Any] | LogOptions | None,
) -> Outbreak:
    for name, reason in _SET_BY_THE_FIT.items():
        if settings.get(name) is not None:
            raise InputError(f"{name} does not apply to a fit: {reason}")
    chosen = Settings.parse({name: settings[name] for name in settings if name not in (*_FLAGS, *LOG_FLAGS)})
    flags = {
        name: value for name, value in {**settings, "date_order": date_order}.items() if value is not None
    }
    of_roster, of_log = _roster_options(reading, flags), _log_options(log_reading, flags)
    scenario = load_scenario(roster, of_roster)
    of_log = for_disease_of(Task.of(scenario, chosen), of_log)
    log = _read_cases(cases, scenario, of_log)
    if leavers := _leavers_who_count(scenario, log):
        scenario = load_scenario(roster, replace(of_roster, keep=leavers))
        log = _read_cases(cases, scenario, of_log)
    notes = [note for note in scenario.notes if not re.search("^Assumed by default|be fitted again", note)]
    notes += [note for note in log.notes if "never listed" not in note]  # those are about a day's list
    notes += _account_for_strangers(log, cases, of_log.allow_unknown_people)
    task = Task.of(scenario, chosen)
    if task.settings.model is None:
        notes.append("The disease's timing is the paper's COVID-19. Choose another with --model.")
    if reported_only:
        task = _all_reported(task)
    return Outbreak(task, in_order([*log.entries, *_moves(scenario)]), of_log.date_order, notes)


def _roster_options(given: Mapping[str, Any] | ReadOptions | None, flags: Mapping[str, Any]) -> ReadOptions:
    values = _values(ReadOptions, given) | {name: flags[name] for name in _FLAGS if name in flags}
    values |= {name: as_names(values.get(name)) for name in ("group_columns", "pair_columns", "missing")}
    return replace(ReadOptions(**values), with_year_groups=True, with_log=True)


def _log_options(given: Mapping[str, Any] | LogOptions | None, flags: Mapping[str, Any]) -> LogOptions:
    own = {name: flags[name] for name in (*LOG_FLAGS, "encoding", "date_order", "missing") if name in flags}
    return with_log_flags(LogOptions(), _values(LogOptions, given, *LOG_FLAGS) | own)


def _values(kind: type[Options], given: Mapping[str, Any] | Options | None, *others: str) -> dict[str, Any]:
    """Return the options by name, and refuse any that is neither a field nor one of the `others`."""
    values = dict(given or {}) if isinstance(given, Mapping | None) else dict(vars(given))
    names = [*(field.name for field in fields(kind)), *others]
    for name in values:
        if name not in names:
            raise InputError(unknown("reading option", name, names))
    return values


def _read_cases(cases: CaseSource, scenario: Scenario, options: LogOptions) -> Log:
    ids, register = scenario.community.person_ids, register_of(scenario)
    if isinstance(cases, Mapping):
        cases = pd.DataFrame({"person": list(cases), "onset": list(cases.values())})
    if not isinstance(cases, pd.DataFrame):
        files: Sequence[Any] = cases if isinstance(cases, list | tuple) else [cases]
        if not files or not all(isinstance(file, str | PathLike) for file in files):
            raise InputError(
                f"cases: expected a file, a DataFrame or a mapping of onsets, got {brief(cases)}"
            )
        return read_log([Path(file) for file in files], ids, options, register)
    if cases.empty:
        return Log([], [])
    # Through a file, so that a table in memory is read exactly as one on disk.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cases.csv"
        cases.to_csv(path, index=cases.index.name is not None)
        try:
            log = read_log([path], ids, replace(options, encoding=None), register)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "cases")) from None
    return replace(log, notes=[note.replace(str(path), "cases") for note in log.notes])


def _leavers_who_count(scenario: Scenario, log: Log) -> frozenset[str]:
    """Find those who have left by now, but were there during the outbreak."""
    register = register_of(scenario)
    first = min((entry.when for entry in (*log.entries, *log.other_entries)), default=date.max)
    stayed = {
        move.person for move in register.moves if move.event == "left" and move.when and move.when > first
    }
    logged = {log.other_ids[entry.person] for entry in log.other_entries}
    return frozenset(register.leavers) & (stayed | logged)


def _account_for_strangers(log: Log, cases: CaseSource, allowed: bool) -> list[str]:
    strangers = {log.other_ids[entry.person] for entry in log.other_entries}
    ill = {
        log.other_ids[entry.person] for entry in log.other_entries if entry.event in ("symptoms", "positive")
    }
    if ill and not allowed:
        raise InputError(
            f"{listed(input_paths('', cases)[1:]) or 'cases'}: cases who are not on the roster: "
            f"{listed(map(brief, sorted(ill)), 8)}. Correct their ids, add them to the roster, or leave them out "
            "with --allow-unknown-people"
        )
    return (
        [f"Not on the roster, and left out: {listed(map(brief, sorted(strangers)), 8)}."] if strangers else []
    )


def _moves(scenario: Scenario) -> list[Entry]:
    """Return the roster's own dates of joining and leaving, as entries of a log."""
    index = {name: person for person, name in enumerate(scenario.community.person_ids)}
    moves = register_of(scenario).moves
    return [
        Entry(move.when, index[move.person], move.event)
        for move in moves
        if move.when and move.person in index
    ]


def _all_reported(task: Task) -> Task:
    return replace(
        task,
        community=replace(task.community, p_symp=None),
        model=task.model.model_copy(update={"p_symp": 1.0}),
        frictions=task.frictions.model_copy(update={"unreported_symptoms": 0.0}),
    )
