"""The Optimization policy spreads the tests fairly over the groups (section III-E)."""

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import places_today, testable
from epigym.policies.policy import Policy
from epigym.support.arrays import Array, Observation

from .coverage import CoverageProgram
from .greedy import Variant, Weights


class Optimization(Policy):
    """Optimization(B) solves the LP for a fair coverage of the groups, and rounds it at random."""

    variant = Variant()

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.weights = Weights(briefing, self.variant)
        self.program = CoverageProgram(briefing.community)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.program.forget()  # or the last episode's basis would choose among equal optima

    def act(self, obs: Observation) -> Array:
        places = places_today(self.briefing, obs, evenly=True)
        sample = self.program.solve(self.weights(obs), testable(obs), places, n_rows=len(obs["group_risk"]))
        return self.pick(rounding_priorities(sample, self.rng), obs)


def rounding_priorities(sample: Array, rng: np.random.Generator) -> Array:
    """Return the paper's rounding as a ranking: those drawn with probability s(x) come first, then by s(x).

    Its top B drops the lowest s(x) from too many drawn, and adds the highest to too few.
    """
    priorities: Array = 2.0 * (rng.random(len(sample)) < sample) + sample.round(9)
    return priorities


class PublishedOptimization(Optimization):
    """This is Optimization with the weights of the authors' simulator."""

    variant = Variant(divides_by_own_groups=True, negative_lasts_for_ever=True, counts_positives=False)
