"""`clairvoyant` is a reference that reads hidden state. It is not a policy that anyone could run."""

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import day_of, places_today, testable
from epigym.errors import InputError
from epigym.policies.policy import Policy, ranked_action
from epigym.sim.simulator import Simulator
from epigym.support.arrays import Array, Observation

_PATIENCE = 0.9  # the share of tomorrow's gain that is counted on, so the urgent come first


class Clairvoyant(Policy):
    """Tests only the ill, first those for whom a day's wait would cost most infections.

    Under `stay_home` it keeps at home those who would infect more today than a day absent is worth.
    """

    def __init__(self, briefing: Briefing, simulator: Simulator) -> None:
        super().__init__(briefing)
        self._simulator = simulator
        if briefing.stay_home:
            community = briefing.community
            shared_homes = briefing.home_groups & (community.group_sizes > 1)
            self._lives_with_others = community.incidence @ shared_homes > 0

    def act(self, obs: Observation) -> Array:
        briefing, simulator = self.briefing, self._simulator
        if day_of(briefing, obs) != simulator.day():
            raise InputError("clairvoyant can only play the env that it was made for")
        wanted, delay = simulator.undiscovered(), briefing.frictions.result_delay
        now, tomorrow = (simulator.onward_infections(wait) for wait in (delay, delay + 1))
        gain = (now - _PATIENCE * tomorrow) * simulator.positive_chances()
        if (
            briefing.stay_home
        ):  # only quarantine protects a household, and it need not begin before the danger
            wanted &= self._lives_with_others & (now - tomorrow > 0)
        elif briefing.frictions.stock is not None:
            wanted &= gain > 0
        places = places_today(briefing, obs)
        tests: Array = ranked_action(np.where(wanted, gain, -1), testable(obs), places, self.rng) * wanted
        if not briefing.stay_home:
            return tests
        # Staying at home takes effect today, also in a model in which quarantine does so only tomorrow.
        wait = -int(briefing.model.infects_on_first_quarantine_day)
        infects_today = simulator.onward_infections(wait) - simulator.onward_infections(wait + 1)
        return np.concatenate([tests, infects_today > briefing.absence_price])
