"""Calling compiled entries on a batch's arrays."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar, cast

from epigym.sim import layout
from epigym.sim._jit.compiled import compiled_for
from epigym.sim._jit.references import by_reference
from epigym.sim.arrays import Batch, Environment, Scratch
from epigym.support.threads import run_together, shares

T = TypeVar("T")


class Launcher:
    """A batch, with what a compiled entry takes first: its environments, and a thread's working space."""

    def __init__(self, batch: Batch, threads: int = 1) -> None:
        self.batch, self.threads = batch, threads
        self._compiled: dict[Any, Callable[..., Any]] = {}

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

    def call(self, entry: Callable[..., Any], *arguments: Any) -> Any:
        """Call the entry on the batch. Its arguments must have the same types in every call."""
        arguments = self._tables[0] + arguments
        if entry not in self._compiled:
            self._compiled[entry] = compiled_for(entry, *arguments)
        return self._compiled[entry](*arguments)

    def call_on_threads(self, entry: Callable[..., Any], *arguments: Any) -> None:
        """Share the environments among the threads, and give each call its first and its end before `arguments`.

        The entry must have been through `call` already.
        """
        parts = zip(self._tables, shares(len(self.envs), self.threads), strict=False)
        run_together([partial(self._compiled[entry], *tables, *envs, *arguments) for tables, envs in parts])


def _row(arrays: T, index: int) -> T:
    named_tuple: Any = arrays
    return cast(T, named_tuple._make([array[index] for array in named_tuple]))
