"""The `belief` policy: test where the filter expects a test to avert most infections."""

from epigym.data.task import Briefing
from epigym.env.policy import Policy
from epigym.support.arrays import Array, Observation

from .filters import BatchFilter, BeliefFilter
from .records import GAIN_NOW, GAIN_TOMORROW, REACH

__all__ = ["BatchFilter", "Belief", "BeliefFilter", "belief_scores"]

# The share of what tomorrow's test would gain that is not credited to today's. It is the best of
# 0, 0.5, 0.75, 0.9, 0.95, 0.98 and 1 on seeds that no evaluation uses. Stored agents see the score too.
PATIENCE = 0.98


def belief_scores(belief: BeliefFilter | BatchFilter) -> Array:
    """Expected contagious days ended, less those that can wait, times the infections a day they cause."""
    estimates = belief.estimates
    urgent_days = estimates[..., GAIN_NOW, :] - PATIENCE * estimates[..., GAIN_TOMORROW, :]
    scores: Array = urgent_days * (estimates[..., REACH, :] + 1e-6)
    return scores


class Belief(Policy):
    """After `act`, `filter.ill` holds each person's probability of being ill that morning."""

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.filter = BeliefFilter(briefing)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.filter.reset()

    def assume_outbreak(self, prevalence: float) -> None:
        """Call it after `reset`: day 0 then finds about this share of the people without symptoms ill."""
        self.filter.assume_outbreak(prevalence)

    def act(self, obs: Observation) -> Array:
        self.filter.update(obs)
        return self.pick(belief_scores(self.filter), obs)
