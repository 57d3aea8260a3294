"""Kernels for what a block of people's own tests and symptoms say."""

from epigym.sim.compiled import inlined, kernel

from .arithmetic import DOUBT, HUGE, ONE, TINY, ZERO, F, at_least, at_most, days_of
from .records import (
    BLOCK,
    COHORTS,
    HISTORY,
    LONGEST_SYMPTOMS,
    OLDEST,
    POOL_LOSS,
    POOL_OTHERS,
    POOL_RESULT,
    QUARANTINE_TIME,
    RESULT_AGE,
    REVISED,
    SYMPTOMATIC,
    TEST_RESULT,
    Record,
)

NOT_IMMUNE = F(1e-3)  # the odds that someone thought immune is not, so that a second illness is believed


@kernel
def note_results(law: Record, people: Record, seen: Record) -> None:
    """Record this morning's results, and who is isolated today and was yesterday."""
    for step in range(HISTORY - 1):
        ago = HISTORY - 1 - step
        for place in range(BLOCK):
            people.isolated[ago, place] = people.isolated[ago - 1, place]
    first_day_isolated = F(1.5) if law.leaks else F(0.5)
    for place in range(BLOCK):
        result = seen.rows[TEST_RESULT, place] + seen.rows[POOL_RESULT, place]
        quarantine_day = days_of(seen.rows[QUARANTINE_TIME, place])
        # Yesterday's test, taken after that morning's observation, may have begun or ended a quarantine.
        came_at_once = days_of(seen.rows[RESULT_AGE, place]) < F(1.5)
        released = (result < ZERO) & came_at_once & (quarantine_day == ZERO)
        held = quarantine_day > first_day_isolated + ONE
        people.isolated[1, place] = held | ((people.isolated[1, place] > 0) & ~released)
        people.isolated[0, place] = quarantine_day > first_day_isolated
        people.result[place] = result


@inlined
def _likelihood(result: F, others: F, positive: F) -> F:
    """P(the result), where `others` is the chance that the rest of the pool makes it positive."""
    chance = others + (ONE - others) * positive
    return at_least(chance if result > ZERO else ONE - chance, DOUBT)


@kernel
def weigh_result(law: Record, people: Record, seen: Record, place: int) -> None:
    """Bayes' rule for one person's test, while the cohorts are still yesterday's."""
    result, others, p_symp = people.result[place], seen.rows[POOL_OTHERS, place], people.p_symp[place]
    dilution = ONE - seen.rows[POOL_LOSS, place]
    lag = int(at_least(days_of(seen.rows[RESULT_AGE, place]) - F(0.5), ZERO))  # days before yesterday
    had_symptoms = people.symptom_days[place] > lag
    if_well = _likelihood(result, others, law.positive_well)
    people.well[place] *= if_well
    people.immune[place] *= _likelihood(result, others, law.positive_immune)
    for cohort in range(COHORTS):
        then = cohort - lag if cohort < OLDEST else OLDEST
        if_silent = if_shown = if_over = if_well
        if then >= 0:
            if_silent = if_shown = _likelihood(result, others, law.positive_silent[then] * dilution)
            if_over = _likelihood(result, others, law.positive_over[then])
            if had_symptoms:
                if_shown = _likelihood(result, others, law.positive_shown[then] * dilution)
            if lag > 0:  # those who have recovered by now may still have been ill then
                over_then = at_least(law.recovered[then, 0] + p_symp * law.recovered[then, 1], TINY)
                over_now = at_least(law.recovered[cohort, 0] + p_symp * law.recovered[cohort, 1], over_then)
                if_over = if_silent + (if_over - if_silent) * over_then / over_now
        people.silent[cohort, place] *= if_silent
        people.shown[cohort, place] *= if_shown
        people.over[cohort, place] *= if_over


