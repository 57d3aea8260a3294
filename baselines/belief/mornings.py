"""Reading observations into `Worlds.seen`, and rebuilding those of mornings that were not shown."""

from typing import NoReturn

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import UNWRAPPED, in_days
from epigym.errors import InputError
from epigym.sim.observation import HALF_DAYS
from epigym.support.arrays import Array, Observation

from .advance import take_row
from .records import (
    BLOCK,
    POOL,
    POOL_LOSS,
    POOL_OTHERS,
    QUARANTINE_TIME,
    RESULT_AGE,
    SEEN_KEYS,
    SYMPTOMATIC,
    TEST_RESULT,
    VACCINATED,
)

N_REQUIRED = 3  # of SEEN_KEYS; the others come with frictions
OUTSIDE = "is NaN or outside the observation space; was the observation normalised?"


def refuse(key: str, problem: str) -> NoReturn:
    raise InputError(f"observation: {key} {problem}")


def checked(obs: Observation, key: str, shape: tuple[int, ...]) -> Array:
    try:
        values = obs[key]
    except (KeyError, IndexError, TypeError):
        refuse(key, f"is missing; {UNWRAPPED}")
    if not isinstance(values, np.ndarray):
        values = np.asarray(values)
    if values.shape != shape:
        reason = f"this policy's community has {shape[-1]} people, so " if key != "day" else ""
        refuse(key, f"has shape {values.shape}, but {reason}it should be {shape}")
    if values.dtype.kind not in "fiub":
        refuse(key, f"holds {values.dtype}, not numbers")
    return values


def copy_morning(obs: Observation, shape: tuple[int, ...], seen: Array) -> None:
    """Fill the rows that the observation has. `seen` is (envs, blocks, rows, BLOCK)."""
    for row, key in enumerate(SEEN_KEYS):
        if row < N_REQUIRED or key in obs:
            values = np.array(checked(obs, key, shape), np.float32, order="C").reshape(len(seen), -1)
            if not take_row(values, row, seen):
                seen[:] = 0
                refuse(key, OUTSIDE)


def read_pools(seen: Array, detected: Array, briefing: Briefing) -> None:
    """For one environment, each sample's loss by dilution, and P(the rest of its pool makes it positive)."""
    rows = seen["rows"]
    rows[:, POOL_LOSS] = rows[:, POOL_OTHERS] = 0
    block, place = rows[:, POOL].nonzero()
    pool = np.rint(rows[block, POOL, place].astype(float) * len(detected)).astype(np.intp)
    sizes = np.bincount(pool)[pool].clip(max=briefing.frictions.pool_size)
    dilution = briefing.frictions.dilution()[sizes]
    log_missed = np.log1p(-np.minimum(detected[block * BLOCK + place] * dilution, 0.999))
    rows[block, POOL_LOSS, place] = 1 - dilution
    rows[block, POOL_OTHERS, place] = -np.expm1(np.bincount(pool, log_missed)[pool] - log_missed)


def missed_morning(obs: Observation, ago: int, briefing: Briefing, had_symptoms: Array, seen: Array) -> None:
    """Fill one environment's `seen` with what `obs` still tells of the morning `ago` days before it.

    That is each person's latest negative, positive and onset, and a quarantine that has lasted.
    """
    n_people, delay = len(had_symptoms), briefing.frictions.result_delay

    def days_since(key: str) -> Array:
        values = checked(obs, key, (n_people,))
        if not ((values >= 0) & (values <= 1)).all():
            refuse(key, OUTSIDE)
        return in_days(values)

    shown_after = 0 if delay else 1  # a result that comes at once is in the next morning's observation
    onset, served = days_since("since_symptoms"), days_since("quarantine_time")
    lasting = (np.asarray(obs["symptomatic"]) > 0) & (onset >= ago)
    usual_days = briefing.model.t5.mean
    since_ended = (onset == ago) | (had_symptoms & (onset > ago) & (onset - ago < usual_days))
    served = np.nan_to_num(served - ago, posinf=1e6).clip(0)
    rows = np.zeros((seen["rows"].shape[1], len(seen) * BLOCK), np.float32)
    morning = rows[:, :n_people]
    morning[SYMPTOMATIC] = lasting | since_ended
    morning[QUARANTINE_TIME] = served / (served + HALF_DAYS)
    morning[TEST_RESULT, days_since("since_negative") == ago + shown_after] = -1
    morning[TEST_RESULT, days_since("since_positive") == ago + shown_after] = 1
    morning[RESULT_AGE] = delay / (delay + HALF_DAYS)
    morning[VACCINATED] = obs.get("vaccinated", 0)
    seen["rows"] = rows.reshape(len(rows), -1, BLOCK).swapaxes(0, 1)
