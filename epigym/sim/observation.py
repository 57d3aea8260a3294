"""The observation: its keys, and writing them from the graph and the records alone into one flat buffer."""

from collections import namedtuple
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from epigym.data.calendar import EVERY_DAY
from epigym.data.task import Task
from epigym.sim._jit.compiled import inlined, kernel
from epigym.sim.arrays import NEVER, Extras, Graph, Rules, Visible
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


def _some_decline(task: Task) -> bool:
    return task.frictions.participation < 1


def _has_stock(task: Task) -> bool:
    return task.frictions.stock is not None


def _has_weeks(task: Task) -> bool:
    told = task.briefing().frictions  # even a key must not give away an untold pattern
    redraw = task.scenario.redraw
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
    "participates": Key("person", _some_decline),
}


SUMMARIES = (  # of the past, which `history=False` leaves out
    *("since_negative", "since_positive", "since_symptoms", "since_sample"),
    *("quarantine_time", "contact_cases", "group_positives"),
)


def capacity(task: Task) -> tuple[int, int]:
    """Return the room for groups and memberships. There is always room for one group: networks refuse empty inputs."""
    if redraw := task.scenario.redraw:
        return redraw.most_groups, redraw.most_memberships
    return max(task.community.n_groups, 1), max(len(task.community.members), task.fixed_obs)


def key_sizes(task: Task) -> dict[str, int]:
    """Return the size of every key, which is 0 for those that the task does not show."""
    n_groups, n_memberships = capacity(task)
    sizes = {"person": task.community.n_people, "group": n_groups, "membership": n_memberships, "day": 1}
    shown = {name for name, key in KEYS.items() if task.fixed_obs or key.applies(task)}
    shown -= set(() if task.history else SUMMARIES)
    return {name: sizes[key.per] if name in shown else 0 for name, key in KEYS.items()}


def idle_keys(task: Task) -> frozenset[str]:
    """Return the keys that are there only because of `fixed_obs`."""
    return frozenset(name for name, key in KEYS.items() if task.fixed_obs and not key.applies(task))


# Writing the keys

KeyNumbers: Any = namedtuple("KeyNumbers", list(KEYS))  # type: ignore[misc]
KEY: Any = KeyNumbers(*range(len(KEYS)))  # kernels cannot read a dict
_N_CONSTANT = len(CONSTANT_KEYS)


@inlined
def _squashed(count: int, half: int) -> float:
    number = np.float32(np.int32(count))
    return number / (number + np.float32(half))  # type: ignore[return-value]


# In the functions below, a key is `out[spans[key, 0] : spans[key, 1]]`. One that does not apply is empty.


@kernel
def _write(out: Array, spans: Array, key: int, values: Array) -> None:
    shown = out[spans[key, 0] : spans[key, 1]]
    for index in range(len(shown)):
        shown[index] = values[index]


@kernel
def _write_since(out: Array, spans: Array, key: int, days: Array, today: int) -> None:
    """Write the time since `days`. For an event that never happened, it rounds to exactly 1."""
    shown = out[spans[key, 0] : spans[key, 1]]
    for person in range(len(shown)):
        shown[person] = _squashed(today - days[person], HALF_DAYS)


@inlined
def _write_constants(out: Array, spans: Array, graph: Graph) -> None:
    written = 0
    for key in range(_N_CONSTANT):
        _write(out, spans, key, graph.constants[written:])
        written += spans[key, 1] - spans[key, 0]


@inlined
def _write_quarantine_times(out: Array, spans: Array, visible: Visible) -> None:
    times, tomorrow = out[spans[KEY.quarantine_time, 0] :], visible.day[0] + 1
    for person in range(len(visible.quarantined)):
        served = tomorrow - visible.quarantine_start[person]
        times[person] = _squashed(served if visible.quarantined[person] else 0, HALF_DAYS)


@inlined
def _write_recent_cases(out: Array, spans: Array, graph: Graph, visible: Visible) -> None:
    cases, positives = out[spans[KEY.contact_cases, 0] :], out[spans[KEY.group_positives, 0] :]
    for person in range(len(visible.contact_cases)):
        cases[person] = _squashed(visible.contact_cases[person], HALF_CASES)
    for group in range(len(visible.group_positives)):
        positives[group] = visible.group_positives[group] * graph.inverse_size[group]


@inlined
def _write_calendar(out: Array, spans: Array, rules: Rules, visible: Visible) -> None:
    day = visible.day[0]
    out[spans[KEY.day, 0]] = day / rules.days
    out[spans[KEY.budget, 0]] = min(rules.budgets[day], visible.stock[0]) / len(visible.result)
    if spans[KEY.stock, 1] > spans[KEY.stock, 0]:
        out[spans[KEY.stock, 0]] = visible.stock[0] / max(rules.stock, 1)
    if spans[KEY.weekday, 1] > spans[KEY.weekday, 0]:
        out[spans[KEY.weekday, 0]] = (day + rules.first_weekday) % 7 / 6


@inlined
def _write_lab(out: Array, spans: Array, visible: Visible) -> None:
    day, pending, ages = visible.day[0], out[spans[KEY.pending, 0] :], out[spans[KEY.result_age, 0] :]
    for person in range(spans[KEY.pending, 1] - spans[KEY.pending, 0]):
        pending[person] = visible.pending[person] > 0
        age = day - visible.result_sample[person]
        ages[person] = _squashed(age if visible.result[person] else 0, HALF_DAYS)
    _write_since(out, spans, KEY.since_sample, visible.last_sample, day)


@inlined
def _write_pools(out: Array, spans: Array, visible: Visible) -> None:
    """A pool's result moves from `test_result` to `pool_result`."""
    n_people = spans[KEY.pool, 1] - spans[KEY.pool, 0]
    for person in range(n_people):
        result = visible.result[person]
        pool = visible.pool[person] if result else 0
        out[spans[KEY.test_result, 0] + person] = 0 if pool else result
        out[spans[KEY.pool_result, 0] + person] = result if pool else 0
        out[spans[KEY.pool, 0] + person] = pool / n_people
        out[spans[KEY.follow_up, 0] + person] = visible.follow_up[person] != NEVER


@kernel
def observe(rules: Rules, graph: Graph, visible: Visible, spans: Array, out: Array, extras: Extras) -> None:
    """Write one environment's observation into its parts of `out`."""
    day = visible.day[0]
    _write_constants(out, spans, graph)
    _write(out, spans, KEY.symptomatic, visible.symptomatic)
    _write(out, spans, KEY.quarantined, visible.quarantined)
    _write(out, spans, KEY.vaccinated, visible.vaccinated)
    _write(out, spans, KEY.participates, visible.participates)
    _write(out, spans, KEY.test_result, visible.result)
    _write_since(out, spans, KEY.since_negative, visible.last_negative, day)
    _write_since(out, spans, KEY.since_positive, visible.last_positive, day)
    _write_since(out, spans, KEY.since_symptoms, visible.last_onset, day)
    if spans[KEY.quarantine_time, 1] > spans[KEY.quarantine_time, 0]:
        _write_quarantine_times(out, spans, visible)
        _write_recent_cases(out, spans, graph, visible)
    _write_calendar(out, spans, rules, visible)
    if extras is not None:
        _write(out, spans, KEY.at_home, visible.at_home)
        _write_lab(out, spans, visible)
        _write_pools(out, spans, visible)
