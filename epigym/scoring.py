"""The two calls that score an agent. They join the layers: studies/ plays the episodes, and reports/ shows them."""

import html
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import gymnasium
import pandas as pd

from epigym.env.episodes import checked_flag
from epigym.errors import InputError, printable
from epigym.scenarios.loading import ScenarioSource
from epigym.studies.adapters import Player, policy_spec
from epigym.studies.benchmark import benchmark_study, methods_of
from epigym.studies.benchmark_tasks import LATEST
from epigym.studies.evaluation import evaluation_study, summary_of
from epigym.studies.executors import Workers
from epigym.studies.policy_specs import PolicySpec
from epigym.studies.reports import findings, scoreboard
from epigym.studies.reports.report import write_report
from epigym.studies.results import Results
from epigym.studies.runner import played
from epigym.studies.standings import Standings
from epigym.studies.store import JOURNAL, MANIFEST
from epigym.support.files import is_empty, staged, write_file
from epigym.support.text_table import TextTable


class Predictor(Protocol):
    """A model is anything with a `predict` like Stable-Baselines3's."""

    @property
    def predict(self) -> Callable[..., Any]: ...


class Normalizer(Protocol):
    """Stable-Baselines3's `VecNormalize` stands for its own statistics."""

    @property
    def normalize_obs(self) -> Callable[..., Any]: ...


Agent = str | PathLike[str] | Player | Predictor | Callable[..., Any]
Run = Agent | Mapping[str, Agent]  # one training run: an agent, or one for each task
Wrapper = Callable[[gymnasium.Env[Any, Any]], Any] | Normalizer


class _Outcome:
    """An outcome prints as tables, in a terminal or a notebook."""

    _tables: list[TextTable]
    _remarks: list[str]

    def __init__(self, folder: Path) -> None:
        self._results = Results.read(folder)
        self._files = {name: (folder / name).read_bytes() for name in (MANIFEST, JOURNAL)}
        self.episodes: pd.DataFrame = self._results.saved.drop(columns="seconds")

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write a new results folder, as the commands do, and return the path of its report."""
        place = Path(folder)
        if place.exists() and not (place.is_dir() and is_empty(place)):
            raise InputError(f"{place} already exists; choose a new or empty folder")
        with staged(place, last=MANIFEST) as new:
            for name, content in self._files.items():
                write_file(new / name, content)
            return place / write_report(new, self._results).name

    def __repr__(self) -> str:
        return "\n".join(
            ["\n\n".join(table.plain() for table in self._tables), *map(printable, self._remarks)]
        )

    def _repr_html_(self) -> str:
        remarks = (f"<p>{html.escape(remark)}</p>" for remark in self._remarks)
        return "".join([*(table.html() for table in self._tables), *remarks])


class Evaluation(_Outcome):
    """`evaluate` returns this. `episodes` has a row per episode, like episodes.csv, and `summary` one per policy."""

    def __init__(self, folder: Path, name: str | None = None, n_runs: int = 1) -> None:
        super().__init__(folder)
        results = self._results
        self.summary: pd.DataFrame = summary_of(results, name, n_runs)
        self._tables = [scoreboard.evaluation_table(results, self.summary)]
        ((label, setup),) = results.manifest.setups.items()
        self._remarks = [
            findings.settings_in_words(setup.settings),
            *setup.notes,
            *findings.caveats(results, label),
        ]
        for words in findings.unspent_budgets(results, label):
            warnings.warn(printable(words), stacklevel=3)


class BenchmarkResult(_Outcome):
    """`benchmark` returns this. Each of its tables is a DataFrame.

    - `scores`, `task_scores`: a row per policy and track, and per policy and task.
    - `differences`: a row per pair of policies and track, with `policy`'s score minus that of `against`.
    - `episodes`: a row per episode.
    - `unscored`: for each track that gets no score, why not.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        manifest = self._results.manifest
        assert manifest.scoring is not None
        standings = Standings.of(self._results, manifest.scoring)
        self.scores, self.task_scores = standings.tracks, standings.tasks
        self.differences = standings.differences
        self.unscored = manifest.scoring.unscored
        self._tables = scoreboard.leading_tables(manifest.title, standings)
        self._remarks = [scoreboard.SCALE, *standings.remarks]


