"""Putting a batch of our own epidemics in the middle of an episode, from beliefs about who is ill."""

from typing import NamedTuple

import numpy as np

from epigym.data.model import are_ill
from epigym.data.task import Task
from epigym.sim.backends.native.future import redraw_epidemic
from epigym.sim.interventions.observed import ObservedRecords
from epigym.sim.keys import in_days
from epigym.sim.launcher import Launcher
from epigym.sim.types import (
    ASYMPTOMATIC,
    INFECTED,
    NEVER,
    PRESYMPTOMATIC,
    RECOVERED,
    SUSCEPTIBLE,
    SYMPTOMATIC,
    Hidden,
)
from epigym.support.arrays import Array, Floats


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
    hidden.protected[:] = launcher.batch.visible.vaccinated
    infected = histories.age > 0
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
