"""The simulator as a Python object: a batch of episodes of one task. A single env is a batch of one."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, TypeVar, cast

import numpy as np

from epigym.data.community import Community
from epigym.data.task import Task
from epigym.errors import InputError, listed
from epigym.sim import layout
from epigym.sim.backends.native.future import redraw_future
from epigym.sim.backends.native.onward import everyones_onward_infections
from epigym.sim.batch import run_commands
from epigym.sim.checks import check_community
from epigym.sim.compiled import compiled_for
from epigym.sim.metrics import episode_metrics
from epigym.sim.references import by_reference
from epigym.sim.types import Batch, Environment, Graph, Hidden, Scratch, Visible
from epigym.support.arrays import Array, Floats, Observation
from epigym.support.threads import run_together, shares

T = TypeVar("T")
Run = Callable[[Array, Array], int]  # `run_commands`, left to take the scores and the output
_NO_SCORES = np.zeros(0, np.float32)


class Simulator:
    def __init__(
        self, task: Task, n_envs: int | None = None, threads: int = 1, averted: bool = False
    ) -> None:
        """With `n_envs`, observations have a leading axis. `averted` turns on that counter."""
        check_community(task.community)
        self.task, self.threads = task, threads
        size, n_people = n_envs or 1, task.community.n_people
        copies = size if task.scenario.redraw else 1
        self.episodes = [task] * size  # each environment's task, with what was drawn for its episode
        rules, sizes = layout.make_rules(task, averted), layout.field_sizes(task)
        spans = layout.field_spans(sizes, size)
        self.batch = Batch(
            rules=rules,
            graph=layout.make_graphs(task, copies),
            start=_stacked(layout.make_start(task.community), copies),
            hidden=layout.make_hidden(rules, size, n_people),
            visible=layout.make_visible(rules, size, n_people, layout.capacity(task)[0]),
            commands=np.zeros(size, np.int8),
            spans=spans,
        )
        layout.write_disease(task, self.batch.hidden, slice(None))
        layout.write_graph(task, self.graph(0))
        for array in self.batch.graph:
            array[1:] = array[0]
        self.fields = {name: width for name, width in sizes.items() if width}
        self._n_envs, self._buffer_size = n_envs, int(spans.max())
        whole_fields = zip(spans[0, :, 0].tolist(), spans[-1, :, 1].tolist(), strict=True)
        self._split = itemgetter(*(slice(start, end) for start, end in whole_fields if end > start))
        self._half_written: set[int] = set()  # environments whose `seed` was interrupted
        self._prepare()

    def _prepare(self) -> None:
        """What cannot be copied or pickled, and is the same whenever it is made."""
        self.scratch = self._new_scratch()
        self._kernels: _Kernels | None = None

    def _new_scratch(self) -> Scratch:
        return layout.make_scratch(self.batch.hidden.state.shape[1], self.batch.graph.group_risk.shape[1])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("scratch", "_kernels")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Arrays that come from a buffer may be read-only, and kernels write to them.
        self.batch = _writable(self.batch)
        self._prepare()

    def change_task(self, task: Task) -> None:
        """Play another task with the same spaces. Every environment then needs a seed and a reset."""
        changed = type(self)(task, self._n_envs, self.threads, self.batch.rules.counts_averted)
        if keys := {name for name, _ in changed.fields.items() ^ self.fields.items()}:
            raise InputError(
                f"options: that would change the observation space ({listed(sorted(keys))}); make a new env"
            )
        self.__dict__ = vars(changed)  # at one stroke, and in place for those who hold this simulator

    def seed(self, env: int, seed: int) -> None:
        """Choose the world that the environment's next reset begins."""
        seed %= 2**64
        self.batch.hidden.seed[env] = seed
        if self.task.scenario.redraw:
            episode = self.task.episode(seed)
            self._half_written.add(env)
            self.episodes[env] = episode
            layout.write_disease(episode, self.batch.hidden, env)
            layout.write_graph(episode, self.graph(env))
            self._half_written.remove(env)

    def reseed(self, env: int, rng: np.random.Generator) -> None:
        """Keep the environment's present, and draw its future from `rng`."""
        redraw_future(self._environment(env), rng)

    @property
    def communities(self) -> list[Community]:
        return [episode.community for episode in self.episodes]

    def run(self, scores: Array = _NO_SCORES) -> Observation:
        """Carry out `batch.commands`, or none of them. `scores` holds N numbers for each environment."""
        kernels, scores = self._ready_kernels(), np.ascontiguousarray(scores, np.float32)
        if scores.ndim > 1:
            scores = scores.ravel()
        out = np.empty(self._buffer_size, np.float32)
        if (unplayable := kernels.run(scores, out)) >= 0:
            raise self._refusal(unplayable, scores)
        if self._n_envs:
            parts = zip(self.fields, self._split(out), strict=True)
            return {name: part.reshape(self._n_envs, -1) for name, part in parts}
        return dict(zip(self.fields, self._split(out)))  # noqa: B905  (a keyword would cost 2% of a step)

    def _ready_kernels(self) -> "_Kernels":
        if self._half_written:
            raise InputError("the last reset was interrupted: call reset() again")
        if self._kernels is None or self._kernels.batch is not self.batch:
            envs = [self._environment(env) for env in range(len(self.episodes))]
            self._kernels = _Kernels(self.batch, envs, [self._new_scratch() for _ in range(self.threads)])
        return self._kernels

    def _refusal(self, env: int, scores: Array) -> InputError:
        shape, place = self.batch.hidden.state.shape, f"environment {env}, " if self._n_envs else ""
        if len(scores) != shape[0] * shape[1]:
            return InputError(f"action: expected {shape[0] * shape[1]} scores, got {len(scores)}")
        if (missing := np.isnan(scores.reshape(shape)[env])).any():
            return InputError(f"action: the score of {place}person {missing.argmax()} is NaN")
        return InputError(f"the episode of environment {env} is over: call reset() first")

    def close(self) -> None:
        """Nothing is held open here, but another world's simulator may need it."""

    def _environment(self, env: int) -> Environment:
        batch, drawn = self.batch, env if self.task.scenario.redraw else 0
        states = _row(batch.graph, drawn), _row(batch.start, drawn), self.hidden(env), self.visible(env)
        extras = layout.extras_of(batch.rules)
        return Environment(batch.rules, *states, extras, batch.commands[env : env + 1], batch.spans[env])

    def graph(self, env: int = 0) -> Graph:
        return _row(self.batch.graph, env if self.task.scenario.redraw else 0)

    def hidden(self, env: int = 0) -> Hidden:
        return _row(self.batch.hidden, env)

    def visible(self, env: int = 0) -> Visible:
        return _row(self.batch.visible, env)

    def metrics(self, env: int = 0) -> dict[str, float]:
        return episode_metrics(self.hidden(env), int(self.batch.visible.day[env, 0]))

    def positive_chances(self, env: int = 0) -> Floats:
        """Hidden: each person's chance of a positive single test today."""
        hidden = self.hidden(env)
        ages = np.minimum(self.batch.visible.day[env, 0] - hidden.infected_on, hidden.positive.shape[1] - 1)
        chances: Floats = hidden.positive[hidden.state, ages]
        return chances

    def onward_infections(self, wait: int, env: int | None = 0, patience: float = 0.0) -> Floats:
        """Hidden: for each person, the infections averted by quarantining them `wait` days from now.

        `patience` times the same figure for a day later is taken off. `env=None` gives a row per environment.
        """
        n_envs, n_people = self.batch.hidden.state.shape
        first = 0 if env is None else range(n_envs)[env]
        out = np.zeros((n_envs if env is None else 1, n_people))
        self._ready_kernels().onward_infections(first, int(wait), float(patience), out)
        return out if env is None else out[0]


