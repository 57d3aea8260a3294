"""Turning a task into the arrays of `arrays.py`."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np

from epigym.data.calendar import EVERY_DAY
from epigym.data.community import Community
from epigym.data.levels import Levels
from epigym.data.meetings import meeting_calendar
from epigym.data.model import State
from epigym.data.task import Task
from epigym.sim.arrays import (
    NONCOMPLIANCE,
    UNREPORTED,
    Batch,
    Extras,
    Graph,
    Hidden,
    Rules,
    Scratch,
    Spec,
    Start,
    Visible,
)
from epigym.sim.observation import CONSTANT_KEYS, HALF_CONTACTS, HALF_SIZE, capacity, key_sizes
from epigym.support.arrays import Array, offsets

T = TypeVar("T")


def make_batch(task: Task, n_envs: int, counts_averted: bool = False) -> Batch:
    """Lay out that many environments. They share one graph, unless each episode draws its own."""
    rules = make_rules(task, counts_averted)
    sizes, copies = sizes_of(task, rules), n_envs if task.varies else 1
    batch = Batch(
        rules=rules,
        graph=_allocated(Graph, copies, sizes),
        start=_allocated(Start, copies, sizes),
        hidden=_allocated(Hidden, n_envs, sizes),
        visible=_allocated(Visible, n_envs, sizes),
        commands=np.zeros(n_envs, np.int8),
        spans=key_spans(key_sizes(task), n_envs),
    )
    write_disease(task, batch.hidden)
    write_start(task.community, batch.start)
    write_graph(task, rules, Graph._make(array[0] for array in batch.graph))
    for array in batch.graph:
        array[1:] = array[0]
    return batch


def sizes_of(task: Task, rules: Rules) -> dict[str, int]:
    """Return the sizes that the shapes in `arrays.py` name."""
    (n_groups, n_memberships), n_people = capacity(task), task.community.n_people
    most_testees = min(int(rules.budgets.max()) * rules.pool_size, n_people)
    return {
        "people": n_people,
        "people + 1": n_people + 1,
        "groups": n_groups,
        "groups + 1": n_groups + 1,
        "memberships": n_memberships,
        "testees + 1": most_testees + 1,
        "delay + 1": rules.delay + 1,
        "constants": sum(size for name, size in key_sizes(task).items() if name in CONSTANT_KEYS),
    }


@cache
def _specs(arrays: type) -> list[Spec]:
    hints = get_type_hints(arrays, include_extras=True)
    return [get_args(hint)[1] for hint in hints.values()]


def _allocated(arrays: Callable[..., T], copies: int, sizes: dict[str, int]) -> T:
    """Make a named tuple's arrays as they are declared, each with a leading axis of `copies`."""
    made = []
    for spec in _specs(arrays):
        shape = [sizes[axis] if isinstance(axis, str) else axis for axis in spec.shape]
        made.append(np.zeros((copies, *shape), spec.dtype))
    return arrays(*made)


def clear(arrays: Hidden | Visible) -> None:
    """Give the arrays of one environment, or of a whole batch, their values at a reset."""
    kind: Any = type(arrays)
    for array, spec in zip(arrays, _specs(kind), strict=True):
        if spec.at_reset is not None:
            array.fill(spec.at_reset)


def restore(arrays: Hidden | Visible, stored: Mapping[str, Array]) -> None:
    """Write stored arrays over a batch's. One that was added since has its value at a reset."""
    clear(arrays)
    for name, values in stored.items():
        getattr(arrays, name)[...] = values


def key_spans(sizes: dict[str, int], n_envs: int) -> Array:
    """In the buffer of a batch's observations, each key holds all environments' values side by side."""
    widths = np.array(list(sizes.values()), np.int64)
    starts = (np.cumsum(widths) - widths) * n_envs + np.arange(n_envs)[:, None] * widths
    return np.stack([starts, starts + widths], axis=-1)


