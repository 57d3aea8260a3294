"""The benchmark's tasks, from the tasks.yaml of each version's folder in configs/."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from epigym.data.task import Task
from epigym.env.single import EpiTestEnv
from epigym.errors import InputError, brief, listed, unknown
from epigym.scenarios.loading import load_task
from epigym.support.safe_yaml import read_yaml
from epigym.support.schema import Schema
from epigym.support.shipped import shipped

LATEST = 2
CONTROL, MEMORY = "control", "memory"
ONLY_WHEN_NAMED = (CONTROL, MEMORY)  # the tracks whose action or observation differs
_FOLDERS = {1: "benchmark-v1", LATEST: "benchmark"}
Names = str | Sequence[str] | None  # a string may hold several, separated by commas


def folder_of(version: int) -> Path:
    """Find the folder with a version's tasks and reference episodes."""
    if type(version) is not int or version not in _FOLDERS:
        raise InputError(f"version: expected one of {listed(_FOLDERS)}, got {brief(version)}")
    return shipped(_FOLDERS[version])["tasks"].parent


@dataclass(frozen=True)
class BenchmarkTask:
    name: str
    arguments: dict[str, Any]  # for `gym.make("EpiTest-v0", ...)`
    episodes: int
    version: int

    @property
    def track(self) -> str:
        return track_of(self.name)

    @cached_property
    def task(self) -> Task:
        settings = dict(self.arguments)
        return load_task(settings.pop("scenario"), **settings)

    def obstacle(self) -> str | None:
        """Say why the task cannot run here, such as a missing extra."""
        try:
            EpiTestEnv(self.task).close()
        except InputError as error:
            return f"task {self.name} cannot run: {error}"
        return None


class TasksFile(Schema):
    format: Literal[1] = 1
    version: int
    tracks: dict[str, dict[str, dict[str, Any]]]
    training: dict[str, list[dict[str, Any]]] = Field(default_factory=dict)  # by track

    @classmethod
    def read(cls, version: int = LATEST) -> "TasksFile":
        path = folder_of(version) / "tasks.yaml"
        return cls.parse(read_yaml(path), path)

    def every_task(self) -> list[BenchmarkTask]:
        return [
            BenchmarkTask(f"{track}-{name}", _without_episodes(entry), entry["episodes"], self.version)
            for track, entries in self.tracks.items()
            for name, entry in entries.items()
        ]

    def tasks(self, tracks: Names = None, tasks: Names = None) -> list[BenchmarkTask]:
        """Select the named tasks, or else those of the named tracks, or else those of the usual tracks."""
        found = self.every_task()
        if tracks is None and tasks is None:
            return [task for task in found if task.track not in ONLY_WHEN_NAMED]
        if tracks is not None:
            chosen = _checked("track", tracks, list(self.tracks))
            found = [task for task in found if task.track in chosen]
        if tasks is not None:
            chosen = _checked("task", tasks, [task.name for task in found])
            found = [task for task in found if task.name in chosen]
        return found


def _checked(kind: str, names: str | Sequence[str], known: list[str]) -> list[str]:
    parts = names.split(",") if isinstance(names, str) else names
    chosen = [str(name).strip().lower() for name in parts]
    for name in chosen or [""]:
        if name not in known:
            raise InputError(unknown(kind, name, known))
    return chosen


def _without_episodes(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key != "episodes"}


def track_of(task_name: str) -> str:
    return task_name.partition("-")[0]


def scored_metric(task_name: str) -> str:
    return "burden" if track_of(task_name) == CONTROL else "infected_internal"


def benchmark_tasks(tracks: Names = None, *, version: int = LATEST) -> dict[str, dict[str, Any]]:
    """Map each task's name to the arguments with which `gym.make("EpiTest-v0", ...)` makes it.

    - `tracks`: one or more of `told`, `roster`, `transfer`, `control` and `memory`. By default the first three.
    - `version`: the benchmark's version, 1 or 2.
    """
    return {task.name: task.arguments for task in TasksFile.read(version).tasks(tracks)}


def training_tasks(track: str) -> list[dict[str, Any]]:
    """List small tasks on which to train for a track, each as arguments for `gym.make_vec("EpiTest-v0", n, ...)`.

    `track` is `told`, `roster`, `control` or `memory`. Each episode draws its own community, so there is none to
    memorise. The division `scratch` trains on these, with seeds from 2^31.
    """
    file = TasksFile.read()
    if str(track).strip().lower() == "transfer":
        raise InputError(
            "track: nobody may train for transfer; its agents are those trained for another track"
        )
    chosen = _checked("track", [track], list(file.training))
    return file.training[chosen[0]]
