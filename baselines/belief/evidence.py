"""These kernels weigh each person's own tests and symptoms, for one block of people."""

from epigym.sim._jit.compiled import inlined, kernel

from .arithmetic import EPSILON, HUGE, ONE, TINY, ZERO, F, at_least, at_most, copy_lanes, days_of
from .other_illness import chance_to_go_on, count_spell
from .records import BLOCK, COHORTS, HISTORY, LONGEST_SYMPTOMS, OLDEST, REVISED, Record

NOT_IMMUNE = F(1e-3)  # the odds that someone thought immune is not, so that a second illness is believed


@kernel
def record_results(disease: Record, people: Record, obs: Record) -> None:
    """Record this morning's results, and who is isolated today and was yesterday."""
    for step in range(HISTORY - 1):
        ago = HISTORY - 1 - step
        copy_lanes(people.isolated[ago - 1], people.isolated[ago])
    first_day_isolated = F(1.5) if disease.leaks else F(0.5)
    for lane in range(BLOCK):
        result = obs.test_result[lane] + obs.pool_result[lane]
        quarantine_day = days_of(obs.quarantine_time[lane])
        # Yesterday's test, taken after that morning's observation, may have begun or ended a quarantine.
        came_at_once = days_of(obs.result_age[lane]) < F(1.5)
        released = (result < ZERO) & came_at_once & (quarantine_day == ZERO)
        held = quarantine_day > first_day_isolated + ONE
        people.isolated[1, lane] = held | ((people.isolated[1, lane] > 0) & ~released)
        people.isolated[0, lane] = quarantine_day > first_day_isolated
        people.result[lane] = result


@inlined
def _likelihood(result: F, others: F, positive: F) -> F:
    """Return P(the result), where `others` is the chance that the rest of the pool makes it positive."""
    chance = others + (ONE - others) * positive
    return at_least(chance if result > ZERO else ONE - chance, EPSILON)


@kernel
def _weigh_result(disease: Record, people: Record, obs: Record, lane: int) -> None:
    """Apply Bayes' rule to one person's test, while the cohorts are still yesterday's."""
    result, others, p_symp = people.result[lane], obs.pool_others[lane], people.p_symp[lane]
    dilution = ONE - obs.pool_loss[lane]
    lag = int(at_least(days_of(obs.result_age[lane]) - F(0.5), ZERO))  # days before yesterday
    had_symptoms = people.symptom_days[lane] > lag
    if_susceptible = _likelihood(result, others, disease.positive_susceptible)
    people.susceptible[lane] *= if_susceptible
    people.immune[lane] *= _likelihood(result, others, disease.positive_immune)
    for cohort in range(COHORTS):
        then = cohort - lag if cohort < OLDEST else OLDEST
        if_silent = if_symptomatic = if_recovered = if_susceptible
        if then >= 0:
            if_silent = if_symptomatic = _likelihood(result, others, disease.positive_silent[then] * dilution)
            if_recovered = _likelihood(result, others, disease.positive_recovered[then])
            if had_symptoms:
                if_symptomatic = _likelihood(result, others, disease.positive_symptomatic[then] * dilution)
            if lag > 0:  # those who have recovered by now may still have been ill then
                ended_then = at_least(disease.recovered[then, 0] + p_symp * disease.recovered[then, 1], TINY)
                ended_now = disease.recovered[cohort, 0] + p_symp * disease.recovered[cohort, 1]
                ended_now = at_least(ended_now, ended_then)
                if_recovered = if_silent + (if_recovered - if_silent) * ended_then / ended_now
        people.silent[cohort, lane] *= if_silent
        people.symptomatic[cohort, lane] *= if_symptomatic
        people.recovered[cohort, lane] *= if_recovered


@kernel
def weigh_results(disease: Record, people: Record, obs: Record) -> None:
    for lane in range(BLOCK):
        if people.result[lane] != ZERO:
            _weigh_result(disease, people, obs, lane)


