"""Real-world frictions. Each is off by default; docs/frictions.md explains them."""

from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from epigym.data.calendar import parse_periods, parse_weekdays
from epigym.support.arrays import Floats
from epigym.support.schema import NonNegative, Probability, Schema


def _checked_weekdays(text: str) -> str:
    parse_weekdays(text)
    return text


def _checked_period(period: tuple[int, int]) -> tuple[int, int]:
    if not 0 <= period[0] <= period[1]:
        raise ValueError(f"expected a first day, 0 or more, and then a last one, got {period}")
    return period


Pattern = Annotated[tuple[NonNegative, ...], Field(min_length=1)]
Periods = Annotated[
    tuple[Annotated[tuple[int, int], AfterValidator(_checked_period)], ...], BeforeValidator(parse_periods)
]
_UNTOLD = (
    "noncompliance",
    "unreported_symptoms",
    "other_illness",
    "other_illness_days",
    "outside_pattern",
    "wave",
)


class Frictions(Schema):
    result_delay: Annotated[int, Field(ge=0, le=14)] = 0
    noncompliance: Probability = 0.0
    unreported_symptoms: Probability = 0.0
    other_illness: Probability = 0.0
    other_illness_days: Annotated[int, Field(ge=1, le=60)] = 3
    release_after: Annotated[int, Field(ge=1, le=3650)] | None = None
    immunity_days: NonNegative | None = None
    immunity_fade: NonNegative = 0.0
    vaccinated: Probability = 0.0
    vaccine_efficacy: Probability = 0.7
    budget_pattern: Pattern = (1.0,)
    outside_pattern: Pattern = (1.0,)
    wave: tuple[NonNegative, Annotated[float, Field(ge=0.01)], NonNegative] | None = None
    meets: dict[str, Annotated[str, AfterValidator(_checked_weekdays)]] = Field(default_factory=dict)
    closed: dict[str, Periods] = Field(default_factory=dict)
    first_weekday: Annotated[int, Field(ge=0, le=6)] = 0
    pool_size: Annotated[int, Field(ge=1, le=64)] = 1
    pool_loss: Probability = 0.05

    def known_to_a_manager(self) -> "Frictions":
        """Without those that nobody can read off a roster or a rule book."""
        return self.model_copy(update=_untold_defaults())

    def f_pos(self, days: int) -> Floats:
        """Eq. 2 with waning: susceptibility 0, 1, ..., `days` days after recovery."""
        since = np.arange(days + 1)
        if self.immunity_days is None:
            return np.zeros(days + 1)
        if self.immunity_fade == 0:
            return (since >= self.immunity_days).astype(float)
        logistic: Floats = 0.5 + 0.5 * np.tanh((since - self.immunity_days) / (2 * self.immunity_fade))
        return logistic

    def daily_budgets(self, budget: int, days: int) -> Floats:
        budgets: Floats = np.floor(budget * np.resize(self.budget_pattern, days + 1) + 0.5)
        return budgets

    def outside_factors(self, days: int) -> Floats:
        """What risk_ext is multiplied by on each day."""
        factors: Floats = np.resize(self.outside_pattern, days + 1)
        if self.wave is None:
            return factors
        peak, width, height = self.wave
        factors *= 1 + (height - 1) * np.exp(-0.5 * ((np.arange(days + 1) - peak) / width) ** 2)
        return factors

    def wait_for_quarantine(self, pooled: bool | None = None) -> int:
        """Days from an ill person's sample to their quarantine. By default the sample is pooled if any are.

        A positive pool quarantines nobody: a single test follows once its result is seen.
        """
        if pooled is None:
            pooled = self.pool_size > 1
        if not pooled:
            return self.result_delay
        return max(self.result_delay, 1) + self.result_delay

    def dilution(self) -> Floats:
        """What a pool of 0, 1, ..., `pool_size` samples multiplies a test's sensitivity by."""
        sizes = np.maximum(np.arange(self.pool_size + 1), 1)
        return (1 - self.pool_loss) ** np.log2(sizes)


@cache
def _untold_defaults() -> dict[str, Any]:
    return {name: Frictions.model_fields[name].default for name in _UNTOLD}
