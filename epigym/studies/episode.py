"""Playing one episode of one policy."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from epigym.data.community import Community
from epigym.data.task import Task
from epigym.env.single import EpiTestEnv
from epigym.policies.policy import Policy, policy_seed
from epigym.policies.registry import build_policy, find_policy, is_protocol
from epigym.studies.policy_specs import unwrapped
from epigym.support.arrays import Observation
from epigym.support.digest import digest_of, globals_digest, source_digest
from epigym.support.global_generators import seeded_globally
from epigym.support.terminal import remark


def task_for(task: Task, policy: Any, own_settings: bool = True) -> Task:
    """Give the task as this policy, or its class, is meant to be run.

    A protocol brings its own test, delay, release rule and budget, unless `own_settings` is False.
    """
    policy = unwrapped(policy)
    if own_settings and is_protocol(policy):
        task = policy.adapt(task)
    if not getattr(policy, "quarantine_symptomatic", True):
        return replace(task, quarantine_symptomatic=False)
    return task


def arguments_for(arguments: dict[str, Any], policy: Any) -> dict[str, Any]:
    """Do as `task_for` does, to the arguments of `gym.make`."""
    own = policy.arguments() if is_protocol(policy) else {}
    if "frictions" in own:
        own["frictions"] = arguments.get("frictions", {}) | own["frictions"]
    if not getattr(policy, "quarantine_symptomatic", True):
        own["quarantine_symptomatic"] = False
    return arguments | own


def set_up(task: Task, factory: Callable[..., Policy]) -> tuple[EpiTestEnv, Policy]:
    """Make an env as the policy is meant to be run, and the policy."""
    env = EpiTestEnv(task_for(task, factory))
    return env, build_policy(factory, env)


def rollout(env: EpiTestEnv, policy: Policy, seed: int) -> Iterator[Observation]:
    """Play an episode, pausing at each observation, the last included."""
    obs, _ = env.reset(seed=seed)
    policy.reset(seed=policy_seed(seed))
    yield obs
    for _ in range(env.task.days):
        obs = env.step(policy.act(obs))[0]
        yield obs


def play(env: EpiTestEnv, policy: Policy, seed: int) -> dict[str, Any]:
    """Play an episode and return its metrics."""
    for _ in rollout(env, policy, seed):
        pass
    return env.simulator.metrics()


def compile_the_filter() -> None:
    """Let `belief` act on a blank observation. A real one would have to wait for the simulator to compile."""
    env = EpiTestEnv(Community.from_groups([[0, 1]]))
    blank = {key: np.zeros_like(values) for key, values in env.observation_space.sample().items()}
    find_policy("belief")(env.briefing).act(blank)


def world_digest(task: Task) -> str:
    """Hash a user's backend by its source and by one episode, which also shows edits to what the class calls."""
    classes = [each for each in task.backend.__mro__ if not each.__module__.startswith("epigym.")]
    sources = [[source_digest(each), globals_digest(each)] for each in classes]
    task = replace(task, stay_home=True)  # a protocol can turn it on, and so reach more of the class
    first, second = _sample_episode(task), _sample_episode(task)
    if first != second:
        remark(
            f"Warning: {task.world_name} does not draw from its seed, so policies do not meet the same epidemics."
        )
    return digest_of([sources, first if first == second else None])


def _sample_episode(task: Task) -> str:
    env, rng, days = EpiTestEnv(task), np.random.default_rng(0), []
    with seeded_globally(0):
        env.reset(seed=0)
        for _ in range(task.days):
            env.step(rng.uniform(-1, 0.1, task.action_size))
            days.append(digest_of([env.simulator.stages(), env.simulator.spreads(), env.simulator.counts()]))
    return digest_of(days)
