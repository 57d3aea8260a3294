"""A trained network's view of each person, as features that a policy or a learner can take."""

from collections.abc import Sequence

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import testable
from epigym.support.arrays import Array, Observation

from ..common.blas import one_blas_thread
from ..common.scales import BOUND
from .in_numpy import NumpyNetwork, adjacency_of, carried_over, sigmoid, zero_memory
from .inputs import Inputs
from .network import ILL, OUTPUTS, Architecture, step
from .score import direct_gain, score_terms, task_flags

SCORE = 1  # the column that ranks people
_USUAL_LOG = -4.0  # of a score or an output; it is subtracted to centre them


def feature_names(architecture: Architecture) -> tuple[str, ...]:
    memory = [f"memory_{column}" for column in range(architecture.person_memory)]
    return ("testable", "score", *OUTPUTS, *memory)


class MemoryFeatures:
    """The network's outputs and memory for a batch of episodes. Give it each morning once, in order."""

    def __init__(
        self, briefings: Sequence[Briefing], architecture: Architecture, weights: dict[str, Array]
    ) -> None:
        self.names, self._architecture = feature_names(architecture), architecture
        self._network = NumpyNetwork(architecture, weights)
        self._inputs = Inputs(briefings, architecture)
        self.briefings, self.filter = self._inputs.briefings, self._inputs.filter
        self._graph = self._inputs.graph()
        self._adjacency = adjacency_of(self._graph, architecture)
        self._memory = zero_memory(architecture, self._graph)
        self._restarted: list[int] = []
        n_people = briefings[0].community.n_people
        self.ill = np.zeros((len(briefings), n_people), np.float32)  # each one's chance
        self._flags = task_flags(briefings)

    def restart(self, env: int, briefing: Briefing) -> None:
        self._inputs.restart(env, briefing)
        self._flags[env] = task_flags([briefing])[0]
        self._restarted.append(env)

    def _rewire(self) -> None:
        old, self._graph = self._graph, self._inputs.graph()
        self._adjacency = adjacency_of(self._graph, self._architecture)
        self._memory = carried_over(self._architecture, self._memory, old, self._graph, self._restarted)
        self._restarted = []

    def __call__(self, obs: Observation) -> Array:
        """Return the features, of shape (environments, N, features)."""
        if self._restarted:
            self._rewire()
        with one_blas_thread():
            outputs, self._memory = step(self._network, self._adjacency, self._inputs(obs), self._memory)
            gain = direct_gain(self._architecture, outputs)
            self._terms = score_terms(obs, outputs, gain, self._graph)
            change = (self._terms @ self._network.linear("priorities", self._flags)[..., None])[..., 0]
        self.ill = sigmoid(outputs[:, ILL]).reshape(self.ill.shape)
        scores = gain.reshape(change.shape) + change - change.mean(axis=1, keepdims=True) - _USUAL_LOG
        columns = [testable(obs).ravel(), scores.ravel(), 0.5 * (outputs - _USUAL_LOG), self._memory.people]
        return np.column_stack(columns).clip(-BOUND, BOUND).reshape(*self.ill.shape, -1)

    def linear_inputs(self) -> Array:
        """Return what the score is linear in: this morning's terms, and then their products with each task flag."""
        products = [self._terms * flag[:, None, None] for flag in self._flags.T]
        return np.concatenate([self._terms, *products], axis=2)
