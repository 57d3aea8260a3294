"""These policies need no weights (sections III-A to III-C)."""

import numpy as np

from epigym.env.spaces import places_today, testable
from epigym.policies.policy import Policy
from epigym.support.arrays import Array, Observation


class SymptomBased(Policy):
    """Tests nobody; rule SQ still quarantines people with symptoms."""

    def act(self, obs: Observation) -> Array:
        return np.zeros_like(obs["quarantined"])


class NoPolicy(SymptomBased):
    """Tests nobody and quarantines nobody."""

    quarantine_symptomatic = False


class Rand(Policy):
    """Rand(B) tests a uniform sample of the free people."""

    def act(self, obs: Observation) -> Array:
        free = np.flatnonzero(testable(obs))
        action = np.zeros_like(obs["quarantined"])
        places = min(places_today(self.briefing, obs, evenly=True), len(free))
        action[self.rng.choice(free, places, replace=False)] = 1
        return action
