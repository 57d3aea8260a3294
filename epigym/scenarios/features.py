"""Drawing the named features of a generated community."""

from typing import Annotated, Literal

import numpy as np
from numpy.random import RandomState
from pydantic import Field

from epigym.data.community import Community, Features
from epigym.support.schema import NonNegative, Probability, Schema


class FeatureLaw(Schema):
    """A `share` of the owners draw a level on [low, high]; each feature is that level, give or take half."""

    weights: dict[str, NonNegative]
    share: Probability = 1.0
    low: Probability
    high: Probability
    skew: Annotated[float, Field(gt=0)] = 1.0  # 1 is uniform; more puts most owners near `low`

    def draw(self, size: int, rng: RandomState) -> Features:
        level = self.low + (self.high - self.low) * rng.rand(size) ** self.skew
        level *= rng.permutation(size) < round(self.share * size)
        values = np.minimum(level[:, None] * rng.uniform(0.5, 1.5, (size, len(self.weights))), 0.99)
        return Features(tuple(self.weights), values.round(4), np.array(list(self.weights.values())))


class FeatureLaws(Schema):
    format: Literal[1] = 1
    risk_ext: FeatureLaw
    risk_int: FeatureLaw
    group_risk: FeatureLaw

    def apply(self, community: Community, rng: RandomState) -> Community:
        return community.updated(
            risk_ext=self.risk_ext.draw(community.n_people, rng),
            risk_int=self.risk_int.draw(community.n_people, rng),
            group_risk=self.group_risk.draw(community.n_groups, rng),
        )
