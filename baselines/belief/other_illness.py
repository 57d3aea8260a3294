"""Where it is not told the rate of other illness, the filter learns it from the spells of symptoms that end.

This is online expectation-maximisation. Each spell counts as another illness by the chance that it was one, given its
length, the person's tests and their exposure. The rate is that count over the person-days so far, and the
lengths of the spells that were counted say how long such an illness lasts.
"""

from epigym.sim._jit.compiled import kernel

from .arithmetic import ONE, TINY, ZERO, F, at_least
from .records import COHORTS, LONGEST_OTHER, REVISED, Record

# The prior is weak: half a spell in 1,000 person-days.
PRIOR_SPELLS, PRIOR_PERSON_DAYS = F(0.5), F(1000)
PRIOR_LENGTHS = F(2)  # as if so many spells had reached each day, and ended at one over the usual length
LEAST_ENDING = F(
    0.1
)  # a day. The disease's own symptoms may be shorter than the model says, so no length proves much


@kernel
def _chance_of_other_illness(disease: Record, people: Record, work: Record, lane: int) -> F:
    """Return the chance that the symptoms which ended this morning were not of this disease."""
    survival, symptomatic, rest = ONE, ZERO, people.immune[lane]
    for step in range(COHORTS):
        cohort, prior = COHORTS - 1 - step, ONE
        if cohort < REVISED:
            prior = survival * people.hazard[cohort, lane]
            survival -= prior
        stays_silent = disease.silent[cohort, 0] + people.p_symp[lane] * disease.silent[cohort, 1]
        symptomatic += prior * people.symptomatic[cohort, lane]
        rest += prior * (people.silent[cohort, lane] * stays_silent + people.recovered[cohort, lane])
    other = (rest + people.susceptible[lane] * survival) * work.quiet[lane]
    chance: F = other / at_least(other + symptomatic * at_least(work.ends[lane], LEAST_ENDING), TINY)
    return chance


@kernel
def count_spell(disease: Record, setting: Record, people: Record, work: Record, lane: int) -> None:
    """Count a spell that ended this morning, once its likelihoods are in `work`."""
    chance, lasted = _chance_of_other_illness(disease, people, work, lane), people.symptom_days[lane]
    for days in range(lasted):
        setting.other_reached[min(days, LONGEST_OTHER - 1)] += chance
    setting.other_ended[min(lasted, LONGEST_OTHER) - 1] += chance


@kernel
def chance_to_go_on(setting: Record, lasted: int) -> F:
    """Return the chance that another illness goes on, once it has lasted so many days."""
    row = min(lasted, LONGEST_OTHER) - 1
    ended = setting.other_ended[row] + PRIOR_LENGTHS / F(setting.other_illness_days)
    chance: F = ONE - ended / (setting.other_reached[row] + PRIOR_LENGTHS)
    return chance


@kernel
def update_other_illness(setting: Record, person_days: int) -> None:
    """Set the rate from the spells counted so far."""
    spells = PRIOR_SPELLS + setting.other_reached[0]
    setting.other_illness = spells / (PRIOR_PERSON_DAYS + F(person_days))
