"""The `belief` policy: test where the filter expects a test to avert most infections."""

from epigym.data.task import Briefing
from epigym.env.policy import Policy
from epigym.support.arrays import Array, Observation

from .belief_filter import BeliefFilter
from .belief_kernels import GAIN_NOW, GAIN_TOMORROW, REACH

# The share of what tomorrow's test would gain that is not credited to today's. It is the best of
# 0, 0.5, 0.75, 0.9, 0.95, 0.98 and 1 on seeds that no evaluation uses. Stored agents see the score too.
PATIENCE = 0.98


def belief_scores(belief: BeliefFilter) -> Array:
    """Expected contagious days ended, less those that can wait, times the infections a day they cause."""
    estimates = belief.estimates
    scores: Array = (estimates[GAIN_NOW] - PATIENCE * estimates[GAIN_TOMORROW]) * (estimates[REACH] + 1e-6)
    return scores


class Belief(Policy):
    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.filter = BeliefFilter(briefing)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.filter.reset()

    def act(self, obs: Observation) -> Array:
        self.filter.update(obs)
        return self.pick(belief_scores(self.filter), obs)
