"""Tuning the score's weights on whole episodes, by the infections in the end: an evolution strategy.

Each seed is played by twins, whose weights are nudged in opposite directions. The weights then move towards
the twin who left fewer infections. Unlike a label, this sees everything that follows from a test.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from queue import Empty, SimpleQueue

import numpy as np

from epigym.data.task import Task
from epigym.env.spaces import testable
from epigym.env.vector import EpiTestVectorEnv
from epigym.support.arrays import Array
from epigym.support.threads import run_together

from ..blas import one_blas_thread
from .features import MemoryFeatures
from .network import CONSIDERATIONS, Design
from .priorities import situations

_NUDGE = (
    0.33  # how far it moves the log of a test's worth; this much costs the twins about 7% more infections
)
_RIDGE = 0.15  # keeps nudges small along considerations that nearly cancel
_SITUATIONS_SHARE = 0.6  # how fast weights move apart between situations, against how fast they move together
_NOISE_MEMORY = 0.95


class _Twins:
    """One task's episodes. The second half of the batch repeats the seeds of the first."""

    def __init__(self, task: Task, pairs: int, design: Design, weights: dict[str, Array]) -> None:
        self.pairs, self._envs = pairs, EpiTestVectorEnv(2 * pairs, scenario=task, threads=1)
        self._envs.reset(seed=2**32)  # for its briefings
        self._features = MemoryFeatures(self._envs.briefings, design, weights)
        self.situation = situations(self._envs.briefings)[0]
        self.gradient = np.zeros(len(CONSIDERATIONS))
        self.infections = 0.0  # per 100 people
        self._noise = 0.0  # the usual squared difference between twins

    def _mornings(self, seeds: list[int], priorities: Array) -> Iterator[Array]:
        """Play whole episodes, giving each morning's scores of those who can be tested."""
        obs, _ = self._envs.reset(seed=2 * seeds)
        for env, briefing in enumerate(self._envs.briefings):
            self._features.restart(env, briefing)
        self._features.priorities[:] = priorities
        for _ in range(self._envs.task.days):
            scores = self._features.scores(obs)
            yield np.where(testable(obs), scores, -np.inf)
            obs = self._envs.step(np.exp(scores))[0]

    def covariance(self, seeds: list[int]) -> Array:
        """Of the considerations among a morning's people, who count by what a test of them is worth."""
        rows, weights = [], []
        for scores in self._mornings(seeds, np.zeros(len(CONSIDERATIONS))):
            considered, worth = self._features.considered, np.exp(scores)[..., None] + 1e-12
            usual = (worth * considered).sum(axis=1, keepdims=True) / worth.sum(axis=1, keepdims=True)
            rows.append((considered - usual).reshape(-1, len(CONSIDERATIONS)))
            weights.append(worth.ravel())
        return np.cov(np.concatenate(rows).T, aweights=np.concatenate(weights), bias=True)

    def compare(self, seeds: list[int], priorities: Array, nudges: Array) -> None:
        """Set `gradient`. It is in units of this task's own noise, so that large outbreaks do not drown the rest."""
        for _ in self._mornings(seeds, priorities + np.concatenate([nudges, -nudges])):
            pass
        metrics = [self._envs.simulator.metrics(env) for env in range(2 * self.pairs)]
        nudged, opposite = np.reshape([each["infected_internal"] for each in metrics], (2, -1))
        squared = float(np.mean((nudged - opposite) ** 2))
        self._noise = _NOISE_MEMORY * (self._noise or squared) + (1 - _NOISE_MEMORY) * squared
        self.gradient = (nudged - opposite) @ nudges / np.sqrt(self._noise + 1)
        self.infections = 50 * float(np.mean(nudged + opposite)) / self._envs.task.community.n_people


class Search:
    """It changes `weight` and `bias`, its copies of the layer `priorities`."""

    def __init__(
        self,
        tasks: Sequence[tuple[Task, int]],
        design: Design,
        weights: dict[str, Array],
        threads: int,
        rng: np.random.Generator,
    ) -> None:
        """Each task comes with the number of twins that play it in an update."""
        self._batches = [_Twins(task, pairs, design, weights) for task, pairs in tasks]
        self._threads, self._rng = threads, rng
        self.weight, self.bias = weights["priorities.weight"].copy(), weights["priorities.bias"].copy()
        self.steps_per_update = sum(2 * pairs * task.days for task, pairs in tasks)
        covariances = [batch.covariance(self._seeds(batch)) for batch in self._batches]
        self._directions = even_directions(np.mean(covariances, axis=0))

    def _seeds(self, batch: _Twins) -> list[int]:
        return [int(seed) for seed in self._rng.integers(2**32, 2**62, batch.pairs)]

    def update(self, rate: float) -> float:
        """Play every task's twins once. Returns their internal infections per 100 people."""
        jobs, size = [], _NUDGE / np.sqrt(len(CONSIDERATIONS))
        for batch in self._batches:
            nudges = size * self._rng.normal(size=(batch.pairs, len(CONSIDERATIONS))) @ self._directions
            priorities = self.weight @ batch.situation + self.bias
            jobs.append(partial(batch.compare, self._seeds(batch), priorities, nudges))
        with one_blas_thread():
            _share_out(jobs, self._threads)
        for batch in self._batches:
            change = -rate * batch.gradient / size
            self.bias += change
            self.weight += _SITUATIONS_SHARE * np.outer(change, batch.situation)
        return float(np.mean([batch.infections for batch in self._batches]))


def even_directions(covariance: Array) -> Array:
    """Rows of weights that each move the scores about equally, and independently of each other."""
    deviations = np.sqrt(np.diag(covariance)) + 0.05
    values, vectors = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    directions: Array = (vectors / np.sqrt(values + _RIDGE)) @ vectors.T / deviations
    return directions


def _share_out(jobs: Sequence[Callable[[], None]], threads: int) -> None:
    waiting: SimpleQueue[Callable[[], None]] = SimpleQueue()
    for job in jobs:
        waiting.put(job)

    def work() -> None:
        while True:
            try:
                job = waiting.get_nowait()
            except Empty:
                return
            job()

    run_together([work] * threads)