def make_rules(task: Task, counts_averted: bool) -> Rules:
    model, frictions = task.model, task.frictions
    is_all_or_nothing = model.vaccine_mode == "all-or-nothing"
    return Rules(
        is_open=_meeting_days(task),
        f_pos=frictions.f_pos(task.days),
        budgets=frictions.daily_budgets(task.budget, task.days)
        .clip(0, task.community.n_people)
        .astype(np.int64),
        outside=frictions.outside_factors(task.days),
        dilution=frictions.dilution(),
        days=task.days,
        stock=2**62 if frictions.stock is None else frictions.stock,
        recent_days=model.recent_days,
        first_retest=task.retest[0],
        retest_every=task.retest[1],
        release_after=frictions.release_after or 0,
        delay=frictions.result_delay,
        pool_size=frictions.pool_size,
        pool_wait=frictions.wait_for_quarantine(pooled=True),
        first_weekday=frictions.first_weekday,
        other_illness_days=frictions.other_illness_days,
        other_illness=float(frictions.other_illness),
        vaccinated=float(frictions.vaccinated),
        vaccine_takes=float(frictions.vaccine_efficacy) if is_all_or_nothing else 1.0,
        vaccine_factor=0.0 if is_all_or_nothing else 1.0 - frictions.vaccine_efficacy,
        participation=float(frictions.participation),
        index_cases=frictions.index_cases,
        spread_share=float(model.spread.share),
        spread_high=float(model.spread.high),
        spread_usual_max=float(model.spread.usual_max),
        t3_includes_t4=model.t3_includes_t4,
        infects_on_first_quarantine_day=model.infects_on_first_quarantine_day,
        quarantine_symptomatic=task.quarantine_symptomatic,
        counts_averted=counts_averted,
        stay_home=task.stay_home,
        has_closures=bool(frictions.closed),
        fixed_obs=task.fixed_obs,
    )


def _meeting_days(task: Task) -> Array:
    """Return `Rules.is_open`. Where groups close in a list of communities, each level has equally many rows."""
    if not (task.frictions.closed and isinstance(task.scenario.redraw, Levels)):
        return meeting_calendar(task.community, task.frictions, task.days).is_open
    levels = (task.episode(0, level) for level in range(len(task.scenario.redraw.communities)))
    tables = [meeting_calendar(level.community, task.frictions, task.days).is_open for level in levels]
    n_rows = max(map(len, tables))
    return np.concatenate([np.pad(table, ((0, n_rows - len(table)), (0, 0))) for table in tables])


