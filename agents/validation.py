"""Scoring an agent and its rivals during training, on seeds that neither training nor evaluations use."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epigym.data.task import Task
from epigym.env.vector import EpiTestVectorEnv
from epigym.studies.episode import play, set_up
from epigym.support.arrays import Array

from .gnn.features import MemoryFeatures
from .trained import Agent

# Evaluations use small seeds. Validation takes these, and training draws its own above 2**32.
VALIDATION_SEEDS = 2**31
METRICS = ("infected_internal", "total_morbidity")
_PEOPLE_AT_ONCE = 20_000  # more would not fit the processor's cache
Metrics = dict[str, float]


def play_batch(
    task: Task, agent: Agent, seeds: Sequence[int], perturbations: Array | None = None
) -> list[Metrics]:
    """Play an episode for each seed, each with its own perturbation of the linear weights, and return the metrics.

    The env breaks ties here, so the results can differ from those of the agent's policy.
    """
    envs = EpiTestVectorEnv(len(seeds), scenario=task, threads=1)
    obs, _ = envs.reset(seed=list(seeds))
    features = agent.features(envs.briefings)
    for _ in range(task.days):
        table = features(obs)
        scores = agent.scores(table)
        if perturbations is not None:
            inputs = features.linear_inputs() if isinstance(features, MemoryFeatures) else table
            scores += (inputs @ perturbations[..., None])[..., 0]
        obs = envs.step(scores - scores.min() + 1)[0]  # only positive scores are tested
    return [envs.simulator.metrics(env) for env in range(len(seeds))]


def play_in_batches(task: Task, agent: Agent, seeds: range) -> list[Metrics]:
    size = max(_PEOPLE_AT_ONCE // task.community.n_people, 1)
    batches = [seeds[first : first + size] for first in range(0, len(seeds), size)]
    return [metrics for batch in batches for metrics in play_batch(task, agent, batch)]


def validate(tasks: Sequence[Task], factory: Any, episodes: int) -> Metrics:
    """Return each metric per 100 people, as a mean over the tasks and the validation seeds."""
    seeds, means = range(VALIDATION_SEEDS, VALIDATION_SEEDS + episodes), []
    for task in tasks:
        if isinstance(factory, Agent):
            played = play_in_batches(task, factory, seeds)
        else:
            env, policy = set_up(task, factory)
            played = [play(env, policy, seed) for seed in seeds]
        table = np.array([[metrics[name] for name in METRICS] for metrics in played])
        means.append(100 * table.mean(axis=0) / task.community.n_people)
    return dict(zip(METRICS, np.mean(means, axis=0).tolist(), strict=True))
