"""A trained network's view of each person, as features that a policy or a learner can take."""

from collections.abc import Sequence

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import testable
from epigym.support.arrays import Array, Observation

from ..blas import one_blas_thread
from ..scales import BOUND
from .in_numpy import NumpyNetwork, blank_memory, carried_over, chance, wiring_of
from .inputs import Inputs
from .network import CONSIDERATIONS, ILL, N_OUTPUTS, OUTPUTS, Design, step
from .priorities import considerations, direct_gain, situations, weighed

SCORE = 1  # the column that ranks people
_USUAL_LOG = -4.0  # of a score or an output; it is subtracted to centre them


def feature_names(design: Design) -> tuple[str, ...]:
    return ("testable", "score", *OUTPUTS, *(f"memory_{column}" for column in range(design.person_memory)))


class MemoryFeatures:
    """For a batch of episodes with equally many people. Give it each morning's observations once, in order."""

    def __init__(self, briefings: Sequence[Briefing], design: Design, weights: dict[str, Array]) -> None:
        self.names, self._design, self._network = feature_names(design), design, NumpyNetwork(design, weights)
        self._inputs = Inputs(briefings, design)
        self.briefings, self.filter = self._inputs.briefings, self._inputs.filter
        self._graph = self._inputs.graph()
        self._wiring, self._memory = wiring_of(self._graph, design), blank_memory(design, self._graph)
        self._restarted: list[int] = []
        n_people = briefings[0].community.n_people
        self.ill = np.zeros((len(briefings), n_people), np.float32)  # each one's chance
        self._outputs: Array = np.zeros((self.ill.size, N_OUTPUTS), np.float32)
        self.considered: Array = np.zeros((*self.ill.shape, len(CONSIDERATIONS)), np.float32)
        self.priorities = self._network.linear("priorities", situations(briefings))  # a row for each episode

    def restart(self, env: int, briefing: Briefing) -> None:
        self._inputs.restart(env, briefing)
        self.priorities[env] = self._network.linear("priorities", situations([briefing]))[0]
        self._restarted.append(env)

    def _rewire(self) -> None:
        old, self._graph = self._graph, self._inputs.graph()
        self._wiring = wiring_of(self._graph, self._design)
        self._memory = carried_over(self._design, self._memory, old, self._graph, self._restarted)
        self._restarted = []

    def scores(self, obs: Observation) -> Array:
        """(environments, N). Call it in place of the features, not beside them."""
        if self._restarted:
            self._rewire()
        with one_blas_thread():
            self._outputs, self._memory = step(self._network, self._wiring, self._inputs(obs), self._memory)
            self.ill = chance(self._outputs[:, ILL]).reshape(self.ill.shape)
            gain = direct_gain(self._design, self._outputs)
            self.considered = considerations(obs, self._outputs, gain, self._graph)
            return weighed(gain, self.considered, self.priorities)

    def __call__(self, obs: Observation) -> Array:
        """(environments, N, features)."""
        scores = self.scores(obs).ravel() - _USUAL_LOG
        columns = [testable(obs).ravel(), scores, 0.5 * (self._outputs - _USUAL_LOG), self._memory.people]
        table = np.column_stack(columns).clip(-BOUND, BOUND)
        return table.reshape(*self.ill.shape, -1)
