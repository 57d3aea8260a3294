"""Kernels that turn a block's hazards and likelihoods into probabilities."""

from epigym.sim.compiled import kernel

from .arithmetic import NEGLIGIBLE, ONE, ZERO, F, at_least, days_of
from .records import (
    BLOCK,
    COHORTS,
    CONTAGIOUS,
    DETECTED,
    GAIN_LATER,
    GAIN_NOW,
    GAIN_TOMORROW,
    HAZARD,
    ILL,
    PENDING,
    REACH,
    REVISED,
    SINCE_SAMPLE,
    SUSCEPTIBLE,
    Record,
)


@kernel
def normalise(law: Record, people: Record, n_weighed: int, work: Record) -> None:
    """Fill `work.prior`, and set `scale` so that prior times likelihood times scale is a probability.

    `work.explained` becomes the slope of the log-likelihood of each person's evidence in their hazard,
    summed over the `n_weighed` newest cohorts: high for a case whom no known exposure explains.
    """
    for place in range(BLOCK):
        people.spared[place] = ONE
        work.total[place] = people.immune[place]
        work.mass[place] = people.well[place]  # the likelihood, given an escape on the cohort's day
        work.explained[place] = ZERO
    for step in range(REVISED):
        cohort = REVISED - 1 - step
        for place in range(BLOCK):
            work.spared[cohort, place] = people.spared[place]
            work.prior[cohort, place] = people.spared[place] * people.hazard[cohort, place]
            people.spared[place] -= work.prior[cohort, place]
    for cohort in range(COHORTS):
        stays_silent, slope = law.silent[cohort, 0], law.silent[cohort, 1]
        for place in range(BLOCK):
            silent = people.silent[cohort, place] * (stays_silent + people.p_symp[place] * slope)
            ill = silent + people.shown[cohort, place]
            likelihood = ill + people.over[cohort, place]
            work.ill[cohort, place], work.weight[place] = ill, likelihood
            work.total[place] += work.prior[cohort, place] * likelihood
        if cohort < n_weighed:
            for place in range(BLOCK):
                difference = work.weight[place] - work.mass[place]
                work.mass[place] += people.hazard[cohort, place] * difference
                slope_that_day = difference * work.spared[cohort, place]
                work.explained[place] += ZERO if people.isolated[cohort + 1, place] else slope_that_day
    for place in range(BLOCK):
        people.scale[place] = ONE / (work.total[place] + people.well[place] * people.spared[place])
        work.explained[place] *= people.scale[place]


@kernel
def summarise(law: Record, people: Record, seen: Record, work: Record) -> None:
    """After `normalise`: fill `work.estimates`, but for the reach."""
    sums = work.estimates
    for row in range(REACH):
        for place in range(BLOCK):
            sums[row, place] = ZERO
    for place in range(BLOCK):
        # Older cohorts than this will probably be found by the sample that is at the lab.
        waited = days_of(seen.rows[SINCE_SAMPLE, place]) - F(0.5)
        work.mass[place] = waited if seen.rows[PENDING, place] > ZERO else F(COHORTS)
        sums[SUSCEPTIBLE, place] = people.well[place] * people.spared[place] * people.scale[place]
        sums[HAZARD, place] = people.hazard[0, place]
        people.explained[place] = work.explained[place]
    for cohort in range(COHORTS):
        stays_silent, silent_slope = law.silent[cohort, 0], law.silent[cohort, 1]
        contagious, contagious_slope = law.contagious[cohort, 0], law.contagious[cohort, 1]
        now, now_slope = law.gain[0, cohort, 0], law.gain[0, cohort, 1]
        tomorrow, tomorrow_slope = law.gain[1, cohort, 0], law.gain[1, cohort, 1]
        later, later_slope = law.gain[2, cohort, 0], law.gain[2, cohort, 1]
        sensitivity = law.positive_silent[cohort]
        for place in range(BLOCK):
            p_symp, prior = people.p_symp[place], work.prior[cohort, place] * people.scale[place]
            weight = at_least(prior * people.silent[cohort, place], NEGLIGIBLE)
            silent = weight * (stays_silent + p_symp * silent_slope)
            shown = prior * people.shown[cohort, place]
            sums[ILL, place] += silent + shown
            sums[CONTAGIOUS, place] += weight * (contagious + p_symp * contagious_slope) + shown
            sums[DETECTED, place] += silent * sensitivity
            unfound = weight * (ONE - sensitivity) if F(cohort) > work.mass[place] else weight
            sums[GAIN_NOW, place] += unfound * (now + p_symp * now_slope)
            sums[GAIN_TOMORROW, place] += unfound * (tomorrow + p_symp * tomorrow_slope)
            sums[GAIN_LATER, place] += unfound * (later + p_symp * later_slope)
