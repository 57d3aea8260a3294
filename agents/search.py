"""Evolution strategies (Salimans et al. 2017) on the linear term of any agent's score.

Each seed is played by an antithetic pair, whose weights are perturbed in opposite directions. The weights
then move towards the one that did better. Unlike a label, this counts everything that follows from a test.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from epigym.data.task import Task
from epigym.support.arrays import Array

from .common.blas import one_blas_thread
from .settings import SearchSettings
from .trained import Agent
from .validation import loss_metric, play_batch


def estimate_gradient(
    agent: Agent, tasks: Sequence[tuple[Task, int]], settings: SearchSettings, rng: np.random.Generator
) -> tuple[Array, float]:
    """Play each task with its number of pairs. Return the gradient, and the mean loss per 100 people."""
    seeds = [rng.integers(2**32, 2**62, pairs).tolist() for _, pairs in tasks]
    noises = [rng.standard_normal((pairs, *agent.linear_shape), np.float32) for _, pairs in tasks]

    def on_task(task: Task, seeds: list[int], noise: Array) -> tuple[Array, float]:
        played = play_batch(task, agent, 2 * seeds, settings.sigma * np.concatenate([noise, -noise]))
        plus, minus = np.reshape([metrics[loss_metric(task)] for metrics in played], (2, -1))
        # In units of the task's own noise, so that large outbreaks do not drown the rest.
        differences = (plus - minus) / np.sqrt(np.mean((plus - minus) ** 2) + 1)
        return np.tensordot(differences, noise, 1), 50 * np.mean(plus + minus) / task.community.n_people

    with one_blas_thread(), ThreadPoolExecutor(settings.threads) as pool:
        gradients, losses = zip(*pool.map(on_task, [task for task, _ in tasks], seeds, noises), strict=True)
    return np.sum(gradients, axis=0), float(np.mean(losses))
