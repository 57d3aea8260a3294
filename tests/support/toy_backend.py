"""A backend with all five methods, which is no subclass of `Backend`."""

import numpy as np

from epigym.data.model import State
from epigym.sim.arrays import LEAVING, MIXING
from epigym.sim.backends.protocol import Health, Infections

# The stage on each morning after infection. Every second person gets symptoms.
COURSE = [State.INFECTED] * 2 + [State.PRESYMPTOMATIC] * 4 + [State.ASYMPTOMATIC] * 5 + [State.RECOVERED]
SPREAD = 0.15


class ToyBackend:
    """Every illness has the same course, and every group meets every day."""

    def __init__(self, task, seed, protection):
        self.community, self.protection = task.community, protection
        self.rng = np.random.default_rng(seed)
        self.infected_on = np.full(task.community.n_people, np.nan)

    def morning(self, day):
        ever = ~np.isnan(self.infected_on)
        ages = np.minimum(day - self.infected_on[ever], len(COURSE)).astype(int)
        self.stages = np.full(len(ever), State.SUSCEPTIBLE)
        self.stages[ever] = np.array(COURSE)[ages - 1]
        reports = (self.stages == State.ASYMPTOMATIC) & (np.arange(len(ever)) % 2 == 0)
        self.stages[reports] = State.SYMPTOMATIC
        return Health(self.stages, reports, np.full(len(ever), SPREAD))

    def contagious(self):
        return (self.stages >= State.PRESYMPTOMATIC) & (self.stages < State.RECOVERED)

    def exposure(self, sources):
        """Sums, for each person, the sources in their groups times each group's risk."""
        incidence = self.community.incidence
        return incidence @ (self.community.group_risk * (incidence.T @ sources))

    def transmit(self, day, whereabouts):
        susceptibility = (self.stages == State.SUSCEPTIBLE) * self.protection
        outside = self.community.risk_ext * susceptibility * (whereabouts < LEAVING)
        mixing = whereabouts == MIXING
        inside = self.exposure(SPREAD * (self.contagious() & mixing)) * self.community.risk_int
        draws = self.rng.random((2, len(mixing)))
        external = draws[0] < outside
        internal = (draws[1] < inside * susceptibility * mixing) & ~external
        self.infected_on[external | internal] = day
        return Infections(np.flatnonzero(external), np.flatnonzero(internal))

    def onward_infections(self, day, whereabouts, wait):
        targets = (self.stages == State.SUSCEPTIBLE) * self.community.risk_int * (whereabouts == MIXING)
        days_left = np.nan_to_num(self.infected_on + len(COURSE) - day - wait).clip(0, 9)
        return SPREAD * self.exposure(targets) * days_left

    def reseed(self, day, seed, rng):
        self.rng = np.random.default_rng(seed)
