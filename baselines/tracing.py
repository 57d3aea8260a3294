"""`rota` tests people in turn, and `trace` tests the contacts of known cases. Neither reads a risk."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epigym.data.meetings import meeting_calendar
from epigym.data.model import State
from epigym.data.task import Briefing
from epigym.env.spaces import check_observation, day_of, in_days, since_sample
from epigym.policies.policy import Policy
from epigym.support.arrays import Array, Floats, Observation

# A case is confirmed by this many points. A day of symptoms is one, so a short cold confirms nothing.
CONFIRMED = 5
FALLIBLE_POSITIVE = 3  # points for a positive of a test that has false positives


class KnownCases:
    """`susceptible` is 1 for someone who was never a case, 0 for a confirmed one, and `doubt` for the other cases.

    It returns to 1 as immunity wanes.
    """

    def __init__(self, briefing: Briefing, doubt: float) -> None:
        n_people = briefing.community.n_people
        has_false_positives = briefing.positive_rates[State.SUSCEPTIBLE] > 0
        self._positive_points = FALLIBLE_POSITIVE if has_false_positives else CONFIRMED
        self._waning, self._doubt = briefing.frictions.f_pos(briefing.days), doubt
        self._points = np.zeros(n_people, np.int32)  # of each person's latest case
        self._last_sign = np.zeros(n_people, np.int32)  # the day of its last positive or symptoms
        self._is_open = np.zeros(n_people, bool)  # still in quarantine, or with symptoms
        self.susceptible = np.ones(n_people)

    def update(self, obs: Observation, day: int) -> Floats:
        """Take in a morning, and return each person's weight as a new case: 0 for most, under 1 for a repeat."""
        positive, symptomatic = obs["test_result"] > 0, obs["symptomatic"] > 0
        has_sign = positive | symptomatic
        is_new = has_sign & ~self._is_open
        weights: Floats = np.where(is_new, self.susceptible, 0)

        self._points[is_new & (self.susceptible > self._doubt)] = 0  # immunity has waned: another illness
        self._points[positive] += self._positive_points
        self._points[symptomatic] += 1
        self._last_sign[has_sign] = day
        self._is_open = symptomatic | (obs["quarantined"] > 0)

        cases = np.flatnonzero(self._points)
        false_alarm = np.where(self._points[cases] >= CONFIRMED, 0, self._doubt)
        self.susceptible[cases] = np.maximum(false_alarm, self._waning[day - self._last_sign[cases]])
        return weights


WEEK = 7


def days_untested(obs: Observation) -> Floats:
    """Return the days since each person's last sample, even one still at the lab, or infinity for never."""
    return in_days(since_sample(obs))


class Rota(Policy):
    """Tests whoever has gone longest without a test."""

    def act(self, obs: Observation) -> Array:
        return self.pick(days_untested(obs), obs)


@dataclass(frozen=True)
class Constants:
    """These numbers steer `Trace`. The defaults are where the search for them starts."""

    size_power: float = 0.5  # a group's closeness is 1 / (its other members) ** size_power
    symptom_weight: float = 1.5  # a case found by symptoms, against one found by a test
    suspicion_days: float = 5.0  # in which a person's suspicion fades to 1/e
    outbreak_days: float = 5.0  # the same for a group's outbreak
    outbreak_share: float = (
        0.08  # of a case's suspicion, added again at each meeting while the outbreak lasts
    )
    after_test: float = 0.2  # what a test leaves of a person's suspicion
    rest_days: float = 14.0  # until a tested person counts in full again
    reach_power: float = 0.7  # how much it counts that a person could infect many
    doubt: float = 0.5  # the chance given to an unconfirmed case of having been a false alarm
    recheck: float = 0.5  # the suspicion of someone who tested positive, where a retest can miss
    least_score: float = 0.01  # below it, a contact waits for the rota


# Found by `benchmarks/tracing.py tune`, on seeds that no evaluation uses.
FOR_A_SURE_TEST = Constants(
    size_power=0.38,
    symptom_weight=2.4,
    suspicion_days=6.5,
    outbreak_days=4.3,
    outbreak_share=0.075,
    after_test=0.16,
    rest_days=21.0,
    reach_power=1.2,
    doubt=0.33,
    recheck=0.39,
    least_score=0.01,
)
FOR_A_TEST_THAT_MISSES = Constants(
    size_power=0.33,
    symptom_weight=2.2,
    suspicion_days=4.6,
    outbreak_days=5.2,
    outbreak_share=0.077,
    after_test=0.16,
    rest_days=13.0,
    reach_power=1.6,
    doubt=0.57,
    recheck=0.47,
    least_score=0.0079,
)


