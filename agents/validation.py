"""Scoring an agent and its rivals during training, on seeds that neither training nor evaluations use."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epigym.data.task import Task
from epigym.env.spaces import testable
from epigym.env.vector import EpiTestVectorEnv
from epigym.studies.episode import play, set_up
from epigym.support.arrays import Array

from .gnn.features import MemoryFeatures
from .person_features import limits_of
from .trained import Agent, with_staying_home

# Evaluations use small seeds. Validation takes these, and training draws its own above 2**32.
VALIDATION_SEEDS = 2**31
METRICS = ("infected_internal", "total_morbidity", "burden")
_PEOPLE_AT_ONCE = 20_000  # more would not fit the processor's cache
Metrics = dict[str, float]


def loss_metric(task: Task) -> str:
    """Return the name of the metric that training keeps low on this task."""
    return "burden" if task.stay_home else "infected_internal"


def _best(scores: Array, eligible: Array, n_picks: Array) -> Array:
    """Give each environment's `n_picks` best people positive scores in their order, and the rest 0."""
    order = np.argsort(np.where(eligible, -scores, np.inf), axis=1)
    action = np.zeros(scores.shape, np.float32)
    np.put_along_axis(action, order, (n_picks - np.arange(scores.shape[1])).clip(0), axis=1)
    return action


def play_batch(
    task: Task, agent: Agent, seeds: Sequence[int], perturbations: Array | None = None
) -> list[Metrics]:
    """Play an episode for each seed, each with its own perturbation of the linear weights, and return the metrics.

    Ties are broken by index here, so the results can differ from those of the agent's policy.
    """
    envs = EpiTestVectorEnv(len(seeds), scenario=task, threads=1)
    obs, _ = envs.reset(seed=list(seeds))
    features = agent.features(envs.briefings)
    for _ in range(task.days):
        table, eligible = features(obs), testable(obs)
        outputs = agent.outputs(table)
        if perturbations is not None:
            inputs = features.linear_inputs() if isinstance(features, MemoryFeatures) else table
            outputs[..., : perturbations.shape[1]] += inputs @ perturbations.swapaxes(1, 2)
        n_picks = agent.n_picks(outputs[..., 0], eligible, limits_of(features, obs))
        tests = _best(outputs[..., 0], eligible, n_picks)
        obs = envs.step(with_staying_home(tests, outputs, obs, task))[0]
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
