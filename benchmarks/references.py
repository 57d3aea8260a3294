"""Bring the benchmark's reference episodes, configs/benchmark/POLICY.csv, up to date.

    python benchmarks/references.py [--policies belief,gnn] [--tracks told,roster] [--jobs 2]

A policy plays a task only if its saved episodes are missing, are of another revision, other weights or other
settings, or if the first of them no longer repeats. Each task is saved as it ends.
"""

import argparse
import time
from collections.abc import Iterable

from epigym.studies.benchmark_tasks import BenchmarkTask, TasksFile
from epigym.studies.entrants import BUILT_IN, Entrant, named
from epigym.studies.executors import Backend, choose_backend, results
from epigym.studies.jobs import Failure, Job, Row
from epigym.studies.references import References
from epigym.studies.runner import compile_kernels

_WANTED = ("rand", "clairvoyant", "symptom", "rota", "trace", "rfg", "belief", "ppo", "gnn", "optimization")
POLICIES = [name for name in _WANTED if name in BUILT_IN]


def played(task: BenchmarkTask, entrant: Entrant, seeds: Iterable[int], backend: Backend) -> list[Row]:
    jobs = [Job((task.name, entrant.name, task.task.budget, seed), task.task, entrant) for seed in seeds]
    rows = []
    for result in results(backend, jobs):
        if isinstance(result, Failure):
            raise SystemExit(f"{result}\n{result.trace}")
        rows.append(result)
    return rows


def still_repeats(row: Row, task: BenchmarkTask, entrant: Entrant) -> bool:
    (again,) = played(task, entrant, [row["seed"]], choose_backend(1, None))
    return bool(again["metrics"] == row["metrics"])


def update(policy: str, tasks: list[BenchmarkTask], backend: Backend) -> None:
    entrant = named(policy)
    references = References(entrant)
    for task in tasks:
        start = time.process_time()
        kept = [row for row in references.rows(task) if row["seed"] < task.episodes]
        if kept and not still_repeats(kept[0], task, entrant):
            print(f"{policy} now plays {task.name} differently. If it was released, raise its revision.")
            kept = []
        if missing := sorted(set(range(task.episodes)) - {row["seed"] for row in kept}):
            references.save(task, kept + played(task, entrant, missing, backend))
            seconds = time.process_time() - start
            print(f"{policy} on {task.name}: {len(missing)} episodes, {seconds:.0f} s here", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--policies", default=",".join(POLICIES))
    parser.add_argument("--tracks")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    tasks = []
    for task in TasksFile.read().tasks(arguments.tracks):
        if obstacle := task.obstacle():
            print(obstacle)
        else:
            tasks.append(task)
    policies = arguments.policies.split(",")
    compile_kernels(policies)
    for policy in policies:
        update(policy, tasks, choose_backend(arguments.jobs, None))


if __name__ == "__main__":
    main()
