"""Checking a batch's actions, so that a bad one is refused before any environment has moved."""

from collections.abc import Sequence

from epigym.sim.compiled import inlined
from epigym.sim.types import BEGIN, DAYTIME, Environment
from epigym.support.arrays import Array


@inlined
def _has_nan(scores: Array) -> bool:
    found = False
    for person in range(len(scores)):
        found |= scores[person] != scores[person]  # no early return, so that the loop vectorises
    return found


@inlined
def first_unplayable(envs: Sequence[Environment], n_envs: int, width: int, actions: Array) -> int:
    """Return the first environment that is told to play a day but has no sound action or no day left, or -1."""
    for index in range(n_envs):
        env = envs[index]
        if env.command[0] & DAYTIME:
            is_over = env.visible.day[0] >= env.rules.days and not env.command[0] & BEGIN
            n_people = len(env.hidden.state)
            fits = width == n_people or (env.rules.stay_home and width == 2 * n_people)
            if is_over or not fits or len(actions) != n_envs * width:
                return index
            if _has_nan(actions[index * width : (index + 1) * width]):
                return index
    return -1
