"""The observation, written from the graph and the visible state alone into one flat buffer."""

from collections import namedtuple
from typing import Any

import numpy as np

from epigym.sim.compiled import inlined, kernel
from epigym.sim.keys import CONSTANT_KEYS, HALF_CASES, HALF_DAYS, KEYS
from epigym.sim.types import NEVER, Extras, Graph, Rules, Visible
from epigym.support.arrays import Array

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
    _write(out, spans, KEY.test_result, visible.result)
    _write_since(out, spans, KEY.since_negative, visible.last_negative, day)
    _write_since(out, spans, KEY.since_positive, visible.last_positive, day)
    _write_since(out, spans, KEY.since_symptoms, visible.last_onset, day)
    _write_quarantine_times(out, spans, visible)
    _write_recent_cases(out, spans, graph, visible)
    _write_calendar(out, spans, rules, visible)
    if extras is not None:
        _write(out, spans, KEY.at_home, visible.at_home)
        _write_lab(out, spans, visible)
        _write_pools(out, spans, visible)
