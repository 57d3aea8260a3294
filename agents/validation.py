"""Scoring an agent and its rivals during training, on seeds that neither training nor evaluations use."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epigym.data.task import Task
from epigym.env.vector import EpiTestVectorEnv
from epigym.studies.episode import play, set_up

from .trained import Agent

# Evaluations use small seeds. Validation takes these, and training draws its own above 2**32.
VALIDATION_SEEDS = 2**31
METRICS = ("infected_internal", "total_morbidity")
_PEOPLE_AT_ONCE = 20_000  # more would not fit the processor's cache
Metrics = dict[str, float]


def play_in_batches(task: Task, agent: Agent, seeds: range) -> list[Metrics]:
    """Each episode's metrics. The env breaks ties, so they can differ from those of the agent's policy."""
    size, metrics = max(_PEOPLE_AT_ONCE // task.community.n_people, 1), []
    for first in range(0, len(seeds), size):
        some = seeds[first : first + size]
        envs = EpiTestVectorEnv(len(some), scenario=task, threads=1)
        obs, _ = envs.reset(seed=list(some))
        features = agent.features(envs.briefings)
        for _ in range(task.days):
            scores = agent.scores(features(obs))
            obs = envs.step(scores - scores.min() + 1)[0]  # only positive scores are tested
        metrics += [envs.simulator.metrics(env) for env in range(len(some))]
    return metrics


def validate(tasks: Sequence[Task], factory: Any, episodes: int) -> Metrics:
    """Means per 100 people."""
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
