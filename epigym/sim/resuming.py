"""Beginning a simulation in the middle of an episode, from observations and from beliefs about who is ill."""

from typing import NamedTuple

import numpy as np

from epigym.data.model import are_ill
from epigym.data.task import Briefing, Task
from epigym.sim._jit.launcher import Launcher
from epigym.sim.arrays import (
    ASYMPTOMATIC,
    INFECTED,
    NEVER,
    PRESYMPTOMATIC,
    RECOVERED,
    SUSCEPTIBLE,
    SYMPTOMATIC,
    Hidden,
    Visible,
)
from epigym.sim.backends.native.disease import redraw_epidemic
from epigym.sim.observation import in_days
from epigym.sim.records import RECENT_CASE, RECENT_POSITIVE
from epigym.support.arrays import Array, Floats, Observation


class ObservedRecords:
    """The records, rebuilt from each morning's observation in order, since the latest does not show them all."""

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
        visible.participates[:] = obs.get("participates", 1)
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


class Histories(NamedTuple):
    """Each array is (environments, N)."""

    age: Array  # the days since infection; 0 for the never infected
    silent: Array  # is ill, and reports no symptoms of it
    reports: Array  # is ill, and does


def _draw_rows(weights: Floats, draws: Floats) -> Array:
    """Pick an index along the last axis of `weights` for each draw on [0, 1), in proportion to them."""
    sums = weights.cumsum(axis=-1)
    picked: Array = (sums <= draws[..., None] * sums[..., -1:]).sum(axis=-1).clip(0, weights.shape[-1] - 1)
    return picked


def resume(
    launcher: Launcher, task: Task, records: ObservedRecords, histories: Histories, rng: np.random.Generator
) -> None:
    """Overwrite a batch that has just been reset. Whatever the arguments leave open is drawn from `rng`."""
    hidden, day, frictions = launcher.batch.hidden, records.day, task.frictions
    records.write(launcher.batch.visible)
    infected = histories.age > 0
    hidden.protected[:] = launcher.batch.visible.vaccinated
    if (
        takes := launcher.batch.rules.vaccine_takes
    ) < 1:  # whoever was infected is among those whom it failed
        hidden.protected[:] &= (rng.random(infected.shape) < takes) & ~infected
    hidden.infections[:], hidden.state[:] = infected, np.where(infected, RECOVERED, SUSCEPTIBLE)
    hidden.infected_on[:] = np.where(infected, day - histories.age, NEVER)
    # Someone who is still immune recovered on any of the days that would leave them so.
    since_recovery = (
        _draw_rows(1 - frictions.f_pos(day), rng.random(infected.shape)) if frictions.immunity_days else 0
    )
    hidden.changed[:] = day - since_recovery

    symptom_days = np.nan_to_num(in_days(records.obs["since_symptoms"]), posinf=0).astype(int)
    longest = np.searchsorted(hidden.duration_cdfs[0, SYMPTOMATIC], 1.0)
    people = np.nonzero(histories.reports)
    _place(
        hidden,
        people,
        np.full(len(people[0]), SYMPTOMATIC),
        symptom_days.clip(0, longest - 1)[people[1]],
        day,
    )
    people = np.nonzero(histories.silent)
    _place(hidden, people, *_silent_stages(task, histories.age[people], task.p_symp[people[1]], rng), day)
    hidden.reports[:] = histories.reports
    otherwise_unwell = (records.obs["symptomatic"] > 0) & ~histories.reports
    hidden.unwell_until[:] = np.where(
        otherwise_unwell, day + np.maximum(frictions.other_illness_days - symptom_days, 1), NEVER
    )

    for env in launcher.envs:
        redraw_epidemic(env, day, rng)
    for sample_day, tests in records.at_lab.items():
        for members in tests:
            _draw_result(hidden, task, members, sample_day, rng)


def _place(hidden: Hidden, people: tuple[Array, ...], stages: Array, passed: Array, day: int) -> None:
    """Put people in stages of which `passed` days are over. `redraw_epidemic` then draws the rest."""
    hidden.state[people], hidden.changed[people] = stages, hidden.infected_on[people]
    hidden.drawn_days[(*people, stages)], hidden.due[people] = passed + 1, day + 1


def _silent_stages(task: Task, ages: Array, p_symp: Floats, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw the stage, and the days that it has lasted, of illnesses of these ages without reported symptoms."""
    cdfs, days = task.model.duration_cdfs(), np.arange(ages.max(initial=0) + 1)
    lasts = np.diff(cdfs, prepend=0)
    enters = {INFECTED: (days == 1).astype(float)}  # P(the stage begins at each age)
    for stage in range(INFECTED, ASYMPTOMATIC):
        enters[stage + 1] = np.convolve(enters[stage], lasts[stage])[: len(days)]
    enters[SYMPTOMATIC] = enters[ASYMPTOMATIC]
    if task.model.t3_includes_t4:
        enters[ASYMPTOMATIC] = enters[PRESYMPTOMATIC]

    weights = np.zeros((len(ages), RECOVERED, len(days)))  # by stage and days passed
    for stage, by_age in enters.items():
        weights[:, stage] = by_age[(ages[:, None] - days).clip(0)] * (1 - cdfs[stage, days])
    if task.model.t3_includes_t4:
        weights[:, ASYMPTOMATIC] *= cdfs[PRESYMPTOMATIC, days]
    weights[:, ASYMPTOMATIC] *= 1 - p_symp[:, None]
    weights[:, SYMPTOMATIC] *= p_symp[:, None] * task.frictions.unreported_symptoms
    weights[:, ASYMPTOMATIC, 0] += 1e-300  # for an age at which the model has no silent stage
    picked = _draw_rows(weights.reshape(len(ages), RECOVERED * len(days)), rng.random(len(ages)))
    return picked // len(days), picked % len(days)


def _draw_result(
    hidden: Hidden, task: Task, members: Array, sample_day: int, rng: np.random.Generator
) -> None:
    """Draw one test that is at the lab. Someone infected before their sample is taken to be in today's stage."""
    ages = sample_day - hidden.infected_on[:, members]
    stages = np.where(ages > 0, hidden.state[:, members], SUSCEPTIBLE)
    chances = hidden.positive[0][stages, ages.clip(0, hidden.positive.shape[-1] - 1)]
    chance = np.where(are_ill(stages), chances * task.frictions.dilution()[len(members)], chances).max(
        axis=1, keepdims=True
    )
    slot = sample_day % (task.frictions.result_delay + 1)
    hidden.lab[:, slot, members] = np.where(rng.random(chance.shape) < chance, 1, -1)
    hidden.lab_pool[:, slot, members] = members[0] + 1 if len(members) > 1 else 0
    hidden.lab_chance[:, slot, members] = chance
