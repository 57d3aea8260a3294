"""Rebuilding the manager's records from observations, so that a simulation can begin mid-episode."""

import numpy as np

from epigym.data.task import Briefing
from epigym.sim.interventions.records import RECENT_CASE, RECENT_POSITIVE
from epigym.sim.keys import in_days
from epigym.sim.types import NEVER, Visible
from epigym.support.arrays import Array, Observation


class ObservedRecords:
    """This takes each morning's observation in order, and keeps the little that the latest one does not show."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, n_people = briefing, briefing.community.n_people
        self.day, self.obs = -1, Observation()
        self._last_case = np.full(n_people, NEVER)
        self._follow_up = np.full(n_people, NEVER)
        self.at_lab: dict[int, list[Array]] = {}  # by the day of sampling, the people in each test

    def _key(self, key: str) -> Array:
        return self.obs.get(key, np.zeros(self._briefing.community.n_people))

    def _day_of(self, key: str) -> Array:
        """Turn a key that holds a time since something into the day on which it happened."""
        return np.maximum(self.day - in_days(self.obs[key]), NEVER).astype(np.int64)

    def _quarantine_start(self) -> Array:
        return np.where(self.obs["quarantined"] > 0, self._day_of("quarantine_time") + 1, NEVER)

    def update(self, obs: Observation) -> None:
        was_quarantined, had_symptoms, was_owed = (
            self._key(key) > 0 for key in ("quarantined", "symptomatic", "follow_up")
        )
        self.day, self.obs = self.day + 1, {key: np.array(values) for key, values in obs.items()}
        self._note_cases(was_quarantined, had_symptoms)
        self._follow_up = np.where(
            self._key("follow_up") > 0, np.where(was_owed, self._follow_up, self.day), NEVER
        )
        if delay := self._briefing.frictions.result_delay:
            self._note_samples(alone=was_quarantined | was_owed)
            self.at_lab.pop(self.day - delay, None)

    def _note_cases(self, was_quarantined: Array, had_symptoms: Array) -> None:
        """A case is someone found by a test or by symptoms while free, whether or not a quarantine followed."""
        frictions, overnight = self._briefing.frictions, was_quarantined
        if not frictions.result_delay:  # yesterday's tests may have begun or ended a quarantine
            positive, negative = self.obs["test_result"] > 0, self.obs["test_result"] < 0
            self._last_case[positive & ~was_quarantined] = self.day - 1
            released = negative & ~had_symptoms & (frictions.release_after is None)
            overnight = positive | (was_quarantined & ~released)
        self._last_case[(self._day_of("since_symptoms") == self.day) & ~overnight] = self.day
        self._last_case = np.maximum(self._last_case, self._quarantine_start())

    def _note_samples(self, alone: Array) -> None:
        """An observation does not show who shares a pool until its result, so they are pooled in order."""
        sampled, size = self._day_of("since_sample") == self.day - 1, self._briefing.frictions.pool_size
        pooled = np.flatnonzero(sampled & ~alone)
        pools = [pooled[first : first + size] for first in range(0, len(pooled), size)]
        self.at_lab[self.day - 1] = [*np.flatnonzero(sampled & alone)[:, None], *pools]

    def write(self, visible: Visible) -> None:
        """Write the records over those of a batch that has just been reset."""
        briefing, obs = self._briefing, self.obs
        visible.day[:] = self.day
        if briefing.frictions.stock is not None:
            visible.stock[:] = round(float(obs["stock"][0]) * briefing.frictions.stock)
        visible.symptomatic[:], visible.quarantined[:] = obs["symptomatic"], obs["quarantined"]
        visible.vaccinated[:], visible.at_home[:] = self._key("vaccinated"), self._key("at_home")
        visible.result[:] = obs["test_result"] + self._key("pool_result")
        visible.pool[:] = np.rint(self._key("pool").astype(float) * briefing.community.n_people)
        visible.last_negative[:], visible.last_positive[:] = (
            self._day_of("since_negative"),
            self._day_of("since_positive"),
        )
        visible.last_onset[:], visible.last_case[:] = self._day_of("since_symptoms"), self._last_case
        visible.quarantine_start[:], visible.follow_up[:] = self._quarantine_start(), self._follow_up
        if briefing.frictions.result_delay:
            visible.last_sample[:], visible.result_sample[:] = (
                self._day_of("since_sample"),
                self._day_of("result_age"),
            )
        for tests in self.at_lab.values():
            for people in tests:
                visible.pending[:, people] += 1
        self._write_recent(visible)

    def _write_recent(self, visible: Visible) -> None:
        """Count what `records.count_recent` keeps up to date."""
        community, since = self._briefing.community, self.day - self._briefing.model.recent_days
        positive, case = self._day_of("since_positive") >= since, self._last_case >= since
        incidence = community.incidence
        visible.recent[:] = positive * RECENT_POSITIVE + case * RECENT_CASE
        visible.group_positives[:, : community.n_groups] = incidence.T @ positive
        visible.contact_cases[:] = incidence @ (incidence.T @ case) - case * incidence.sum(axis=1)
