"""`belief` weighs what a test or a day at home would avert against its price. docs/belief.md gives the rule.

A margin is a value over its price, so that above 1 means yes. Each function returns (envs, N) of them.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epigym.support.arrays import Array, Observation

from .filters import BatchFilter
from .records import CONTAGIOUS, DETECTED, GAIN_NOW, GAIN_TOMORROW, HAZARD, ILL, REACH, SUSCEPTIBLE

_USUAL_RATE = 0.02  # of tests per person and day
_TINY = 1e-9


@dataclass(frozen=True)
class Constants:
    """These numbers steer the rule. The search starts from the defaults. Each may be an (envs, 1) column."""

    test_price: Any = 0.007  # in infections, for a stock of the usual rate that keeps pace with the calendar
    scarcity_power: Any = 0.7  # how fast the price rises as the whole stock gets smaller
    pace_power: Any = 2.8  # how fast it rises as the stock runs ahead of the calendar
    urgency: Any = 0.04  # the share of a test's gain that counts although tomorrow's test would have it too
    doubt_weight: Any = 0.27  # of a test's settling whether someone should stay at home
    onward: Any = 0.77  # the infections that one averted infection is worth, where a case infects one other
    onward_power: Any = 0.47  # how fast that rises with the number whom a case infects
    last_days: Any = 13.0  # of an episode, over which it goes to 1
    protection: Any = 0.15  # the weight of a person's own risk, beside the risk that they are to others
    pacing: Any = None  # for a large stock, the weights of `_course_of_the_epidemic`; or an (envs, 7) table
    least_pace: Any = (
        0.0  # the share of a stock's tests beyond the usual rate that is spent evenly, whatever the price
    )


# benchmarks/tuning.py found these, on seeds that no evaluation uses. The agents' features of the kind `control` read
# the rule without its pacing, so BY_CALENDAR must not change.
BY_CALENDAR = Constants(
    test_price=0.0073,
    scarcity_power=0.27,
    pace_power=2.2,
    urgency=0.041,
    doubt_weight=0.33,
    onward=0.92,
    onward_power=0.28,
    last_days=26.0,
    protection=0.15,
)
TUNED = replace(BY_CALENDAR, pacing=(-1.25, 0.41, 0.29, -0.65, -0.52, -0.25, 0.25), least_pace=1.0)


def _column(values: Any) -> Array:
    return np.asarray(values, np.float32).reshape(-1, 1)


def _within(values: Array, lowest: float, highest: float) -> Array:
    """Clip, without the overhead that `np.clip` has on small arrays."""
    clipped: Array = np.minimum(np.maximum(values, lowest), highest)
    return clipped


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
    direct = contagious * reach + constants.protection * hazard
    gains: Array = direct * _worth_of_an_infection(belief, constants)
    return gains


def _absence_prices(belief: BatchFilter) -> Array:
    return _column([max(told.absence_price, _TINY) for told in belief.briefings])


def margins_for_home(belief: BatchFilter, tested: Array | None = None, constants: Constants = TUNED) -> Array:
    """Return `home_gains` over the price of a day absent."""
    margins: Array = home_gains(belief, tested, constants) / _absence_prices(belief)
    return margins


def margins_for_tests(belief: BatchFilter, obs: Observation, constants: Constants = TUNED) -> Array:
    """Return the infections that testing each person today is expected to avert, over the price of a test.

    Without a stock, the price only sets the scale.
    """
    estimates = belief.estimates
    days_gained = estimates[:, GAIN_NOW] - (1 - constants.urgency) * estimates[:, GAIN_TOMORROW]
    gains = days_gained * (estimates[:, REACH] + 1e-6)  # so that people without colleagues are still ranked
    if belief.briefings[0].stay_home:
        at_stake = np.minimum(home_gains(belief, None, constants), _absence_prices(belief))
        gains += constants.doubt_weight * at_stake
    price = _test_prices(belief, _column(obs["stock"]), constants) if "stock" in obs else constants.test_price
    margins: Array = (gains / price).astype(np.float32)
    return margins


def fewest_tests(belief: BatchFilter, obs: Observation, constants: Constants = TUNED) -> Array:
    """Return how many people each env tests today whatever the price, which is none under a small stock.

    The risks that it was told may be far too low, and tests that are left at the end are worth nothing.
    """
    n_people, fewest = belief.ill.shape[1], []
    for told, day, share_left in zip(
        belief.briefings, belief.days, obs["stock"].ravel().tolist(), strict=True
    ):
        beyond_usual = (
            told.frictions.stock or 0
        ) * told.frictions.pool_size - _USUAL_RATE * told.days * n_people
        fewest.append(constants.least_pace * max(beyond_usual, 0) * share_left / max(told.days - day, 1))
    return _column(fewest)


def _test_prices(belief: BatchFilter, share_left: Array, constants: Constants) -> Array:
    """Return what a test must avert. That is more for a small stock, and more as it runs ahead of the calendar."""
    facts = [
        (told.frictions.stock, told.frictions.pool_size, told.budget, told.days) for told in belief.briefings
    ]
    stock, pool_size, budget, days = np.array(facts, float).T[:, :, None]
    rate, days_left = stock * pool_size / days / belief.ill.shape[1], _days_left(belief)
    scarcity = (_USUAL_RATE / (rate + _TINY)) ** constants.scarcity_power
    pace = (days_left / days / (share_left + _TINY)) ** constants.pace_power
    # Tests that the daily budget will never let it use are free.
    scarce_share = 1 - stock * share_left / (budget * days_left + _TINY)
    prices: Array = constants.test_price * scarcity * pace * scarce_share
    if constants.pacing is not None and rate.max() > _USUAL_RATE:
        # A small stock is best spread over the calendar. The larger it is, the more the epidemic sets the pace.
        plenty = np.log(np.maximum(rate / _USUAL_RATE, 1))
        course = _course_of_the_epidemic(belief, share_left[:, 0], (days_left / days)[:, 0])
        prices *= np.exp(plenty * (course * constants.pacing).sum(axis=1, keepdims=True))
    return _within(prices, _TINY**2, 1 / _TINY)


def _course_of_the_epidemic(belief: BatchFilter, stock_left: Array, time_left: Array) -> Array:
    """Return, for each env, seven signs of how much a test is worth today and how much it will be later."""
    means = belief.estimates.sum(axis=2).T / belief.ill.shape[1]
    ill, susceptible, hazard = means[ILL], means[SUSCEPTIBLE], means[HAZARD]
    signs = np.ones((7, len(ill)))  # the first stays 1, and so sets the level
    signs[1] = _within(np.log((time_left + 0.02) / (stock_left + 0.02)), -1, 2)  # the stock runs ahead
    signs[2] = 2 * time_left - 1
    signs[3] = 3 * (1 - susceptible) - 0.5  # the share who have had it
    signs[4] = 0.5 * np.log((ill + 0.002) / 0.02)  # the prevalence
    signs[5] = _within(np.log((hazard + 1e-4) / (0.1 * ill + 1e-4)), -2, 2)  # the trend in cases
    signs[6] = [told.frictions.immunity_days is not None for told in belief.briefings]
    return signs.T
