"""The two calls that score an agent. They join the layers: studies/ plays the episodes, and reports/ shows them."""

import html
from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from epigym.errors import InputError, printable
from epigym.reports import findings, scoreboard
from epigym.reports.report import write_report
from epigym.reports.text_table import TextTable
from epigym.studies.adapters import policy_spec
from epigym.studies.benchmark import benchmark_study, methods_of
from epigym.studies.evaluation import evaluation_study, summary_of
from epigym.studies.executors import Workers
from epigym.studies.results import Results
from epigym.studies.runner import played
from epigym.studies.standings import Standings
from epigym.studies.store import JOURNAL, MANIFEST
from epigym.support.files import is_empty, staged, write_file


class _Outcome:
    """Prints as a table, in a terminal or a notebook."""

    _table: TextTable
    _remarks: list[str]

    def __init__(self, folder: Path) -> None:
        self._results = Results.read(folder)
        self._files = {name: (folder / name).read_bytes() for name in (MANIFEST, JOURNAL)}
        self.episodes: pd.DataFrame = self._results.saved.drop(columns="seconds")

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write a new results folder, as the commands do. Returns the path of its report."""
        place = Path(folder)
        if place.exists() and not (place.is_dir() and is_empty(place)):
            raise InputError(f"{place} already exists; choose a new or empty folder")
        with staged(place, last=MANIFEST) as new:
            for name, content in self._files.items():
                write_file(new / name, content)
            return place / write_report(new, self._results).name

    def __repr__(self) -> str:
        return "\n".join([self._table.plain(), *self._remarks])

    def _repr_html_(self) -> str:
        return self._table.html() + "".join(f"<p>{html.escape(remark)}</p>" for remark in self._remarks)


class Evaluation(_Outcome):
    """`episodes` has a row per episode, like episodes.csv, and `summary` a row per policy."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.summary = summary_of(self._results)
        self._table = scoreboard.evaluation_table(self._results, self.summary)
        (setup,) = self._results.manifest.setups.values()
        self._remarks = [findings.settings_in_words(setup.settings), *map(printable, setup.notes)]


class BenchmarkResult(_Outcome):
    """`scores` has a row per policy and track, `task_scores` per policy and task, and `episodes` per episode.

    `unscored` says, for each track that could not run, why not.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        manifest = self._results.manifest
        assert manifest.scoring is not None
        standings = Standings.of(self._results, manifest.scoring)
        self.scores, self.task_scores = standings.tracks, standings.tasks
        self.unscored = manifest.scoring.unscored
        self._table = scoreboard.scores_table(manifest.title, self.scores)
        self._remarks = [scoreboard.SCALE, *standings.remarks]


def evaluate(
    agent: Any,
    env: Any = "EpiTest-v0",
    *,
    episodes: int = 30,
    seed: int = 0,
    against: Sequence[Any] = ("rand", "trace", "belief"),
    wrap: Any = None,
    name: str | None = None,
    deterministic: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    **env_arguments: Any,
) -> Evaluation:
    """Play `agent` and its rivals on the seeds from `seed` on, as `epigym compare` does.

    - `agent`: a built-in name, an agent's folder, a `Policy` or its class, a function from observation to
      action, or a model with Stable-Baselines3's `predict`. So is each of `against`.
    - `env`: an id or a scenario. Further keywords, such as `budget=8`, go to the env.
    - `wrap`: what the agent was trained under: a wrapper, a function of the env, or a list of them.
    - `name`: the agent's name in tables. `deterministic`: passed to a model's `predict`.
    - `jobs`, `scheduler`: local processes, or the address of a Dask scheduler.
    """
    own = policy_spec(agent, name, wrap, deterministic)
    rivals = [policy_spec(rival) for rival in _as_list(against)]
    with played(
        evaluation_study(own, rivals, env, episodes, seed, env_arguments), Workers(jobs, scheduler)
    ) as folder:
        return Evaluation(folder)


def benchmark(
    agent: Any,
    *,
    tracks: str | Sequence[str] | None = None,
    episodes: int | None = None,
    seed: int = 0,
    against: Sequence[Any] = (),
    wrap: Any = None,
    name: str | None = None,
    deterministic: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    resume: bool = False,
) -> BenchmarkResult:
    """Score `agent` on the tracks `told`, `roster` and `transfer`: 0 is random testing, 100 is seeing who is ill.

    - `agent`: anything that `evaluate` takes; a mapping from each task's name to such an agent; or a list of
      either, for several training runs of one method.
    - `episodes`: per task, by default the task's own number.
    - `against`: more policies to score. The leaderboard's cost nothing: their episodes ship with the package.
    - `out`: a results folder that keeps each episode as it ends. With `resume=True` you vouch that your agent
      is the one that played there before, and its saved episodes are not played again.

    The other arguments are those of `evaluate`.
    """
    if resume and out is None:
        raise InputError("resume=True needs out=, the folder to go on in")
    methods = methods_of(agent, name, partial(policy_spec, wrap=wrap, deterministic=deterministic))
    methods += [method for rival in _as_list(against) for method in methods_of(rival, None)]
    study = benchmark_study(methods, tracks, episodes, seed)
    with played(study, Workers(jobs, scheduler), out, resume) as folder:
        if out is not None:
            write_report(folder, Results.read(folder))
        return BenchmarkResult(folder)


def _as_list(rivals: Any) -> list[Any]:
    if isinstance(rivals, str):
        return [part.strip() for part in rivals.split(",") if part.strip()]
    if rivals is None:
        return []
    return list(rivals) if isinstance(rivals, list | tuple) else [rivals]
