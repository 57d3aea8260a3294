"""The disease, the tests and the rules of the day. Presets are in configs/models/."""

import math
from enum import IntEnum
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from epigym.support.arrays import Floats
from epigym.support.schema import Probability, Schema

LONGEST_STATE = 255  # days
Days = Annotated[float, Field(ge=0, le=60)]


class State(IntEnum):
    """The seven states of Fig. 1, ordered so that ill (1 to 5) and contagious (3 to 5) are ranges."""

    SUSCEPTIBLE = 0
    INFECTED = 1
    DETECTABLE = 2
    PRESYMPTOMATIC = 3
    ASYMPTOMATIC = 4
    SYMPTOMATIC = 5
    RECOVERED = 6


class Normal(Schema):
    mean: Days
    sd: Annotated[float, Field(ge=0, le=20)]

    def cdf(self, days: float) -> float:
        if self.sd == 0:
            return float(days >= self.mean)
        return 0.5 * math.erfc((self.mean - days) / (self.sd * math.sqrt(2)))


class ShiftedExponential(Schema):
    shift: Days
    rate: Annotated[float, Field(ge=0.05)]

    def cdf(self, days: float) -> float:
        return -math.expm1(-self.rate * max(days - self.shift, 0))


class PositiveRates(Schema):
    """P(a test is positive), per state."""

    susceptible: Probability
    infected: Probability
    detectable: Probability
    presymptomatic: Probability
    asymptomatic: Probability
    symptomatic: Probability
    recovered: Probability

    def by_state(self) -> Floats:
        return np.array([getattr(self, state.name.lower()) for state in State])


class Spread(Schema):
    """spread(x): `high` for a `share` of people, else uniform on [0, `usual_max`)."""

    share: Probability
    high: Probability
    usual_max: Probability

    @property
    def mean(self) -> float:
        return self.share * self.high + (1 - self.share) * self.usual_max / 2


class Model(Schema):
    """Every setting of the disease and its tests; docs/model.md explains each."""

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

    def duration_cdfs(self) -> Floats:
        """(7, LONGEST_STATE + 1): P(the drawn duration of a state is at most k whole days)."""
        table = np.ones((len(State), LONGEST_STATE + 1))
        table[:, 0] = 0
        half = 0.5 if self.rounding == "nearest" else 0.0
        laws: list[Normal | ShiftedExponential] = [self.t1, self.t2, self.t4, self.t3, self.t5]
        for state, law in enumerate(laws, start=State.INFECTED):
            table[state, 1:-1] = [law.cdf(days + half) for days in range(1, LONGEST_STATE)]
        return table
