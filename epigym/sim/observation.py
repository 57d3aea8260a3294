"""The observation, written from the graph and the visible state alone into one flat buffer."""

import numpy as np

from epigym.sim.compiled import inlined, kernel
from epigym.sim.types import NEVER, Extras, Graph, Rules, Visible
from epigym.support.arrays import Array

CONSTANT_FIELDS = (
    *("risk_ext", "risk_int", "contacts", "group_risk", "group_size"),
    *("group_meets", "member_person", "member_group"),
)
FIELDS = (
    *CONSTANT_FIELDS,
    *("symptomatic", "quarantined", "test_result", "since_negative", "since_positive", "since_symptoms"),
    *("quarantine_time", "contact_cases", "group_positives", "day", "budget"),
    *("weekday", "vaccinated", "pending", "since_sample", "result_age", "pool_result", "pool", "follow_up"),
)
_N_CONSTANT = len(CONSTANT_FIELDS)
(
    _SYMPTOMATIC, _QUARANTINED, _TEST_RESULT, _SINCE_NEGATIVE, _SINCE_POSITIVE, _SINCE_SYMPTOMS,
    _QUARANTINE_TIME, _CONTACT_CASES, _GROUP_POSITIVES, _DAY, _BUDGET,
    _WEEKDAY, _VACCINATED, _PENDING, _SINCE_SAMPLE, _RESULT_AGE, _POOL_RESULT, _POOL, _FOLLOW_UP,
) = range(_N_CONSTANT, len(FIELDS))  # fmt: skip

# A count c is shown as c / (c + its half-point), which lies in [0, 1] and can be inverted.
HALF_DAYS, HALF_CASES, HALF_CONTACTS, HALF_SIZE = 7, 3, 50, 30


@inlined
def _squashed(count: int, half: int) -> float:
    number = np.float32(np.int32(count))
    return number / (number + np.float32(half))  # type: ignore[return-value]


# In the functions below, a field is `out[spans[field, 0] : spans[field, 1]]`; one that is off is empty.


@kernel
def _write(out: Array, spans: Array, field: int, values: Array) -> None:
    shown = out[spans[field, 0] : spans[field, 1]]
    for index in range(len(shown)):
        shown[index] = values[index]


@kernel
def _write_since(out: Array, spans: Array, field: int, days: Array, today: int) -> None:
    """So long ago as NEVER rounds to exactly 1."""
    shown = out[spans[field, 0] : spans[field, 1]]
    for person in range(len(shown)):
        shown[person] = _squashed(today - days[person], HALF_DAYS)


@inlined
def _write_constants(out: Array, spans: Array, graph: Graph) -> None:
    written = 0
    for field in range(_N_CONSTANT):
        _write(out, spans, field, graph.constants[written:])
        written += spans[field, 1] - spans[field, 0]


@inlined
def _write_quarantine_times(out: Array, spans: Array, visible: Visible) -> None:
    times, tomorrow = out[spans[_QUARANTINE_TIME, 0] :], visible.day[0] + 1
    for person in range(len(visible.quarantined)):
        served = tomorrow - visible.quarantine_start[person]
        times[person] = _squashed(served if visible.quarantined[person] else 0, HALF_DAYS)


@inlined
def _write_recent_cases(out: Array, spans: Array, graph: Graph, visible: Visible) -> None:
    cases, positives = out[spans[_CONTACT_CASES, 0] :], out[spans[_GROUP_POSITIVES, 0] :]
    for person in range(len(visible.contact_cases)):
        cases[person] = _squashed(visible.contact_cases[person], HALF_CASES)
    for group in range(len(visible.group_positives)):
        positives[group] = visible.group_positives[group] * graph.inverse_size[group]


@inlined
def _write_calendar(out: Array, spans: Array, rules: Rules, visible: Visible) -> None:
    day = visible.day[0]
    out[spans[_DAY, 0]] = day / rules.days
    out[spans[_BUDGET, 0]] = rules.budgets[day] / len(visible.result)
    if spans[_WEEKDAY, 1] > spans[_WEEKDAY, 0]:
        out[spans[_WEEKDAY, 0]] = (day + rules.first_weekday) % 7 / 6


@inlined
def _write_lab(out: Array, spans: Array, visible: Visible) -> None:
    day, pending, ages = visible.day[0], out[spans[_PENDING, 0] :], out[spans[_RESULT_AGE, 0] :]
    for person in range(spans[_PENDING, 1] - spans[_PENDING, 0]):
        pending[person] = visible.pending[person] > 0
        age = day - visible.result_sample[person]
        ages[person] = _squashed(age if visible.result[person] else 0, HALF_DAYS)
    _write_since(out, spans, _SINCE_SAMPLE, visible.last_sample, day)


@inlined
def _write_pools(out: Array, spans: Array, visible: Visible) -> None:
    """A pool's result moves from `test_result` to `pool_result`."""
    n_people = spans[_POOL, 1] - spans[_POOL, 0]
    for person in range(n_people):
        result = visible.result[person]
        pool = visible.pool[person] if result else 0
        out[spans[_TEST_RESULT, 0] + person] = 0 if pool else result
        out[spans[_POOL_RESULT, 0] + person] = result if pool else 0
        out[spans[_POOL, 0] + person] = pool / n_people
        out[spans[_FOLLOW_UP, 0] + person] = visible.follow_up[person] != NEVER


@kernel
def observe(rules: Rules, graph: Graph, visible: Visible, spans: Array, out: Array, extras: Extras) -> None:
    day = visible.day[0]
    _write_constants(out, spans, graph)
    _write(out, spans, _SYMPTOMATIC, visible.symptomatic)
    _write(out, spans, _QUARANTINED, visible.quarantined)
    _write(out, spans, _VACCINATED, visible.vaccinated)
    _write(out, spans, _TEST_RESULT, visible.result)
    _write_since(out, spans, _SINCE_NEGATIVE, visible.last_negative, day)
    _write_since(out, spans, _SINCE_POSITIVE, visible.last_positive, day)
    _write_since(out, spans, _SINCE_SYMPTOMS, visible.last_onset, day)
    _write_quarantine_times(out, spans, visible)
    _write_recent_cases(out, spans, graph, visible)
    _write_calendar(out, spans, rules, visible)
    if extras is not None:
        _write_lab(out, spans, visible)
        _write_pools(out, spans, visible)
