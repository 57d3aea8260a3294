"""A contact tracer judges who has had the illness by results and symptoms alone."""

import numpy as np

from epigym.data.model import State
from epigym.data.task import Briefing
from epigym.support.arrays import Floats, Observation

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
