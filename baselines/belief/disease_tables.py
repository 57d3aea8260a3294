"""The filter reads the disease and its test from tables by cohort, that is by age of infection."""

from functools import lru_cache
from typing import NamedTuple

import gymnasium
import numpy as np

from epigym.data.course import course_of
from epigym.data.model import Model, State
from epigym.data.task import Briefing
from epigym.support.arrays import Array, Floats

from .records import COHORTS, DISEASE, HISTORY, LONGEST_SYMPTOMS, OLDEST, WEEK

_ILL = slice(State.INFECTED, State.RECOVERED)
_CONTAGIOUS = slice(State.PRESYMPTOMATIC, State.RECOVERED)
_AGES = np.arange(1, COHORTS + 1)
_NEGLIGIBLE = 1e-9  # smaller entries would lead the kernels to denormal numbers, which are slow
_STILL_UNFOUND = 0.9  # a day
_DECAYS = np.linspace(1, 0.6, 21)


class DiseaseTables(NamedTuple):
    """These tables describe one disease and test, and how fast contagiousness seems to decay.

    Someone who has been contagious for days has probably infected their closest colleagues already. So to a
    colleague who is still susceptible, they look less contagious with each day, by the factor `decay`. It is
    set so that a whole illness infects that colleague with the exact probability.
    """

    tables: Array  # one DISEASE record
    pair_hazard: Floats  # ascending values of a colleague's hazard on a contagious day
    decay: Floats  # at each of those
    effective_days: Floats  # likewise: P(a whole illness infects that colleague), over `pair_hazard`


def disease_tables(briefing: Briefing) -> DiseaseTables:
    frictions = briefing.frictions
    rates = tuple(briefing.positive_rates.tolist())
    return _disease_tables(
        briefing.model, rates, frictions.unreported_symptoms, frictions.wait_for_quarantine()
    )


def _ratio(above: Array, below: Array, otherwise: float = 0) -> Array:
    ratio: Array = np.where(below > 1e-12, above / np.maximum(below, 1e-12), otherwise)
    return ratio.clip(0, None)


@lru_cache(maxsize=64)
def _disease_tables(model: Model, rates: tuple[float, ...], unreported: float, wait: int) -> DiseaseTables:
    course = course_of(model)
    unreporting = course.with_symptoms.copy()
    unreporting[State.SYMPTOMATIC :] *= unreported
    # (2, states, ages): P(in the state, with no reported symptoms so far), at P_symp = 0 and its slope.
    states = np.stack([course.without_symptoms, unreporting - course.without_symptoms])
    onset = np.stack([np.zeros_like(course.onset), (1 - unreported) * course.onset])
    entries = _course_tables(model, states, onset, np.array(rates), wait) | _past_tables(model)
    lasting = course.symptom_days[::-1].cumsum()[::-1]
    entries["symptoms_end"] = _ratio(course.symptom_days, lasting, 1)[: LONGEST_SYMPTOMS + 1].clip(
        1e-3, 0.999
    )
    tables = np.zeros((), DISEASE)
    for name, values in entries.items():
        tables[name] = np.where(np.abs(values) < _NEGLIGIBLE, 0, values)
    tables["spread"], tables["leaks"] = model.spread.mean, model.infects_on_first_quarantine_day
    return DiseaseTables(tables, *_saturation(model, int(tables["latent_days"])))


def _course_tables(model: Model, states: Floats, onset: Floats, rates: Floats, wait: int) -> dict[str, Array]:
    typical = np.array([1, np.clip(model.p_symp, 0.05, 0.95)])  # turns a line into its usual value
    silent, contagious = states[:, _ILL].sum(axis=1), states[:, _CONTAGIOUS].sum(axis=1)
    usually_silent = typical @ silent

    def among_oldest(values: Floats, later: int = 0) -> Array:
        return _ratio(values[COHORTS + later :].sum(), usually_silent[COHORTS:].sum())

    def by_cohort(line: Floats, later: int = 0) -> Floats:
        """Return the line `later` days on. The oldest cohort takes the mean over all the ages that it holds."""
        table = line[:, _AGES + later].T.copy()
        table[OLDEST] = silent[:, COHORTS] * among_oldest(typical @ line, later)
        return table

    # P(positive) by state and age.
    curve = model.positive_by_age()
    positive = np.tile(rates[:, None], states.shape[2])
    if curve is not None:
        positive[State.INFECTED :] = curve[np.minimum(np.arange(states.shape[2]), len(curve) - 1)]
    found = typical @ (states[:, _ILL] * positive[_ILL]).sum(axis=1)
    sensitivity = _ratio(found[_AGES], usually_silent[_AGES])
    sensitivity[OLDEST] = among_oldest(found)

    days_left = contagious[:, ::-1].cumsum(axis=1)[:, ::-1]
    wait += model.infects_on_first_quarantine_day
    gains = []
    for later in range(3):
        # Waiting loses what the test will no longer show. It gains nothing: today's test rules out no other.
        still_found = np.minimum(sensitivity, sensitivity[np.minimum(np.arange(COHORTS) + later, OLDEST)])
        gains.append(still_found[:, None] * by_cohort(days_left, wait + later))
    return {
        "silent": by_cohort(silent),
        "onset": by_cohort(onset, 1),
        "first_onset": onset[1, 1],
        "recovers": by_cohort(silent) - by_cohort(silent, 1) - by_cohort(onset, 1),
        "contagious": by_cohort(contagious),
        "recovered": states[:, State.RECOVERED, _AGES].T,
        "gain": np.stack(gains),
        "oldest_stays": among_oldest(usually_silent, 1),
        "positive_silent": sensitivity,
        "positive_symptomatic": positive[State.SYMPTOMATIC, _AGES],
        "positive_recovered": positive[State.RECOVERED, _AGES],
        "positive_susceptible": positive[State.SUSCEPTIBLE, 0],
        "positive_immune": positive[State.RECOVERED, -1],
    }


