"""This module reads a community together with its log, as each bears on the other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from epigym.data.configs import load_model, same_disease
from epigym.data.task import Task
from epigym.errors import InputError, brief
from epigym.readers.logs.entries import Log
from epigym.readers.logs.log import read_log
from epigym.readers.options import LogOptions, ReadOptions, as_names
from epigym.readers.register import register_of
from epigym.readers.tables.dates import parse_date
from epigym.scenarios.loading import TaskSpec

# The flags of a log, spelled as keywords: those that name a column, those of another name, and all of them.
_MEANINGS = {
    "date_column": "date",
    "result_column": "result",
    "sample_date_column": "sample_date",
    "result_date_column": "result_date",
    "onset_column": "onset_date",
    "symptoms_column": "symptoms",
}
_FIELDS = {"log_person_column": "person_column", "log_sheet": "sheet", "only_rows": "only"}
LOG_FLAGS = (*_MEANINGS, *_FIELDS, "words", "disease", "day_zero", "ct_cutoff", "allow_unknown_people")


def with_log_flags(options: LogOptions, flags: Mapping[str, Any]) -> LogOptions:
    """Return the options with these flags, or fields, set. A value is a flag's text or its Python equivalent."""
    given = {_FIELDS.get(name, name): value for name, value in flags.items() if value is not None}
    columns = {meaning: as_names(given.pop(name)) for name, meaning in _MEANINGS.items() if name in given}
    given["columns"] = {**options.columns, **given.get("columns", {}), **columns}
    given["missing"] = as_names(given.get("missing", options.missing))
    for name, flag in (("words", "--words"), ("only", "--only-rows")):
        if name in given and not isinstance(given[name], Mapping):
            given[name] = _pairs(given[name], flag)
    if isinstance(given.get("day_zero"), str):
        try:
            given["day_zero"] = parse_date(given["day_zero"], given.get("date_order", options.date_order))
        except ValueError as error:
            raise InputError(f"--day-zero: {error}") from None
    if isinstance(given.get("ct_cutoff"), str) and given["ct_cutoff"].replace(".", "", 1).isdecimal():
        given["ct_cutoff"] = float(given["ct_cutoff"])
    if "disease" in given:
        given["disease"] = str(given["disease"]).lower()
    return replace(options, **given)


def _pairs(text: object, flag: str) -> dict[str, str]:
    pairs = {}
    for part in as_names(text):
        name, equals, value = part.rpartition("=")
        if not equals:
            raise InputError(f"{flag}: expected NAME=VALUE, got {brief(part)}")
        pairs[name.strip()] = value.strip()
    return pairs


def for_disease_of(task: Task, options: LogOptions) -> LogOptions:
    """Return the options with the model's disease as the one to read, where a log names several."""
    names = (name for name in ("influenza", "norovirus", "rsv") if same_disease(task.model, load_model(name)))
    return replace(options, usual_disease=next(names, options.usual_disease))


def read_inputs(
    spec: TaskSpec, options: ReadOptions, logs: Sequence[Path], log_options: LogOptions
) -> tuple[Task, Log]:
    """Read a community and its logs. A leaver whom a log names stays in their groups, to trace their contacts."""
    options = replace(options, with_log=bool(logs))
    task = spec.load(options)
    if not logs:
        return task, Log([], [])
    register = register_of(task.scenario)
    log = read_log(logs, task.community.person_ids, for_disease_of(task, log_options), register)
    named = {log.other_ids[entry.person] for entry in log.other_entries}.intersection(register.leavers)
    if not named:
        return task, log
    whole = spec.load(replace(options, keep=frozenset(named)))
    return whole, log.renumbered(task.community.person_ids, whole.community.person_ids)