def evaluate(
    agent: Agent | Sequence[Agent],
    env: ScenarioSource = "EpiTest-v0",
    *,
    episodes: int = 30,
    seed: int = 0,
    against: Agent | Sequence[Agent] | None = ("rand", "trace", "belief"),
    wrap: Wrapper | Sequence[Wrapper] | None = None,
    name: str | None = None,
    deterministic: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    **env_arguments: Any,
) -> Evaluation:
    """Play `agent` and its rivals on the same seeds of one task, as `epigym compare` does.

    - `agent`: a built-in name, an agent's folder, a protocol's file, a `Policy` or its class, a function from
      observation to action, or a model with Stable-Baselines3's `predict`. A list is several training runs.
    - `env`: a registered id or a scenario.
    - `episodes`: how many seeds each policy plays.
    - `seed`: the first of those seeds.
    - `against`: the rivals, each of any kind that `agent` can be.
    - `wrap`: what the agent was trained under: a wrapper's class, a function of the env or a `VecNormalize`,
      or a list of them, innermost first.
    - `name`: the agent's name in tables.
    - `deterministic`: passed to a model's `predict`. With False it samples, the same way for the same seed.
    - `jobs`: how many local processes play.
    - `scheduler`: the address of a Dask scheduler whose workers play instead.
    - `env_arguments`: further keywords go to the env, such as `budget=8`.
    """
    method, *others = methods_of(agent, name, partial(policy_spec, wrap=wrap, deterministic=deterministic))
    specs = [method.enter(run) for run in method.runs]
    name, titles = method.names(specs)
    runs = [spec.renamed(title) for spec, title in zip(specs, titles, strict=True)]
    rivals = [*(other.enter(other.runs[0]) for other in others), *map(policy_spec, _as_list(against))]
    study = evaluation_study(name, runs, rivals, env, episodes, seed, env_arguments)
    with played(study, Workers(jobs, scheduler)) as folder:
        return Evaluation(folder, name, len(runs))


def benchmark(
    agent: Run | Sequence[Run],
    *,
    tracks: str | Sequence[str] | None = None,
    tasks: str | Sequence[str] | None = None,
    version: int = LATEST,
    episodes: int | None = None,
    seed: int = 0,
    against: Run | Sequence[Run | Sequence[Run]] | None = (),
    wrap: Wrapper | Sequence[Wrapper] | None = None,
    name: str | None = None,
    deterministic: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    resume: bool = False,
    fixed_obs: bool = False,
    division: str | None = None,
    training_steps: int | None = None,
) -> BenchmarkResult:
    """Score `agent` on the benchmark's tracks, where 0 is random testing and 100 is seeing who is ill.

    - `agent`: any agent that `evaluate` takes, or a mapping from each task's name to one. A list of either is
      several training runs of one method.
    - `tracks`: one or more of `told`, `roster`, `transfer`, `control` and `memory`. By default the first three.
    - `tasks`: single tasks to score, such as `"told-care-home"`. Only a whole track gets a score of its own.
    - `version`: the benchmark's version, 1 or 2. Scores compare only within one.
    - `episodes`: how many seeds are played on each task, by default the task's own number.
    - `seed`: the first of those seeds.
    - `against`: more policies to score. Built-in ones cost nothing, as their episodes ship with the package.
    - `wrap`: what the agent was trained under, as for `evaluate`. Here the wrappers see a reward of 0.
    - `name`: the agent's name in tables.
    - `deterministic`: passed to a model's `predict`.
    - `jobs`: how many local processes play.
    - `scheduler`: the address of a Dask scheduler whose workers play instead.
    - `out`: a results folder that keeps each episode as it ends.
    - `resume`: you vouch that your agent is the one that played in `out`, so its saved episodes are not checked.
    - `fixed_obs`: the agent plays every task with that argument, so that one network fits them all.
    - `division`, `training_steps`: `"open"` or `"scratch"`, and the steps of each run. A submission states both.
    """

    def enter(run: Any) -> PolicySpec:
        spec = policy_spec(run, wrap=wrap, deterministic=deterministic)
        return replace(spec, fixed_obs=checked_flag("fixed_obs", fixed_obs))

    if resume and out is None:
        raise InputError("resume=True needs out=, the folder to go on in")
    methods = [
        replace(each, division=division, training_steps=training_steps)
        for each in methods_of(agent, name, enter)
    ]
    methods += [method for rival in _as_list(against) for method in methods_of(rival, None)]
    study = benchmark_study(methods, tracks, tasks, episodes, seed, version)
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
