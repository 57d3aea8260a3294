"""This module writes the daily logs of one episode for `epigym run`."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from epigym.advice.history import DAILY_ROWS
from epigym.data.model import State, are_ill
from epigym.data.task import Task
from epigym.env.rewards import DayOutcome
from epigym.sim.simulator import Records
from epigym.studies.episode import rollout, set_up
from epigym.studies.store import GROUP_CURVES
from epigym.support import limits
from epigym.support.arrays import Array
from epigym.support.files import write_csv

A_MONDAY = date(2024, 1, 1)
_COUNTS = DayOutcome._fields[:-1]  # all but `averted`
Event = tuple[int, int, str, int]  # day, person, event, pool


def first_date(task: Task) -> date:
    """Return the date that a run's logs give to day 0."""
    return A_MONDAY + timedelta(task.frictions.first_weekday)


def _short_spells(events: dict[Event, None]) -> Iterator[Event]:
    """Yield the recovery after brief symptoms, whose few rows would otherwise read as an onset that lasts."""
    stated = {(day, person) for day, person, event, _ in events if event == "symptoms"}
    for day, person in sorted(stated):
        is_short = any((day - ago, person) not in stated for ago in range(DAILY_ROWS))
        if is_short and (day + 1, person) not in stated:
            yield day + 1, person, "recovered", 0


def _events(records: Records, delayed: bool) -> Iterator[Event]:
    """Yield what the manager has seen since yesterday's observation, in order."""
    today = int(records.day[0])

    def where(mask: Array, day: int, event: str) -> Iterator[Event]:
        for person in np.flatnonzero(mask).tolist():
            yield day, person, event, int(records.pool[person]) if event in ("positive", "negative") else 0

    for day in range(max(today - 1, 0), today + 1):
        if day == today:
            yield from where((records.vaccinated > 0) & (day == 0), day, "vaccinated")
            yield from where(records.symptomatic, day, "symptoms")
        elif delayed:
            yield from where(records.last_sample == day, day, "tested")
        if (day == today) == delayed:
            yield from where(records.result > 0, day, "positive")
            yield from where(records.result < 0, day, "negative")
        yield from where(records.last_release == day, day, "released")
        yield from where(records.quarantine_start == day, day, "quarantined")


def check_size(task: Task) -> None:
    cells = max(task.community.n_people, task.community.n_groups) * task.days
    limits.check(cells, limits.SHEET_CELLS, "person-days to log (compare has no such limit)")


def write_logs(task: Task, factory: Any, seed: int, folder: Path) -> None:
    env, policy = set_up(task, factory)
    community = task.community_of(seed)
    events: dict[Event, None] = {}  # this morning's quarantines are still there tomorrow
    states, quarantines, daily = [], [], []
    for day, _ in enumerate(rollout(env, policy, seed)):
        records = env.simulator.records()
        events |= dict.fromkeys(_events(records, task.frictions.result_delay > 0))
        states.append(env.simulator.stages())
        if day:
            # As the metrics count it: after that day's tests, but before this morning's changes.
            began_before = records.quarantine_start < day
            quarantines.append(((records.quarantined > 0) & began_before) | (records.last_release == day))
            daily.append([int(count) for count in env.simulator.counts()[: len(_COUNTS)]])

    start = first_date(task)
    dates = [(start + timedelta(day)).isoformat() for day in range(task.days)]
    by_person, ids = np.transpose(states[:-1]), community.person_ids
    names = [state.name.lower() for state in State]
    counts = [np.bincount(day, minlength=len(State)).tolist() for day in states[:-1]]
    # The state INFECTED would share its column's name with the day's infections.
    header = ["day", "date", *_COUNTS, *(f"state_{name}" for name in names)]
    write_csv(
        folder / "daily.csv",
        header,
        ([day, dates[day], *daily[day], *counts[day]] for day in range(task.days)),
    )
    rows = (
        [person, *(names[state] for state in days.tolist())]
        for person, days in zip(ids, by_person, strict=True)
    )
    write_csv(folder / "states.csv", ["person", *dates], rows)
    flags = np.transpose(quarantines).astype(np.int8)
    write_csv(
        folder / "quarantine.csv",
        ["person", *dates],
        ([p, *days.tolist()] for p, days in zip(ids, flags, strict=True)),
    )
    ill = community.incidence.T @ are_ill(by_person)
    curves = zip(community.group_ids, ill.astype(int), strict=True)
    write_csv(folder / GROUP_CURVES, ["group", *dates], ([group, *days.tolist()] for group, days in curves))
    columns = 4 if task.frictions.pool_size > 1 else 3
    logged = (
        [dates[day], ids[person], event, pool or ""][:columns]
        for day, person, event, pool in sorted([*events, *_short_spells(events)], key=lambda event: event[0])
        if day < task.days
    )
    write_csv(folder / "log.csv", ["date", "person", "event", "pool"][:columns], logged)