def _past_tables(model: Model) -> dict[str, Array]:
    """Tabulate on which past days a person who is ill, or has recovered, was contagious."""
    states = course_of(model).states(model.p_symp)
    reached, recovered = states[State.PRESYMPTOMATIC :].sum(axis=0), states[State.RECOVERED]
    days_so_far = (reached - recovered).cumsum()
    age_now = _AGES[:, None]
    age_then = (age_now - np.arange(HISTORY)).clip(0)
    started = reached[age_then]
    passed = _ratio(recovered[age_now] - recovered[age_then], recovered[age_now]) * started
    # How many days ago a case was infected, when it is found: the longer ago, the likelier an earlier test.
    found_after = (1 - recovered[1:HISTORY]) * _STILL_UNFOUND ** np.arange(HISTORY - 1)
    # After a short latent period, a case may itself have infected those who were infected just before it was
    # found. Counting them as its source too would feed back, so a case's source is looked for earlier.
    latent_days = min(int(np.count_nonzero(reached[1:] < 0.5)), OLDEST)
    # These shifts calibrate the care home and the schools best.
    days_earlier = {0: 2, 1: 1, 2: 1}.get(latent_days, 0)
    earlier = np.pad(found_after, (days_earlier, 0))[: HISTORY - 1]
    found_after = np.column_stack([found_after / found_after.sum(), earlier / earlier.sum()])
    # A long illness leaves the cohorts within a few days of its contagious ones, which are then beyond revision.
    revised_days = HISTORY if latent_days <= WEEK else max(COHORTS - WEEK - latent_days, 2)
    if latent_days > WEEK and days_so_far[COHORTS] < 0.8 * days_so_far[-1]:
        gymnasium.logger.warn(
            f"belief tells the last {COHORTS} days of infection apart, and this disease is often contagious "
            "later than that: its chances of illness will be too low"
        )
    return {
        "started": started,
        "passed": passed,
        "source_ill": started[:, 1:] @ found_after,
        "source_recovered": passed[:, 1:] @ found_after,
        "spent": days_so_far[(_AGES - HISTORY).clip(0)] / days_so_far[-1],
        "latent_days": np.array(latent_days),
        "revised_days": np.array(revised_days),
        "contagious_days": days_so_far[-1],
    }


def _saturation(model: Model, latent_days: int) -> tuple[Floats, Floats, Floats]:
    """Return the last three fields of `DiseaseTables`, averaged over spread(x), which nobody is told."""
    usual = (np.arange(8) + 0.5) / 8 * model.spread.usual_max
    spreads = np.append(usual, model.spread.high)
    shares = np.append(np.full(8, (1 - model.spread.share) / 8), model.spread.share)
    risks = np.linspace(0, 1, 33) ** 2
    days = course_of(model).contagious_days(model.p_symp)
    transmissibility = 1 - (1 - np.outer(risks, spreads)) ** days @ shares
    pair_hazard = risks * model.spread.mean
    contagious = course_of(model).states(model.p_symp)[_CONTAGIOUS].sum(axis=0)[1:]
    cohort = np.minimum(np.arange(len(contagious)), OLDEST)
    by_cohort = np.bincount(cohort, contagious)
    days_by_decay = np.minimum.accumulate(_DECAYS[:, None] ** (np.arange(COHORTS) - latent_days) @ by_cohort)
    effective_days = _ratio(transmissibility, pair_hazard, days)
    return pair_hazard, np.interp(-effective_days, -days_by_decay, _DECAYS), effective_days
