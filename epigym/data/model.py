"""A model sets the disease, its test and the rules of the day. Presets are in configs/models/."""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from epigym.data import periods
from epigym.data.periods import Days, PlainPeriod
from epigym.data.severity import Severity
from epigym.support.arrays import Array, Floats
from epigym.support.schema import Probability, Schema

LONGEST_STATE = periods.LONGEST_STATE
LONGEST_CURVE = 90  # days since infection


class State(IntEnum):
    """The seven states of Fig. 1 are ordered so that ill (1 to 5) and contagious (3 to 5) are ranges."""

    SUSCEPTIBLE = 0
    INFECTED = 1
    DETECTABLE = 2
    PRESYMPTOMATIC = 3
    ASYMPTOMATIC = 4
    SYMPTOMATIC = 5
    RECOVERED = 6


def are_ill(states: Array) -> Array:
    ill: Array = (states >= State.INFECTED) & (states < State.RECOVERED)
    return ill


def are_contagious(states: Array) -> Array:
    contagious: Array = (states >= State.PRESYMPTOMATIC) & (states < State.RECOVERED)
    return contagious


class Normal(Schema):
    mean: Days
    sd: Annotated[float, Field(ge=0, le=20)]

    def cdfs(self, days: Floats) -> Floats:
        """Return the distribution function at ascending days."""
        uncertain = days[days < self.mean + 9 * self.sd].tolist()
        scale = self.sd * math.sqrt(2)
        values = [0.5 * math.erfc((self.mean - day) / scale) if scale else 0.0 for day in uncertain]
        return np.append(values, np.ones(len(days) - len(values)))


class ShiftedExponential(Schema):
    shift: Days
    rate: Annotated[float, Field(ge=0.05)]

    def cdfs(self, days: Floats) -> Floats:
        values: Floats = -np.expm1(-self.rate * np.maximum(days - self.shift, 0))
        return values


class PositiveRates(Schema):
    """These are the chances that a test is positive, for each state."""

    susceptible: Probability
    infected: Probability
    detectable: Probability
    presymptomatic: Probability
    asymptomatic: Probability
    symptomatic: Probability
    recovered: Probability

    def by_state(self) -> Floats:
        return np.array([getattr(self, state.name.lower()) for state in State])


class NamedTests(Schema):
    """What the tests `pcr` and `antigen` find in one disease, where that is known better than in general."""

    pcr: PositiveRates | None = None
    antigen: PositiveRates | None = None


class Spread(Schema):
    """A person's spread(x) is `high` for a `share` of people, and otherwise uniform on [0, `usual_max`)."""

    share: Probability
    high: Probability
    usual_max: Probability

    @property
    def mean(self) -> float:
        return self.share * self.high + (1 - self.share) * self.usual_max / 2


def _as_pairs(curve: Any) -> Any:
    return list(curve.items()) if isinstance(curve, Mapping) else curve


def _in_order(curve: tuple[tuple[int, float], ...]) -> tuple[tuple[int, float], ...]:
    if len({day for day, _ in curve}) < len(curve):
        raise ValueError("a day is given twice")
    return tuple(sorted(curve))


# Pairs of days since infection and P(positive). YAML gives them as a mapping.
Curve = Annotated[
    tuple[tuple[Annotated[int, Field(ge=1, le=LONGEST_CURVE)], Probability], ...],
    Field(min_length=1),
    BeforeValidator(_as_pairs),
    AfterValidator(_in_order),
]
# Each period in plain words, and the durations that it replaces.
PLAIN_KEYS = {"latent_days": ("t1", "t2"), "incubation_days": ("t4",), "contagious_days": ("t3", "t5")}
TYPICAL_KEYS = ("typical_r0", "typical_r0_source", "typical_index_cases")  # only `plan` reads these
VACCINE_KEYS = ("vaccine_efficacy", "vaccine_mode")
_OPTIONAL_KEYS = ("skips_latent", "positive_by_day", "false_positive", "severity", *PLAIN_KEYS)
_ADDED_KEYS = ("tests", *VACCINE_KEYS, *TYPICAL_KEYS)  # for which only None means unused


