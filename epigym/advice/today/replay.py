"""This module makes the observations that an environment would have given, had a log been its history."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from epigym.advice.history import LONGEST_WAIT, History, Sample
from epigym.data.task import Task
from epigym.sim import replay as steps
from epigym.sim.observation import HALF_DAYS
from epigym.sim.simulator import Simulator
from epigym.support.arrays import Array, Observation
from epigym.support.garbage import collector_paused

MORNING, DAYTIME = 0, 1  # before and after a day's observation


def task_for_log(task: Task, history: History, start: int, lead_in: int = 0) -> Task:
    """Return the task from day `start`, long enough and with the observation's fields that the log needs.

    The task's own day 0 comes `lead_in` days later, but a weekly pattern goes by the weekday.
    """
    frictions, weekday = task.frictions, date.fromordinal(start).weekday()
    samples = counted_samples(history)
    pools = Counter((sample.arrived, sample.pool) for sample in samples if sample.pool)
    changes: dict[str, Any] = {"first_weekday": weekday, "participation": 1, "index_cases": 0}
    if not frictions.result_delay and any(sample.taken != sample.arrived for sample in samples):
        changes["result_delay"] = 1
    if frictions.pool_size == 1 and pools:
        changes["pool_size"] = min(max(pools.values()), 64)
    for name in ("budget_pattern", "outside_pattern"):
        pattern = getattr(frictions, name)
        shift = -lead_in if len(pattern) % 7 else (weekday + lead_in - frictions.first_weekday) % 7 - lead_in
        changes[name] = tuple(np.roll(pattern, -shift).tolist())
    if frictions.wave:
        changes["wave"] = (frictions.wave[0] + lead_in, *frictions.wave[1:])
    changes["closed"] = {
        groups: tuple((first + lead_in, last + lead_in) for first, last in periods)
        for groups, periods in frictions.closed.items()
    }
    community = task.community
    if community.vaccinated is None and any(entry.event == "vaccinated" for entry in history.decisions):
        community = community.updated(vaccinated=False)
    days = max(task.days, history.today - start + 1)
    return replace(task, community=community, days=days, frictions=frictions.merged(changes), world="epigym")


def counted_samples(history: History) -> list[Sample]:
    """Leave out each sample that was void or whose result is long overdue, as if it had never been taken."""
    oldest = history.today - LONGEST_WAIT
    return [
        each for each in history.samples if each.result != "void" and (each.result or each.taken >= oldest)
    ]


class Schedule:
    """A schedule holds a history as the simulator's steps, by half-day.

    A result comes in the morning if its sample was taken on an earlier day. `with_today` brings today's tests
    into today's observation.
    """

    @collector_paused()
    def __init__(self, task: Task, history: History, start: int, with_today: bool = False) -> None:
        self.start, self.today, self.absences = start, history.today - start, history.absences
        self._with_today = with_today
        self._rows: list[int] = []  # six numbers each: the half-day, and a step
        at_once = self._add_samples(counted_samples(history))
        for spell in history.spells:
            for day in range(spell.onset, min(spell.end, history.today + 1)):
                self._add(day, MORNING, steps.SYMPTOMS, spell.person, 1)
            self._add(spell.end, MORNING, steps.SYMPTOMS, spell.person, 0)
        # A quarantine or release that follows from that day's test takes effect with it.
        by_retest = task.frictions.release_after is None
        for when, person, event, _, _ in history.decisions:
            day = when.toordinal()
            if event == "vaccinated":
                self._add(day, MORNING, steps.VACCINATE, person)
            elif event == "released":
                with_test = by_retest and at_once.get((day, person)) == "negative"
                self._add(day, DAYTIME if with_test else MORNING, steps.RELEASE, person)
            elif at_once.get((day, person)) != "positive":
                self._add(day, MORNING, steps.QUARANTINE, person)
        table = np.array(self._rows, np.int64).reshape(-1, 6)
        self._table = table[np.lexsort(table.T[::-1])]
        self._half_days = np.ascontiguousarray(self._table[:, 0])
        self._rows = []

    def _add(
        self, day: int, part: int, what: int, person: int, value: int = 0, taken: int = 0, pool: int = 0
    ) -> None:
        self._rows += (2 * max(day - self.start, 0) + part, what, person, value, taken, pool)

    def _add_samples(self, samples: list[Sample]) -> dict[tuple[int, int], str | None]:
        """Add the samples' steps, and return the results of single tests that came on the day of their sample."""
        at_once = {
            (each.taken, each.person): each.result
            for each in samples
            if each.taken == each.arrived and not each.pool
        }
        pools: dict[tuple[int, str], int] = {}
        for person, taken, result, arrived, pool in samples:
            is_seen_with_yesterdays = taken < arrived or (
                self._with_today and arrived == self.start + self.today
            )
            if (
                result == "negative"
                and is_seen_with_yesterdays
                and at_once.get((arrived - 1, person)) == "positive"
            ):
                continue  # an observation shows one result a person, and must not hide that positive
            self._add(taken, DAYTIME, steps.SAMPLE, person)
            if result:
                # Samples come in person order, so a pool is numbered after its first member.
                number = pools.setdefault((arrived, pool), person + 1) if pool else 0
                part = DAYTIME if max(taken, self.start) == arrived else MORNING
                value = 1 if result == "positive" else -1
                self._add(arrived, part, steps.RESULT, person, value, max(taken - self.start, 0), number)
        return at_once

    def _steps(self, day: int, part: int) -> Array:
        first, end = np.searchsorted(self._half_days, [2 * day + part, 2 * day + part + 1])
        return self._table[first:end, 1:]

    def leading_to(self, day: int, vaccinated: Array) -> Array:
        """Return the steps between the last observation and this day's."""
        if day:
            opening = [self._steps(day - 1, DAYTIME), np.array([(steps.NEXT_DAY, 0, 0, 0, 0)])]
        else:
            begin = [
                (steps.BEGIN, 0, 0, 0, 0),
                *((steps.VACCINATE, person, 0, 0, 0) for person in vaccinated),
            ]
            opening = [np.array(begin)]
        parts = [*opening, self._steps(day, MORNING)]
        if self._with_today and day == self.today:
            parts.append(self._steps(day, DAYTIME))
        return np.concatenate(parts)


def replayed(simulator: Simulator, schedule: Schedule) -> Iterator[Observation]:
    """Yield each morning's observation, from day 0 to today."""
    known = simulator.task.community.vaccinated
    vaccinated = np.zeros(0, np.int64) if known is None else np.flatnonzero(known)
    absences = np.array([each[:3] for each in schedule.absences], np.int64).reshape(-1, 3)
    for day in range(schedule.today + 1):
        obs = simulator.replay(schedule.leading_to(day, vaccinated))
        _show_away(obs, absences, schedule.start, schedule.start + day)
        yield obs


def _show_away(obs: Observation, absences: Array, start: int, day: int) -> None:
    """Show whoever is away as in quarantine, since they too meet nobody and cannot be picked."""
    people, firsts, _ = absences[(absences[:, 1] <= day) & (day < absences[:, 2])].T
    is_free = obs["quarantined"][people] == 0
    days_away = day + 1 - np.maximum(firsts[is_free], start)
    obs["quarantined"][people] = 1
    obs["quarantine_time"][people[is_free]] = days_away / (days_away + HALF_DAYS)
    if "follow_up" in obs:
        obs["follow_up"][people] = 0
