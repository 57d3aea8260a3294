"""People keep a block's history as (HISTORY, BLOCK) and groups as (BLOCK, HISTORY), so it is transposed.

The compiler moves one number at a time in a plain transpose, but it vectorises a four-way interleave.
HISTORY is 4 x 4, so two of those are the transpose.
"""

from epigym.sim.compiled import kernel
from epigym.support.arrays import Array

from .records import BLOCK, HISTORY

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
