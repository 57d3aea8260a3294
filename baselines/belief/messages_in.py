"""These kernels pass messages from the groups to a block of people, leaving out each person's own."""

from epigym.sim._jit.compiled import kernel
from epigym.support.arrays import Array

from .arithmetic import NEGLIGIBLE, ONE, ZERO, F, at_least, at_most, by_day
from .records import BLOCK, COHORTS, HISTORY, WEEK, Record

HIGHEST_HAZARD = F(0.9)
LEAST_RATIO = F(0.3)  # the least that one morning's good news of colleagues multiplies a likelihood by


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
def receive_from_groups(
    setting: Record, memberships: Array, groups: Array, meetings: Array, work: Record
) -> None:
    """Put in `work.received` the colleagues' contagiousness, weighted by each group's risk (Eqs. 8 to 10).

    `work.source_evidence` gets the sum of their `slope_change`, weighted likewise.
    """
    n_days = min(setting.history, HISTORY)
    for lane in range(BLOCK):
        work.source_evidence[lane] = ZERO
        for ago in range(HISTORY):
            work.received[lane, ago] = ZERO
    for number in range(len(memberships)):
        row, group = memberships[number].row, groups[memberships[number].group]
        risk, days = group.risk, meetings[group.calendar_row]
        work.source_evidence[row] += risk * days.coming * (group.slope_change - work.slope_sent[row])
        for ago in range(n_days):
            colleagues = group.pressure[ago] - work.sent[row, ago]
            work.received[row, ago] += risk * days.met[ago] * colleagues


@kernel
def weigh_as_source(disease: Record, people: Record, work: Record) -> None:
    """Make a person likelier to be ill after a colleague's unexplained case, and less so after a negative."""
    per_effective_day = disease.spread / disease.contagious_days
    for lane in range(BLOCK):
        source_evidence = work.source_evidence[lane] * per_effective_day * people.effective_days[lane]
        work.source_evidence[lane] = ZERO if people.isolated[0, lane] else source_evidence
    for cohort in range(COHORTS):
        ill, ill_earlier = disease.source_ill[cohort, 0], disease.source_ill[cohort, 1]
        recovered, recovered_earlier = (
            disease.source_recovered[cohort, 0],
            disease.source_recovered[cohort, 1],
        )
        for lane in range(BLOCK):
            evidence = work.source_evidence[lane]
            if_ill = at_least(ONE + evidence * (ill_earlier if evidence > ZERO else ill), LEAST_RATIO)
            if_recovered = ONE + evidence * (recovered_earlier if evidence > ZERO else recovered)
            if_recovered = at_least(if_recovered, LEAST_RATIO)
            people.silent[cohort, lane] *= if_ill
            people.symptomatic[cohort, lane] *= if_ill
            people.recovered[cohort, lane] *= if_recovered


@kernel
def _subtract_echo(people: Record, ago: int, work: Record) -> None:
    """Subtract one day's echo. Inside `remove_echo`'s loop over days, this loop would not be vectorised."""
    for lane in range(BLOCK):
        work.history[ago, lane] -= people.echo_gain[lane] * work.mass[lane]


@kernel
def remove_echo(disease: Record, people: Record, work: Record) -> None:
    """Put in `work.history` what was received, less the contagiousness that the person's own would have caused.

    A susceptible person has infected nobody, so that part cannot infect them. It follows their own messages
    after the latent days, and dies away as the colleagues' illnesses would.
    """
    by_day(work.received[:BLOCK], work.history, work.transposing)
    delay = disease.latent_days + 1
    for lane in range(BLOCK):
        work.weight[lane] = ONE - ONE / at_least(people.effective_days[lane], ONE)  # what lasts another day
        work.mass[lane] = people.old_echo[lane]
    for step in range(HISTORY - 1):
        ago = HISTORY - 1 - step
        if ago + delay < HISTORY:
            for lane in range(BLOCK):
                work.mass[lane] = work.mass[lane] * work.weight[lane] + people.message[ago + delay, lane]
        _subtract_echo(people, ago, work)
    for lane in range(BLOCK):
        old_echo = people.old_echo[lane] * work.weight[lane] + people.message[HISTORY - 1, lane]
        people.old_echo[lane] = at_least(old_echo, NEGLIGIBLE)


@kernel
def revise_hazards(
    disease: Record, setting: Record, people: Record, obs: Record, timeline: Array, day: int, work: Record
) -> None:
    """Work out each recent day's hazard of infection anew (Eqs. 5 and 11)."""
    vaccine_factor, noncompliance, spread = setting.vaccine_factor, setting.noncompliance, disease.spread
    for lane in range(BLOCK):
        factor = vaccine_factor if obs.vaccinated[lane] > ZERO else ONE
        work.inside[lane] = people.risk_int[lane] * factor
        work.outside[lane] = people.risk_ext[lane] * factor * setting.outside_factor
    for ago in range(1, HISTORY):
        outside, least = timeline[HISTORY + day - ago].outside, timeline[HISTORY + day - ago].least_hazard
        for lane in range(BLOCK):
            dose = spread * work.inside[lane] * at_least(work.history[ago, lane], ZERO)
            escapes = ONE / (ONE + dose * (ONE + dose * F(0.5)))  # exp(-dose), in a form that vectorises
            escapes *= at_least(ONE - work.outside[lane] * outside, ZERO)
            mixes = noncompliance if people.isolated[ago, lane] else ONE
            people.hazard[ago - 1, lane] = at_most((ONE - escapes) * mixes + least, HIGHEST_HAZARD)


@kernel
def sum_reach(
    disease: Record, people: Record, memberships: Array, groups: Array, meetings: Array, work: Record
) -> None:
    """Put in `work.total` each person's expected infections per contagious day; note the echo that they give."""
    for lane in range(BLOCK):
        work.total[lane] = people.echo_gain[lane] = ZERO
    for number in range(len(memberships)):
        lane, group = memberships[number].lane, groups[memberships[number].group]
        risk = group.risk * meetings[group.calendar_row].coming
        infections = disease.spread * risk * at_least(group.exposure - people.exposure[lane], ZERO)
        work.total[lane] += infections
        people.echo_gain[lane] += infections * risk
