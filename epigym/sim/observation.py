"""The observation, written from the graph and the visible state alone into one flat buffer."""

import numpy as np

from epigym.sim.compiled import inlined, kernel, wide
from epigym.sim.types import NEVER, Graph, Rules, Visible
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


@inlined
def _write(out: Array, values: Array) -> None:
    for index in range(len(out)):
        out[index] = values[index]


@inlined
def _write_since(out: Array, days: Array, today: int) -> None:
    """So long ago as NEVER rounds to exactly 1."""
    for person in range(len(out)):
        out[person] = _squashed(today - days[person], HALF_DAYS)


@inlined
def _place(layout: Array, field: int, env: int, n_envs: int) -> tuple[int, int]:
    """A field holds all environments' values side by side; one that is off has size 0."""
    size = layout[field + 1] - layout[field]
    start = layout[field] * n_envs + env * size
    return start, start + size


@kernel
def observe(
    rules: Rules, graph: Graph, visible: Visible, layout: Array, out: Array, env: int, n_envs: int
) -> None:
    def field(number: int) -> Array:
        start, end = _place(layout, wide(number), env, n_envs)
        return out[start:end]

    day, n_people = visible.day[0], len(visible.result)
    for number in range(_N_CONSTANT):
        _write(field(number), graph.constants[layout[number] :])
    _write(field(_SYMPTOMATIC), visible.symptomatic)
    _write(field(_QUARANTINED), visible.quarantined)
    _write(field(_TEST_RESULT), visible.result)
    _write_since(field(_SINCE_NEGATIVE), visible.last_negative, day)
    _write_since(field(_SINCE_POSITIVE), visible.last_positive, day)
    _write_since(field(_SINCE_SYMPTOMS), visible.last_onset, day)
    times, cases, positives = field(_QUARANTINE_TIME), field(_CONTACT_CASES), field(_GROUP_POSITIVES)
    for person in range(n_people):
        served = (day + 1 - visible.quarantine_start[person]) * visible.quarantined[person]
        times[person] = _squashed(served, HALF_DAYS)
    for person in range(n_people):
        cases[person] = _squashed(visible.contact_cases[person], HALF_CASES)
    for group in range(len(positives)):
        positives[group] = visible.group_positives[group] * graph.inverse_size[group]
    field(_DAY)[0] = day / rules.days
    field(_BUDGET)[0] = rules.budgets[day] / n_people
    if layout[_FOLLOW_UP + 1] > layout[_WEEKDAY]:
        _observe_frictions(rules, visible, layout, out, env, n_envs)


@kernel
def _observe_frictions(
    rules: Rules, visible: Visible, layout: Array, out: Array, env: int, n_envs: int
) -> None:
    def field(number: int) -> Array:
        start, end = _place(layout, wide(number), env, n_envs)
        return out[start:end]

    day, weekday = visible.day[0], field(_WEEKDAY)
    if len(weekday):
        weekday[0] = (day + rules.first_weekday) % 7 / 6
    _write(field(_VACCINATED), visible.vaccinated)
    _write_since(field(_SINCE_SAMPLE), visible.last_sample, day)
    pending, ages = field(_PENDING), field(_RESULT_AGE)
    for person in range(len(pending)):
        pending[person] = visible.pending[person] > 0
        ages[person] = (
            _squashed(day - visible.result_sample[person], HALF_DAYS) if visible.result[person] else 0
        )
    results, pool_results = field(_TEST_RESULT), field(_POOL_RESULT)
    pools, follow_ups = field(_POOL), field(_FOLLOW_UP)
    for person in range(len(pools)):
        pool = visible.pool[person] if visible.result[person] else 0
        results[person] = 0 if pool else visible.result[person]
        pool_results[person] = visible.result[person] if pool else 0
        pools[person] = pool / len(pools)
        follow_ups[person] = visible.follow_up[person] != NEVER
