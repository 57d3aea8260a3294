"""Running a plan into a folder, skipping the episodes that it already holds."""

import hashlib
import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import epigym
from epigym.data.community import Community
from epigym.data.task import Task
from epigym.env.registry import POLICIES, agent_folder, find_policy
from epigym.readers.sources import load_task
from epigym.studies.episode import play, set_up
from epigym.studies.executors import Backend, results
from epigym.studies.jobs import Failure, Job
from epigym.studies.plan import Key, Plan
from epigym.studies.store import Journal, Manifest, Setup, claim, saved_rows
from epigym.studies.structure import describe
from epigym.support.text import read_bytes

Progress = Callable[[int, int], None]  # episodes done, and planned


def run_plan(
    plan: Plan, folder: Path, backend: Backend, progress: Progress = lambda done, total: None
) -> list[Failure]:
    """Returns the episodes in which a policy raised. The caller holds the folder's lock."""
    factories = {name: find_policy(name) for block in plan.blocks for name in block.policies}
    seen: set[Key] = {
        (row["scenario"], row["policy"], row["budget"], row["seed"]) for row in saved_rows(folder)
    }
    claim(folder, _manifest(plan, factories), {policy for _, policy, _, _ in seen})
    planned = {key for key, _ in plan.episodes()}
    done, total = len(planned & seen), len(planned)

    def jobs() -> Iterator[Job]:
        for key, task in plan.episodes():
            if key not in seen:
                seen.add(key)  # experiments may overlap
                yield Job(key, task, factories[key[1]])

    failures = []
    progress(done, total)
    with closing(Journal(folder)) as journal, closing(results(backend, jobs())) as finished:
        for result in finished:
            if isinstance(result, Failure):
                failures.append(result)
            else:
                journal.append(result)
            done += 1
            progress(done, total)
    return sorted(failures, key=lambda failure: failure.key)


def compile_kernels(policies: Iterable[str]) -> None:
    """Fill Numba's cache here, once, so that worker processes do not each compile."""
    task = load_task(Community.from_groups([[0, 1]]), days=1)
    for name in ("symptom", *("belief" if agent_folder(name) else name for name in policies)):
        if name in POLICIES:
            play(*set_up(task, find_policy(name)), seed=0)


def _manifest(plan: Plan, factories: dict[str, Any]) -> Manifest:
    tasks: dict[str, Task] = {block.label: block.task for block in plan.blocks}
    return Manifest(
        epigym=(epigym.__version__,),
        title=plan.title,
        fixed={"seed": plan.seed, **plan.fixed},
        setups={
            label: Setup(
                scenario=task.scenario.name,
                settings=task.record(),
                notes=task.scenario.notes,
                structure=describe(task),
            )
            for label, task in tasks.items()
        },
        policies={name: _fingerprint(name, factory) for name, factory in factories.items()},
    )


def _fingerprint(name: str, factory: Any) -> str | None:
    if folder := agent_folder(name):
        return hashlib.sha256(read_bytes(folder / "weights.safetensors")).hexdigest()
    if name.lower() not in POLICIES:
        with suppress(OSError, TypeError):  # not every class has a source file
            return hashlib.sha256(inspect.getsource(factory).encode()).hexdigest()
    return None
