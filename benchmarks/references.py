"""Bring the benchmark's reference episodes, POLICY.csv beside the tasks, up to date.

    python benchmarks/references.py [--policies belief] [--tasks told,roster-unknown] [--version 1] [--again]

A policy plays a task only if its saved episodes are missing, are of another revision, other weights or other
settings, or if the first of them no longer repeats. Each task is saved as it ends.
"""

import argparse
import time
from collections.abc import Iterable
from dataclasses import replace

from epigym.policies.registry import EXCLUDE_UNVACCINATED, find_policy, is_protocol
from epigym.studies.benchmark_tasks import CONTROL, LATEST, MEMORY, BenchmarkTask, TasksFile
from epigym.studies.episode import task_for
from epigym.studies.executors import Workers, results
from epigym.studies.jobs import Failure, Job, Row
from epigym.studies.policy_specs import BUILT_IN, PolicySpec, named
from epigym.studies.references import References

POLICIES = [name for name in BUILT_IN if name != EXCLUDE_UNVACCINATED]  # most tasks have no vaccine
CONTROL_ONLY = [name for name in POLICIES if name == "ppo-control" or is_protocol(find_policy(name))]
ON_MEMORY = ("symptom", "rand", "trace", "belief", "clairvoyant")


def policy_names(text: str) -> list[str]:
    names = text.split(",")
    if not set(names) <= set(POLICIES):
        raise argparse.ArgumentTypeError(f"choose from {','.join(POLICIES)}")
    return names


def tasks_of(policy: str, tasks: list[BenchmarkTask]) -> list[BenchmarkTask]:
    """Keep the tasks that the policy has reference episodes on."""
    if policy in CONTROL_ONLY:
        return [task for task in tasks if task.track == CONTROL]
    return [task for task in tasks if task.track != MEMORY or policy in ON_MEMORY]


def runnable_tasks(names: str | None = None, version: int = LATEST) -> list[BenchmarkTask]:
    """List the tasks that are named, by themselves or by their track; by default all."""
    tasks = TasksFile.read(version).every_task()
    if names is not None:
        wanted = set(names.split(","))
        if unknown := wanted - {name for task in tasks for name in (task.name, task.track)}:
            raise SystemExit(f"no task or track is called {', '.join(sorted(unknown))}")
        tasks = [task for task in tasks if wanted & {task.name, task.track}]
    if obstacles := [obstacle for task in tasks if (obstacle := task.obstacle())]:
        raise SystemExit("\n".join(obstacles))
    return tasks


def played(task: BenchmarkTask, spec: PolicySpec, seeds: Iterable[int], workers: Workers) -> list[Row]:
    with_summaries = replace(task.task, history=True, fixed_obs=False)  # as built-in policies always play
    its_task = task_for(with_summaries, spec.agent, own_settings=False)
    jobs = [Job((task.name, spec.name, task.task.budget, seed), its_task, spec) for seed in seeds]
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
    for task in tasks_of(policy, tasks):
        references = References(spec, task.version)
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
    parser.add_argument("--version", type=int, default=LATEST)
    parser.add_argument("--again", action="store_true", help="keep none of the saved episodes")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    tasks = runnable_tasks(arguments.tasks, arguments.version)
    for policy in arguments.policies:
        update(policy, tasks, arguments.jobs, arguments.again)


if __name__ == "__main__":
    main()
