"""Small readings of an observation that all kinds of features share. They work on batches too."""

from collections.abc import Sequence

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import in_days, places_of
from epigym.support.arrays import Array, Observation

BOUND = 10.0  # features lie within this, either way
_HALF, _THOUSANDTH = (
    np.array(0.5, np.float32),
    np.array(1e-3, np.float32),
)  # arrays, as a float is converted each time
Column = Array | float  # anything that broadcasts to (environments, N)


def as_table(columns: Sequence[Column], shape: tuple[int, ...]) -> Array:
    """Stack and clip the columns into an array of shape (environments, N, columns)."""
    table = np.empty((len(columns), *shape), np.float32)
    for row, column in enumerate(columns):
        table[row] = column
    return table.clip(-BOUND, BOUND, out=table).transpose(1, 2, 0)


def log_scale(values: Array | float, typical: Array | float) -> Array:
    """Map `typical` to 0 and each factor of 7 to about 1. The result is flat below a thousandth of `typical`."""
    scaled: Array = _HALF * np.log(np.divide(values, typical, dtype=np.float32) + _THOUSANDTH)
    return scaled


def community_mean(values: Array) -> Array:
    """Return each environment's mean over its people, as a column."""
    means: Array = values.mean(axis=1, keepdims=True, dtype=np.float32)
    return means


def since_case(obs: Observation) -> Array:
    """Return the time since each person's last positive result or onset of symptoms."""
    times: Array = np.minimum(obs["since_positive"], obs["since_symptoms"])
    return times


def fading(times: Array, days: float) -> Array:
    """Turn one of the observation's times into a weight: 1 for today, 1/e after so many days, and 0 for never."""
    weights: Array = np.exp(in_days(times) / -days, dtype=np.float32)
    return weights


def is_newly_quarantined(obs: Observation) -> Array:
    """Return who is on day 1 or 2 of a quarantine."""
    return (obs["quarantine_time"] > 0) & (obs["quarantine_time"] < 0.25)


def is_new_case(obs: Observation) -> Array:
    """Return who was just found, by a test or by symptoms."""
    found: Array = (obs["test_result"] > 0) | (obs["since_symptoms"] == 0)
    return found & is_newly_quarantined(obs)


def places_column(briefings: Sequence[Briefing], obs: Observation, evenly: bool = True) -> Array:
    """Return `places_of` a batch with the shape (environments, 1), and at most N."""
    places = np.array(places_of(briefings, obs, evenly), np.float32)
    return np.minimum(places, obs["quarantined"].shape[1])[:, None]


def even_budget(briefings: Sequence[Briefing], obs: Observation) -> Array:
    """Return the observation's `budget`; under a stock, today's even share of it, on the same scale."""
    if "stock" not in obs:
        return obs["budget"]
    pool_sizes = np.array([[briefing.frictions.pool_size] for briefing in briefings], np.float32)
    share: Array = places_column(briefings, obs) / pool_sizes / obs["quarantined"].shape[1]
    return share


def lowest_picked(scores: Array, places: Array) -> Array:
    """Return the score of the last person whom each environment's places would reach, as a column."""
    counts = np.maximum(places.astype(int), 1)
    ordered = np.partition(scores, [-count for count in set(counts.ravel().tolist())], axis=1)
    lowest: Array = ordered[np.arange(len(scores))[:, None], -counts]
    return lowest
