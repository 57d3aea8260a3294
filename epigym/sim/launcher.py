"""Calling compiled entries on a batch's arrays."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numpy as np

from epigym.sim import layout
from epigym.sim.compiled import compiled_for
from epigym.sim.references import by_reference
from epigym.sim.types import Batch, Environment, Scratch

T = TypeVar("T")


class Launcher:
    """This holds a batch, and passes its environments and a thread's working space as an entry's first arguments."""

    def __init__(self, batch: Batch, threads: int = 1) -> None:
        # Arrays that were unpickled from a buffer may be read-only, and kernels write to them.
        self.batch, self.threads = _writable(batch), threads
        self._compiled: dict[Any, Callable[..., Any]] = {}

    def __reduce__(self) -> Any:
        """A copy has the batch alone, as addresses and compiled code belong to one process."""
        return Launcher, (self.batch, self.threads)

    @cached_property
    def envs(self) -> list[Environment]:
        """Each environment has views of its own part of the batch."""
        batch, extras = self.batch, layout.extras_of(self.batch.rules)
        envs = []
        for env in range(len(batch.commands)):
            drawn = env % len(batch.graph.members)  # there is one graph for all, or one each
            states = (
                _row(batch.graph, drawn),
                _row(batch.start, drawn),
                _row(batch.hidden, env),
                _row(batch.visible, env),
            )
            envs.append(
                Environment(batch.rules, *states, extras, batch.commands[env : env + 1], batch.spans[env])
            )
        return envs

    @cached_property
    def _tables(self) -> list[tuple[Sequence[Environment], Sequence[Scratch]]]:
        envs, sizes = (
            by_reference(self.envs),
            (self.batch.hidden.state.shape[1], self.batch.graph.meets.shape[1]),
        )
        return [(envs, by_reference([layout.make_scratch(*sizes)])) for _ in range(self.threads)]

    def bound(self, entry: Callable[..., Any], *arguments: Any, thread: int = 0) -> Callable[..., Any]:
        """Return the entry, left to take arguments of the types of these. It does not check them again."""
        if entry not in self._compiled:
            self._compiled[entry] = compiled_for(entry, *self._tables[thread], *arguments)
        return partial(self._compiled[entry], *self._tables[thread])

    def call(self, entry: Callable[..., Any], *arguments: Any) -> Any:
        """Call the entry, whose arguments must have the same types in every call."""
        return self.bound(entry, *arguments)(*arguments)


def _row(arrays: T, index: int) -> T:
    named_tuple: Any = arrays
    return cast(T, named_tuple._make([array[index] for array in named_tuple]))


def _writable(part: T) -> T:
    if isinstance(part, np.ndarray):
        return cast(T, np.require(part, requirements=["C", "W", "A"]))
    return cast(T, type(part)(*map(_writable, part))) if isinstance(part, tuple) else part
