"""One episode as a job that can run in any process, with all that it needs inside it."""

import time
import traceback
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from typing import Any, SupportsFloat

import gymnasium

import epigym
from epigym.data.task import Task
from epigym.env.single import EpiTestEnv
from epigym.errors import InputError
from epigym.policies.policy import policy_seed
from epigym.sim.arrays import EXTERNAL, ILL, INTERNAL
from epigym.studies.adapters import player_for, wrapped
from epigym.studies.policy_specs import PolicySpec
from epigym.support.arrays import Array, Observation
from epigym.support.global_generators import seeded_globally

Key = tuple[str, str, int, int]  # setup, policy, budget, seed
KEYS = ["scenario", "policy", "budget", "seed"]
Row = dict[str, Any]
LACKED = "tests_lacked"  # a metric of protocols alone


@dataclass(frozen=True)
class Job:
    key: Key
    task: Task
    spec: PolicySpec
    hides_reward: bool = False  # from the agent's wrappers
    spare_envs: list["_WatchedEnv"] = field(default_factory=list)  # shared by a study's jobs in one process
    version: str = epigym.__version__


@dataclass(frozen=True)
class Failure:
    key: Key
    day: int
    cause: str
    trace: str = ""  # the traceback, unless the cause says it all

    def __str__(self) -> str:
        setup, policy, budget, seed = self.key
        return (
            f"policy {policy} failed on seed {seed}, day {self.day} ({setup}, budget {budget}): {self.cause}"
        )


class _WatchedEnv(EpiTestEnv):
    """This env notes when its hidden state is read or copied. That catches mistakes, not cheats."""

    hidden_state_read = False

    def state(self, days_late: int = 0) -> Observation:
        self.hidden_state_read = True
        return super().state(days_late)

    def reseed(self, seed: int | None = None) -> None:
        self.hidden_state_read = True
        super().reseed(seed)

    def __getstate__(self) -> object:
        self.hidden_state_read = True  # a copy holds who is ill
        return super().__getstate__()


class _Tally(gymnasium.Wrapper[Observation, Array, Observation, Array]):
    """Figures are kept here, beneath the user's wrappers, which may change `info` or restart the env."""

    def __init__(self, env: EpiTestEnv, seed: int, hides_reward: bool) -> None:
        super().__init__(env)
        self._core, self._seed, self._hides_reward = env, seed, hides_reward
        self.ill: list[int] = []
        self.infected: list[int] = []
        self.metrics: dict[str, float] | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if self.metrics is None and (seed != self._seed or options or self.ill):
            raise InputError("wrap: a wrapper changed the episode's seed or options, or began it again")
        return self.env.reset(seed=seed)

    def step(self, action: Array) -> tuple[Observation, SupportsFloat, bool, bool, dict[str, Any]]:
        obs, reward, terminated, truncated, info = self.env.step(action)
        if self.metrics is None:
            counts = self._core.simulator.counts()
            self.ill.append(int(counts[ILL]))
            self.infected.append(int(counts[EXTERNAL] + counts[INTERNAL]))
            if terminated:
                self.metrics = self._core.simulator.metrics()
        return obs, 0.0 if self._hides_reward else reward, terminated, truncated, info


def run_job(job: Job) -> Row | Failure:
    """Play the job's episode. The policy is built anew, so that the order of jobs cannot change a result."""
    if job.version != epigym.__version__:
        return Failure(job.key, 0, f"the worker has epigym {epigym.__version__}, not {job.version}")
    is_ours = job.spec.certain and not job.task.has_own_world
    with nullcontext() if is_ours else seeded_globally(policy_seed(job.key[3])):
        return _play(job)


def _env_for(job: Job) -> _WatchedEnv:
    """Take the last episode's env if it fits, since making one costs as much as a hundred days do."""
    with suppress(IndexError):
        spare = job.spare_envs.pop()
        if spare.task is job.task and not job.spec.env_arguments:
            return spare
    return _WatchedEnv(job.task, **job.spec.env_arguments)


def _play(job: Job) -> Row | Failure:
    seed, spec, tally = job.key[3], job.spec, None
    try:
        core = _env_for(job)
        tally = _Tally(core, seed, job.hides_reward)
        env = wrapped(tally, spec)
        env.action_space.seed(policy_seed(seed))
        obs, _ = env.reset(seed=seed)
        player = player_for(spec, core, env)
        player.reset(seed=policy_seed(seed))
        start, terminated, truncated = time.perf_counter(), False, False
        while not (terminated or truncated):
            obs, _, terminated, truncated, _ = env.step(player.act(obs))
        if tally.metrics is None:
            raise InputError(
                "wrap: the wrappers ended the episode early, or did not use the env they were given"
            )
    except (Exception, SystemExit) as error:  # whatever a user's policy does, the other episodes go on
        return _failure(job.key, len(tally.ill) if tally else 0, error)
    is_untouched = not (spec.wrappers or spec.env_arguments or core.hidden_state_read)  # by a user's code
    if is_untouched:
        job.spare_envs[:] = [core]
    lacked = getattr(player, LACKED, None)
    return {
        **dict(zip(KEYS, job.key, strict=True)),
        "metrics": tally.metrics | ({} if lacked is None else {LACKED: int(lacked)}),
        "seconds": round(time.perf_counter() - start, 6),
        "curves": {"ill": tally.ill, "infected": tally.infected},
        **({"saw_hidden_state": True} if core.hidden_state_read and not spec.certain else {}),
    }


def key_of(row: Row) -> Key:
    return row["scenario"], row["policy"], row["budget"], row["seed"]


def _failure(key: Key, day: int, error: BaseException) -> Failure:
    if isinstance(error, InputError):
        return Failure(key, day, str(error))
    return Failure(key, day, described(error), "".join(traceback.format_exception(error)))


def described(error: BaseException) -> str:
    where = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} (line {where.lineno} of {where.filename})"
