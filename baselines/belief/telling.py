"""Kernels for what a block of people tell their groups. Each is linear in people and memberships."""

from epigym.sim.compiled import kernel
from epigym.support.arrays import Array

from .arithmetic import NEGLIGIBLE, ONE, ZERO, F, at_least, at_most
from .records import BLOCK, COHORTS, HISTORY, SUSCEPTIBLE, Record


@kernel
def clear_groups(groups: Array) -> None:
    for number in range(len(groups)):
        group = groups[number]
        group.exposure = group.surprise = ZERO
        for ago in range(HISTORY):
            group.pressure[ago] = ZERO


@kernel
def recall_contagion(law: Record, people: Record, work: Record) -> None:
    """After `normalise`: put in `work.history` how contagious each person was on each recent day.

    Cohort c is weighted by fade ** c; `emit` completes that.
    """
    for place in range(BLOCK):
        work.weight[place], work.ill_now[place] = ONE, ZERO
        work.mass[place] = people.immune[place] * people.scale[place]  # of illness before these days
    for cohort in range(COHORTS):
        spent = law.spent[cohort]
        for place in range(BLOCK):
            prior, faded = work.prior[cohort, place] * people.scale[place], work.weight[place]
            ill = at_least(prior * work.ill[cohort, place], NEGLIGIBLE)
            over = at_least(prior * people.over[cohort, place], NEGLIGIBLE)
            work.mass[place] += (ill + over) * spent
            work.ill_now[place] += ill
            work.ill[cohort, place], work.over[cohort, place] = ill * faded, over * faded
            work.weight[place] = faded * people.fade[place]
    for ago in range(HISTORY):
        for place in range(BLOCK):
            work.total[place] = ZERO
        for cohort in range(COHORTS):
            started, passed = law.started[cohort, ago], law.passed[cohort, ago]
            if started > ZERO:
                for place in range(BLOCK):
                    work.total[place] += work.ill[cohort, place] * started + work.over[cohort, place] * passed
        for place in range(BLOCK):
            work.history[ago, place] = work.total[place]


@kernel
def emit(law: Record, setting: Record, people: Record, day: int, work: Record) -> None:
    """Each person's contagiousness on each recent day, given that they had not infected a colleague by then."""
    for place in range(BLOCK):
        work.weight[place], work.released[place] = ONE, ZERO
        work.total[place] = ONE - work.mass[place] * people.transmissibility[place]  # P(not infected by them)
    # `ago` days ago, cohort c had been contagious for c - ago - latent_days days.
    for _ in range(HISTORY - 1 + law.latent_days):
        for place in range(BLOCK):
            work.weight[place] *= people.fade[place]
    for place in range(BLOCK):
        work.weight[place] = ONE / work.weight[place]
    noncompliance = setting.noncompliance
    for step in range(HISTORY - 1):
        ago = HISTORY - 1 - step
        # Before day 0 the hazard already stands for what the usual share of ill people passed on.
        usual = setting.prevalence if ago > day else ZERO
        for place in range(BLOCK):
            isolated = people.isolated[ago, place]
            mixes = noncompliance if isolated else ONE
            not_passed_on = work.history[ago, place] * work.weight[place] * mixes
            contagious = at_most(not_passed_on / at_least(work.total[place], F(0.01)), mixes)
            # The law does not know that a release means recovery; what was thought on that day does.
            thought_then = at_least(people.emitted[ago - 1, place], work.ill_now[place])
            ceiling = thought_then if work.released[place] > ZERO else ONE
            people.emitted[ago, place] = at_least(at_most(contagious, ceiling) - usual, ZERO)
            work.released[place] = ONE if isolated else work.released[place]
            work.total[place] -= not_passed_on * people.closeness[place]
            work.weight[place] *= people.fade[place]
    for place in range(BLOCK):
        people.emitted[0, place] = at_most(work.history[0, place] * work.weight[place], work.ill_now[place])


@kernel
def turn_emitted(people: Record, work: Record) -> None:
    """Copy `emitted` into a row for each person, as the groups keep it."""
    for place in range(BLOCK):
        for ago in range(HISTORY):
            work.emitted_by[place, ago] = people.emitted[ago, place]


@kernel
def tell_groups(setting: Record, people: Record, memberships: Array, groups: Array, work: Record) -> None:
    for place in range(BLOCK):
        people.surprise[place] = (work.explained[place] - people.explained[place]) * people.risk_int[place]
    n_days = min(setting.history, HISTORY)
    for number in range(len(memberships)):
        place, group = memberships[number].place, groups[memberships[number].group]
        group.surprise += people.surprise[place]
        for ago in range(n_days):
            group.pressure[ago] += work.emitted_by[place, ago]


@kernel
def tell_exposure(setting: Record, people: Record, memberships: Array, groups: Array, work: Record) -> None:
    noncompliance = setting.noncompliance
    for place in range(BLOCK):
        mixes = noncompliance if people.isolated[0, place] else ONE
        people.exposure[place] = work.estimates[SUSCEPTIBLE, place] * work.inside[place] * mixes
    for number in range(len(memberships)):
        groups[memberships[number].group].exposure += people.exposure[memberships[number].place]
