"""The keys of the observation. Each is declared here, and written by `observation.py` or `layout.py`."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from epigym.data.calendar import EVERY_DAY
from epigym.data.task import Task
from epigym.support.arrays import Array, Floats

# A count c is shown as c / (c + its half-point), which lies in [0, 1] and can be inverted.
HALF_DAYS, HALF_CASES, HALF_CONTACTS, HALF_SIZE = 7, 3, 50, 30


def in_days(times: Array) -> Floats:
    """Return whole days from one of the observation's times, such as `since_negative`; infinity for never."""
    scaled = np.asarray(times, np.float64)
    with np.errstate(divide="ignore"):
        days: Floats = np.rint(HALF_DAYS * scaled / (1 - scaled))
    return days


def _always(task: Task) -> bool:
    return True


def _draws_groups(task: Task) -> bool:
    return task.scenario.redraw is not None


def _delays(task: Task) -> bool:
    return task.frictions.result_delay > 0


def _pools(task: Task) -> bool:
    return task.frictions.pool_size > 1


def _vaccinates(task: Task) -> bool:
    return task.frictions.vaccinated > 0 or task.community.vaccinated is not None


def _stays_home(task: Task) -> bool:
    return task.stay_home


def _has_stock(task: Task) -> bool:
    return task.frictions.stock is not None


def _has_weeks(task: Task) -> bool:
    told, redraw = (
        task.briefing().frictions,
        task.scenario.redraw,
    )  # even a key must not give away an untold pattern
    has_pattern = len(told.budget_pattern) > 1 or len(told.outside_pattern) > 1
    return (
        has_pattern
        or bool(redraw and redraw.draws_weekdays)
        or bool((task.community.meets != EVERY_DAY).any())
    )


class Key(NamedTuple):
    """A key has a value from `low` to 1 for each person, group or membership, or one for the whole day."""

    per: Literal["person", "group", "membership", "day"]
    applies: Callable[[Task], bool] = _always
    low: int = 0


CONSTANT_KEYS = {  # these stay the same all episode
    "risk_ext": Key("person"),
    "risk_int": Key("person"),
    "contacts": Key("person"),
    "group_risk": Key("group"),
    "group_size": Key("group"),
    "group_meets": Key("group", _draws_groups),
    "member_person": Key("membership", _draws_groups),
    "member_group": Key("membership", _draws_groups),
}
KEYS = CONSTANT_KEYS | {
    "symptomatic": Key("person"),
    "quarantined": Key("person"),
    "test_result": Key("person", low=-1),
    "since_negative": Key("person"),
    "since_positive": Key("person"),
    "since_symptoms": Key("person"),
    "quarantine_time": Key("person"),
    "contact_cases": Key("person"),
    "group_positives": Key("group"),
    "day": Key("day"),
    "budget": Key("day"),
    "weekday": Key("day", _has_weeks),
    "vaccinated": Key("person", _vaccinates),
    "pending": Key("person", _delays),
    "since_sample": Key("person", _delays),
    "result_age": Key("person", _delays),
    "pool_result": Key("person", _pools, low=-1),
    "pool": Key("person", _pools),
    "follow_up": Key("person", _pools),
    "at_home": Key("person", _stays_home),
    "stock": Key("day", _has_stock),
}


def capacity(task: Task) -> tuple[int, int]:
    """Return the room for groups and memberships. There is always room for one group: networks refuse empty inputs."""
    if redraw := task.scenario.redraw:
        return redraw.most_groups, redraw.most_memberships
    return max(task.community.n_groups, 1), len(task.community.members)


def key_sizes(task: Task) -> dict[str, int]:
    """Return the size of every key, which is 0 for those that do not apply to the task."""
    n_groups, n_memberships = capacity(task)
    sizes = {"person": task.community.n_people, "group": n_groups, "membership": n_memberships, "day": 1}
    return {name: sizes[key.per] if key.applies(task) else 0 for name, key in KEYS.items()}
