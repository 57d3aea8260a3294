"""An epidemic of your own, in NumPy: infectiousness that varies by day, and contacts that change every day.

    python examples/own_epidemic.py
    cd examples && epigym compare --world own_epidemic:DailyContacts --policies symptom,rand,trace

The class decides who is ill and who is infected. The env still does the tests, the quarantines and the metrics.
"""

import numpy as np
from numpy.typing import NDArray

import epigym

# The chance of infecting one contact, by the days since infection. It is highest just before symptoms begin.
INFECTIOUSNESS = np.array([0, 0, 0, 0.02, 0.06, 0.08, 0.07, 0.05, 0.03, 0.02, 0.01, 0])
FIRST_CONTAGIOUS, ONSET, RECOVERY = 3, 6, len(INFECTIOUSNESS) - 1
CONTACTS = 3  # whom each person seeks out in each of their groups, drawn anew every day
P_SYMPTOMS = 0.6


class DailyContacts(epigym.Backend):
    """People meet a few others in each group, and different ones every day."""

    def __init__(self, task: epigym.Briefing, seed: int, protection: NDArray[np.float64]) -> None:
        self.community, self.home_groups = task.community, task.home_groups
        self.seed, self.protection = seed, protection
        n_people = self.community.n_people
        self.infected_on = np.full(n_people, np.inf)  # which means never
        self.gets_symptoms = np.random.default_rng(seed).random(n_people) < P_SYMPTOMS

    def ages(self, day: int) -> NDArray[np.int64]:
        """Return the days since each person's infection: 0 for the never infected, and at most `RECOVERY`."""
        return np.array(np.clip(day - self.infected_on, 0, RECOVERY), np.int64)

    def morning(self, day: int) -> epigym.Health:
        ages = self.ages(day)
        stages = np.full(len(ages), self.SUSCEPTIBLE)
        stages[ages > 0] = self.INFECTED
        stages[ages >= FIRST_CONTAGIOUS] = self.PRESYMPTOMATIC
        stages[ages >= ONSET] = self.ASYMPTOMATIC
        stages[(ages >= ONSET) & self.gets_symptoms] = self.SYMPTOMATIC
        stages[ages == RECOVERY] = self.RECOVERED
        return epigym.Health(stages, reports=stages == self.SYMPTOMATIC, spread=INFECTIOUSNESS[ages])

    def transmit(self, day: int, whereabouts: NDArray[np.uint8]) -> epigym.Infections:
        # The same numbers are drawn whoever is in quarantine, so every policy meets the same contacts and luck.
        rng = np.random.default_rng([self.seed, day + 1])
        susceptibility = np.isinf(self.infected_on) * self.protection * (whereabouts <= self.AT_HOME)
        external = rng.random(len(whereabouts)) < self.community.risk_ext * susceptibility

        sources, targets = self.todays_contacts(whereabouts, rng)
        chances = INFECTIOUSNESS[self.ages(day)][sources] * susceptibility[targets]
        hits = (rng.random(len(chances)) < chances) & (sources != targets) & ~external[targets]
        internal, first_hits = np.unique(targets[hits], return_index=True)

        self.infected_on[external] = self.infected_on[internal] = day
        return epigym.Infections(np.flatnonzero(external), internal, sources[hits][first_hits])

    def todays_contacts(
        self, whereabouts: NDArray[np.uint8], rng: np.random.Generator
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Return who meets whom today, in both directions. Whoever's partner is away is paired with themselves."""
        community = self.community
        people, groups = community.members.repeat(CONTACTS), community.member_groups.repeat(CONTACTS)
        partners = community.members[
            community.group_start[groups] + rng.integers(community.group_sizes[groups])
        ]
        furthest = np.where(self.home_groups[groups], self.AT_HOME, self.MIXING)
        both_attend = (whereabouts[people] <= furthest) & (whereabouts[partners] <= furthest)
        partners = np.where(both_attend, partners, people)
        return np.concatenate([people, partners]), np.concatenate([partners, people])


if __name__ == "__main__":
    print(epigym.evaluate("trace", world=DailyContacts, days=60, budget=6, against=["symptom", "rand"]))
