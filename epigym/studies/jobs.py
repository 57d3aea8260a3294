"""One episode as a job that can run in any process, with all that it needs inside it."""

import time
import traceback
from dataclasses import dataclass
from typing import Any

import epigym
from epigym.data.task import Task
from epigym.sim.types import EXTERNAL, ILL, INTERNAL
from epigym.studies.episode import mornings, set_up
from epigym.studies.plan import Key

Row = dict[str, Any]


@dataclass(frozen=True)
class Job:
    key: Key
    task: Task
    factory: Any
    version: str = epigym.__version__


@dataclass(frozen=True)
class Failure:
    key: Key
    day: int
    cause: str

    def __str__(self) -> str:
        setup, policy, budget, seed = self.key
        return (
            f"policy {policy} failed on seed {seed}, day {self.day} ({setup}, budget {budget}): {self.cause}"
        )


def run_job(job: Job) -> Row | Failure:
    """The policy is built anew, so that nothing it keeps can make a result depend on the order of jobs."""
    if job.version != epigym.__version__:
        return Failure(job.key, 0, f"the worker has epigym {epigym.__version__}, not {job.version}")
    ill: list[int] = []
    infected: list[int] = []
    try:
        env, policy = set_up(job.task, job.factory)
        days, today = mornings(env, policy, job.key[3]), env.simulator.hidden().today
        next(days)
        start = time.perf_counter()
        for _ in days:
            counts = today.tolist()
            ill.append(int(counts[ILL]))
            infected.append(int(counts[EXTERNAL] + counts[INTERNAL]))
    except (Exception, SystemExit) as error:  # whatever a user's policy does, the other episodes go on
        return Failure(job.key, len(ill), described(error))
    return {
        **dict(zip(("scenario", "policy", "budget", "seed"), job.key, strict=True)),
        "metrics": env.simulator.metrics(),
        "seconds": round(time.perf_counter() - start, 6),
        "curves": {"ill": ill, "infected": infected},
    }


def described(error: BaseException) -> str:
    where = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} (line {where.lineno} of {where.filename})"
