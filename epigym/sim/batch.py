"""Carrying out the commands of a batch's environments."""

from collections.abc import Sequence

from epigym.sim.compiled import entry, inlined
from epigym.sim.day import begin_episode, morning, rest_of_day
from epigym.sim.observation import observe
from epigym.sim.types import BEGIN, DAYTIME, MORNING, Environment, Scratch
from epigym.support.arrays import Array


@inlined
def _has_nan(scores: Array) -> bool:
    found = False
    for person in range(len(scores)):
        found |= scores[person] != scores[person]  # no early return, so that the loop vectorises
    return found


@inlined
def _first_unplayable(envs: Sequence[Environment], n_envs: int, scores: Array) -> int:
    """The first environment told to play a day that has no scores, a NaN among them, or no day left; or -1."""
    for index in range(n_envs):
        env = envs[index]
        if env.command[0] & DAYTIME:
            n_people = len(env.hidden.state)
            is_over = env.visible.day[0] >= env.rules.days and not env.command[0] & BEGIN
            if is_over or len(scores) != n_envs * n_people:
                return index
            if _has_nan(scores[index * n_people : (index + 1) * n_people]):
                return index
    return -1


@entry
def run_commands(
    envs: Sequence[Environment],
    scratches: Sequence[Scratch],
    n_checked: int,
    first: int,
    end: int,
    scores: Array,
    out: Array,
) -> int:
    """For the environments from `first` up to `end`. Returns -1, or one that is unplayable, and then none has run.

    `n_checked` is the size of the batch, or 0 if an earlier call has checked it with these scores.
    """
    unplayable = _first_unplayable(envs, n_checked, scores)
    if unplayable >= 0:
        return unplayable
    scratch = scratches[0]
    for index in range(first, end):
        env = envs[index]
        rules, graph, hidden, visible = env.rules, env.graph, env.hidden, env.visible
        if env.command[0] & BEGIN:
            begin_episode(rules, env.start, hidden, visible)
        if env.command[0] & DAYTIME:
            n_people = len(hidden.state)
            own_scores = scores[index * n_people : (index + 1) * n_people]
            rest_of_day(rules, graph, hidden, visible, scratch, own_scores, env.extras)
        if env.command[0] & MORNING:
            morning(rules, graph, hidden, visible, scratch, env.extras)
        observe(rules, graph, visible, env.spans, out, env.extras)
    return -1
