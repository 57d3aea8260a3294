"""A pair's rate may be lower in a larger group: it goes as (size - 1) ** -size_effect.

At 0 a pair has the same rate in every group of a kind. At 1 a case infects as many in a small group as in a large one.
"""

import numpy as np

from epigym.data.community import Community
from epigym.support.arrays import Array, Floats

from .kinds import Kinds
from .units import Relative

_EFFECTS = np.arange(21) / 20
_PRIOR_OF_NONE = 0.8  # the prior chance of no effect; the other values share the rest


def size_factors(community: Community, kinds: Kinds, effect: float) -> Floats:
    """Return the factor on each group's rate. The mean rate of a kind's pairs stays as it is."""
    factors: Floats = np.maximum(community.group_sizes - 1.0, 1) ** -effect
    stated = Relative.of(community, kinds).group_risk
    return factors * (kinds.mean(community, stated) / kinds.mean(community, stated * factors))[kinds.of_group]


class SizeEffect:
    def __init__(self, community: Community, kinds: Kinds, fixed: float | None) -> None:
        self.effects = _EFFECTS if fixed is None else np.array([fixed])
        self.choices = np.array([size_factors(community, kinds, effect) for effect in self.effects])
        self.log_choices = np.log(self.choices)
        self.log_prior = np.log(np.where(self.effects == 0, _PRIOR_OF_NONE, (1 - _PRIOR_OF_NONE) / 20))

    def draw(self, hits: Array, expected: Floats, rng: np.random.Generator) -> tuple[float, Floats]:
        """Draw an effect and its factors, given each group's hits and those that it would have with no effect."""
        log_chances = self.log_prior + self.log_choices @ hits - self.choices @ expected
        chosen = np.argmax(log_chances + rng.gumbel(size=len(log_chances)))
        return float(self.effects[chosen]), self.choices[chosen]
