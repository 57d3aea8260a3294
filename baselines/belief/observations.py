"""Observations are checked and copied into the filter's state here, and skipped ones are rebuilt."""

from typing import NoReturn

import numpy as np

from epigym.data.course import course_of
from epigym.data.task import Briefing
from epigym.env.spaces import UNWRAPPED, in_days
from epigym.errors import InputError
from epigym.sim.observation import HALF_DAYS
from epigym.support.arrays import Array, Observation

from .advance import take_row
from .arithmetic import compiled_once
from .records import BLOCK, OPTIONAL_KEYS, REQUIRED_KEYS

_take_row = compiled_once(take_row)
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


def copy_observation(obs: Observation, shape: tuple[int, ...], observed: Array) -> None:
    """Copy the keys that the observation has into the (envs, blocks) records `observed`."""
    rows = observed.view(np.float32).reshape(*observed.shape, -1, BLOCK)
    for row, key in enumerate(REQUIRED_KEYS + OPTIONAL_KEYS):
        if key in REQUIRED_KEYS or key in obs:
            values = np.array(checked(obs, key, shape), np.float32, order="C").reshape(len(rows), -1)
            if not _take_row(values, key.endswith("result"), row, rows):
                rows[:] = 0
                refuse(key, OUTSIDE)


def read_pools(observed: Array, detected: Array, briefing: Briefing) -> None:
    """Work out each pooled sample's loss by dilution, and P(the rest of its pool makes it positive)."""
    observed["pool_loss"] = observed["pool_others"] = 0
    block, lane = observed["pool"].nonzero()
    pool = np.rint(observed["pool"][block, lane].astype(float) * len(detected)).astype(np.intp)
    sizes = np.bincount(pool)[pool].clip(max=briefing.frictions.pool_size)
    dilution = briefing.frictions.dilution()[sizes]
    log_missed = np.log1p(-np.minimum(detected[block * BLOCK + lane] * dilution, 0.999))
    observed["pool_loss"][block, lane] = 1 - dilution
    observed["pool_others"][block, lane] = -np.expm1(np.bincount(pool, log_missed)[pool] - log_missed)


def rebuild_observation(
    obs: Observation, ago: int, briefing: Briefing, had_symptoms: Array, observed: Array
) -> None:
    """Fill one environment's `observed` with what `obs` still tells of the morning `ago` days before it.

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
    usual_days = np.searchsorted(course_of(briefing.model).symptom_days.cumsum(), 0.5)
    since_ended = (onset == ago) | (had_symptoms & (onset > ago) & (onset - ago < usual_days))
    served = np.nan_to_num(served - ago, posinf=1e6).clip(0)
    negative = days_since("since_negative") == ago + shown_after
    positive = days_since("since_positive") == ago + shown_after
    rebuilt = {
        "symptomatic": lasting | since_ended,
        "quarantine_time": served / (served + HALF_DAYS),
        "test_result": np.where(positive, 1, -1 * negative),
        "result_age": np.full(n_people, delay / (delay + HALF_DAYS)),
        "vaccinated": obs.get("vaccinated", np.zeros(n_people)),
    }
    observed[:] = 0
    for key, values in rebuilt.items():
        observed[key].flat[:n_people] = values
