"""From scores to testees, in linear time."""

import numpy as np

from epigym.sim import chance
from epigym.sim.compiled import as_int64, kernel
from epigym.sim.scan import marked
from epigym.sim.types import NEVER, Scratch, Visible
from epigym.support.arrays import Array

_FIRST_STRIDE = 2**20  # between ranks: about a tenth of a score


@kernel
def _count_from(ranks: Array, lowest: int) -> int:
    count, threshold = np.int32(0), np.int32(lowest)
    for index in range(len(ranks)):
        count = np.int32(count + np.int32(ranks[index] >= threshold))  # 32 bits: twice the vector lanes
    return as_int64(count)


@kernel
def _shortlist(scratch: Scratch, places: int) -> int:
    """List in `scratch.people` those of positive rank, cut by bisection to not many more than `places`."""
    ranks = scratch.ranks
    low, high, count = 1, 0, _count_from(ranks, 1)
    if count > places:
        best = np.int32(0)
        for person in range(len(ranks)):
            best = max(best, ranks[person])
        high = as_int64(best)
    stride = _FIRST_STRIDE  # the cut is usually near the best, and far from the middle of all float32 numbers
    while low < high and count > places + places // 2 + 4:
        middle = max((low + high + 1) // 2, high - stride)
        above = _count_from(ranks, middle)
        if above >= places:
            low, count = middle, above
        else:
            high, stride = middle - 1, 4 * stride
    threshold = np.int32(low)
    for person in range(len(ranks)):
        scratch.marks[person] = ranks[person] >= threshold
    return marked(scratch)


@kernel
def _keep_highest(scratch: Scratch, count: int, places: int) -> None:
    """Of the first `count` people, move the `places` with the highest keys to the front, keeping their order."""
    people, keys = scratch.people, scratch.keys
    low, high = keys[0], keys[0]
    for index in range(count):
        low, high = min(low, keys[index]), max(high, keys[index])
    while low < high:
        middle, above = low + (high - low + 1) // 2, 0
        for index in range(count):
            if keys[index] >= middle:
                above += 1
        if above >= places:
            low = middle
        if above <= places:
            high = max(middle - 1, low)
    kept = 0
    for index in range(count):
        if keys[index] >= low:
            people[kept], keys[kept] = people[index], keys[index]
            kept += 1


@kernel
def sort_by_keys(scratch: Scratch, count: int) -> None:
    """Put the first `count` of `scratch.people` in falling order of their keys: Shell sort, which needs no memory."""
    people, keys, gap = scratch.people, scratch.keys, count
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for index in range(gap, count):
            person, key, place = people[index], keys[index], index
            while place >= gap and keys[place - gap] < key:
                people[place], keys[place] = people[place - gap], keys[place - gap]
                place -= gap
            people[place], keys[place] = person, key


@kernel
def choose_follow_ups(visible: Visible, scratch: Scratch, places: int) -> int:
    """List in `scratch.people` the members of positive pools, longest waiting first, and return how many."""
    for person in range(len(visible.follow_up)):
        scratch.marks[person] = visible.follow_up[person] != NEVER
    count = marked(scratch)
    for index in range(count):
        person = scratch.people[index]
        scratch.keys[index] = -((as_int64(visible.follow_up[person]) << 32) + person)
    sort_by_keys(scratch, count)
    return min(count, places)


@kernel
def choose_testees(
    visible: Visible, scratch: Scratch, scores: Array, places: int, ties: chance.Key, needs_keys: bool
) -> int:
    """List in `scratch.people` the free people with the highest positive scores, and return how many.

    A person's rank is their float32 score's bits, which order as the scores do where those are positive.
    """
    if places == 0:
        return 0
    today = np.int32(visible.day[0])
    for person in range(len(scores)):
        free = (visible.quarantined[person] == 0) & (visible.last_sample[person] != today)
        rank = np.float32(scores[person]).view(np.int32)
        scratch.ranks[person] = rank if free else np.int32(0)
    return choose_highest(scratch, places, ties, needs_keys)


@kernel
def choose_highest(scratch: Scratch, places: int, ties: chance.Key, needs_keys: bool) -> int:
    """List in `scratch.people` the `places` (1 or more) of highest positive rank, and return how many."""
    count = _shortlist(scratch, places)
    if count > places or needs_keys:
        for index in range(count):
            person = scratch.people[index]
            luck = as_int64(chance.fold(ties, person) >> np.uint64(32))
            scratch.keys[index] = (as_int64(scratch.ranks[person]) << 32) + luck
    if count > places:
        _keep_highest(scratch, count, places)
        count = places
    return count
