"""Days in our own epidemic: one compiled call runs the backend and the interventions of a whole batch."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from epigym.data.task import Task
from epigym.sim.backends.native.disease import advance_states, begin_epidemic
from epigym.sim.backends.native.future import redraw_epidemic
from epigym.sim.backends.native.onward import everyones_onward_infections, forget_reach, onward_infections
from epigym.sim.backends.native.transmission import infect_from_outside, infect_inside
from epigym.sim.compiled import as_int64, entry, inlined, kernel
from epigym.sim.day import begin_episode, end_day, isolate, report_morning, run_tests
from epigym.sim.interventions.actions import first_unplayable
from epigym.sim.interventions.isolation import update_whereabouts
from epigym.sim.launcher import Launcher
from epigym.sim.observation import observe
from epigym.sim.types import AVERTED, BEGIN, DAYTIME, MORNING, Environment, Extras, Scratch
from epigym.support.arrays import Array, Floats
from epigym.support.threads import run_together, shares

Run = Callable[[int, Array, Array], int]  # `run_commands`, left to take the width, the actions and the output


@kernel
def _count_averted(env: Environment, scratch: Scratch) -> None:
    """Sum the onward infections of the cases that today's tests find."""
    rules, graph, hidden, visible = env.rules, env.graph, env.hidden, env.visible
    update_whereabouts(rules, hidden, visible)
    forget_reach(scratch)
    for place in range(1, visible.tested[0] + 1):
        person, wait = as_int64(visible.tested[place]), as_int64(hidden.find_waits[place])
        if wait >= 0:
            hidden.today[AVERTED] += onward_infections(
                rules, graph, hidden, scratch, person, visible.day[0], wait
            )


@inlined
def _play_day(env: Environment, scratch: Scratch, action: Array, extras: Extras) -> None:
    day = env.visible.day[0]
    run_tests(env, scratch, action, extras)
    if extras is not None and env.rules.counts_averted:
        _count_averted(env, scratch)
    isolate(env, scratch, action, extras)
    infect_from_outside(
        env.rules, env.graph, env.hidden, scratch, day
    )  # first: a hit from both sides is external
    infect_inside(env.rules, env.graph, env.hidden, scratch, day)
    end_day(env)


@entry
def run_commands(
    envs: Sequence[Environment],
    scratches: Sequence[Scratch],
    n_checked: int,
    first: int,
    end: int,
    width: int,
    actions: Array,
    out: Array,
) -> int:
    """Carry out the commands of the environments from `first` up to `end`, and return -1.

    `actions` holds `width` scores for each environment. If one of the first `n_checked` cannot be played,
    none is, and its number is returned.
    """
    unplayable = first_unplayable(envs, n_checked, width, actions)
    if unplayable >= 0:
        return unplayable
    scratch = scratches[0]
    for index in range(first, end):
        env = envs[index]
        if env.command[0] & BEGIN:
            begin_episode(env)
            begin_epidemic(env.rules, env.start, env.hidden)
        if env.command[0] & DAYTIME:
            _play_day(env, scratch, actions[index * width : (index + 1) * width], env.extras)
        if env.command[0] & MORNING:
            advance_states(env.rules, env.graph, env.hidden, scratch, env.visible.day[0])
            report_morning(env, scratch, env.extras)
        observe(env.rules, env.graph, env.visible, env.spans, out, env.extras)
    return -1


@entry
def write_onward(
    envs: Sequence[Environment], scratches: Sequence[Scratch], first: int, wait: int, out: Array
) -> None:
    """Write a row of onward infections for each environment from `first` on."""
    for row in range(len(out)):
        env = envs[first + row]
        update_whereabouts(env.rules, env.hidden, env.visible)
        day = env.visible.day[0]
        everyones_onward_infections(env.rules, env.graph, env.hidden, scratches[0], day, wait, out[row])


def _run_on_threads(check: Run, jobs: Sequence[Run], width: int, actions: Array, out: Array) -> int:
    if (unplayable := check(width, actions, out)) < 0:
        run_together([partial(job, width, actions, out) for job in jobs])
    return unplayable


class FusedDays:
    """This runs a batch in our own epidemic, on as many threads as its launcher has."""

    def __init__(self, launcher: Launcher) -> None:
        self._launcher = launcher

    def __reduce__(self) -> Any:
        return FusedDays, (self._launcher,)  # without `run`, which belongs to one process

    def begin(self, env: int, episode: Task) -> None:
        """There is nothing to prepare, as the batch's arrays hold the whole episode."""

    @cached_property
    def run(self) -> Run:
        """This function carries out the batch's commands. On one thread, no Python comes between."""
        n_envs, empty = len(self._launcher.batch.commands), np.zeros(0, np.float32)
        runs = [
            self._launcher.bound(run_commands, 0, 0, 0, 0, empty, empty, thread=thread)
            for thread in range(self._launcher.threads)
        ]
        if len(runs) == 1:
            return partial(runs[0], n_envs, 0, n_envs)
        jobs = [partial(run, 0, *envs) for run, envs in zip(runs, shares(n_envs, len(runs)), strict=False)]
        return partial(_run_on_threads, partial(runs[0], n_envs, 0, 0), jobs)

    def onward_infections(self, envs: range, wait: int) -> Floats:
        out = np.zeros((len(envs), self._launcher.batch.hidden.state.shape[1]))
        self._launcher.call(write_onward, envs.start, wait, out)
        return out

    def reseed(self, env: int, rng: np.random.Generator) -> None:
        own = self._launcher.envs[env]
        redraw_epidemic(own, int(own.visible.day[0]), rng)
