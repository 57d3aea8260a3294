"""What training may know and a policy may not: the truth about each person, from hidden state."""

from typing import NamedTuple

import numpy as np

from epigym.data.model import State
from epigym.sim.simulator import Simulator
from epigym.support.arrays import Array


class Labels(NamedTuple):
    """Each is (environments, N). A gain is the infections that a test today would avert."""

    urgent_gain: Array  # if the person were otherwise found by a test tomorrow
    total_gain: Array  # if no other test found them
    ill: Array
    detected: Array  # the chance of being ill and testing positive


def true_labels(simulator: Simulator) -> Labels:
    hidden, envs = simulator.batch.hidden, range(len(simulator.episodes))
    wait = simulator.task.frictions.wait_for_quarantine()
    urgent = simulator.onward_infections(wait, env=None, patience=1.0)
    total = simulator.onward_infections(wait, env=None)
    ill = (hidden.state != State.SUSCEPTIBLE) & (hidden.state != State.RECOVERED)
    already_found = (hidden.lab > 0).any(axis=1)
    detected = np.where(ill & ~already_found, [simulator.positive_chances(env) for env in envs], 0)
    return Labels(urgent * detected, total * detected, ill, detected)
