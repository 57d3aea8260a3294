"""Turning a task into the arrays of `types.py`."""

from typing import Any

import numpy as np

from epigym.data.calendar import EVERY_DAY
from epigym.data.community import Community
from epigym.data.meetings import meeting_calendar
from epigym.data.model import LONGEST_CURVE, LONGEST_STATE, State
from epigym.data.task import Briefing, Task
from epigym.sim.keys import CONSTANT_KEYS, HALF_CONTACTS, HALF_SIZE, capacity, key_sizes
from epigym.sim.types import (
    N_COUNTERS,
    NONCOMPLIANCE,
    UNREPORTED,
    Batch,
    Extras,
    Graph,
    Hidden,
    Rules,
    Scratch,
    Start,
    Visible,
)
from epigym.support.arrays import Array, offsets


def make_batch(task: Task, n_envs: int, counts_averted: bool = False) -> Batch:
    """Lay out that many environments. They share one graph, unless each episode draws its own."""
    rules, n_people = make_rules(task, counts_averted), task.community.n_people
    copies = n_envs if task.varies else 1
    visible = make_visible(rules, n_envs, n_people, capacity(task)[0])
    batch = Batch(
        rules=rules,
        graph=make_graphs(task, copies),
        start=Start._make(np.zeros((copies, n_people), dtype) for dtype in (float, np.int8, np.uint8)),
        hidden=make_hidden(rules, n_envs, n_people, visible.tested.shape[1]),
        visible=visible,
        commands=np.zeros(n_envs, np.int8),
        spans=key_spans(key_sizes(task), n_envs),
    )
    write_disease(task, batch.hidden)
    write_start(task.community, batch.start)
    write_graph(task, Graph._make(array[0] for array in batch.graph))
    for array in batch.graph:
        array[1:] = array[0]
    return batch


def key_spans(sizes: dict[str, int], n_envs: int) -> Array:
    """In the buffer of a batch's observations, each key holds all environments' values side by side."""
    widths = np.array(list(sizes.values()), np.int64)
    starts = (np.cumsum(widths) - widths) * n_envs + np.arange(n_envs)[:, None] * widths
    return np.stack([starts, starts + widths], axis=-1)


def make_rules(task: Briefing, counts_averted: bool) -> Rules:
    model, frictions = task.model, task.frictions
    return Rules(
        is_open=meeting_calendar(task.community, frictions, task.days).is_open,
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
        vaccine_factor=1.0 - frictions.vaccine_efficacy,
        spread_share=float(model.spread.share),
        spread_high=float(model.spread.high),
        spread_usual_max=float(model.spread.usual_max),
        t3_includes_t4=model.t3_includes_t4,
        infects_on_first_quarantine_day=model.infects_on_first_quarantine_day,
        quarantine_symptomatic=task.quarantine_symptomatic,
        counts_averted=counts_averted,
        stay_home=task.stay_home,
        has_closures=bool(frictions.closed),
    )


def extras_of(rules: Rules) -> Extras:
    uses = rules.delay, rules.pool_size > 1, rules.release_after, rules.other_illness, rules.counts_averted
    return True if any(uses) or rules.stay_home else None


def make_graphs(task: Task, copies: int) -> Graph:
    """Make room for that many of the task's graphs, along a leading axis."""
    (n_groups, n_memberships), n_people = capacity(task), task.community.n_people
    sizes = key_sizes(task)

    def each(size: int, dtype: Any = float) -> Array:
        return np.zeros((copies, size), dtype)

    return Graph(
        group_start=each(n_groups + 1, np.int32),
        members=each(n_memberships, np.int32),
        person_start=each(n_people + 1, np.int32),
        groups=each(n_memberships, np.int32),
        risk_int=each(n_people),
        group_risk=each(n_groups),
        top_risk_int=each(n_groups),
        inverse_size=each(n_groups),
        meets=each(n_groups, np.uint8),
        calendar=each(n_groups, np.int32),
        is_home=each(n_groups, np.uint8),
        weekdays_out=each(n_people, np.uint8),
        p_symp=each(n_people),
        exposed=each(n_people + 1, np.int32),
        exposed_risk=each(n_people),
        constants=each(sum(sizes[name] for name in CONSTANT_KEYS), np.float32),
    )


def _put(target: Array, values: Array, padding: int = 0) -> None:
    target[: len(values)] = values
    target[len(values) :] = padding


def write_graph(task: Task, graph: Graph) -> None:
    """Write the task's community over one environment's graph."""
    community = task.community
    members, groups = community.members.astype(np.intp), community.member_groups.astype(np.intp)
    _put(graph.group_start, community.group_start, padding=len(members))
    _put(graph.members, members)
    graph.person_start[:] = offsets(members, community.n_people)
    _put(
        graph.groups, np.sort(members << 32 | groups) & 0xFFFFFFFF
    )  # by person; quicker than a stable argsort
    _put(graph.inverse_size, 1 / np.maximum(community.group_sizes, 1))
    _put(graph.meets, community.meets)
    if task.frictions.closed:
        _put(graph.calendar, meeting_calendar(community, task.frictions, task.days).row_of_group)
    else:
        _put(graph.calendar, community.meets)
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
    if task.scenario.redraw:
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


def make_hidden(rules: Rules, n_envs: int, n_people: int, n_testees: int) -> Hidden:
    def each(dtype: Any, *shape: int) -> Array:
        return np.zeros((n_envs, *(shape or (n_people,))), dtype)

    return Hidden(
        seed=each(np.uint64, 1),
        duration_cdfs=each(float, len(State), LONGEST_STATE + 1),
        positive=each(float, len(State), LONGEST_CURVE + 2),
        behaviour=each(float, 2),
        state=each(np.int8),
        due=each(np.int32),
        changed=each(np.int32),
        infected_on=each(np.int32),
        infections=each(np.int16),
        contagious_from=each(np.int32),
        sources=each(np.int32),
        drawn_days=each(np.uint8, n_people, len(State)),
        spread=each(float),
        whereabouts=each(np.uint8),
        protected=each(np.uint8),
        find_waits=each(np.int8, n_testees),
        defies=each(np.uint8),
        reports=each(np.uint8),
        unwell_until=each(np.int32),
        lab=each(np.int8, rules.delay + 1, n_people),
        lab_pool=each(np.int32, rules.delay + 1, n_people),
        lab_chance=each(np.float32, rules.delay + 1, n_people),
        both_days=each(np.int16),
        either_days=each(np.int16),
        was_contagious=each(np.uint8),
        today=each(float, N_COUNTERS),
        totals=each(float, N_COUNTERS),
        peaks=each(float, N_COUNTERS),
    )


def make_visible(rules: Rules, n_envs: int, n_people: int, n_groups: int) -> Visible:
    most_testees = min(int(rules.budgets.max()) * rules.pool_size, n_people)
    sizes = {
        "day": 1,
        "stock": 1,
        "group_positives": n_groups,
        "group_change": n_groups,
        "tested": most_testees + 1,
    }
    dtypes: dict[str, Any] = dict.fromkeys(
        ("symptomatic", "quarantined", "vaccinated", "recent", "at_home", "was_at_home"), np.uint8
    )
    dtypes |= {"day": np.int64, "stock": np.int64, "result": np.int8, "pending": np.int16}
    return Visible._make(
        np.zeros((n_envs, sizes.get(name, n_people)), dtypes.get(name, np.int32)) for name in Visible._fields
    )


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
