"""Our own epidemic behind the backend protocol.

The env compiles the same kernels into the day (`sim/day.py`), which is far quicker and gives the same
episodes. Subclass this to change one part of the epidemic.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epigym.data.task import Task
from epigym.sim import layout
from epigym.sim._jit.compiled import entry
from epigym.sim._jit.launcher import Launcher
from epigym.sim.arrays import PRESYMPTOMATIC, Environment, Scratch
from epigym.sim.backends.native.disease import advance_states, begin_epidemic, redraw_epidemic
from epigym.sim.backends.native.onward import everyones_onward_infections
from epigym.sim.backends.protocol import EPIDEMIC_FRICTIONS, Backend, Health, Infections
from epigym.sim.day import infect_from_outside, infect_inside
from epigym.support.arrays import Array, Floats

_BEGIN, _MORNING, _OUTSIDE, _INSIDE, _ONWARD = range(5)


@entry
def run_epidemic(
    envs: Sequence[Environment], scratches: Sequence[Scratch], part: int, day: int, wait: int, out: Array
) -> None:
    """Run one part of the epidemic in the first environment."""
    env, scratch = envs[0], scratches[0]
    if part == _BEGIN:
        begin_epidemic(env.rules, env.start, env.hidden)
    elif part == _MORNING:
        advance_states(env.rules, env.graph, env.hidden, scratch, day)
    elif part == _OUTSIDE:
        infect_from_outside(env.rules, env.graph, env.hidden, scratch, day)
    elif part == _INSIDE:
        infect_inside(env.rules, env.graph, env.hidden, scratch, day)
    else:
        everyones_onward_infections(env.rules, env.graph, env.hidden, scratch, day, wait, out)


class NativeBackend(Backend):
    """The paper's disease and transmission."""

    applies = EPIDEMIC_FRICTIONS

    def __init__(self, task: Task, seed: int, protection: Floats) -> None:
        self._task, self._launcher = task, Launcher(layout.make_batch(task, 1))
        hidden = self._env.hidden
        layout.clear(hidden)
        hidden.seed[0], hidden.protected[:] = seed, protection < 1
        self._run(_BEGIN, 0)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_launcher": self._env.hidden._asdict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _launcher=Launcher(layout.make_batch(state["_task"], 1)))
        layout.restore(self._env.hidden, state["_launcher"])

    @property
    def _env(self) -> Environment:
        return self._launcher.envs[0]

    def _run(self, part: int, day: int, wait: int = 0) -> Floats:
        out = np.zeros(len(self._env.hidden.state))
        self._launcher.call(run_epidemic, part, day, wait, out)
        return out

    def morning(self, day: int) -> Health:
        self._run(_MORNING, day)
        hidden = self._env.hidden
        return Health(hidden.state, hidden.reports, hidden.spread)

    def transmit(self, day: int, whereabouts: Array) -> Infections:
        hidden = self._env.hidden
        hidden.whereabouts[:], hidden.today[:] = whereabouts, 0
        hidden.was_contagious[hidden.state >= PRESYMPTOMATIC] = True
        self._run(_OUTSIDE, day)
        external = hidden.infected_on == day
        self._run(_INSIDE, day)
        internal = np.flatnonzero((hidden.infected_on == day) & ~external)
        return Infections(np.flatnonzero(external), internal, hidden.sources[: len(internal)].copy())

    def onward_infections(self, day: int, whereabouts: Array, wait: int) -> Floats:
        self._env.hidden.whereabouts[:] = whereabouts
        return self._run(_ONWARD, day, wait)

    def reseed(self, day: int, seed: int, rng: np.random.Generator) -> None:
        self._env.hidden.seed[0] = seed
        redraw_epidemic(self._env, day, rng)
