"""Covasim's disease behind the backend protocol."""

import numpy as np

from epigym.data.model import State, are_contagious
from epigym.data.task import Task
from epigym.sim.arrays import AT_HOME, LEAVING
from epigym.sim.backends.covasim.contacts import RosterContacts
from epigym.sim.backends.covasim.outbreak import Outbreak
from epigym.sim.backends.protocol import Backend, Health, Infections
from epigym.support.arrays import Array, Floats

_OUTSIDE, _CONTACTS, _REPORTING = range(3)  # what a draw is for


class CovasimBackend(Backend):
    """Covasim decides each illness and who infects whom. The roster decides who meets, and who is exposed outside."""

    def __init__(self, task: Task, seed: int, protection: Floats) -> None:
        self._task, self._seed, self._protection = task, seed, protection
        self._outside = task.frictions.outside_factors(task.days)
        self._contacts = RosterContacts(task)
        self._would_report = self._draw_reporting()
        self.outbreak = Outbreak(task.community.n_people, task.days, seed)
        self.outbreak.protect(protection)

    def _draws(self, purpose: int, day: int) -> Floats:
        """Return a number in [0, 1) for each person, the same under every policy."""
        return np.random.default_rng([self._seed, purpose, day]).random(self._task.community.n_people)

    def _draw_reporting(self) -> Array:
        return self._draws(_REPORTING, 0) >= self._task.frictions.unreported_symptoms

    def morning(self, day: int) -> Health:
        self.outbreak.morning()
        self._stages = self.outbreak.states()
        reports = (self._stages == State.SYMPTOMATIC) & self._would_report
        return Health(self._stages, reports, self.outbreak.infectiousness())

    def transmit(self, day: int, whereabouts: Array) -> Infections:
        isolated = whereabouts >= LEAVING
        # Only the never infected: a high risk_ext stands for one early case, not for an exposure without end.
        risks = np.minimum(self._task.community.risk_ext * self._outside[day], 1) * self._protection
        hit = (self._draws(_OUTSIDE, day) < risks) & (self._stages == State.SUSCEPTIBLE)
        external = np.flatnonzero(hit & ~isolated)
        self.outbreak.infect_from_outside(external)

        contagious = are_contagious(self._stages)
        cases = np.flatnonzero(contagious & ~isolated)
        contacts = self._contacts.of(cases, day, self._draws(_CONTACTS, day), whereabouts == AT_HOME)
        return Infections(external, *self.outbreak.transmit(contacts, isolated))

    def onward_infections(self, day: int, whereabouts: Array, wait: int) -> Floats:
        """Read them off the courses and the infectiousness that Covasim has drawn."""
        reach = self._contacts.reach(self.outbreak.susceptibility() * (whereabouts < LEAVING))
        symptoms_end_it = self._would_report & self._task.quarantine_symptomatic
        return self.outbreak.infectiousness_left(wait, symptoms_end_it) * reach

    def reseed(self, day: int, seed: int, rng: np.random.Generator) -> None:
        """Covasim draws an illness's whole course at infection, so the illnesses under way keep theirs."""
        self._seed = seed
        self.outbreak.reseed(seed)
        np.copyto(self._would_report, self._draw_reporting(), where=self._stages < State.ASYMPTOMATIC)