class _Kernels:
    """The entries, with one batch's arrays as their first arguments."""

    def __init__(self, batch: Batch, envs: Sequence[Environment], scratches: Sequence[Scratch]) -> None:
        self.batch, self._envs = batch, by_reference(envs)
        self._scratches = [by_reference([scratch]) for scratch in scratches]
        n_envs, tables = len(envs), (self._envs, self._scratches[0])
        run = compiled_for(run_commands, *tables, 0, 0, 0, _NO_SCORES, _NO_SCORES)
        self.run: Run = partial(run, *tables, n_envs, 0, n_envs)
        if len(scratches) > 1:
            parts = zip(self._scratches, shares(n_envs, len(scratches)), strict=False)
            jobs = [partial(run, self._envs, scratch, 0, first, end) for scratch, (first, end) in parts]
            self.run = partial(_run_on_threads, partial(run, *tables, n_envs, 0, 0), jobs)
        self._onward: Any = None  # compiled when first used

    def onward_infections(self, *arguments: Any) -> None:
        arguments = (self._envs, self._scratches[0], *arguments)
        self._onward = self._onward or compiled_for(everyones_onward_infections, *arguments)
        self._onward(*arguments)


def _run_on_threads(check: Run, jobs: Sequence[Run], scores: Array, out: Array) -> int:
    if (unplayable := check(scores, out)) < 0:
        run_together([partial(job, scores, out) for job in jobs])
    return unplayable


def _row(arrays: T, index: int) -> T:
    named_tuple: Any = arrays
    return cast(T, named_tuple._make([array[index] for array in named_tuple]))


def _stacked(arrays: T, copies: int) -> T:
    one: Any = arrays
    return cast(T, one._make(array[None] if copies == 1 else np.tile(array, (copies, 1)) for array in one))


def _writable(part: Any) -> Any:
    if isinstance(part, np.ndarray):
        return np.require(part, requirements=["C", "W", "A"])
    return type(part)(*map(_writable, part)) if isinstance(part, tuple) else part