@kernel
def symptom_likelihoods(disease: Record, setting: Record, people: Record, obs: Record, work: Record) -> None:
    """Put in `work` the likelihoods of this morning's symptoms, or of their absence.

    `quiet` holds if this disease gives no symptoms, and the others if its symptoms begin, go on or end.
    """
    other = setting.other_illness
    for lane in range(BLOCK):
        work.quiet[lane] = at_least(ONE - other, EPSILON)
        work.begins[lane] = work.goes_on[lane] = work.ends[lane] = ZERO
    for lane in range(BLOCK):
        lasted, symptomatic = people.symptom_days[lane], obs.symptomatic[lane] > ZERO
        if lasted == 0 and not symptomatic:
            continue
        ends = disease.symptoms_end[lasted if lasted < LONGEST_SYMPTOMS else LONGEST_SYMPTOMS]
        unwell = other  # the chance of symptoms from something else today, given the spell so far
        if setting.learns_other_illness and lasted > 0:
            unwell = chance_to_go_on(setting, lasted)
        elif other > ZERO and lasted % setting.other_illness_days > 0:
            unwell = ONE
        if symptomatic:
            work.quiet[lane], work.ends[lane] = at_least(unwell, EPSILON), ends * other
            work.begins[lane], work.goes_on[lane] = ONE, ONE - ends
            people.symptom_days[lane] = lasted + 1
        else:
            work.quiet[lane], work.ends[lane] = at_least(ONE - unwell, EPSILON), ends
            if setting.learns_other_illness:
                count_spell(disease, setting, people, work, lane)
            people.symptom_days[lane] = 0


@inlined
def _bounded(likelihood: F) -> F:
    return at_most(at_least(likelihood, TINY), HUGE)


@kernel
def _age_cohort(disease: Record, people: Record, work: Record, cohort: int) -> None:
    """Move one cohort a day on. Inside the loop over cohorts, this loop would not be vectorised."""
    onset, onset_slope = disease.onset[cohort, 0], disease.onset[cohort, 1]
    recovers, recovers_slope = disease.recovers[cohort, 0], disease.recovers[cohort, 1]
    for lane in range(BLOCK):
        silent, symptomatic = people.silent[cohort, lane], people.symptomatic[cohort, lane]
        p_symp, quiet, weight = people.p_symp[lane], work.quiet[lane], work.weight[lane]
        recovered = people.recovered[cohort, lane] + silent * (recovers + p_symp * recovers_slope)
        recovered = recovered * quiet + symptomatic * work.ends[lane]
        new_onsets = silent * (onset + p_symp * onset_slope) * work.begins[lane]
        symptomatic = symptomatic * work.goes_on[lane] + new_onsets
        people.silent[cohort + 1, lane] = _bounded(silent * quiet * weight)
        people.symptomatic[cohort + 1, lane] = _bounded(symptomatic * weight)
        people.recovered[cohort + 1, lane] = _bounded(recovered * weight)


@kernel
def age_cohorts(disease: Record, people: Record, work: Record) -> None:
    """Move every cohort a day on, weighing this morning's symptoms."""
    for lane in range(BLOCK):
        people.immune[lane] += people.recovered[OLDEST, lane]
        people.recovered[OLDEST, lane] = ZERO
        work.weight[lane] = people.scale[lane]
    for step in range(COHORTS):
        cohort = OLDEST - step
        if cohort == REVISED - 1:  # this one's hazard is now final, and is multiplied in
            for lane in range(BLOCK):
                work.weight[lane] = people.scale[lane] * people.hazard[REVISED - 1, lane]
        elif cohort == REVISED - 2:  # all that comes later needs that day's escape
            for lane in range(BLOCK):
                work.weight[lane] = people.scale[lane] * (ONE - people.hazard[REVISED - 1, lane])
        _age_cohort(disease, people, work, cohort)


@kernel
def open_cohort(disease: Record, people: Record, work: Record) -> None:
    """Merge the two oldest cohorts that `age_cohorts` left, and open a cohort for yesterday."""
    stays = disease.oldest_stays
    for lane in range(BLOCK):
        people.silent[OLDEST, lane] += people.silent[COHORTS, lane] * stays
        people.symptomatic[OLDEST, lane] += people.symptomatic[COHORTS, lane]
        people.recovered[OLDEST, lane] += people.recovered[COHORTS, lane]
        immune = _bounded(people.immune[lane] * work.quiet[lane] * people.scale[lane])
        onset = disease.first_onset * people.p_symp[lane] * work.begins[lane]
        people.symptomatic[0, lane] = at_most(people.susceptible[lane] * onset * work.weight[lane], HUGE)
        susceptible = _bounded(people.susceptible[lane] * work.quiet[lane] * work.weight[lane])
        susceptible = at_least(susceptible, immune * NOT_IMMUNE)
        people.immune[lane] = immune
        people.susceptible[lane] = people.silent[0, lane] = susceptible
        people.recovered[0, lane] = ZERO
    # The new cohort keeps the hazard of the day before, until the hazards are revised.
    for step in range(REVISED - 1):
        cohort = REVISED - 1 - step
        copy_lanes(people.hazard[cohort - 1], people.hazard[cohort])
