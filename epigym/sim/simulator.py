"""The simulator as a Python object: a batch of episodes of one task. A single env is a batch of one."""

import os
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from epigym.data.community import Community
from epigym.data.task import Task
from epigym.errors import InputError
from epigym.sim import batch, layout
from epigym.sim.compiled import bound, python_row
from epigym.sim.metrics import episode_metrics
from epigym.sim.onward import everyones_onward_infections
from epigym.sim.threads import Helpers
from epigym.sim.types import Batch, Graph, Hidden, Visible
from epigym.support.arrays import Array, Floats, Observation

T = TypeVar("T")
_NOTHING = np.zeros(0, np.float32)


def _stacked(arrays: T, copies: int) -> T:
    one: Any = arrays
    return cast(T, one._make(array[None] if copies == 1 else np.tile(array, (copies, 1)) for array in one))


class Simulator:
    def __init__(
        self, task: Task, n_envs: int | None = None, threads: int = 1, averted: bool = False
    ) -> None:
        """With `n_envs`, observations have a leading axis. `averted` turns on that counter."""
        self.task, self.threads = task, threads
        size, n_people = n_envs or 1, task.community.n_people
        copies = size if task.scenario.redraw else 1
        self.episodes = [task] * size  # each environment's task, with what was drawn for its episode
        rules, sizes = layout.make_rules(task, averted), layout.field_sizes(task)
        starts = np.cumsum([0, *sizes.values()], dtype=np.int64)
        self.batch = Batch(
            rules=rules,
            graph=_stacked(layout.make_graph(task), copies),
            start=_stacked(layout.make_start(task.community), copies),
            hidden=layout.make_hidden(rules, size, n_people),
            visible=layout.make_visible(rules, size, n_people, layout.capacity(task)[0]),
            commands=np.zeros(size, np.int8),
            layout=starts,
        )
        for env in range(size):
            layout.write_disease(task, self.hidden(env))
        self.fields = {name: width for name, width in sizes.items() if width}
        self._n_envs, self._buffer_size = n_envs, int(starts[-1]) * size
        self._slices = [
            (name, slice(int(start) * size, int(start + width) * size))
            for (name, width), start in zip(sizes.items(), starts, strict=False)
            if width
        ]
        self._prepare()

    def _prepare(self) -> None:
        """What cannot be copied or pickled, and is the same whenever it is made."""
        self.scratch = self._new_scratch()
        self._board = np.zeros(batch.CLAIMS + batch.LINE * len(self.batch.commands), np.int64)
        self._board[batch.THREADS] = self.threads
        self._work: Any = None
        self._helpers: Helpers | None = None

    def _new_scratch(self) -> Any:
        return layout.make_scratch(self.task.community.n_people, layout.capacity(self.task)[0])

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("scratch", "_board", "_work", "_helpers")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Arrays that come from a buffer may be read-only, and kernels write to them.
        parts: Any = self.batch
        self.batch = Batch._make(_writable(part) for part in parts)
        self._prepare()

    def seed(self, env: int, seed: int) -> None:
        """Choose the world that the environment's next reset begins."""
        seed %= 2**64
        self.batch.hidden.seed[env] = seed
        if self.task.scenario.redraw:
            episode = self.episodes[env] = self.task.episode(seed)
            layout.write_disease(episode, self.hidden(env))
            for whole, array in zip(self.batch.graph, layout.make_graph(episode), strict=True):
                whole[env] = array

    @property
    def communities(self) -> list[Community]:
        return [episode.community for episode in self.episodes]

    def run(self, scores: Array = _NOTHING) -> Observation:
        """Carry out `batch.commands`. `scores` is flat, contiguous float32: N for each environment."""
        if self._work is None:
            self._work = bound(batch.work, self.batch, self.scratch, self._board, 0, _NOTHING, _NOTHING)
        if self.threads > 1:
            self._wake_helpers()
        out = np.empty(self._buffer_size, np.float32)
        if (bad := self._work(self.batch, self.scratch, self._board, 0, scores, out)) >= 0:
            person = np.isnan(scores.reshape(len(self.episodes), -1)[bad]).argmax()
            place = f"environment {bad}, " if self._n_envs else ""
            raise InputError(f"action: the score of {place}person {person} is NaN")
        if self._n_envs:
            return {name: out[part].reshape(self._n_envs, -1) for name, part in self._slices}
        return {name: out[part] for name, part in self._slices}

    def _wake_helpers(self) -> None:
        if self._helpers is None or self._helpers.pid != os.getpid():
            work = partial(self._work, self.batch)
            self._helpers = Helpers(
                [
                    partial(work, self._new_scratch(), self._board, thread, _NOTHING, _NOTHING)
                    for thread in range(1, self.threads)
                ]
            )
        self._helpers.wake()

    def close(self) -> None:
        if self._helpers:
            self._helpers.stop()
        self._helpers = None

    def graph(self, env: int = 0) -> Graph:
        return python_row(self.batch.graph, env if self.task.scenario.redraw else 0)

    def hidden(self, env: int = 0) -> Hidden:
        return python_row(self.batch.hidden, env)

    def visible(self, env: int = 0) -> Visible:
        return python_row(self.batch.visible, env)

    def metrics(self, env: int = 0) -> dict[str, float]:
        return episode_metrics(self.hidden(env), int(self.batch.visible.day[env, 0]))

    def positive_chances(self, env: int = 0) -> Floats:
        """Hidden: each person's chance of a positive single test today."""
        hidden = self.hidden(env)
        ages = np.minimum(self.batch.visible.day[env, 0] - hidden.infected_on, hidden.positive.shape[1] - 1)
        chances: Floats = hidden.positive[hidden.state, ages]
        return chances

    def onward_infections(self, wait: int, env: int = 0) -> Floats:
        """Hidden: for each person, the infections averted by quarantining them `wait` days from now."""
        out = np.empty(self.task.community.n_people)
        state = self.graph(env), self.hidden(env), self.visible(env)
        everyones_onward_infections(self.batch.rules, *state, self.scratch, wait, out)
        return out


def _writable(part: Any) -> Any:
    if isinstance(part, np.ndarray):
        return np.require(part, requirements=["C", "W"])
    return type(part)(*map(_writable, part)) if isinstance(part, tuple) else part
