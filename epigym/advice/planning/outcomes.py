"""This module compares the episodes of several plans. All met the same seeds, so differences are paired."""

import math
from dataclasses import dataclass
from itertools import permutations

import pandas as pd

from epigym.studies.statistics import Estimate, mean

LARGE_SHARE, LARGE_AT_LEAST = 0.1, 5


def large_outbreak_size(n_people: int) -> int:
    """Return how many infections inside the community make an outbreak a large one."""
    return max(math.ceil(round(LARGE_SHARE * n_people, 9)), LARGE_AT_LEAST)


@dataclass(frozen=True)
class Outcomes:
    """These are the episodes of every plan at one R0."""

    r0: float
    episodes: dict[str, pd.DataFrame]  # by the plan's name; a row per seed and a column per metric

    def mean(self, plan: str, metric: str = "infections") -> Estimate:
        return mean(self.episodes[plan][metric])

    def difference(self, plan: str, other: str, metric: str = "infections") -> Estimate:
        """Return how much more of the metric `plan` has than `other`, seed by seed."""
        return mean(self.episodes[plan][metric] - self.episodes[other][metric])

    def chance_of(self, plan: str, size: int) -> Estimate:
        """Return the chance of `size` or more infections inside, with Wilson's interval."""
        from scipy.stats import binomtest

        is_large = self.episodes[plan]["infected_internal"] >= size
        low, high = binomtest(int(is_large.sum()), len(is_large)).proportion_ci(method="wilson")
        return Estimate(float(is_large.mean()), float(low), float(high))

    def ranked(self) -> list[str]:
        """Return the plans from the fewest infections to the most. Days absent break a tie."""
        return sorted(self.episodes, key=self._point)

    def is_clearly_ahead(self, plan: str, other: str) -> bool:
        """Say whether `plan` has fewer infections than `other` over the whole 95% interval."""
        return self.difference(plan, other).high < 0

    def unbeaten(self) -> list[str]:
        """Return the Pareto front: the plans that no other beats on mean infections and days absent."""
        points = {plan: self._point(plan) for plan in self.episodes}
        return [
            plan
            for plan, own in points.items()
            if not any(
                other != own and other[0] <= own[0] and other[1] <= own[1] for other in points.values()
            )
        ]

    def reversals(self, elsewhere: "Outcomes") -> list[tuple[str, str]]:
        """Return each pair whose first plan is clearly ahead here and clearly behind `elsewhere`."""
        return [
            (plan, other)
            for plan, other in permutations(self.ranked(), 2)
            if self.is_clearly_ahead(plan, other) and elsewhere.is_clearly_ahead(other, plan)
        ]

    def _point(self, plan: str) -> tuple[float, float]:
        episodes = self.episodes[plan]
        return float(episodes["infections"].mean()), float(episodes["days_absent"].mean())
