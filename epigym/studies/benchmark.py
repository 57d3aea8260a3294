"""A benchmark as a study: who plays which task, and which of those episodes ship with the package."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epigym.errors import InputError, listed, unknown
from epigym.policies.registry import CLAIRVOYANT
from epigym.studies.adapters import check_name, policy_spec
from epigym.studies.benchmark_tasks import LATEST, BenchmarkTask, Names, TasksFile
from epigym.studies.jobs import Key, Row, key_of
from epigym.studies.policy_specs import BUILT_IN, PolicySpec, marked, named, sees_hidden_state
from epigym.studies.references import References
from epigym.studies.store import Runs, Scoring
from epigym.studies.study import Block, Study, check_episodes
from epigym.support.shipped import exists

FLOOR, CEILING = "rand", CLAIRVOYANT  # the policies that score 0 and 100
TASK_IN_PATH = "{task}"
MOST_STEPS_FROM_SCRATCH = 5_000_000


@dataclass(frozen=True)
class Method:
    """A method gets one score. It is one or more training runs, each an agent or a mapping from task to agent."""

    runs: Sequence[Any]
    name: str | None = None
    enter: Callable[[Any], PolicySpec] = policy_spec
    division: str | None = None
    training_steps: int | None = None

    @classmethod
    def from_text(cls, text: str) -> "Method":
        """Read `a+b+c` as three runs, and `{task}` in a folder's path as each task's name."""
        runs = [text] if exists(Path(text)) else text.split("+")
        if TASK_IN_PATH not in text:
            return cls(runs)
        tasks = [task.name for task in TasksFile.read().every_task()]
        return cls([{task: run.replace(TASK_IN_PATH, task) for task in tasks} for run in runs], text)

    def names(self, specs: Sequence[PolicySpec]) -> tuple[str, list[str]]:
        """Name the method and each of its runs, given all the policies that play for it."""
        own = list(dict.fromkeys(spec.name for spec in specs))
        if self.name is not None:
            name = check_name(self.name)
        elif any(isinstance(run, Mapping) for run in self.runs):
            name = f"{own[0]} per task" if len(own) == 1 else "an agent per task"
        else:
            name = "+".join(own)
        if any(map(sees_hidden_state, own)):
            name = marked(name)
        if len(self.runs) == 1:
            return name, [name]
        return name, [f"run {number} of {name}" for number in range(1, len(self.runs) + 1)]


def methods_of(
    agent: Any, name: str | None, enter: Callable[[Any], PolicySpec] = policy_spec
) -> list[Method]:
    """Read a list as the training runs of one method, or as one method each if it names built-in policies."""
    runs = list(agent) if isinstance(agent, list | tuple) else [agent]
    if not runs:
        raise InputError("agent: the list of training runs is empty")
    built_in = {run.lower() for run in runs if isinstance(run, str) and run.lower() in BUILT_IN}
    if name is None and len(built_in) == len(runs):
        return [Method([run], None, enter) for run in runs]
    return [Method(runs, name, enter)]


def benchmark_study(
    methods: Sequence[Method],
    tracks: Names = None,
    tasks: Names = None,
    episodes: int | None = None,
    seed: int = 0,
    version: int = LATEST,
) -> Study:
    """Lay out a benchmark. A track with a task that cannot run here is left out whole, with a remark."""
    if episodes is not None:
        check_episodes(episodes)
    file = TasksFile.read(version)
    chosen, unscored = _runnable(file.tasks(tracks, tasks))
    for track in dict.fromkeys(task.track for task in chosen):
        if any(task not in chosen for task in file.tasks(track)):
            unscored[track] = "only some of its tasks were asked for."
    columns = {name: dict.fromkeys((task.name for task in chosen), named(name)) for name in (FLOOR, CEILING)}
    scored: dict[str, Runs] = {}
    for method in methods:
        name, runs = _entered(method, chosen, file)
        if name in scored and name not in BUILT_IN:
            raise InputError(f"two agents are both called {name!r}; give yours a name=")
        columns |= runs
        per_task = all(isinstance(run, Mapping) for run in method.runs)
        stated = {"division": method.division, "training_steps": method.training_steps}
        scored[name] = Runs.parse({"policies": tuple(runs), "per_task": per_task, **stated})
        if method.division == "scratch" and (method.training_steps or 0) > MOST_STEPS_FROM_SCRATCH:
            raise InputError(
                f"training_steps: the division scratch allows at most {MOST_STEPS_FROM_SCRATCH:,}"
            )

    blocks = []
    known: dict[Key, Row] = {}
    references = [
        References(column[chosen[0].name], version) for name, column in columns.items() if name in BUILT_IN
    ]
    for task in chosen:
        specs = tuple(column[task.name] for column in columns.values())
        blocks.append(Block(task.name, task.task, specs, (task.task.budget,), episodes or task.episodes))
        known |= {key_of(row): row for each in references for row in each.rows(task)}
    counts = {block.label: block.episodes for block in blocks}
    is_standard = seed == 0 and all(counts[task.name] == task.episodes for task in chosen)
    return Study(
        title=f"The epigym benchmark, version {file.version}",
        seed=seed,
        blocks=tuple(blocks),
        fixed={"benchmark": file.version},
        known=known,
        scoring=Scoring(episodes=counts, methods=scored, unscored=unscored, is_standard=is_standard),
    )


def _runnable(tasks: list[BenchmarkTask]) -> tuple[list[BenchmarkTask], dict[str, str]]:
    """Return the tasks of the tracks that can run whole, and for each other track why it cannot."""
    obstacles: dict[str, list[str]] = {}
    for task in tasks:
        if obstacle := task.obstacle():
            obstacles.setdefault(task.track, []).append(obstacle)
    unscored = {track: "; ".join(reasons) for track, reasons in obstacles.items()}
    runnable = [task for task in tasks if task.track not in unscored]
    if not runnable:
        raise InputError(f"no track gets a score: {'; '.join(unscored.values())}")
    return runnable, unscored


def _entered(
    method: Method, tasks: list[BenchmarkTask], file: TasksFile
) -> tuple[str, dict[str, dict[str, PolicySpec]]]:
    """Return the method's name, and by each run's name what plays each task."""
    runs = [_run_by_task(run, method.enter, tasks, file) for run in method.runs]
    name, titles = method.names([spec for run in runs for spec in run.values()])
    return name, {
        title: {task: spec.renamed(title) for task, spec in run.items()}
        for title, run in zip(titles, runs, strict=True)
    }


def _run_by_task(
    run: Any, enter: Callable[[Any], PolicySpec], tasks: list[BenchmarkTask], file: TasksFile
) -> dict[str, PolicySpec]:
    if not isinstance(run, Mapping):
        return dict.fromkeys((task.name for task in tasks), enter(run))
    every_task = [task.name for task in file.every_task()]
    for name in run:
        if name not in every_task:
            raise InputError(f"agent: {unknown('task', name, every_task)}")
    if missing := [task.name for task in tasks if task.name not in run]:
        raise InputError(f"agent: there is none for {listed(missing, 4)}; add them, or choose fewer tracks")
    return {task.name: enter(run[task.name]) for task in tasks}
