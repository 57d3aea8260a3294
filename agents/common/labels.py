"""What training may know and a policy may not: the truth about each person, from `state()`."""

from typing import NamedTuple

from epigym.data.model import are_ill
from epigym.env.vector import EpiTestVectorEnv
from epigym.support.arrays import Array


class Labels(NamedTuple):
    """Each label has the shape (environments, N). A gain is the infections that a test today would avert."""

    urgent_gain: Array  # if the person were otherwise found by a test tomorrow
    total_gain: Array  # if no other test found them
    next_gain: Array  # tomorrow's urgent gain, from an illness that they already have
    ill: Array
    detected: Array  # the chance of being ill and testing positive


def true_labels(envs: EpiTestVectorEnv) -> Labels:
    state = envs.state()
    today, tomorrow, later = state["averted"], envs.state(1)["averted"], envs.state(2)["averted"]
    return Labels(today - tomorrow, today, tomorrow - later, are_ill(state["stage"]), state["p_positive"])
