"""Risk Factor Greedy (section III-D), and the weights w(x) that it shares with Optimization."""

from dataclasses import dataclass

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import day_of, in_days, testable
from epigym.policies.policy import Policy
from epigym.support.arrays import Array, Floats, Observation


@dataclass(frozen=True)
class Variant:
    """A variant says where the authors' simulator departs from Eqs. 13 to 15."""

    divides_by_own_groups: bool = False  # instead of by the group's size
    negative_lasts_for_ever: bool = False
    counts_positives: bool = True


class Weights:
    def __init__(self, briefing: Briefing, variant: Variant) -> None:
        community = self._community = briefing.community
        self._briefing, self._variant = briefing, variant
        self._f_neg = np.array([*briefing.model.f_neg, 1.0])
        self._f_pos = briefing.frictions.f_pos(briefing.days)
        self._per_person, self._per_group = community.risk_int, community.group_risk
        if variant.divides_by_own_groups:
            self._per_person = self._per_person / np.maximum(np.diff(community.incidence.indptr), 1)
        else:
            self._per_group = self._per_group / np.maximum(community.group_sizes, 1)

    def __call__(self, obs: Observation) -> Floats:
        """Return each person's weight (Eq. 13)."""
        community = self._community
        shares = obs["group_positives"][: community.n_groups] * self._variant.counts_positives
        groups = (np.rint(shares * community.group_sizes) + 1) * self._per_group
        weights: Floats = community.risk_ext + self._per_person * (community.incidence @ groups)
        return self._discounted(weights, obs)

    def _discounted(self, weights: Floats, obs: Observation) -> Floats:
        """Discount the weights by Eq. 14. Symptoms make a known case just as a positive test does."""
        since_negative = obs["since_negative"]
        if self._variant.negative_lasts_for_ever:
            # Their simulator tests nobody on day 0, when nobody is ill yet, so that day's negatives do not count.
            weights[in_days(since_negative) < day_of(self._briefing, obs)] *= self._f_neg[0]
        else:
            weights *= _looked_up(self._f_neg, in_days(since_negative) - 1)  # Eq. 15
        since_known = np.minimum(obs["since_positive"], obs["since_symptoms"])
        known = np.flatnonzero(since_known < 1)
        weights[known] *= _looked_up(self._f_pos, in_days(since_known[known]))
        weights *= testable(obs)
        return weights


def _looked_up(table: Floats, days: Array) -> Floats:
    values: Floats = table.take(np.minimum(days, len(table)).astype(np.intp), mode="clip")
    return values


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
