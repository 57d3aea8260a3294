"""Turning whatever a user calls a scenario into a scenario or a task. Only a path leads to the readers."""

import re
import warnings
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epigym.data.community import Community
from epigym.data.levels import scenario_of_levels
from epigym.data.scenario import Scenario, Settings
from epigym.data.task import Task
from epigym.errors import InputError, brief
from epigym.scenarios.files import ScenarioFile, generate_scenario
from epigym.support.shipped import exists, find_config, shipped

if TYPE_CHECKING:
    from epigym.readers.options import ReadOptions

_OneSource = str | PathLike[str] | Community | Scenario
ScenarioSource = _OneSource | list[_OneSource] | tuple[_OneSource, ...]


def load_scenario(source: ScenarioSource, options: "ReadOptions | None" = None) -> Scenario:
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
    named = shipped("scenarios")
    sized = re.fullmatch(r"([a-z-]+):([0-9_,]*[0-9])", str(source))
    if sized and sized[1] in named and not exists(Path(source)):
        path, changes = named[sized[1]], {"people": re.sub("[_,]", "", sized[2])}
    else:
        path, changes = find_config("scenarios", "scenario", source), {}
    if path not in named.values():
        return _read(path, options)
    if options:
        options.allow_only(source, "a named scenario")
    file = ScenarioFile.read(path)
    return generate_scenario(
        file.model_copy(update={"name": str(source)}) if changes else file, path, changes
    )


def _read(path: Path, options: "ReadOptions | None") -> Scenario:
    from epigym.readers.communities.detect import read_path
    from epigym.readers.options import ReadOptions

    return read_path(path, options or ReadOptions())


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


class TaskSpec(Settings):
    """This is a scenario with the env's arguments, as a study or a training config lists them."""

    scenario: str = "single-school"

    def load(self, options: "ReadOptions | None" = None) -> Task:
        return Task.of(load_scenario(self.scenario, options), self)
