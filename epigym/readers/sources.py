"""From whatever the user calls SCENARIO to a scenario, a task or a community."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

from epigym.data.community import Community
from epigym.data.scenario import Scenario, Settings
from epigym.data.task import Task
from epigym.errors import InputError, brief
from epigym.readers.options import Layout, Order, ReadOptions
from epigym.scenarios.files import ScenarioFile, generate_scenario
from epigym.support.shipped import exists, find_config, shipped

ScenarioSource = str | PathLike[str] | Community | Scenario


def load_scenario(source: ScenarioSource, options: ReadOptions | None = None) -> Scenario:
    """A shipped scenario by name (`town:50000` sets its size), a file or folder, or a `Community`."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Community):
        return Scenario("community", source)
    if not isinstance(source, str | PathLike):
        raise InputError(f"scenario: expected a name, a path or a Community, got {brief(source)}")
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
    """The task of a scenario under the env's arguments, which are the fields of `Settings`."""
    if not isinstance(source, Task):
        chosen = Settings.parse(settings)  # first, as reading a community can be slow
        return Task.of(load_scenario(source), chosen)
    if all(value is None for value in settings.values()):
        return source
    return Task.of(source.scenario, Settings.parse(settings).over(source.settings))


def load_community(
    path: str | PathLike[str],
    *,
    person_column: str | None = None,
    group_columns: list[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    pair_columns: list[str] | None = None,
    weight_column: str | None = None,
    layout: Layout | None = None,
    date_order: Order | None = None,
) -> Community:
    """Read a community from any file or folder of docs/communities.md, or generate a named one.

    The keywords settle what a table leaves ambiguous.
    """
    options = ReadOptions(
        person_column=person_column,
        group_columns=tuple(group_columns or ()),
        pair_columns=tuple(pair_columns or ()),
        weight_column=weight_column,
        layout=layout,
        sheet=sheet,
        encoding=encoding,
        date_order=date_order,
    )
    return Task.of(load_scenario(path, options), Settings()).community


class TaskSpec(Settings):
    """A scenario and the env's arguments, as a study or a training config lists them."""

    scenario: str = "single-school"

    def load(self, options: ReadOptions | None = None) -> Task:
        return Task.of(load_scenario(self.scenario, options), self)
