"""`belief` weighs what a test or a day at home would avert against its price. docs/belief.md gives the rule.

A margin is a value over its price, so that above 1 means yes. Each function returns (envs, N) of them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epigym.support.arrays import Array, Observation

from .filters import BatchFilter
from .records import CONTAGIOUS, DETECTED, GAIN_NOW, GAIN_TOMORROW, ILL, REACH

_USUAL_RATE = 0.02  # of tests per person and day
_TINY = 1e-9


@dataclass(frozen=True)
class Constants:
    """These numbers steer the rule. Each may also be a column with a row for each environment."""

    test_price: Any = 0.01  # in infections, while the stock that is left allows the usual rate
    scarcity_power: Any = 1.5  # how fast the price rises as it allows less
    urgency: Any = 0.05  # the share of a test's gain that counts although tomorrow's test would have it too
    doubt_weight: Any = 0.3  # of a test's settling whether someone should stay at home
    onward: Any = 1.5  # the infections that one averted infection is worth, where a case infects one other
    onward_power: Any = 0.5  # how fast that rises with the number whom a case infects
    last_days: Any = 20.0  # of an episode, over which it falls to 1
    protection: Any = 0.3  # the weight of a person's own risk, beside the risk that they are to others


TUNED = Constants()


def _column(values: Any) -> Array:
    return np.asarray(values, np.float32).reshape(-1, 1)


def _days_left(belief: BatchFilter) -> Array:
    return _column([max(told.days - day, 1) for told, day in zip(belief.briefings, belief.days, strict=True)])


def _worth_of_an_infection(belief: BatchFilter, constants: Constants) -> Array:
    """Return each env's infections averted with each one, which are more while an outbreak can still grow."""
    growth = np.maximum(_column(belief.reproduction_numbers()), _TINY) ** constants.onward_power
    worth: Array = (constants.onward * growth) ** np.minimum(_days_left(belief) / constants.last_days, 1)
    return worth


def home_gains(belief: BatchFilter, tested: Array | None = None, constants: Constants = TUNED) -> Array:
    """Return the infections that keeping each person at home today is expected to avert.

    Those who are `tested` with a result at once are still free only if it is negative, which makes them safer.
    """
    estimates, (reach, hazard) = belief.estimates, belief.todays_meetings()
    contagious = estimates[:, CONTAGIOUS]
    if tested is not None:
        at_once = _column([told.frictions.wait_for_quarantine() == 0 for told in belief.briefings])
        detected = estimates[:, DETECTED] * tested * at_once
        missed = 1 - detected / np.maximum(estimates[:, ILL], _TINY)
        contagious = contagious * missed / np.maximum(1 - detected, _TINY)
    gains: Array = (contagious * reach + constants.protection * hazard) * _worth_of_an_infection(
        belief, constants
    )
    return gains


def _absence_prices(belief: BatchFilter) -> Array:
    return _column([max(told.absence_price, _TINY) for told in belief.briefings])


def margins_for_home(belief: BatchFilter, tested: Array | None = None, constants: Constants = TUNED) -> Array:
    """Return `home_gains` over the price of a day absent."""
    margins: Array = home_gains(belief, tested, constants) / _absence_prices(belief)
    return margins


def margins_for_tests(belief: BatchFilter, obs: Observation, constants: Constants = TUNED) -> Array:
    """Return the infections that testing each person today is expected to avert, over the price of a test.

    The price rises as the stock that is left allows fewer tests a day. Without a stock it only sets the scale.
    """
    estimates = belief.estimates
    days_gained = estimates[:, GAIN_NOW] - (1 - constants.urgency) * estimates[:, GAIN_TOMORROW]
    gains = days_gained * (estimates[:, REACH] + 1e-6)  # so that people without colleagues are still ranked
    if belief.briefings[0].stay_home:
        gains += constants.doubt_weight * np.minimum(
            home_gains(belief, None, constants), _absence_prices(belief)
        )
    price = constants.test_price
    if "stock" in obs:
        places = _column(
            [(told.frictions.stock or 0) * told.frictions.pool_size for told in belief.briefings]
        )
        rate = places * _column(obs["stock"]) / _days_left(belief) / gains.shape[1]
        price = price * (_USUAL_RATE / np.maximum(rate, 1e-6)) ** constants.scarcity_power
    margins: Array = (gains / price).astype(np.float32)
    return margins
