"""Real-world frictions. Each is off by default; docs/frictions.md explains them."""

from functools import cache
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from epigym.data.calendar import parse_periods, parse_weekdays
from epigym.support import limits
from epigym.support.arrays import Floats
from epigym.support.schema import NonNegative, Probability, Schema


def _checked_weekdays(text: str) -> str:
    parse_weekdays(text)
    return text


def _checked_period(period: tuple[int, int]) -> tuple[int, int]:
    if not 0 <= period[0] <= period[1]:
        raise ValueError(f"expected a first day, 0 or more, and then a last one, got {period}")
    return period


def _as_list(value: Any) -> Any:
    if not isinstance(value, str):
        return value.tolist() if isinstance(value, np.ndarray) else value
    return [part.strip() for part in value.split(",")] if value.strip() else []


T = TypeVar("T")
_TOLD = "told under roster"
Told = Annotated[T, _TOLD]  # a manager can read it off a roster or a rule book
Pattern = Annotated[tuple[NonNegative, ...], Field(min_length=1), BeforeValidator(_as_list)]
Periods = Annotated[
    tuple[Annotated[tuple[int, int], AfterValidator(_checked_period)], ...], BeforeValidator(parse_periods)
]
Patterns = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
Weekdays = Annotated[str, AfterValidator(_checked_weekdays)]
Wave = Annotated[tuple[NonNegative, Annotated[float, Field(ge=0.01)], NonNegative], BeforeValidator(_as_list)]


class Frictions(Schema):
    """Each friction is declared here, and only here.

    It becomes a flag, with its docstring as the help. `knowledge="roster"` tells it only if it is `Told`.
    """

    model_config = ConfigDict(use_attribute_docstrings=True)

    result_delay: Told[Annotated[int, Field(ge=0, le=14)]] = 0
    "Days until a test's result arrives."
    noncompliance: Probability = 0.0
    "Share of people who ignore quarantine."
    unreported_symptoms: Probability = 0.0
    "Share of symptomatic illnesses that are not reported."
    other_illness: Probability = 0.0
    "Daily chance of symptoms from another illness."
    other_illness_days: Annotated[int, Field(ge=1, le=60)] = 3
    "How long those last (3)."
    release_after: Told[Annotated[int, Field(ge=1, le=3650)] | None] = None
    "Release after this many days instead of retesting."
    immunity_days: Told[NonNegative | None] = None
    "Days after recovery at which immunity ends."
    immunity_fade: Told[NonNegative] = 0.0
    "Days over which it fades; 0 ends it at once."
    vaccinated: Told[Probability] = 0.0
    "Share of people who are vaccinated."
    vaccine_efficacy: Told[Probability] = 0.7
    "How much that cuts susceptibility (the model's own, or else 0.7)."
    participation: Told[Probability] = 1.0
    "Share of people who accept a test when they have no symptoms (1)."
    index_cases: Annotated[int, Field(ge=0, le=limits.PEOPLE)] = 0
    "Unprotected people, drawn for each episode, who are infected on day 0."
    budget_pattern: Told[Pattern] = (1.0,)
    "Repeating daily factors on the budget, such as 1,1,1,1,1,0,0."
    outside_pattern: Pattern = (1.0,)
    "Repeating daily factors on the outside risk."
    wave: Wave | None = None
    "A wave of outside risk: PEAK_DAY,WIDTH,HEIGHT."
    meets: Told[dict[str, Weekdays]] = Field(default_factory=dict)
    "GROUPS=WEEKDAYS, such as `class-*=Mon-Fri`. May be repeated."
    closed: Told[dict[str, Periods]] = Field(default_factory=dict)
    "GROUPS=DAYS on which they do not meet, such as `class-*=30-41`. May be repeated."
    first_weekday: Told[Annotated[int, Field(ge=0, le=6)]] = 0
    "The weekday of day 0; Monday is 0."
    pool_size: Told[Annotated[int, Field(ge=1, le=64)]] = 1
    "People per test."
    pool_loss: Told[Probability] = 0.05
    "Share of sensitivity lost each time a pool doubles (0.05)."
    stock: Told[Annotated[int, Field(ge=0, le=10**12)] | None] = None
    "Tests for the whole episode. The budget is then the most in one day."
    home_groups: Told[Patterns | None] = None
    "Patterns of the groups that go on meeting at home (households, families and bedrooms)."

    def known_to_a_manager(self) -> "Frictions":
        """Return a copy without the frictions that nobody can read off a roster or a rule book."""
        return self.model_copy(update=_untold_defaults())

    def f_pos(self, days: int) -> Floats:
        """Return Eq. 2 with waning: the susceptibility 0, 1, ..., `days` days after recovery."""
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
        """Return what risk_ext is multiplied by on each day."""
        factors: Floats = np.resize(self.outside_pattern, days + 1)
        if self.wave is None:
            return factors
        peak, width, height = self.wave
        factors *= 1 + (height - 1) * np.exp(-0.5 * ((np.arange(days + 1) - peak) / width) ** 2)
        return factors

    def wait_for_quarantine(self, pooled: bool | None = None) -> int:
        """Count the days from an ill person's sample to their quarantine. By default the sample is pooled if any are.

        A positive pool quarantines nobody: a single test follows once its result is seen.
        """
        if pooled is None:
            pooled = self.pool_size > 1
        if not pooled:
            return self.result_delay
        return max(self.result_delay, 1) + self.result_delay

    def dilution(self) -> Floats:
        """Return what a pool of 0, 1, ..., `pool_size` samples multiplies a test's sensitivity by."""
        sizes = np.maximum(np.arange(self.pool_size + 1), 1)
        return (1 - self.pool_loss) ** np.log2(sizes)


@cache
def _untold_defaults() -> dict[str, Any]:
    untold = {name: field for name, field in Frictions.model_fields.items() if _TOLD not in field.metadata}
    return {name: field.get_default(call_default_factory=True) for name, field in untold.items()}