class Trace(Policy):
    """Tests the contacts of recent cases, the closest and longest untested first; then follows the rota.

    A new case puts the members of its groups under suspicion, and starts an outbreak there, which adds a
    little more at each meeting. Both fade. A sample clears most of a person's suspicion on the day that it is
    taken, so nobody is tested again only because the lab is slow.
    """

    def __init__(self, briefing: Briefing, constants: Constants | None = None) -> None:
        super().__init__(briefing)
        finds_all = (briefing.positive_rates[State.INFECTED : State.RECOVERED] == 1).all()
        self.constants = constants or (FOR_A_SURE_TEST if finds_all else FOR_A_TEST_THAT_MISSES)
        community = briefing.community
        self._groups_of_people: Any = community.incidence  # sparse; times a vector, it gives a vector
        self._people_of_groups: Any = community.incidence.T.tocsr()
        self._closeness = np.maximum(community.group_sizes - 1.0, 1) ** -self.constants.size_power
        self._calendar = meeting_calendar(community, briefing.frictions, briefing.days + WEEK)
        self._retest_can_miss = briefing.positive_rates[State.ASYMPTOMATIC] < 1
        self._forget()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._forget()

    def _forget(self) -> None:
        self.cases = KnownCases(self.briefing, self.constants.doubt)
        self.suspicion = np.zeros(self.briefing.community.n_people)
        self._outbreaks = np.zeros(self.briefing.community.n_groups)
        self._day = -1

    def act(self, obs: Observation) -> Array:
        """Return the action. The same day twice changes nothing, and an earlier day starts a new episode."""
        check_observation(self.briefing, obs)
        day, untested = day_of(self.briefing, obs), days_untested(obs)
        if day < self._day:
            self._forget()
        if day > self._day:
            self._day = day
            self._update_suspicion(obs, untested)
        return self.pick(self._priorities(obs, untested), obs)

    def _update_suspicion(self, obs: Observation, untested: Floats) -> None:
        constants, day = self.constants, self._day
        self.suspicion *= np.exp(-1 / constants.suspicion_days)
        self._outbreaks *= np.exp(-1 / constants.outbreak_days)
        exposure = constants.outbreak_share * self._outbreaks * self._meeting_share(day - 1, day)
        self.suspicion[untested == 1] *= constants.after_test

        new_cases = self.cases.update(obs, day)
        if new_cases.any():
            weights = np.where(obs["symptomatic"] > 0, constants.symptom_weight, 1) * new_cases
            in_groups = (self._people_of_groups @ weights) * self._meeting_share(day - WEEK, day)
            self._outbreaks += in_groups
            exposure += in_groups
        mixing = self.cases.susceptible * (obs["quarantined"] == 0)
        self.suspicion += mixing * (self._groups_of_people @ (self._closeness * exposure))

        self.suspicion[obs["symptomatic"] > 0] = 0  # when symptoms end, so has the illness
        self.suspicion[obs["test_result"] > 0] = constants.recheck if self._retest_can_miss else 0

    def _priorities(self, obs: Observation, untested: Floats) -> Floats:
        """Rank in three tiers: free people with symptoms (from 2), contacts (above 0) and the rota (below 0)."""
        rested = np.minimum(untested / self.constants.rest_days, 1)
        scores = self.suspicion * rested * self._reach() ** self.constants.reach_power
        waited = np.minimum(untested, self.briefing.days + 1) * self.cases.susceptible
        priorities = np.where(scores > self.constants.least_score, scores / (1 + scores), -1 / (1 + waited))
        unexplained_symptoms = (obs["symptomatic"] > 0) & (untested > self.briefing.frictions.result_delay)
        return np.where(unexplained_symptoms, 2 + rested, priorities)

    def _reach(self) -> Floats:
        """Return each person's susceptible close contacts of the coming week, relative to the mean."""
        weights = self._closeness * self._meeting_share(self._day, self._day + WEEK)
        in_groups = self._people_of_groups @ self.cases.susceptible
        themselves = self.cases.susceptible * (self._groups_of_people @ weights)
        reach: Floats = np.maximum(self._groups_of_people @ (weights * in_groups) - themselves, 0)
        return reach / max(float(reach.mean()), 1e-9)

    def _meeting_share(self, first: int, end: int) -> Floats:
        """Return the share of the days from `first` to before `end` on which each group meets."""
        days = self._calendar.is_open[:, max(first, 0) : max(end, 1)]
        shares: Floats = (days.sum(axis=1) / days.shape[1])[self._calendar.row_of_group]
        return shares
