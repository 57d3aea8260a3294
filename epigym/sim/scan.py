"""Finding a few people among many: mark them in a loop that vectorises, then skip eight at a time."""

from epigym.sim.compiled import as_int64, kernel
from epigym.sim.types import Scratch


@kernel
def marked(scratch: Scratch) -> int:
    """Put the marked people in `scratch.people`, in order, and return how many there are."""
    marks, words, busy, people = scratch.marks, scratch.words, scratch.busy, scratch.people
    n_busy = count = 0
    # Each loop writes every candidate and counts only the right ones: no processor could predict a branch here.
    for word in range(len(words)):
        busy[n_busy] = word
        n_busy += words[word] != 0
    for index in range(n_busy):
        first = 8 * busy[index]
        for offset in range(8):
            people[count] = first + offset
            count += as_int64(marks[first + offset])
    return count
