"""Risk Factor Greedy ranks people by the paper's weights (section III-D)."""

from epigym.data.task import Briefing
from epigym.policies.policy import Policy
from epigym.support.arrays import Array, Observation

from .weights import Variant, Weights


class RiskFactorGreedy(Policy):
    """RFG(B) tests the B free people of highest weight."""

    variant = Variant()

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.weights = Weights(briefing, self.variant)

    def act(self, obs: Observation) -> Array:
        return self.pick(self.weights(obs), obs)


class PublishedRiskFactorGreedy(RiskFactorGreedy):
    """This is RFG with the weights of the authors' simulator."""

    variant = Variant(divides_by_own_groups=True, negative_lasts_for_ever=True)
