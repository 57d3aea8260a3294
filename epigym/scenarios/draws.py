"""Quick draws from stated ranges, for scenarios that are generated anew in each episode."""

import math
from collections.abc import Iterable
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from epigym.support.arrays import Array, Floats
from epigym.support.schema import Probability


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"expected the lowest value and then the highest, got {list(ends)}")
    return ends


Positive = Annotated[float, Field(gt=0, le=1e6)]
Days = Annotated[float, Field(ge=0, le=20)]
Shares = Annotated[tuple[Probability, Probability], AfterValidator(_ascending)]
Scales = Annotated[tuple[Positive, Positive], AfterValidator(_ascending)]  # drawn evenly in the logarithm
DayRange = Annotated[tuple[Days, Days], AfterValidator(_ascending)]


def repeated(kinds: Iterable[str], counts: Iterable[int]) -> tuple[str, ...]:
    """Repeat each kind of group by its count."""
    return sum(((kind,) * count for kind, count in zip(kinds, counts, strict=True)), ())


class Draws:
    """Everything is made from PCG64's uniform numbers, whose stream NumPy keeps the same in every version."""

    def __init__(self, seed: int) -> None:
        self.uniform = np.random.Generator(np.random.PCG64(seed)).random

    def happens(self, chance: float) -> bool:
        return self.uniform() < chance

    def between(self, ends: tuple[float, float]) -> float:
        return ends[0] + (ends[1] - ends[0]) * self.uniform()

    def scale(self, ends: tuple[float, float]) -> float:
        return ends[0] * math.pow(ends[1] / ends[0], self.uniform())

    def factors(self, ratio: float, count: int) -> Floats:
        """Draw factors evenly in the logarithm, between 1 / `ratio` and 1."""
        return np.exp(-math.log(ratio) * self.uniform(count))

    def integers(self, below: int | Array, count: int) -> Array:
        return (self.uniform(count) * below).astype(np.intp)

    def shuffled(self, count: int) -> Array:
        return self.uniform(count).argsort()
