"""`clairvoyant` is a reference that reads hidden state. It is not a policy that anyone could run."""

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import day_of
from epigym.errors import InputError
from epigym.policies.policy import Policy
from epigym.sim.simulator import Simulator
from epigym.support.arrays import Array, Observation

_PATIENCE = 0.9  # the share of tomorrow's gain that is counted on, so the urgent come first


class Clairvoyant(Policy):
    """Tests only the ill, first those for whom a day's wait would cost most infections."""

    def __init__(self, briefing: Briefing, simulator: Simulator) -> None:
        super().__init__(briefing)
        self._simulator = simulator

    def act(self, obs: Observation) -> Array:
        if day_of(self.briefing, obs) != self._simulator.day():
            raise InputError("clairvoyant can only play the env that it was made for")
        wanted, delay = self._simulator.undiscovered(), self.briefing.frictions.result_delay
        now, tomorrow = (self._simulator.onward_infections(wait) for wait in (delay, delay + 1))
        gain = (now - _PATIENCE * tomorrow) * self._simulator.positive_chances()
        action: Array = self.pick(np.where(wanted, gain, -1), obs) * wanted
        return action
