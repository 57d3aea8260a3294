"""Rewards: functions of what happened on one day."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from epigym.data.task import Task
from epigym.errors import InputError, brief, is_number, unknown
from epigym.sim.backends.protocol import has_method, require_method
from epigym.support.arrays import Array


class _Counts(NamedTuple):
    infected_external: float
    infected_internal: float
    tests: float
    retests: float
    quarantined: float
    contagious: float
    ill: float
    contagious_quarantined: float
    averted: float  # expected onward infections that today's finds prevent


class DayOutcome(_Counts):
    """These are the day's counts. They come from hidden state, so they suit a reward but not a policy.

    It is a tuple of `infected_external`, `infected_internal`, `tests`, `retests`, `quarantined` (or at home),
    `contagious`, `ill`, `contagious_quarantined` and `averted`, and has `days_absent` beside them.
    """

    days_absent: float = 0.0  # not an item, so that code which unpacks the nine keeps working


def outcome_of(counts: Sequence[Any] | Array) -> DayOutcome:
    """Build the outcome from `Simulator.counts`, or from a whole batch's."""
    day = DayOutcome._make(counts[:-1])
    day.days_absent = counts[-1]
    return day


Reward = Callable[[DayOutcome], Any]  # it returns a number or an array
COSTS = ("tests", "days_absent")  # what `info["cost"]` can count


def infections(day: DayOutcome) -> float:
    return 0.0 - day.infected_external - day.infected_internal


def internal(day: DayOutcome) -> float:
    return 0.0 - day.infected_internal


def vector(day: DayOutcome) -> Array:
    """Return minus the internal infections, the days absent and the tests, along the last axis."""
    return 0 - np.array([day.infected_internal, day.days_absent, day.tests], np.float32).T


@dataclass(frozen=True)
class Burden:
    """This reward is minus the internal infections and the price of the days absent."""

    absence_price: float

    def __call__(self, day: DayOutcome) -> float:
        return internal(day) - self.absence_price * day.days_absent


def averted(day: DayOutcome) -> float:
    return day.averted


@dataclass(frozen=True)
class Cost:
    """This reward is minus a weighted sum of infections, person-days in quarantine and tests (retests too)."""

    infection: float = 1.0
    quarantine_day: float = 0.02
    test: float = 0.005

    def __call__(self, day: DayOutcome) -> float:
        spent = self.quarantine_day * day.quarantined + self.test * (day.tests + day.retests)
        return self.infection * infections(day) - spent


REWARDS: dict[str, Reward] = {
    "infections": infections,
    "averted": averted,
    "cost": Cost(),
    "internal": internal,
    "vector": vector,
}


class _OutcomeWithoutAverted(DayOutcome):
    @property
    def averted(self) -> float:
        raise InputError("day.averted needs the method onward_infections, which this world does not have")


@dataclass(frozen=True)
class _WithoutAverted:
    """A user's reward in a world that cannot count `averted`. It works unless it asks for that."""

    reward: Reward

    def __call__(self, day: DayOutcome) -> Any:
        shown = _OutcomeWithoutAverted._make([*day[:-1], math.nan])
        shown.days_absent = day.days_absent
        return self.reward(shown)


def find_reward(reward: Any, task: Task) -> Reward:
    """Return the function that the env's argument `reward` stands for."""
    function = _function_of(reward, task.absence_price)
    if function is averted:
        require_method(task, "onward_infections", "the reward averted", "; the reward internal works without")
    elif needs_averted(function) and task.has_own_world and not has_method(task.backend, "onward_infections"):
        return _WithoutAverted(function)
    return function


def _function_of(reward: Any, absence_price: float) -> Reward:
    if callable(reward):
        function: Reward = reward
        return function
    if isinstance(reward, Mapping):  # a `Cost`, as it comes back from JSON
        return _cost(reward)
    named = REWARDS | {"burden": Burden(absence_price)}
    if not isinstance(reward, str) or reward not in named:
        raise InputError(unknown("reward", reward, named))
    return named[reward]


def _cost(weights: Mapping[str, Any]) -> Cost:
    names = [each.name for each in fields(Cost)]
    for name, weight in weights.items():
        if name not in names:
            raise InputError(f"reward: {unknown('weight', name, names)}")
        if not is_number(weight) or not math.isfinite(weight):
            raise InputError(f"reward: {name}: expected a number, got {brief(weight)}")
    return Cost(**weights)


def checked_cost(cost: Any) -> str | None:
    if cost is not None and cost not in COSTS:
        raise InputError(unknown("cost", cost, COSTS))
    checked: str | None = cost
    return checked


def reward_space(reward: Reward) -> spaces.Box | None:
    """Return the space of a reward that is an array. A user's function may have it as an attribute."""
    if isinstance(reward, _WithoutAverted):
        reward = reward.reward
    return spaces.Box(-np.inf, 0, (3,)) if reward is vector else getattr(reward, "reward_space", None)


def is_built_in(reward: Reward) -> bool:
    """A built-in reward can be given a whole batch's counts at once."""
    return reward in (infections, internal, vector, averted) or type(reward) in (Cost, Burden)


def needs_averted(reward: Reward) -> bool:
    return reward is averted or not (is_built_in(reward) or isinstance(reward, _WithoutAverted))
