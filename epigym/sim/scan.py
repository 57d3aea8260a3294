"""Finding a few people among many: mark them in a loop that vectorises, then skip eight at a time."""

from epigym.sim.compiled import kernel
from epigym.sim.types import Scratch


@kernel
def marked(scratch: Scratch) -> int:
    """Put the marked people in `scratch.people`, in order, and return how many there are."""
    marks, words, people = scratch.marks, scratch.words, scratch.people
    count = 0
    for word in range(len(words)):
        if words[word]:
            for person in range(8 * word, 8 * word + 8):
                people[count] = person
                count += marks[person]
    return count
