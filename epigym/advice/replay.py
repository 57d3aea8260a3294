"""The observations that an environment would have given, had a log been its history."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from epigym.data.task import Task
from epigym.readers.logs.log import Entry
from epigym.sim import logged_steps as steps
from epigym.sim.simulator import Simulator
from epigym.support.arrays import Observation

Step = tuple[int, int, int, int, int]
LONGEST_WAIT = 14  # days; a result is not matched to an older sample


def fitted_to(task: Task, entries: list[Entry], start: date, today: int) -> Task:
    """The task, long enough and with the observation's fields that the log needs."""
    frictions, events = task.frictions, {entry.event for entry in entries}
    pools = Counter((entry.when, entry.pool) for entry in entries if entry.pool)
    changes = {
        "first_weekday": start.weekday(),
        "result_delay": frictions.result_delay or int("tested" in events),
        "pool_size": frictions.pool_size
        if frictions.pool_size > 1
        else min(max(pools.values(), default=1), 64),
    }
    community = task.community
    if "vaccinated" in events and community.vaccinated is None:
        community = community.updated(vaccinated=False)
    return replace(
        task, community=community, days=max(task.days, today + 1), frictions=frictions.merged(changes)
    )


class Schedule:
    """Each entry as steps on the morning of a day, or after that morning's observation.

    A result comes in the morning if its sample was taken on an earlier day, and otherwise during the day.
    """

    def __init__(self, task: Task, entries: list[Entry], start: date, assumed_delay: int) -> None:
        self.morning: dict[int, list[Step]] = defaultdict(list)
        self.daytime: dict[int, list[Step]] = defaultdict(list)
        self._samples: dict[int, list[int]] = defaultdict(list)  # by person, those without a result yet
        self._pools: dict[int, dict[str, int]] = defaultdict(dict)
        self._delay, self._by_retest = assumed_delay, task.frictions.release_after is None
        at_once, symptomatic = set(), set()
        for entry in (entry for entry in entries if entry.event == "tested"):
            self._sample(entry.person, (entry.when - start).days)
        for when, person, event, pool in entries:
            day = (when - start).days
            if event in ("positive", "negative") and self._result(day, person, event, pool) and not pool:
                at_once.add((day, person, event))
            elif event == "symptoms":
                symptomatic.add((day, person))
        for day, person in symptomatic:
            self.morning[day].append((steps.SYMPTOMS, person, 1, 0, 0))
            if (day + 1, person) not in symptomatic:
                self.morning[day + 1].append((steps.SYMPTOMS, person, 0, 0, 0))
        for when, person, event, _ in entries:
            self._decision((when - start).days, person, event, at_once)

    def _sample(self, person: int, day: int) -> None:
        self._samples[person].append(day)
        self.daytime[day].append((steps.SAMPLE, person, 0, 0, 0))

    def _result(self, day: int, person: int, event: str, pool: str) -> bool:
        """Returns whether it came on the day of its sample."""
        waiting = [sampled for sampled in self._samples[person] if day - LONGEST_WAIT <= sampled <= day]
        if not waiting:
            self._sample(person, max(day - self._delay, 0))
        sampled = waiting[0] if waiting else self._samples[person][-1]
        self._samples[person].remove(sampled)
        number = self._pools[day].setdefault(pool, person + 1) if pool else 0  # entries are sorted by person
        step = (steps.RESULT, person, 1 if event == "positive" else -1, sampled, number)
        (self.daytime if sampled == day else self.morning)[day].append(step)
        return sampled == day

    def _decision(self, day: int, person: int, event: str, at_once: set[tuple[int, int, str]]) -> None:
        """A quarantine or release that follows from that day's test takes effect with it."""
        if event == "vaccinated":
            self.morning[day].append((steps.VACCINATE, person, 0, 0, 0))
        elif event == "quarantined" and (day, person, "positive") not in at_once:
            self.morning[day].append((steps.QUARANTINE, person, 0, 0, 0))
        elif event == "released" and self._by_retest and (day, person, "negative") in at_once:
            self.daytime[day].append((steps.RELEASE, person, 0, 0, 0))
        elif event == "released":
            self.morning[day].append((steps.RELEASE, person, 0, 0, 0))


def replayed(simulator: Simulator, schedule: Schedule, today: int) -> Iterator[Observation]:
    """Each morning's observation, from day 0 to `today`."""
    visible, state = simulator.visible(), (simulator.batch.rules, simulator.graph())
    known = simulator.task.community.vaccinated
    vaccinated = [
        (steps.VACCINATE, person, 0, 0, 0) for person in ([] if known is None else np.flatnonzero(known))
    ]
    for day in range(today + 1):
        visible.result[:] = 0
        yesterday = [*sorted(schedule.daytime[day - 1]), (steps.NEXT_DAY, 0, 0, 0, 0)]
        opening = yesterday if day else [(steps.BEGIN, 0, 0, 0, 0), *vaccinated]
        in_order = np.array([*opening, *sorted(schedule.morning[day])], np.int64)
        steps.apply_steps(*state, visible, simulator.scratch, in_order)
        yield simulator.run()
