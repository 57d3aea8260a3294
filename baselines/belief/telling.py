"""Kernels for what a block of people tell their groups. Each is linear in people and memberships."""

from epigym.sim.compiled import kernel
from epigym.support.arrays import Array

from .arithmetic import NEGLIGIBLE, ONE, ZERO, F, at_least, at_most
from .records import BLOCK, COHORTS, HISTORY, SUSCEPTIBLE, Record
from .turning import by_person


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
        for pair in range(COHORTS // 2):  # two at a time, which halves the stores
            young, old = 2 * pair, 2 * pair + 1
            started, passed = law.started[young, ago], law.passed[young, ago]
            old_started, old_passed = law.started[old, ago], law.passed[old, ago]
            if old_started > ZERO:
                for place in range(BLOCK):
                    total = work.ill[young, place] * started + work.over[young, place] * passed
                    total += work.ill[old, place] * old_started + work.over[old, place] * old_passed
                    work.total[place] += total
        for place in range(BLOCK):
            work.history[ago, place] = work.total[place]


@kernel
def _emit_day(people: Record, ago: int, noncompliance: F, usual: F, work: Record) -> None:
    """A kernel of its own, in short loops: inside `emit`'s loop over days it is not vectorised."""
    for place in range(BLOCK):
        # The law does not know that a release means recovery; what was thought on that day does.
        thought_then = at_least(people.emitted[ago - 1, place], work.ill_now[place])
        work.ceiling[place] = thought_then if work.released[place] > ZERO else ONE
    for place in range(BLOCK):
        isolated = people.isolated[ago, place] > 0
        work.mixes[place] = noncompliance if isolated else ONE
        work.released[place] += ONE if isolated else ZERO
    for place in range(BLOCK):
        mixes = work.mixes[place]
        not_passed_on = work.history[ago, place] * work.weight[place] * mixes
        contagious = at_most(not_passed_on / at_least(work.total[place], F(0.01)), mixes)
        people.emitted[ago, place] = at_least(at_most(contagious, work.ceiling[place]) - usual, ZERO)
        work.mass[place] = not_passed_on
    for place in range(BLOCK):
        work.total[place] -= work.mass[place] * people.closeness[place]
        work.weight[place] *= people.fade[place]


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
    for step in range(HISTORY - 1):
        ago = HISTORY - 1 - step
        # Before day 0 the hazard already stands for what the usual share of ill people passed on.
        _emit_day(people, ago, setting.noncompliance, setting.prevalence if ago > day else ZERO, work)
    for place in range(BLOCK):
        people.emitted[0, place] = at_most(work.history[0, place] * work.weight[place], work.ill_now[place])


@kernel
def turn_emitted(people: Record, work: Record) -> None:
    """Copy `emitted` into a row for each person, as the groups keep it."""
    by_person(people.emitted, work.emitted_by, work.turning)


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
