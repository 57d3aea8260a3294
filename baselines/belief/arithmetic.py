"""Small helpers of the kernels, which compute in single precision. A plain Python float would turn it into double."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epigym.sim._jit.compiled import compiled_for, inlined, kernel
from epigym.sim.observation import HALF_DAYS
from epigym.support.arrays import Array

from .records import BLOCK, HISTORY

F = np.float32
ZERO, ONE = F(0), F(1)
EPSILON = F(1e-6)  # the likelihood of what the model says cannot happen, which real logs do contain
# Floors and a ceiling that keep products clear of denormal numbers, which are slow, and of infinity.
NEGLIGIBLE, TINY, HUGE = F(1e-12), F(1e-15), F(1e15)


def compiled_once(entry: Callable[..., Any]) -> Callable[..., Any]:
    """Return the entry, to be compiled for its first call. Every later call must pass the same types."""
    compiled: list[Callable[..., Any]] = []

    def call(*arguments: Any) -> Any:
        if not compiled:
            compiled.append(compiled_for(entry, *arguments))
        return compiled[0](*arguments)

    return call


@kernel
def copy_lanes(source: Array, target: Array) -> None:
    """Copy as many entries as both arrays hold, since the last block has lanes that nobody fills."""
    for lane in range(min(len(source), len(target))):
        target[lane] = source[lane]


@inlined
def at_least(value: F, floor: F) -> F:
    """Return the larger number in one instruction, where `max` takes several in order to pass NaN on."""
    return value if value > floor else floor


@inlined
def at_most(value: F, ceiling: F) -> F:
    return value if value < ceiling else ceiling


@inlined
def days_of(time: F) -> F:
    """Return what `epigym.in_days` does, but unrounded, and with about 7,000 for "never"."""
    return F(HALF_DAYS) * time / at_least(ONE - time, F(1e-3))


_SIZE = HISTORY * BLOCK
_QUARTER = _SIZE // 4


@kernel
def _interleave(source: Array, target: Array) -> None:
    for index in range(_QUARTER):
        target[4 * index] = source[index]
        target[4 * index + 1] = source[_QUARTER + index]
        target[4 * index + 2] = source[2 * _QUARTER + index]
        target[4 * index + 3] = source[3 * _QUARTER + index]


@kernel
def _deinterleave(source: Array, target: Array) -> None:
    for index in range(_QUARTER):
        target[index] = source[4 * index]
        target[_QUARTER + index] = source[4 * index + 1]
        target[2 * _QUARTER + index] = source[4 * index + 2]
        target[3 * _QUARTER + index] = source[4 * index + 3]


@kernel
def by_person(source: Array, target: Array, spare: Array) -> None:
    _interleave(source.reshape(_SIZE), spare)
    _interleave(spare, target.reshape(_SIZE))


@kernel
def by_day(source: Array, target: Array, spare: Array) -> None:
    _deinterleave(source.reshape(_SIZE), spare)
    _deinterleave(spare, target.reshape(_SIZE))
