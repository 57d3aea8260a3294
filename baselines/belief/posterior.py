"""These kernels turn a block's hazards and likelihoods into probabilities."""

from epigym.sim._jit.compiled import kernel

from . import records as rows
from .arithmetic import NEGLIGIBLE, ONE, ZERO, F, at_least, days_of
from .records import BLOCK, COHORTS, REVISED, Record


@kernel
def _prior_of_cohort(people: Record, cohort: int, work: Record) -> None:
    """Work out the prior of an infection on the cohort's day, after an escape on every day before it."""
    for lane in range(BLOCK):
        work.survival[cohort, lane] = people.survival[lane]
        work.prior[cohort, lane] = people.survival[lane] * people.hazard[cohort, lane]
        people.survival[lane] -= work.prior[cohort, lane]


@kernel
def _add_cohort(disease: Record, people: Record, cohort: int, n_weighed: int, work: Record) -> None:
    """Add one cohort to `work.total`, and to the slope if it is among the `n_weighed` newest."""
    stays_silent, slope = disease.silent[cohort, 0], disease.silent[cohort, 1]
    for lane in range(BLOCK):
        silent = people.silent[cohort, lane] * (stays_silent + people.p_symp[lane] * slope)
        ill = silent + people.symptomatic[cohort, lane]
        likelihood = ill + people.recovered[cohort, lane]
        work.ill[cohort, lane], work.weight[lane] = ill, likelihood
    for lane in range(BLOCK):  # as part of the loop above, neither would be vectorised
        work.total[lane] += work.prior[cohort, lane] * work.weight[lane]
    if cohort < n_weighed:
        for lane in range(BLOCK):
            difference = work.weight[lane] - work.mass[lane]
            work.mass[lane] += people.hazard[cohort, lane] * difference
            slope_that_day = difference * work.survival[cohort, lane]
            work.hazard_slope[lane] += ZERO if people.isolated[cohort + 1, lane] else slope_that_day


@kernel
def normalise(disease: Record, people: Record, n_weighed: int, work: Record) -> None:
    """Fill `work.prior`, and set `scale` so that prior times likelihood times scale is a probability.

    `work.hazard_slope` becomes the slope of the log-likelihood of each person's evidence in their hazard,
    summed over the `n_weighed` newest cohorts: high for a case whom no known exposure explains.
    """
    for lane in range(BLOCK):
        people.survival[lane] = ONE
        work.total[lane] = people.immune[lane]
        work.mass[lane] = people.susceptible[lane]  # the likelihood, given an escape on the cohort's day
        work.hazard_slope[lane] = ZERO
    for step in range(REVISED):
        cohort = REVISED - 1 - step
        _prior_of_cohort(people, cohort, work)
    for cohort in range(COHORTS):
        _add_cohort(disease, people, cohort, n_weighed, work)
    for lane in range(BLOCK):
        people.scale[lane] = ONE / (work.total[lane] + people.susceptible[lane] * people.survival[lane])
        work.hazard_slope[lane] *= people.scale[lane]


@kernel
def summarise(disease: Record, people: Record, obs: Record, work: Record) -> None:
    """Fill every row of `work.estimates` but the reach. Call `normalise` first."""
    sums = work.estimates
    for row in range(rows.REACH):
        for lane in range(BLOCK):
            sums[row, lane] = ZERO
    for lane in range(BLOCK):
        # Older cohorts than this will probably be found by the sample that is at the lab.
        waited = days_of(obs.since_sample[lane]) - F(0.5)
        work.mass[lane] = waited if obs.pending[lane] > ZERO else F(COHORTS)
        sums[rows.SUSCEPTIBLE, lane] = people.susceptible[lane] * people.survival[lane] * people.scale[lane]
        sums[rows.HAZARD, lane] = people.hazard[0, lane]
        people.hazard_slope[lane] = work.hazard_slope[lane]
    for cohort in range(COHORTS):
        stays_silent, silent_slope = disease.silent[cohort, 0], disease.silent[cohort, 1]
        contagious, contagious_slope = disease.contagious[cohort, 0], disease.contagious[cohort, 1]
        now, now_slope = disease.gain[0, cohort, 0], disease.gain[0, cohort, 1]
        tomorrow, tomorrow_slope = disease.gain[1, cohort, 0], disease.gain[1, cohort, 1]
        later, later_slope = disease.gain[2, cohort, 0], disease.gain[2, cohort, 1]
        sensitivity = disease.positive_silent[cohort]
        for lane in range(BLOCK):
            p_symp, prior = people.p_symp[lane], work.prior[cohort, lane] * people.scale[lane]
            weight = at_least(prior * people.silent[cohort, lane], NEGLIGIBLE)
            silent = weight * (stays_silent + p_symp * silent_slope)
            symptomatic = prior * people.symptomatic[cohort, lane]
            sums[rows.ILL, lane] += silent + symptomatic
            sums[rows.CONTAGIOUS, lane] += weight * (contagious + p_symp * contagious_slope) + symptomatic
            sums[rows.DETECTED, lane] += silent * sensitivity
            unfound = weight * (ONE - sensitivity) if F(cohort) > work.mass[lane] else weight
            sums[rows.GAIN_NOW, lane] += unfound * (now + p_symp * now_slope)
            sums[rows.GAIN_TOMORROW, lane] += unfound * (tomorrow + p_symp * tomorrow_slope)
            sums[rows.GAIN_LATER, lane] += unfound * (later + p_symp * later_slope)
