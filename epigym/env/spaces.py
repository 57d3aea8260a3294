"""The spaces, checking an action, and reading counts back from an observation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from epigym.data.task import Briefing
from epigym.errors import InputError
from epigym.sim.observation import KEYS
from epigym.sim.observation import in_days as in_days
from epigym.support.arrays import Array, Observation

_PER_PERSON = {name for name, key in KEYS.items() if key.per == "person"}
UNWRAPPED = "a policy needs the env's own observation, without wrappers that change it"


def observation_space(key_sizes: dict[str, int]) -> spaces.Space[Any]:
    return spaces.Dict({name: spaces.Box(KEYS[name].low, 1, (size,)) for name, size in key_sizes.items()})


def action_space(size: int) -> spaces.Box:
    return spaces.Box(-1, 1, (size,))


def as_scores(action: Any, shape: tuple[int, ...], stay_home: bool = False) -> Array:
    """Return the action as flat float32. `shape` has a score per person; with `stay_home`, it may have two."""
    try:
        scores = np.asarray(action, np.float32)
    except (TypeError, ValueError) as error:
        raise InputError(f"action: expected numbers of shape {shape}: {error}") from None
    doubled = (*shape[:-1], 2 * shape[-1])
    if scores.shape != shape and not (stay_home and scores.shape == doubled):
        expected = (
            f"{doubled}, scores for tests and then for staying at home"
            if stay_home
            else f"{shape}, a score per person"
        )
        hint = "; to keep people at home, pass stay_home=True" if scores.shape == doubled else ""
        raise InputError(f"action: expected shape {expected}, got {scores.shape}{hint}")
    return scores.ravel()


def check_observation(briefing: Briefing, obs: Observation) -> None:
    """Compiled code does not check bounds, so it must never get another community's observation."""
    n_people = briefing.community.n_people
    for key, values in obs.items():
        if key in _PER_PERSON and (getattr(values, "shape", None) or np.shape(values)) != (n_people,):
            raise InputError(
                f"observation: {key} has shape {np.shape(values)}, but this policy's community has {n_people} people"
            )
    if not 0 <= obs["day"][0] <= 1:
        raise InputError(f"observation: day is {obs['day'][0]}, outside [0, 1]; was it normalised?")


def day_of(briefing: Briefing, obs: Observation) -> int:
    return round(float(obs["day"][0]) * briefing.days)


def check_morning(obs: Observation, shape: tuple[int, ...] = (1,)) -> None:
    """Refuse what cannot be the env's own observation, by its day and budget, which have this shape."""
    for key in ("day", "budget"):
        try:
            values = np.asarray(obs[key])
        except (KeyError, IndexError, TypeError):
            raise InputError(f"observation: {key} is missing; {UNWRAPPED}") from None
        if values.shape != shape:
            raise InputError(f"observation: {key} has shape {values.shape}, but it should be {shape}")
        for value in values.ravel().tolist():
            if not 0 <= value <= 1:
                raise InputError(f"observation: {key} is {value}, outside [0, 1]; was it normalised?")


def places_today(briefing: Briefing, obs: Observation, evenly: bool = False) -> int:
    """Return `places_of` for a single env, after checking its observation."""
    check_morning(obs)
    return places_of([briefing], obs, evenly)[0]


def places_of(briefings: Sequence[Briefing], obs: Observation, evenly: bool = False) -> list[int]:
    """Return how many people each env's action can pick, once the members of positive pools have their tests.

    `evenly` allows only today's share of a stock.
    """
    n_people = obs["quarantined"].shape[-1]
    tests = [round(share * n_people) for share in np.asarray(obs["budget"]).ravel().tolist()]
    if evenly and "stock" in obs and briefings[0].frictions.stock is not None:
        shares = map(_even_share, briefings, np.ravel(obs["day"]).tolist(), np.ravel(obs["stock"]).tolist())
        tests = list(map(min, tests, shares))
    if "follow_up" in obs:
        tests = np.maximum(tests - (obs["follow_up"] > 0).sum(axis=-1), 0).tolist()
    return [count * told.frictions.pool_size for count, told in zip(tests, briefings, strict=True)]


def _even_share(briefing: Briefing, elapsed: float, left: float) -> int:
    """Return the tests that bring the use of a stock up to the calendar, whose days the budget's pattern weighs."""
    stock, pattern = briefing.frictions.stock or 0, briefing.frictions.budget_pattern

    def weight_of(days: int) -> float:
        return days // len(pattern) * sum(pattern) + sum(pattern[: days % len(pattern)])

    so_far = weight_of(round(elapsed * briefing.days) + 1) / (weight_of(briefing.days) or 1)
    return max(round(stock * so_far) - round(stock * (1 - left)), 0)


def since_sample(obs: Observation) -> Array:
    """Return the time since each person's last sample, even one that is still at the lab."""
    if "since_sample" in obs:
        return obs["since_sample"]
    times: Array = np.minimum(obs["since_negative"], obs["since_positive"])
    return times


def is_free(obs: Observation) -> Array:
    """Return whom an action can decide about: those who are not in quarantine, nor already owed a test."""
    free: Array = obs["quarantined"] == 0
    return free & (obs["follow_up"] == 0) if "follow_up" in obs else free


def testable(obs: Observation) -> Array:
    """Return whom the action can pick for a test: the free, but for those who decline one."""
    if "participates" not in obs:
        return is_free(obs)
    accepts: Array = (obs["participates"] > 0) | (obs["symptomatic"] > 0)
    return is_free(obs) & accepts
