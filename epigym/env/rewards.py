"""Rewards: functions of what happened on one day."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, NamedTuple

from epigym.errors import InputError, brief, unknown


class DayOutcome(NamedTuple):
    """The day's counts. They come from hidden state: fit for a reward, not for a policy."""

    infected_external: float
    infected_internal: float
    tests: float
    retests: float
    quarantined: float
    contagious: float
    ill: float
    contagious_quarantined: float
    averted: float  # expected onward infections that today's finds prevent


Reward = Callable[[DayOutcome], float]


def infections(day: DayOutcome) -> float:
    return 0.0 - day.infected_external - day.infected_internal


def averted(day: DayOutcome) -> float:
    return day.averted


@dataclass(frozen=True)
class Cost:
    """Minus a weighted sum of infections, person-days in quarantine and tests (retests too)."""

    infection: float = 1.0
    quarantine_day: float = 0.02
    test: float = 0.005

    def __call__(self, day: DayOutcome) -> float:
        spent = self.quarantine_day * day.quarantined + self.test * (day.tests + day.retests)
        return self.infection * infections(day) - spent


REWARDS: dict[str, Reward] = {"infections": infections, "averted": averted, "cost": Cost()}


def find_reward(reward: Any) -> Reward:
    if callable(reward):
        function: Reward = reward
        return function
    if isinstance(reward, Mapping):  # a `Cost`, as it comes back from JSON
        return _cost(reward)
    if not isinstance(reward, str) or reward not in REWARDS:
        raise InputError(unknown("reward", reward, REWARDS))
    return REWARDS[reward]


def _cost(weights: Mapping[str, Any]) -> Cost:
    names = [each.name for each in fields(Cost)]
    for name, weight in weights.items():
        if name not in names:
            raise InputError(f"reward: {unknown('weight', name, names)}")
        if not isinstance(weight, Real) or not math.isfinite(weight):
            raise InputError(f"reward: {name}: expected a number, got {brief(weight)}")
    return Cost(**weights)


def needs_averted(reward: Reward) -> bool:
    return reward is not infections and type(reward) is not Cost


def takes_arrays(reward: Reward) -> bool:
    """Whether it can be given a whole batch's counts at once."""
    return reward in (infections, averted) or type(reward) is Cost
