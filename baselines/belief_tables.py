"""The disease's law as the belief filter needs it: by cohort, the age of an infection less one."""

from typing import NamedTuple

import numpy as np

from epigym.data.course import course_of
from epigym.data.model import State
from epigym.data.task import Briefing
from epigym.support.arrays import Array

COHORTS = 24  # the last holds all older infections
HISTORY = 16  # the days over which a new case is back-dated
P_SYMP_LEVELS = 41  # people's P_symp is rounded to steps of 2.5%
WANING_BINS = 64


class Tables(NamedTuple):
    """Rows by level of P_symp, then A cohorts. "Silent" is ill with no reported symptoms so far."""

    level: Array  # (N,) each person's row
    stay: Array  # (levels, A) P(still silent tomorrow | silent)
    onset: Array  # (levels, A) P(reported symptoms tomorrow | silent)
    positive: Array  # (levels, A) P(a test is positive | silent)
    silent: Array  # (levels, A) P(silent)
    recovered: Array  # (levels, A) P(recovered without reported symptoms)
    days_left: Array  # (levels, 3, A) silent contagious days that a test today, tomorrow or later would end
    started: Array  # (A, HISTORY) P(contagious k days ago | ill now)
    passed: Array  # (A, HISTORY) P(contagious k days ago | recovered now)
    symptoms_end: Array  # (days,) P(symptoms end | they have lasted that long)
    waning: Array  # (days + 1,) the share of the still immune who lose it that long after recovery


def _ratio(above: Array, below: Array, otherwise: float = 0) -> Array:
    ratio: Array = np.where(below > 1e-12, above / np.maximum(below, 1e-12), otherwise)
    return ratio.clip(0, None)


def make_tables(briefing: Briefing) -> Tables:
    model, frictions, course = briefing.model, briefing.frictions, course_of(briefing.model)
    steps = P_SYMP_LEVELS - 1
    levels, level = np.unique(np.rint(briefing.p_symp * steps) / steps, return_inverse=True)
    p_symp, reported = levels[:, None, None], 1 - frictions.unreported_symptoms
    unreported = course.with_symptoms.copy()
    unreported[State.SYMPTOMATIC :] *= 1 - reported
    states = p_symp * unreported + (1 - p_symp) * course.without_symptoms  # (levels, 7, ages)
    ill, spreading = slice(State.INFECTED, State.RECOVERED), slice(State.PRESYMPTOMATIC, State.RECOVERED)
    silent, contagious = states[:, ill].sum(axis=1), states[:, spreading].sum(axis=1)
    positive = np.einsum("lsa,s->la", states[:, ill], briefing.positive_rates[ill])
    onset = p_symp[:, 0] * reported * course.onset
    remaining = contagious[:, ::-1].cumsum(axis=1)[:, ::-1]
    wait = frictions.wait_for_quarantine() + model.infects_on_first_quarantine_day

    def by_cohort(values: Array, later: int = 0) -> Array:
        """The mean of `values`, `later` days on, among each cohort's silent."""
        ages = np.arange(1, COHORTS + 1)
        means = _ratio(values[:, ages + later], silent[:, ages])
        means[:, -1] = _ratio(values[:, COHORTS + later :].sum(axis=1), silent[:, COHORTS:].sum(axis=1))
        return means

    ever = model.p_symp * course.with_symptoms + (1 - model.p_symp) * course.without_symptoms
    reached, over = ever[State.PRESYMPTOMATIC :].sum(axis=0), ever[State.RECOVERED]
    age_now = np.arange(1, COHORTS + 1)[:, None]
    age_then = (age_now - np.arange(HISTORY)).clip(0)
    lasting = course.symptom_days[::-1].cumsum()[::-1]
    immune = 1 - frictions.f_pos(briefing.days)
    tables = Tables(
        level=level,
        stay=by_cohort(silent, 1),
        onset=by_cohort(onset, 1),
        positive=by_cohort(positive),
        silent=silent[:, 1 : COHORTS + 1],
        recovered=states[:, State.RECOVERED, 1 : COHORTS + 1],
        days_left=np.stack([by_cohort(remaining, wait + later) for later in range(3)], axis=1),
        started=reached[age_then],
        passed=_ratio(over[age_now] - over[age_then], over[age_now]) * reached[age_then],
        symptoms_end=_ratio(course.symptom_days, lasting, 1),
        waning=1 - _ratio(immune, np.append(1, immune[:-1])),
    )
    return Tables(level.astype(np.int32), *(np.ascontiguousarray(table, np.float32) for table in tables[1:]))
