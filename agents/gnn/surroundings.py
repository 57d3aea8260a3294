"""Labels for the hidden risks: how exposed each person truly is, and how far their illness would carry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigym.data.model import State
from epigym.sim.simulator import Simulator
from epigym.support.arrays import Array

from ..common.graph import Graph


class Surroundings(NamedTuple):
    """Each has an entry per person, for a day with the week's average meetings."""

    reach: Array  # the infections that they would cause on a contagious day, with the mean spread
    onward: Array  # the same, each counted by the reach of the one infected
    hazard: Array  # of being infected today


class TrueRisks:
    """Of the simulators' present episodes, side by side. Make a new one when any of them restarts."""

    def __init__(self, simulators: Sequence[Simulator]) -> None:
        self._simulators = simulators
        episodes = [episode for simulator in simulators for episode in simulator.episodes]
        self._graph = Graph([episode.community for episode in episodes])
        self._inside = np.concatenate([each.community.risk_int for each in episodes], dtype=np.float32)
        self._outside = np.concatenate([each.community.risk_ext for each in episodes], dtype=np.float32)
        spreads = np.array([episode.model.spread.mean for episode in episodes], np.float32)
        self._mean_spread = spreads.repeat(self._graph.n_people)

    def today(self) -> Surroundings:
        by_simulator = [_states(simulator) for simulator in self._simulators]
        susceptibility, shedding, outside_factor = np.concatenate(by_simulator, axis=1)
        openness = susceptibility * self._inside
        targets, sources = self._graph.over_contacts(np.column_stack([openness, shedding])).clip(0).T
        reach = self._mean_spread * targets
        onward = self._mean_spread * self._graph.over_contacts((openness * reach)[:, None])[:, 0].clip(0)
        hazard = openness * sources + susceptibility * self._outside * outside_factor
        return Surroundings(reach, onward, hazard)


def _states(simulator: Simulator) -> Array:
    """(3, people): how susceptible each is (Eq. 3), their spread if contagious, and the factor on outside risk."""
    rules, hidden, visible = simulator.batch.rules, simulator.batch.hidden, simulator.batch.visible
    mixes = visible.quarantined <= hidden.defies
    waned = (hidden.state == State.RECOVERED) * rules.f_pos.take(visible.day - hidden.changed, mode="clip")
    protection = np.where(visible.vaccinated, rules.vaccine_factor, 1)
    contagious = (hidden.state >= State.PRESYMPTOMATIC) & (hidden.state < State.RECOVERED)
    states = np.empty((3, *mixes.shape), np.float32)
    states[0] = ((hidden.state == State.SUSCEPTIBLE) + waned) * protection * mixes
    states[1] = hidden.spread * (contagious & mixes)
    states[2] = rules.outside[visible.day]
    return states.reshape(3, -1)
