"""Playing one episode of one policy."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from epigym.data.task import Task
from epigym.env.single import EpiTestEnv
from epigym.policies.policy import Policy, policy_seed
from epigym.policies.registry import build_policy, is_protocol
from epigym.studies.policy_specs import unwrapped
from epigym.support.arrays import Observation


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
