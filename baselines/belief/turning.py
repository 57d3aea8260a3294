"""Transposing a block's history between (HISTORY, BLOCK), as people keep it, and (BLOCK, HISTORY), as groups do.

The compiler moves one number at a time in a plain transpose, but it vectorises a shuffle of four piles.
HISTORY is 4 x 4, so two such shuffles are the transpose.
"""

from epigym.sim.compiled import kernel
from epigym.support.arrays import Array

from .records import BLOCK, HISTORY

_SIZE = HISTORY * BLOCK
_PILE = _SIZE // 4


@kernel
def _interleave(source: Array, target: Array) -> None:
    for card in range(_PILE):
        target[4 * card] = source[card]
        target[4 * card + 1] = source[_PILE + card]
        target[4 * card + 2] = source[2 * _PILE + card]
        target[4 * card + 3] = source[3 * _PILE + card]


@kernel
def _deal(source: Array, target: Array) -> None:
    for card in range(_PILE):
        target[card] = source[4 * card]
        target[_PILE + card] = source[4 * card + 1]
        target[2 * _PILE + card] = source[4 * card + 2]
        target[3 * _PILE + card] = source[4 * card + 3]


@kernel
def by_person(source: Array, target: Array, spare: Array) -> None:
    _interleave(source.reshape(_SIZE), spare)
    _interleave(spare, target.reshape(_SIZE))


@kernel
def by_day(source: Array, target: Array, spare: Array) -> None:
    _deal(source.reshape(_SIZE), spare)
    _deal(spare, target.reshape(_SIZE))
