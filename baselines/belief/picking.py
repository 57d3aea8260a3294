"""This is `Policy.pick`, compiled and for a batch. Its ties are broken by a key instead of a generator."""

import numpy as np

from epigym.sim import chance
from epigym.sim.compiled import entry, inlined, kernel
from epigym.support.arrays import Array


@inlined
def _is_ahead(priorities: Array, key: chance.Key, person: int, other: int) -> bool:
    if priorities[person] != priorities[other]:
        return bool(priorities[person] > priorities[other])
    return bool(chance.fold(key, person) > chance.fold(key, other))


@kernel
def _sink(priorities: Array, key: chance.Key, heap: Array, size: int, place: int, person: int) -> None:
    """Put the person at this place of the heap, or below it. The heap's top is its last in line."""
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _is_ahead(priorities, key, heap[child], heap[child + 1]):
            child += 1
        if _is_ahead(priorities, key, heap[child], person):
            break
        heap[place], place = heap[child], child
    heap[place] = person


@entry
def rank(priorities: Array, eligible: Array, places: Array, keys: Array, heap: Array, actions: Array) -> None:
    """Give the best `places` of the eligible distinct positive scores in each row of `actions`, best first."""
    for env in range(len(actions)):
        row, key, size, wanted = priorities[env], np.uint64(keys[env]), 0, places[env]
        person, n_people = 0, len(row)
        while size < wanted and person < n_people:
            if eligible[env, person]:
                heap[size] = person
                size += 1
            person += 1
        if size == 0:
            continue
        for place in range(size // 2, -1, -1):
            _sink(row, key, heap, size, place, heap[place])
        lowest = row[heap[0]]
        for rival in range(person, n_people):
            if row[rival] >= lowest and eligible[env, rival] and _is_ahead(row, key, rival, heap[0]):
                _sink(row, key, heap, size, 0, rival)
                lowest = row[heap[0]]
        for left in range(size - 1, -1, -1):
            actions[env, heap[0]] = (size - left) / size
            _sink(row, key, heap, left, 0, heap[left])
