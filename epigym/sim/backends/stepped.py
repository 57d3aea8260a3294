"""The day of `day.py` with another epidemic: Python calls the backend between the day's compiled parts."""

from collections.abc import Sequence

import numpy as np

from epigym.data.model import are_contagious, are_ill
from epigym.data.task import Task
from epigym.errors import InputError
from epigym.sim._jit.compiled import entry
from epigym.sim._jit.launcher import Launcher
from epigym.sim.arrays import (
    AVERTED,
    BEGIN,
    DAYTIME,
    EXTERNAL,
    INTERNAL,
    MORNING,
    OBSERVE,
    SUSCEPTIBLE,
    Environment,
    Scratch,
)
from epigym.sim.backends.protocol import Backend, checked_health, checked_infections, checked_numbers
from epigym.sim.day import (
    begin_episode,
    count_people,
    end_day,
    isolate,
    report_morning,
    run_tests,
    update_whereabouts,
)
from epigym.sim.observation import observe
from epigym.sim.testing import first_unplayable
from epigym.support.arrays import Array, Floats

_CHECK, _BEGIN, _INTERVENE, _END_DAY, _REPORT, _OBSERVE, _LOCATE = range(7)
_NOTHING = np.zeros(0, np.float32)


@entry
def run_part(
    envs: Sequence[Environment], scratches: Sequence[Scratch], part: int, index: int, values: Array
) -> int:
    """Run one part of a day in environment `index`. `values` is its action, or the observations' buffer.

    The check takes the size of the batch and all its actions instead, and returns what it finds.
    """
    if part == _CHECK:
        return first_unplayable(envs, index, len(values) // index, values)
    env, scratch = envs[index], scratches[0]
    if part == _BEGIN:
        begin_episode(env)
    elif part == _INTERVENE:
        run_tests(env, scratch, values, env.extras)
        isolate(env, scratch, values, env.extras)
        count_people(env, scratch)
    elif part == _END_DAY:
        end_day(env)
    elif part == _REPORT:
        report_morning(env, scratch, env.extras)
    elif part == _OBSERVE:
        observe(env.rules, env.graph, env.visible, env.spans, values, env.extras)
    else:
        update_whereabouts(env.rules, env.hidden, env.visible)
    return -1


class SteppedDays:
    """A batch with one `Backend` object for each environment's episode."""

    def __init__(self, launcher: Launcher, backend: type[Backend]) -> None:
        self._launcher, self._backend_class = launcher, backend
        self.backends: dict[int, Backend] = {}  # by environment, from its first reset

    def play(self, episodes: Sequence[Task], width: int, actions: Array, out: Array) -> int:
        """Do as `day.play` does, for the whole batch. `episodes` are the environments' tasks."""
        commands = self._launcher.batch.commands
        if (unplayable := self._run(_CHECK, len(commands), actions)) >= 0:
            return unplayable
        orders = commands.tolist()
        commands[:] = OBSERVE  # a day that is interrupted halfway must not be played on
        for env, command in enumerate(orders):
            if command & BEGIN:
                self._begin_episode(env, episodes[env])
            if command & DAYTIME:
                self._play_day(env, actions[env * width : (env + 1) * width])
            if command & MORNING:
                self._begin_day(env)
            self._run(_OBSERVE, env, out)
        commands[:] = orders
        return -1

    def _run(self, part: int, env: int, values: Array = _NOTHING) -> int:
        found: int = self._launcher.call(run_part, part, env, values)
        return found

    def _day(self, env: int) -> int:
        return int(self._launcher.envs[env].visible.day[0])

    def _begin_episode(self, env: int, episode: Task) -> None:
        self._run(_BEGIN, env)
        own = self._launcher.envs[env]
        protection = np.where(own.hidden.protected, own.rules.vaccine_factor, 1.0)
        self.backends[env] = self._backend_class(episode, int(own.hidden.seed[0]), protection)

    def _place(self, method: str, env: int) -> str:
        return f"{self._backend_class.__name__}.{method} on day {self._day(env)}"

    def _begin_day(self, env: int) -> None:
        hidden, day, place = self._launcher.envs[env].hidden, self._day(env), self._place("morning", env)
        health = checked_health(self.backends[env].morning(day), len(hidden.state), place)
        ill = are_ill(health.stages)
        if day == 0:  # those who start ill count as infected from outside
            hidden.infections[:], hidden.infected_on[ill] = health.stages != SUSCEPTIBLE, -1
            hidden.totals[EXTERNAL] = np.count_nonzero(ill)
        elif (unlisted := ill & ~are_ill(hidden.state) & (hidden.infected_on != day - 1)).any():
            raise InputError(
                f"{place}: person {unlisted.argmax()} has fallen ill, but transmit did not list them yesterday"
            )
        elif (unchanged := (hidden.infected_on == day - 1) & (health.stages == SUSCEPTIBLE)).any():
            raise InputError(
                f"{place}: person {unchanged.argmax()} is SUSCEPTIBLE, but transmit listed them yesterday"
            )
        hidden.contagious_from[are_contagious(health.stages) & ~are_contagious(hidden.state)] = day
        hidden.state[:], hidden.reports[:], hidden.spread[:] = health
        self._run(_REPORT, env)

    def _play_day(self, env: int, action: Array) -> None:
        own, day = self._launcher.envs[env], self._day(env)
        self._run(_INTERVENE, env, action)
        if own.rules.counts_averted:
            self._count_averted(env)
        returned = self.backends[env].transmit(day, own.hidden.whereabouts.copy())
        infections = checked_infections(returned, own.hidden.state, self._place("transmit", env))
        for counter, people in ((EXTERNAL, infections.external), (INTERNAL, infections.internal)):
            own.hidden.infections[people] += 1
            own.hidden.infected_on[people] = day
            own.hidden.today[counter] = len(people)
        own.hidden.sources[: len(infections.internal)] = infections.sources
        self._run(_END_DAY, env)

    def _count_averted(self, env: int) -> None:
        """Sum the onward infections of the cases that today's tests find."""
        own = self._launcher.envs[env]
        todays = slice(1, own.visible.tested[0] + 1)
        people, waits = own.visible.tested[todays], own.hidden.find_waits[todays]
        for wait in np.unique(waits[waits >= 0]).tolist():
            own.hidden.today[AVERTED] += self._onward(env, wait)[people[waits == wait]].sum()

    def _onward(self, env: int, wait: int) -> Floats:
        whereabouts = self._launcher.envs[env].hidden.whereabouts.copy()
        onward = self.backends[env].onward_infections(self._day(env), whereabouts, wait)
        return checked_numbers(onward, len(whereabouts), self._place("onward_infections", env))

    def onward_infections(self, envs: range, wait: int) -> Floats:
        for env in envs:
            self._run(_LOCATE, env)
        return np.array([self._onward(env, wait) for env in envs])

    def reseed(self, env: int, seed: int, rng: np.random.Generator) -> None:
        self.backends[env].reseed(self._day(env), seed, rng)
