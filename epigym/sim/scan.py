"""Finding a few people among many: mark them in a loop that vectorises, then skip eight at a time."""

import numpy as np

from epigym.sim.compiled import kernel
from epigym.sim.types import Scratch


@kernel
def marked(scratch: Scratch) -> int:
    """Put the marked people in `scratch.people`, in order, and return how many there are."""
    marks, words, busy, people = scratch.marks, scratch.words, scratch.busy, scratch.people
    n_busy = count = 0
    for word in range(len(words)):  # neither loop branches on the data, which no processor could predict
        busy[np.uint64(n_busy)] = word
        n_busy += words[word] != 0
    for word in busy[:n_busy]:
        for offset in range(8):
            person = np.uint64(8 * word + offset)
            people[np.uint64(count)] = person
            count += marks[person]
    return count