def _calendar_rows(task: Task, rules: Rules) -> Array:
    """Return each group's row of `Rules.is_open`."""
    if not task.frictions.closed:
        return task.community.meets
    rows = meeting_calendar(task.community, task.frictions, task.days).row_of_group
    if task.level and isinstance(task.scenario.redraw, Levels):
        rows += task.level * (len(rules.is_open) // len(task.scenario.redraw.communities))
    return rows


def extras_of(rules: Rules) -> Extras:
    uses = rules.delay, rules.pool_size > 1, rules.release_after, rules.other_illness, rules.counts_averted
    return True if any(uses) or rules.stay_home or rules.fixed_obs else None


def _put(target: Array, values: Array, padding: int = 0) -> None:
    target[: len(values)] = values
    target[len(values) :] = padding


def write_graph(task: Task, rules: Rules, graph: Graph) -> None:
    """Write the task's community over one environment's graph."""
    community = task.community
    members, groups = community.members.astype(np.intp), community.member_groups.astype(np.intp)
    _put(graph.group_start, community.group_start, padding=len(members))
    _put(graph.members, members)
    graph.person_start[:] = offsets(members, community.n_people)
    by_person = np.sort(members << 32 | groups)  # quicker than a stable argsort
    _put(graph.groups, by_person & 0xFFFFFFFF)
    _put(graph.inverse_size, 1 / np.maximum(community.group_sizes, 1))
    _put(graph.meets, community.meets)
    _put(graph.calendar, _calendar_rows(task, rules))
    _put(graph.is_home, task.home_groups)
    graph.weekdays_out.fill(0)
    np.bitwise_or.at(graph.weekdays_out, members, (graph.meets * (1 - graph.is_home))[groups])
    _write_risks(task, graph, members, groups)
    _write_constant_keys(task, graph, members, groups)


def _write_risks(task: Task, graph: Graph, members: Array, groups: Array) -> None:
    community = task.community
    graph.risk_int[:], graph.p_symp[:] = community.risk_int, task.p_symp
    _put(graph.group_risk, community.group_risk)
    graph.top_risk_int.fill(0)
    np.maximum.at(graph.top_risk_int, groups, graph.risk_int[members])
    exposed = community.risk_ext.nonzero()[0]
    graph.exposed[0] = len(exposed)
    _put(graph.exposed[1:], exposed)
    _put(graph.exposed_risk, community.risk_ext[exposed])


def _write_constant_keys(task: Task, graph: Graph, members: Array, groups: Array) -> None:
    """Write the part of the observation that stays the same all episode, from what a policy is told."""
    told, sizes = task.briefing().community, task.community.group_sizes.astype(float)
    n_people, n_groups, n_memberships = told.n_people, len(graph.group_risk), len(graph.members)
    contacts = np.bincount(members, (sizes - 1)[groups], n_people)
    fields = {  # each one's values, and its padded size
        "risk_ext": (told.risk_ext, n_people),
        "risk_int": (told.risk_int, n_people),
        "contacts": (contacts / (contacts + HALF_CONTACTS), n_people),
        "group_risk": (told.group_risk, n_groups),
        "group_size": (sizes / (sizes + HALF_SIZE), n_groups),
    }
    if task.scenario.redraw or task.fixed_obs:
        fields["group_meets"] = told.meets / EVERY_DAY, n_groups
        fields["member_person"] = (members + 1) / n_people, n_memberships
        fields["member_group"] = (groups + 1) / n_groups, n_memberships
    graph.constants.fill(0)
    start = 0
    for values, size in (fields[name] for name in CONSTANT_KEYS if name in fields):
        graph.constants[start : start + len(values)] = values
        start += size


def write_disease(task: Task, hidden: Hidden) -> None:
    """Give one environment, or a whole batch, the task's disease, test and behaviour."""
    hidden.duration_cdfs[:] = task.model.duration_cdfs()
    if (curve := task.positive_by_age) is None:
        hidden.positive[:] = task.positive_rates[:, None]
    else:
        hidden.positive[:] = task.model.false_positive
        hidden.positive[..., State.INFECTED :, : len(curve)] = curve
    hidden.behaviour[..., NONCOMPLIANCE] = task.frictions.noncompliance
    hidden.behaviour[..., UNREPORTED] = task.frictions.unreported_symptoms


def write_start(community: Community, start: Start) -> None:
    """Give one environment, or a whole batch, what the community fixes about day 0."""
    start.spread[:] = np.nan if community.spread is None else community.spread
    start.status[:] = 0 if community.status is None else community.status
    start.vaccinated[:] = 0 if community.vaccinated is None else community.vaccinated


def copy_episode(batch: Batch, source: int, targets: list[int]) -> None:
    """Give other environments all that `write_graph`, `write_disease` and `write_start` gave this one."""
    disease = batch.hidden.duration_cdfs, batch.hidden.positive, batch.hidden.behaviour
    rows = np.array(targets)
    for array in (*batch.graph, *batch.start, *disease):
        array[rows] = array[source]


def make_scratch(n_people: int, n_groups: int) -> Scratch:
    words = np.zeros(n_people // 8 + 1, np.uint64)
    return Scratch(
        marks=words.view(np.uint8),
        words=words,
        busy=np.zeros(len(words), np.int32),
        people=np.zeros(n_people + 1, np.int32),
        ranks=np.zeros(n_people, np.int32),
        keys=np.zeros(n_people, np.int64),
        reach=np.zeros(n_groups),
    )
