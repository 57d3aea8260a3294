"""Kernels for what a block of people hear from their groups. A person's own message is always left out."""

from epigym.sim.compiled import kernel
from epigym.support.arrays import Array

from .arithmetic import NEGLIGIBLE, ONE, ZERO, F, at_least, at_most
from .records import BLOCK, COHORTS, HISTORY, VACCINATED, WEEK, Record
from .turning import by_day

HIGHEST_HAZARD = F(0.9)
MOST_RELIEF = F(0.3)  # the least that one morning's good news of colleagues multiplies a likelihood by


@kernel
def look_up_meetings(calendar: Array, day: int, meetings: Array) -> None:
    today = HISTORY + day
    for row in range(len(meetings)):
        for ago in range(HISTORY):
            meetings[row].met[ago] = calendar[row, today - ago]
        meetings[row].coming = ZERO
        for ahead in range(WEEK):
            meetings[row].coming += calendar[row, today + ahead] / F(WEEK)


@kernel
def hear_groups(
    setting: Record, people: Record, memberships: Array, groups: Array, meetings: Array, work: Record
) -> None:
    """Eqs. 8 to 10: put in `work.history` the colleagues' contagiousness, weighted by each group's risk.

    `work.blame` gets their surprise, weighted likewise.
    """
    n_days = min(setting.history, HISTORY)
    for place in range(BLOCK):
        work.blame[place] = ZERO
        for ago in range(HISTORY):
            work.heard_by[place, ago] = ZERO
    for number in range(len(memberships)):
        place, group = memberships[number].place, groups[memberships[number].group]
        risk, days = group.risk, meetings[group.calendar_row]
        work.blame[place] += risk * days.coming * (group.surprise - people.surprise[place])
        for ago in range(n_days):
            colleagues = group.pressure[ago] - work.emitted_by[place, ago]
            work.heard_by[place, ago] += risk * days.met[ago] * colleagues
    by_day(work.heard_by, work.history, work.turning)


@kernel
def weigh_blame(law: Record, people: Record, work: Record) -> None:
    """A colleague's unexpected case makes it likelier that I was its source, and their negative less so."""
    per_faded_day = law.spread / law.contagious_days
    for place in range(BLOCK):
        blame = work.blame[place] * per_faded_day * people.faded_days[place]
        work.blame[place] = ZERO if people.isolated[0, place] else blame
    for cohort in range(COHORTS):
        source_ill, source_over = law.source_ill[cohort], law.source_over[cohort]
        for place in range(BLOCK):
            if_ill = at_least(ONE + work.blame[place] * source_ill, MOST_RELIEF)
            if_over = at_least(ONE + work.blame[place] * source_over, MOST_RELIEF)
            people.silent[cohort, place] *= if_ill
            people.shown[cohort, place] *= if_ill
            people.over[cohort, place] *= if_over


@kernel
def _subtract_echo(people: Record, ago: int, work: Record) -> None:
    """A kernel of its own: inside `remove_echo`'s loop over days it is not vectorised."""
    for place in range(BLOCK):
        work.history[ago, place] -= people.echo_gain[place] * work.mass[place]


@kernel
def remove_echo(law: Record, people: Record, work: Record) -> None:
    """Take from `work.history` the colleagues' contagiousness that the person's own would have caused.

    While I am susceptible I have infected nobody, so that part cannot infect me. It follows what I
    emitted after the latent days, and dies away as my colleagues' illnesses would.
    """
    delay = law.latent_days + 1
    for place in range(BLOCK):
        work.weight[place] = ONE - ONE / at_least(people.faded_days[place], ONE)  # what lasts another day
        work.mass[place] = people.returning[place]
    for step in range(HISTORY - 1):
        ago = HISTORY - 1 - step
        if ago + delay < HISTORY:
            for place in range(BLOCK):
                work.mass[place] = work.mass[place] * work.weight[place] + people.emitted[ago + delay, place]
        _subtract_echo(people, ago, work)
    for place in range(BLOCK):
        returning = people.returning[place] * work.weight[place] + people.emitted[HISTORY - 1, place]
        people.returning[place] = at_least(returning, NEGLIGIBLE)


@kernel
def revise_hazards(
    law: Record, setting: Record, people: Record, seen: Record, timeline: Array, day: int, work: Record
) -> None:
    """Eqs. 5 and 11 for each recent day."""
    vaccine_factor, noncompliance, spread = setting.vaccine_factor, setting.noncompliance, law.spread
    for place in range(BLOCK):
        factor = vaccine_factor if seen.rows[VACCINATED, place] > ZERO else ONE
        work.inside[place] = people.risk_int[place] * factor
        work.outside[place] = people.risk_ext[place] * factor
    for ago in range(1, HISTORY):
        outside, least = timeline[HISTORY + day - ago].outside, timeline[HISTORY + day - ago].least_hazard
        for place in range(BLOCK):
            dose = spread * work.inside[place] * at_least(work.history[ago, place], ZERO)
            escapes = ONE / (ONE + dose * (ONE + dose * F(0.5)))  # exp(-dose), in a form that vectorises
            escapes *= at_least(ONE - work.outside[place] * outside, ZERO)
            mixes = noncompliance if people.isolated[ago, place] else ONE
            people.hazard[ago - 1, place] = at_most((ONE - escapes) * mixes + least, HIGHEST_HAZARD)


@kernel
def sum_reach(
    law: Record, people: Record, memberships: Array, groups: Array, meetings: Array, work: Record
) -> None:
    """Put in `work.total` each person's expected infections per contagious day; note the echo that they give."""
    for place in range(BLOCK):
        work.total[place] = people.echo_gain[place] = ZERO
    for number in range(len(memberships)):
        place, group = memberships[number].place, groups[memberships[number].group]
        risk = group.risk * meetings[group.calendar_row].coming
        infections = law.spread * risk * at_least(group.exposure - people.exposure[place], ZERO)
        work.total[place] += infections
        people.echo_gain[place] += infections * risk
