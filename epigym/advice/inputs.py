"""Reading a community together with its log, as each bears on the other."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from epigym.data.task import Task
from epigym.readers.logs.entries import Log
from epigym.readers.logs.log import read_log
from epigym.readers.options import LogOptions, ReadOptions
from epigym.readers.register import register_of
from epigym.readers.sources import TaskSpec


def read_inputs(
    spec: TaskSpec, options: ReadOptions, logs: Sequence[Path], log_options: LogOptions
) -> tuple[Task, Log]:
    """A leaver whom the log names is put back in their groups, so that their contacts can be traced."""
    task = spec.load(options)
    if not logs:
        return task, Log([], [])
    register = register_of(task.scenario)
    if task.settings.model == "influenza":
        log_options = replace(log_options, usual_disease="influenza")
    log = read_log(logs, task.community.person_ids, log_options, register)
    named = {log.other_ids[entry.person] for entry in log.other_entries}.intersection(register.leavers)
    if not named:
        return task, log
    whole = spec.load(replace(options, keep=frozenset(named)))
    return whole, log.renumbered(task.community.person_ids, whole.community.person_ids)
