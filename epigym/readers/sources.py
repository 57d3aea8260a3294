"""This module turns whatever the user calls SCENARIO into a scenario, a task or a community."""

import re
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from epigym.data.community import Community
from epigym.data.levels import scenario_of_levels
from epigym.data.scenario import Scenario, Settings
from epigym.data.task import Task
from epigym.errors import InputError, brief
from epigym.readers.options import Layout, Order, ReadOptions, as_names
from epigym.scenarios.files import ScenarioFile, generate_scenario
from epigym.support.shipped import exists, find_config, shipped

_OneSource = str | PathLike[str] | Community | Scenario
ScenarioSource = _OneSource | list[_OneSource] | tuple[_OneSource, ...]


def load_scenario(source: ScenarioSource, options: ReadOptions | None = None) -> Scenario:
    """Load a scenario by name (`town:50000` sets its size), or from a path, a `Community` or a list of those."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Community):
        return Scenario("community", source)
    if isinstance(source, list | tuple) and not any(isinstance(each, list | tuple) for each in source):
        return scenario_of_levels([load_scenario(each, options) for each in source])
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"scenario: expected a name, a path, a Community or a list of those, got {brief(source)}"
        )
    named, options = shipped("scenarios"), options or ReadOptions()
    sized = re.fullmatch(r"([a-z-]+):([0-9_,]*[0-9])", str(source))
    if sized and sized[1] in named and not exists(Path(source)):
        options.allow_only(source, "a named scenario")
        file = ScenarioFile.read(named[sized[1]]).model_copy(update={"name": str(source)})
        return generate_scenario(file, named[sized[1]], {"people": re.sub("[_,]", "", sized[2])})
    path = find_config("scenarios", "scenario", source)
    if path in named.values():
        options.allow_only(source, "a named scenario")
        return generate_scenario(ScenarioFile.read(path), path, {})

    from epigym.readers.communities.detect import read_path

    return read_path(path, options)


def load_task(source: ScenarioSource | Task, **settings: Any) -> Task:
    """Return the task of a scenario under the env's arguments, which are the fields of `Settings`."""
    if not isinstance(source, Task):
        chosen = Settings.parse(settings)  # first, as reading a community can be slow
        task = Task.of(load_scenario(source), chosen)
        for note in task.scenario.notes if task.scenario.fitted else ():
            if note.startswith("Warning: "):  # commands print every note, but a program would not see it
                warnings.warn(note.removeprefix("Warning: "), stacklevel=2)
        return task
    if all(value is None for value in settings.values()):
        return source
    return Task.of(source.scenario, Settings.parse(settings).over(source.settings))


def load_community(
    path: str | PathLike[str],
    *,
    person_column: str | None = None,
    group_columns: Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    pair_columns: Sequence[str] | None = None,
    weight_column: str | None = None,
    layout: Layout | None = None,
    date_order: Order | None = None,
    missing: Sequence[str | int] | int | None = None,
) -> Community:
    """Read a community from any file or folder of docs/communities.md, or generate a named one.

    A table whose reading is in doubt raises an `InputError` with the flags of each likely reading. Each flag is
    a keyword here: `--person-column hh+member --missing 99` is `person_column="hh+member", missing="99"`.
    """
    options = ReadOptions(
        person_column=person_column,
        group_columns=as_names(group_columns),
        pair_columns=as_names(pair_columns),
        weight_column=weight_column,
        layout=layout,
        sheet=sheet,
        encoding=encoding,
        date_order=date_order,
        missing=as_names(missing),
    )
    return Task.of(load_scenario(path, options), Settings()).community


class TaskSpec(Settings):
    """This is a scenario with the env's arguments, as a study or a training config lists them."""

    scenario: str = "single-school"

    def load(self, options: ReadOptions | None = None) -> Task:
        return Task.of(load_scenario(self.scenario, options), self)
