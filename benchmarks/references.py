"""Bring the benchmark's reference episodes, configs/benchmark/POLICY.csv, up to date.

    python benchmarks/references.py [--policies belief,gnn] [--tasks told,roster-unknown] [--again] [--jobs 2]

A policy plays a task only if its saved episodes are missing, are of another revision, other weights or other
settings, or if the first of them no longer repeats. Each task is saved as it ends.
"""

import argparse
import time
from collections.abc import Iterable

from epigym.studies.benchmark_tasks import BenchmarkTask, TasksFile
from epigym.studies.executors import Workers, results
from epigym.studies.jobs import Failure, Job, Row
from epigym.studies.policy_specs import BUILT_IN, PolicySpec, named
from epigym.studies.references import References

# `none` changes the task's rules, and the `-published` policies belong to the preset `published-code`.
POLICIES = [name for name in BUILT_IN if name != "none" and not name.endswith("-published")]


def policy_names(text: str) -> list[str]:
    names = text.split(",")
    if not set(names) <= set(POLICIES):
        raise argparse.ArgumentTypeError(f"choose from {','.join(POLICIES)}")
    return names


def runnable_tasks(names: str | None = None) -> list[BenchmarkTask]:
    """Those that are named, by themselves or by their track; by default all."""
    tasks = TasksFile.read().tasks()
    if names is not None:
        wanted = set(names.split(","))
        if unknown := wanted - {name for task in tasks for name in (task.name, task.track)}:
            raise SystemExit(f"no task or track is called {', '.join(sorted(unknown))}")
        tasks = [task for task in tasks if wanted & {task.name, task.track}]
    if obstacles := [obstacle for task in tasks if (obstacle := task.obstacle())]:
        raise SystemExit("\n".join(obstacles))
    return tasks


def played(task: BenchmarkTask, spec: PolicySpec, seeds: Iterable[int], workers: Workers) -> list[Row]:
    jobs = [Job((task.name, spec.name, task.task.budget, seed), task.task, spec) for seed in seeds]
    rows = []
    for result in results(workers, jobs):
        if isinstance(result, Failure):
            raise SystemExit(f"{result}\n{result.trace}")
        rows.append(result)
    return rows


def still_repeats(row: Row, task: BenchmarkTask, spec: PolicySpec) -> bool:
    (again,) = played(task, spec, [row["seed"]], Workers())
    return bool(again["metrics"] == row["metrics"])


def update(policy: str, tasks: list[BenchmarkTask], jobs: int, again: bool = False) -> None:
    spec = named(policy)
    references = References(spec)
    for task in tasks:
        start = time.process_time()
        kept = [] if again else [row for row in references.rows(task) if row["seed"] < task.episodes]
        if kept and not still_repeats(kept[0], task, spec):
            print(f"{policy} now plays {task.name} differently. If it was released, raise its revision.")
            kept = []
        if missing := sorted(set(range(task.episodes)) - {row["seed"] for row in kept}):
            references.save(task, kept + played(task, spec, missing, Workers(jobs)))
            seconds = time.process_time() - start
            print(f"{policy} on {task.name}: {len(missing)} episodes, {seconds:.0f} s here", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--policies", type=policy_names, default=POLICIES)
    parser.add_argument("--tasks", help="names of tasks or tracks; by default all")
    parser.add_argument("--again", action="store_true", help="keep none of the saved episodes")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    tasks = runnable_tasks(arguments.tasks)
    for policy in arguments.policies:
        update(policy, tasks, arguments.jobs, arguments.again)


if __name__ == "__main__":
    main()
