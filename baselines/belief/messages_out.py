"""These kernels pass messages from a block of people to their groups, in time linear in memberships."""

from epigym.sim._jit.compiled import kernel
from epigym.support.arrays import Array

from .arithmetic import NEGLIGIBLE, ONE, ZERO, F, at_least, at_most, by_person
from .records import BLOCK, COHORTS, HISTORY, SUSCEPTIBLE, Record


@kernel
def clear_groups(groups: Array) -> None:
    for number in range(len(groups)):
        group = groups[number]
        group.exposure = group.slope_change = ZERO
        for ago in range(HISTORY):
            group.pressure[ago] = ZERO


@kernel
def past_contagiousness(disease: Record, people: Record, work: Record) -> None:
    """Put in `work.history` how contagious each person was on each recent day. Call `normalise` first.

    Cohort c is weighted by decay ** c; `compute_messages` completes that.
    """
    for lane in range(BLOCK):
        work.weight[lane], work.ill_now[lane] = ONE, ZERO
        work.mass[lane] = people.immune[lane] * people.scale[lane]  # of illness before these days
    for cohort in range(COHORTS):
        spent = disease.spent[cohort]
        for lane in range(BLOCK):
            prior, decayed = work.prior[cohort, lane] * people.scale[lane], work.weight[lane]
            ill = at_least(prior * work.ill[cohort, lane], NEGLIGIBLE)
            recovered = at_least(prior * people.recovered[cohort, lane], NEGLIGIBLE)
            work.mass[lane] += (ill + recovered) * spent
            work.ill_now[lane] += ill
            work.ill[cohort, lane], work.recovered[cohort, lane] = ill * decayed, recovered * decayed
            work.weight[lane] = decayed * people.decay[lane]
    for ago in range(HISTORY):
        for lane in range(BLOCK):
            work.total[lane] = ZERO
        for pair in range(COHORTS // 2):  # two at a time, which halves the stores
            young, old = 2 * pair, 2 * pair + 1
            started, passed = disease.started[young, ago], disease.passed[young, ago]
            old_started, old_passed = disease.started[old, ago], disease.passed[old, ago]
            if old_started > ZERO:
                for lane in range(BLOCK):
                    total = work.ill[young, lane] * started + work.recovered[young, lane] * passed
                    total += work.ill[old, lane] * old_started + work.recovered[old, lane] * old_passed
                    work.total[lane] += total
        for lane in range(BLOCK):
            work.history[ago, lane] = work.total[lane]


@kernel
def _message_of_day(people: Record, ago: int, noncompliance: F, usual: F, work: Record) -> None:
    """Compute one past day's messages, in short loops and a kernel of its own so that they vectorise."""
    for lane in range(BLOCK):
        # The tables do not know that a release means recovery, but the belief of that day did.
        thought_then = at_least(people.message[ago - 1, lane], work.ill_now[lane])
        work.ceiling[lane] = thought_then if work.released[lane] > ZERO else ONE
    for lane in range(BLOCK):
        isolated = people.isolated[ago, lane] > 0
        work.mixes[lane] = noncompliance if isolated else ONE
        work.released[lane] += ONE if isolated else ZERO
    for lane in range(BLOCK):
        mixes = work.mixes[lane]
        not_passed_on = work.history[ago, lane] * work.weight[lane] * mixes
        contagious = at_most(not_passed_on / at_least(work.total[lane], F(0.01)), mixes)
        people.message[ago, lane] = at_least(at_most(contagious, work.ceiling[lane]) - usual, ZERO)
        work.mass[lane] = not_passed_on
    for lane in range(BLOCK):
        work.total[lane] -= work.mass[lane] * people.pair_hazard[lane]
        work.weight[lane] *= people.decay[lane]


@kernel
def _keep_message(people: Record, ago: int, work: Record) -> None:
    """Carry one past day's messages over from yesterday."""
    for lane in range(BLOCK):
        people.message[ago, lane] = people.message[ago - 1, lane]
        work.released[lane] += people.isolated[ago, lane]
        work.weight[lane] *= people.decay[lane]


@kernel
def compute_messages(disease: Record, setting: Record, people: Record, day: int, work: Record) -> None:
    """Compute each person's contagiousness on each recent day, given that a colleague escaped until then."""
    for lane in range(BLOCK):
        work.weight[lane], work.released[lane] = ONE, ZERO
        work.total[lane] = ONE - work.mass[lane] * people.transmissibility[lane]  # P(not infected by them)
    # `ago` days ago, cohort c had been contagious for c - ago - latent_days days.
    for _ in range(HISTORY - 1 + disease.latent_days):
        for lane in range(BLOCK):
            work.weight[lane] *= people.decay[lane]
    for lane in range(BLOCK):
        work.weight[lane] = ONE / work.weight[lane]
    for step in range(HISTORY - 1):
        ago = HISTORY - 1 - step
        if ago > disease.revised_days:
            _keep_message(people, ago, work)
            continue
        # Before day 0 the hazard already stands for what the usual share of ill people passed on.
        _message_of_day(people, ago, setting.noncompliance, setting.prevalence if ago > day else ZERO, work)
    for lane in range(BLOCK):
        people.message[0, lane] = at_most(work.history[0, lane] * work.weight[lane], work.ill_now[lane])
        news = work.hazard_slope[lane] - people.hazard_slope[lane]
        people.slope_change[lane] = news * people.risk_int[lane]


@kernel
def transpose_messages(people: Record, work: Record) -> None:
    """Copy the messages into a row for each person, as the groups keep them."""
    by_person(people.message, work.sent[:BLOCK], work.transposing)
    for lane in range(BLOCK):
        work.slope_sent[lane] = people.slope_change[lane]


@kernel
def send_to_groups(setting: Record, memberships: Array, groups: Array, work: Record) -> None:
    n_days = min(setting.history, HISTORY)
    for number in range(len(memberships)):
        row, group = memberships[number].row, groups[memberships[number].group]
        group.slope_change += work.slope_sent[row]
        for ago in range(n_days):
            group.pressure[ago] += work.sent[row, ago]


@kernel
def send_exposure(setting: Record, people: Record, memberships: Array, groups: Array, work: Record) -> None:
    noncompliance = setting.noncompliance
    for lane in range(BLOCK):
        mixes = noncompliance if people.isolated[0, lane] else ONE
        people.exposure[lane] = work.estimates[SUSCEPTIBLE, lane] * work.inside[lane] * mixes
    for number in range(len(memberships)):
        groups[memberships[number].group].exposure += people.exposure[memberships[number].lane]
