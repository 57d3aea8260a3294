"""The simulator with Covasim's disease in place of ours.

Our kernels still test, quarantine, observe and count. Between their parts of the day, Covasim infects, and its
states are copied into the hidden state.
"""

import numpy as np

from epigym.data.model import State
from epigym.data.task import Task
from epigym.sim.backends.covasim.contacts import RosterContacts
from epigym.sim.backends.covasim.outbreak import Outbreak
from epigym.sim.simulator import Simulator
from epigym.sim.types import AVERTED, BEGIN, DAYTIME, EXTERNAL, INTERNAL, MORNING, NEVER, UNREPORTED
from epigym.support.arrays import Array, Floats, Observation

_NO_SCORES = np.zeros(0, np.float32)
_OUTSIDE, _CONTACTS, _REPORTING = range(3)  # what a draw is for


class CovasimSimulator(Simulator):
    def __init__(
        self, task: Task, n_envs: int | None = None, threads: int = 1, averted: bool = False
    ) -> None:
        """Covasim runs in Python, so `threads` share only our part of the day."""
        super().__init__(task, n_envs, threads, averted)
        self.outbreaks: dict[int, Outbreak] = {}  # by environment, from its first reset
        self._contacts: dict[int, RosterContacts] = {}
        self._would_report: dict[int, Array] = {}  # who, with symptoms, would say so

    def run(self, scores: Array = _NO_SCORES) -> Observation:
        commands = self.batch.commands.copy()
        owed_a_test = self.batch.visible.follow_up != NEVER
        try:
            self.batch.commands[:] = commands & (BEGIN | DAYTIME)
            super().run(scores)
            for env, command in enumerate(commands.tolist()):
                if command & BEGIN:
                    self._begin(env)
                if command & DAYTIME:
                    if self.batch.rules.counts_averted:
                        self._count_averted(env, owed_a_test[env])
                    self._infect(env)
                if command & MORNING:
                    self._advance_illnesses(env)
            self.batch.commands[:] = commands & MORNING
            return super().run()
        finally:
            self.batch.commands[:] = commands

    def _begin(self, env: int) -> None:
        task, hidden = self.episodes[env], self.hidden(env)
        self.graph(env).exposed[0] = 0  # with no spread either, our own kernels infect nobody
        hidden.spread[:] = 0
        self._contacts[env] = RosterContacts(task)
        self._would_report[env] = self._luck(env, _REPORTING, 0) >= hidden.behaviour[UNREPORTED]
        self.outbreaks[env] = Outbreak(task.community.n_people, task.days, int(hidden.seed[0]))
        self.outbreaks[env].protect(self.visible(env).vaccinated > 0, 1 - task.frictions.vaccine_efficacy)

    def reseed(self, env: int, rng: np.random.Generator) -> None:
        """Covasim draws an illness's whole course at infection, so the illnesses under way keep theirs."""
        super().reseed(env, rng)
        hidden = self.hidden(env)
        hidden.spread[:] = 0
        self.outbreaks[env].reseed(int(hidden.seed[0]))
        would_report = self._luck(env, _REPORTING, 0) >= hidden.behaviour[UNREPORTED]
        np.copyto(self._would_report[env], would_report, where=hidden.state < State.ASYMPTOMATIC)

    def _luck(self, env: int, purpose: int, when: int) -> Floats:
        """A number in [0, 1) for each person, the same under every policy."""
        rng = np.random.default_rng([int(self.hidden(env).seed[0]), purpose, when])
        return rng.random(self.task.community.n_people)

    def _isolated(self, env: int) -> Array:
        isolated: Array = self.visible(env).quarantined > self.hidden(env).defies
        return isolated

    def _infect(self, env: int) -> None:
        """The day's transmission. The kernels have already moved the date on."""
        task, hidden, outbreak = self.episodes[env], self.hidden(env), self.outbreaks[env]
        day, isolated = int(self.visible(env).day[0]) - 1, self._isolated(env)

        # Only the never infected: a high risk_ext stands for one early case, not for an exposure without end.
        risks = np.minimum(task.community.risk_ext * self.batch.rules.outside[day], 1)
        risks[self.visible(env).vaccinated > 0] *= 1 - task.frictions.vaccine_efficacy
        hit = (self._luck(env, _OUTSIDE, day) < risks) & (hidden.state == State.SUSCEPTIBLE)
        external = np.flatnonzero(hit & ~isolated)
        outbreak.infect_from_outside(external)

        contagious = (hidden.state >= State.PRESYMPTOMATIC) & (hidden.state < State.RECOVERED)
        cases = np.flatnonzero(contagious & ~isolated)
        contacts = self._contacts[env].of(cases, day, self._luck(env, _CONTACTS, day))
        internal = outbreak.transmit(contacts, isolated)

        for counter, people in ((EXTERNAL, external), (INTERNAL, internal)):
            hidden.infections[people] += 1
            hidden.infected_on[people] = day
            hidden.today[counter] = len(people)
            hidden.totals[counter] += len(people)
            hidden.peaks[counter] = max(hidden.peaks[counter], len(people))

    def _advance_illnesses(self, env: int) -> None:
        hidden, outbreak = self.hidden(env), self.outbreaks[env]
        outbreak.morning()
        hidden.state[:] = outbreak.states()
        hidden.reports[:] = (hidden.state == State.SYMPTOMATIC) & self._would_report[env]

    def _count_averted(self, env: int, owed_a_test: Array) -> None:
        """Credit today's choice with the positives it will give, as `sim.testing` does."""
        hidden, visible, frictions = self.hidden(env), self.visible(env), self.task.frictions
        people = visible.tested[1 : 1 + visible.tested[0]]
        people = people[~owed_a_test[people]]
        if frictions.result_delay:
            slot = (visible.day[0] - 1) % (frictions.result_delay + 1)
            positives = hidden.lab[:, people] > 0
            newly_found, pools = positives[slot] & (positives.sum(axis=0) == 1), hidden.lab_pool[slot, people]
        else:
            newly_found, pools = visible.result[people] > 0, visible.pool[people]
        for pooled in (False, True):
            found = people[newly_found & ((pools > 0) == pooled)]
            if len(found):
                averted = self.onward_infections(frictions.wait_for_quarantine(pooled), env)[found].sum()
                hidden.today[AVERTED] += averted
                hidden.totals[AVERTED] += averted

    def onward_infections(self, wait: int, env: int | None = 0, patience: float = 0.0) -> Floats:
        """As `Simulator`'s, from the courses and the infectiousness that Covasim has drawn."""
        if env is None:
            return np.array(
                [self.onward_infections(wait, each, patience) for each in range(len(self.episodes))]
            )
        outbreak = self.outbreaks[env]
        reach = self._contacts[env].reach(outbreak.susceptibility() * ~self._isolated(env))
        symptoms_end_it = self._would_report[env] & self.task.quarantine_symptomatic
        left = outbreak.infectiousness_left(wait, symptoms_end_it)
        if patience:
            left -= patience * outbreak.infectiousness_left(wait + 1, symptoms_end_it)
        return np.where(self.hidden(env).defies, 0.0, left * reach)