class Model(Schema):
    """A model holds every setting of the disease and its test; docs/model.md explains each."""

    format: Literal[1] = 1
    t1: Normal
    t2: Normal
    t3: Normal
    t4: ShiftedExponential
    t5: Normal
    rounding: Literal["nearest", "up"]
    t3_includes_t4: bool
    infects_on_first_quarantine_day: bool
    p_symp: Probability
    spread: Spread
    positive_without_errors: PositiveRates
    positive_with_errors: PositiveRates
    f_neg: Annotated[tuple[Probability, ...], Field(max_length=365)]
    recent_days: Annotated[int, Field(ge=1, le=365)]
    skips_latent: bool = False  # T1 and T2 may round to 0 days
    positive_by_day: Curve | None = None  # replaces both tables of positives
    false_positive: Probability = 0.0  # beside `positive_by_day`
    latent_days: PlainPeriod | None = None  # from infection to the first contagious day
    incubation_days: PlainPeriod | None = None  # from infection to symptoms
    contagious_days: PlainPeriod | None = None  # in all
    severity: Severity | None = None  # its own table; `configs.severity_of` knows COVID-19's too
    tests: NamedTests | None = None
    vaccine_efficacy: Probability | None = None  # the friction of that name overrides it
    vaccine_mode: Literal["leaky", "all-or-nothing"] | None = None  # leaky unless it is given
    typical_r0: Annotated[float, Field(gt=0, le=1e6)] | None = None
    typical_r0_source: Annotated[str, Field(max_length=300)] | None = None
    typical_index_cases: Annotated[int, Field(ge=1)] | None = (
        None  # for a disease that does not keep arriving
    )

    @model_validator(mode="after")
    def _false_positives_need_a_curve(self) -> Self:
        if self.false_positive and self.positive_by_day is None:
            raise ValueError(
                "false_positive goes with positive_by_day; without that, set positive_with_errors.susceptible"
            )
        return self

    @model_validator(mode="after")
    def _periods_agree(self) -> Self:
        if self.contagious_days and self.t3_includes_t4:
            raise ValueError("contagious_days is the whole contagious time, so set t3_includes_t4: false")
        if self.incubation_days or self.contagious_days:
            self.duration_cdfs()
        return self

    @model_serializer(mode="wrap")
    def _without_unused_options(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the optional keys that are unused, so that a model is stored as every release stored it."""
        given = {
            key: value for key, value in dump(self).items() if value is not None or key not in _ADDED_KEYS
        }
        return {key: value for key, value in given.items() if value or key not in _OPTIONAL_KEYS}

    def duration_cdfs(self) -> Floats:
        """Return P(the drawn duration is at most k whole days), by state and by k up to `LONGEST_STATE`."""
        table = np.ones((len(State), LONGEST_STATE + 1))
        days = np.arange(LONGEST_STATE, dtype=float) + (0.5 if self.rounding == "nearest" else 0.0)
        durations: list[Normal | ShiftedExponential] = [self.t1, self.t2, self.t4, self.t3, self.t5]
        for state, duration in enumerate(durations, start=State.INFECTED):
            table[state, :-1] = duration.cdfs(days)
        first_unskippable = State.PRESYMPTOMATIC if self.skips_latent else State.SUSCEPTIBLE
        table[first_unskippable:, 0] = table[State.SUSCEPTIBLE, 0] = 0
        if self.latent_days:
            table[State.INFECTED] = 1
            table[State.DETECTABLE] = periods.latent_cdf(self.latent_days, self.incubation_days)
        if self.incubation_days:
            latent = table[[State.INFECTED, State.DETECTABLE]]
            table[State.PRESYMPTOMATIC] = periods.presymptomatic_cdf(self.incubation_days, latent)
        if self.contagious_days:
            remaining = periods.remaining_cdf(self.contagious_days, table[[State.PRESYMPTOMATIC]])
            table[[State.ASYMPTOMATIC, State.SYMPTOMATIC]] = remaining
        return table

    def positive_by_age(self) -> Floats | None:
        """Return P(positive) 0, 1, 2, ... days after infection, if the test has a curve. The last holds for ever."""
        if self.positive_by_day is None:
            return None
        days, chances = zip((0, 0.0), *self.positive_by_day, strict=True)
        curve = np.interp(np.arange(days[-1] + 2), days, chances, right=0)
        by_age: Floats = np.maximum(curve, self.false_positive)
        return by_age
