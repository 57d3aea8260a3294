"""The course of one illness has an exact distribution by age of infection, which is 1 on the next morning."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epigym.data.model import Model, State
from epigym.support.arrays import Floats


@dataclass(frozen=True)
class Course:
    """A course holds P(in each state) and P(symptoms begin) at each age, given which branch the illness takes."""

    with_symptoms: Floats  # (7, ages)
    without_symptoms: Floats  # (7, ages)
    onset: Floats  # (ages,)
    symptom_days: Floats  # (days,) P(symptoms last exactly that long)

    def states(self, p_symp: float) -> Floats:
        """Return P(in each state) by state and age, over both branches."""
        return p_symp * self.with_symptoms + (1 - p_symp) * self.without_symptoms

    def contagious_days(self, p_symp: float) -> float:
        return float(self.states(p_symp)[State.PRESYMPTOMATIC : State.RECOVERED].sum())


@lru_cache(maxsize=64)  # some scenarios draw a new disease for each episode
def course_of(model: Model) -> Course:
    lasts = np.diff(model.duration_cdfs(), prepend=0)
    ages = 4 * lasts.shape[1]

    def after(entry: Floats, duration: Floats) -> Floats:
        return np.convolve(entry, duration)[:ages]

    def occupancy(entries: dict[State, Floats]) -> Floats:
        table = np.zeros((len(State), ages))
        reached = np.cumsum(list(entries.values()), axis=1)
        table[list(entries)] = -np.diff(reached, axis=0, append=0)
        return table.clip(0, 1)

    enters = {State.INFECTED: np.eye(1, ages, 1)[0]}
    enters[State.DETECTABLE] = after(enters[State.INFECTED], lasts[State.INFECTED])
    enters[State.PRESYMPTOMATIC] = after(enters[State.DETECTABLE], lasts[State.DETECTABLE])
    fork = after(enters[State.PRESYMPTOMATIC], lasts[State.PRESYMPTOMATIC])
    if model.t3_includes_t4:
        longer = np.diff(lasts[State.PRESYMPTOMATIC].cumsum() * lasts[State.ASYMPTOMATIC].cumsum(), prepend=0)
        silent_end = after(enters[State.PRESYMPTOMATIC], longer)
    else:
        silent_end = after(fork, lasts[State.ASYMPTOMATIC])
    end = after(fork, lasts[State.SYMPTOMATIC])
    return Course(
        with_symptoms=occupancy({**enters, State.SYMPTOMATIC: fork, State.RECOVERED: end}),
        without_symptoms=occupancy({**enters, State.ASYMPTOMATIC: fork, State.RECOVERED: silent_end}),
        onset=fork,
        symptom_days=lasts[State.SYMPTOMATIC],
    )


def mean_positive_rates(model: Model, positive_by_age: Floats) -> Floats:
    """Turn a test's curve into P(positive) per state, which is its mean over the days spent in each ill state."""
    states = course_of(model).states(model.p_symp)
    curve = positive_by_age[np.minimum(np.arange(states.shape[1]), len(positive_by_age) - 1)]
    rates = np.full(len(State), model.false_positive)
    for state in range(State.INFECTED, State.RECOVERED):
        if states[state].sum() > 1e-9:
            rates[state] = np.average(curve, weights=states[state])
    return rates
