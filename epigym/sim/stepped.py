"""Days in any backend's epidemic: Python calls the backend between the compiled parts of the day."""

from collections.abc import Sequence

import numpy as np

from epigym.data.model import are_contagious, are_ill
from epigym.data.task import Task
from epigym.errors import InputError
from epigym.sim.backends.protocol import Backend
from epigym.sim.compiled import entry
from epigym.sim.day import begin_episode, end_day, isolate, report_morning, run_tests
from epigym.sim.interventions.actions import first_unplayable
from epigym.sim.interventions.isolation import update_whereabouts
from epigym.sim.launcher import Launcher
from epigym.sim.observation import observe
from epigym.sim.types import (
    AVERTED,
    BEGIN,
    DAYTIME,
    EXTERNAL,
    INTERNAL,
    MORNING,
    OBSERVE,
    RECOVERED,
    SUSCEPTIBLE,
    Environment,
    Scratch,
)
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
    """This runs a batch with one `Backend` object for each environment's episode."""

    def __init__(self, launcher: Launcher, backend: type[Backend]) -> None:
        self._launcher, self._backend_class = launcher, backend
        self._episodes: dict[int, Task] = {}
        self.backends: dict[int, Backend] = {}  # by environment, from its first reset

    def begin(self, env: int, episode: Task) -> None:
        """Take the task of the episode that the environment's next reset begins."""
        self._episodes[env] = episode

    def run(self, width: int, actions: Array, out: Array) -> int:
        """Carry out the batch's commands and return -1, or return an environment that cannot be played."""
        commands = self._launcher.batch.commands
        if (unplayable := self._run(_CHECK, len(commands), actions)) >= 0:
            return unplayable
        orders = commands.tolist()
        commands[:] = OBSERVE  # a day that is interrupted halfway must not be played on
        for env, command in enumerate(orders):
            if command & BEGIN:
                self._begin_episode(env)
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

    def _begin_episode(self, env: int) -> None:
        self._run(_BEGIN, env)
        own = self._launcher.envs[env]
        protection = np.where(own.hidden.protected, own.rules.vaccine_factor, 1.0)
        self.backends[env] = self._backend_class(self._episodes[env], int(own.hidden.seed[0]), protection)

    def _begin_day(self, env: int) -> None:
        hidden, day = self._launcher.envs[env].hidden, self._day(env)
        health = self.backends[env].morning(day)
        if np.min(health.stages) < SUSCEPTIBLE or np.max(health.stages) > RECOVERED:  # kernels index by them
            raise InputError(f"{self._backend_class.__name__}.morning gave a stage outside 0 to {RECOVERED}")
        is_contagious, was_contagious = are_contagious(health.stages), are_contagious(hidden.state)
        hidden.contagious_from[is_contagious & ~was_contagious] = day
        hidden.state[:], hidden.reports[:], hidden.spread[:] = health
        if day == 0:  # those who start ill count as infected from outside
            ill = are_ill(hidden.state)
            hidden.infections[:], hidden.infected_on[ill] = hidden.state != SUSCEPTIBLE, -1
            hidden.totals[EXTERNAL] = np.count_nonzero(ill)
        self._run(_REPORT, env)

    def _play_day(self, env: int, action: Array) -> None:
        own, day = self._launcher.envs[env], self._day(env)
        self._run(_INTERVENE, env, action)
        if own.rules.counts_averted:
            self._count_averted(env)
        infections = self.backends[env].transmit(day, own.hidden.whereabouts.copy())
        for counter, people in ((EXTERNAL, infections.external), (INTERNAL, infections.internal)):
            own.hidden.infections[people] += 1
            own.hidden.infected_on[people] = day
            own.hidden.today[counter] = len(people)
        own.hidden.sources[: len(infections.internal)] = (
            -1 if infections.sources is None else infections.sources
        )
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
        return self.backends[env].onward_infections(self._day(env), whereabouts, wait)

    def onward_infections(self, envs: range, wait: int) -> Floats:
        for env in envs:
            self._run(_LOCATE, env)
        return np.array([self._onward(env, wait) for env in envs])

    def reseed(self, env: int, rng: np.random.Generator) -> None:
        self.backends[env].reseed(self._day(env), int(self._launcher.envs[env].hidden.seed[0]), rng)