@kernel
def note_symptoms(law: Record, setting: Record, people: Record, seen: Record, work: Record) -> None:
    """Put in `work` the likelihoods of this morning's symptoms, or of their absence.

    `quiet` is that without this disease's symptoms; the others, that if they begin, go on or end.
    """
    other = setting.other_illness
    for place in range(BLOCK):
        work.quiet[place] = at_least(ONE - other, DOUBT)
        work.begins[place] = work.goes_on[place] = work.ends[place] = ZERO
    for place in range(BLOCK):
        lasted, symptomatic = people.symptom_days[place], seen.rows[SYMPTOMATIC, place] > ZERO
        if lasted == 0 and not symptomatic:
            continue
        ends = law.symptoms_end[lasted if lasted < LONGEST_SYMPTOMS else LONGEST_SYMPTOMS]
        mid_other_illness = other > ZERO and lasted % setting.other_illness_days > 0
        unwell = ONE if mid_other_illness else other
        if symptomatic:
            work.quiet[place], work.ends[place] = at_least(unwell, DOUBT), ends * other
            work.begins[place], work.goes_on[place] = ONE, ONE - ends
            people.symptom_days[place] = lasted + 1
        else:
            work.quiet[place], work.ends[place] = at_least(ONE - unwell, DOUBT), ends
            people.symptom_days[place] = 0


@inlined
def _bounded(likelihood: F) -> F:
    return at_most(at_least(likelihood, TINY), HUGE)


@kernel
def grow_older(law: Record, people: Record, work: Record) -> None:
    """Move every cohort a day on, weighing this morning's symptoms."""
    for place in range(BLOCK):
        people.immune[place] += people.over[OLDEST, place]
        people.over[OLDEST, place] = ZERO
        work.weight[place] = people.scale[place]
    for step in range(COHORTS):
        cohort = OLDEST - step
        if cohort == REVISED - 1:  # this one's hazard is now final, and is multiplied in
            for place in range(BLOCK):
                work.weight[place] = people.scale[place] * people.hazard[REVISED - 1, place]
        elif cohort == REVISED - 2:  # all that comes later needs that day's escape
            for place in range(BLOCK):
                work.weight[place] = people.scale[place] * (ONE - people.hazard[REVISED - 1, place])
        onset, onset_slope = law.onset[cohort, 0], law.onset[cohort, 1]
        recovers, recovers_slope = law.recovers[cohort, 0], law.recovers[cohort, 1]
        for place in range(BLOCK):
            silent, shown = people.silent[cohort, place], people.shown[cohort, place]
            p_symp, quiet, weight = people.p_symp[place], work.quiet[place], work.weight[place]
            over = people.over[cohort, place] + silent * (recovers + p_symp * recovers_slope)
            over = over * quiet + shown * work.ends[place]
            shown = shown * work.goes_on[place] + silent * (onset + p_symp * onset_slope) * work.begins[place]
            people.silent[cohort + 1, place] = _bounded(silent * quiet * weight)
            people.shown[cohort + 1, place] = _bounded(shown * weight)
            people.over[cohort + 1, place] = _bounded(over * weight)


@kernel
def open_cohort(law: Record, people: Record, work: Record) -> None:
    """After `grow_older`: merge the two oldest cohorts, and open yesterday's."""
    stays = law.oldest_stays
    for place in range(BLOCK):
        people.silent[OLDEST, place] += people.silent[COHORTS, place] * stays
        people.shown[OLDEST, place] += people.shown[COHORTS, place]
        people.over[OLDEST, place] += people.over[COHORTS, place]
        immune = _bounded(people.immune[place] * work.quiet[place] * people.scale[place])
        well = _bounded(people.well[place] * work.quiet[place] * work.weight[place])
        well = at_least(well, immune * NOT_IMMUNE)
        people.immune[place], people.well[place], people.silent[0, place] = immune, well, well
        people.shown[0, place] = people.over[0, place] = ZERO
    # The new cohort keeps the hazard of the day before, until the hazards are revised.
    for step in range(REVISED - 1):
        cohort = REVISED - 1 - step
        for place in range(BLOCK):
            people.hazard[cohort, place] = people.hazard[cohort - 1, place]
