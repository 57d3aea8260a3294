"""Figures about a plan's disease that follow from its settings alone, and that a reader needs in order to trust it."""

import numpy as np

from epigym.data.course import course_of
from epigym.data.model import Model, State
from epigym.data.r0 import reproduction_number
from epigym.data.task import Briefing

_CONTAGIOUS = slice(State.PRESYMPTOMATIC, State.RECOVERED)


def effective_reproduction_number(briefing: Briefing) -> float:
    """Return R at the start, once vaccination and the isolation of those with symptoms are counted."""
    model, frictions, community = briefing.model, briefing.frictions, briefing.community
    susceptibility = 1 - briefing.vaccine_coverage * frictions.vaccine_efficacy
    if community.status is not None:
        susceptibility *= community.status == State.SUSCEPTIBLE
    r0 = reproduction_number(community.updated(risk_int=community.risk_int * susceptibility), model)

    course, p_symp = course_of(model), float(briefing.p_symp.mean())
    isolates = (
        briefing.quarantine_symptomatic * (1 - frictions.unreported_symptoms) * (1 - frictions.noncompliance)
    )
    isolated_days = course.with_symptoms[State.SYMPTOMATIC].sum() - model.infects_on_first_quarantine_day
    return float(r0 * (1 - p_symp * isolates * isolated_days / course.contagious_days(p_symp)))


def share_of_contagious_days_found(briefing: Briefing) -> float:
    """Return the share of contagious days on which the test is positive."""
    days_in_state = course_of(briefing.model).states(briefing.model.p_symp).sum(axis=1)
    return float(np.average(briefing.positive_rates[_CONTAGIOUS], weights=days_in_state[_CONTAGIOUS]))


def latent_days(model: Model) -> float:
    """Return the mean days from infection to the first contagious day."""
    return 1 + float(course_of(model).states(model.p_symp)[State.INFECTED : State.PRESYMPTOMATIC].sum())


def longest_usual_incubation(model: Model) -> int:
    """Return the days from infection within which 95% of cases show their symptoms."""
    return int(np.searchsorted(course_of(model).onset.cumsum(), 0.95))
