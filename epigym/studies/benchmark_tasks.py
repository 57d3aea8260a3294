"""The benchmark's tasks, from configs/benchmark/tasks.yaml."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from epigym.data.task import Task
from epigym.env.single import EpiTestEnv
from epigym.errors import InputError, unknown
from epigym.readers.sources import load_task
from epigym.support.safe_yaml import read_yaml
from epigym.support.schema import Schema
from epigym.support.shipped import shipped


@dataclass(frozen=True)
class BenchmarkTask:
    name: str
    track: str
    arguments: dict[str, Any]  # for `gym.make("EpiTest-v0", ...)`
    episodes: int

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

    @classmethod
    def read(cls) -> "TasksFile":
        path = shipped("benchmark")["tasks"]
        return cls.parse(read_yaml(path), path)

    def tasks(self, tracks: str | list[str] | tuple[str, ...] | None = None) -> list[BenchmarkTask]:
        """Those of the named tracks, or of all."""
        names = tracks.split(",") if isinstance(tracks, str) else tracks
        chosen = list(self.tracks) if names is None else [str(name).strip().lower() for name in names]
        for track in chosen or [""]:
            if track not in self.tracks:
                raise InputError(unknown("track", track, self.tracks))
        return [
            BenchmarkTask(f"{track}-{name}", track, _without_episodes(entry), entry["episodes"])
            for track, entries in self.tracks.items()
            if track in chosen
            for name, entry in entries.items()
        ]


def _without_episodes(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key != "episodes"}


def track_of(task_name: str) -> str:
    return task_name.partition("-")[0]


def benchmark_tasks(tracks: str | list[str] | None = None) -> dict[str, dict[str, Any]]:
    """Each task's name, and the arguments with which `gym.make("EpiTest-v0", ...)` makes it."""
    return {task.name: task.arguments for task in TasksFile.read().tasks(tracks)}
