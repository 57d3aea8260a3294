"""The parts of a day that are the same for every backend. Start reading the simulator here.

A day is `report_morning`, the observation, `run_tests`, `isolate`, the backend's transmission and `end_day`.
`fused.py` puts our own epidemic between them, and `stepped.py` any other.
"""

from epigym.sim.compiled import inlined, kernel
from epigym.sim.interventions.isolation import draw_behaviour, keep_at_home, update_whereabouts
from epigym.sim.interventions.records import clear_records, count_recent, forget_results, release_on_time
from epigym.sim.interventions.symptoms import show_symptoms
from epigym.sim.interventions.testing import deliver_results, retest_quarantined, spend_budget
from epigym.sim.metrics import add_day_to_totals, count_absent_with_closures, count_after_release, count_day
from epigym.sim.types import N_COUNTERS, NEVER, Environment, Extras, Hidden, Scratch
from epigym.support.arrays import Array


@kernel
def _clear_truth(hidden: Hidden) -> None:
    for counter in range(N_COUNTERS):
        hidden.today[counter] = hidden.totals[counter] = hidden.peaks[counter] = 0
    for person in range(len(hidden.state)):
        hidden.state[person] = hidden.infections[person] = hidden.reports[person] = hidden.contagious_from[
            person
        ] = 0
        hidden.both_days[person] = hidden.either_days[person] = hidden.was_contagious[person] = 0
        hidden.unwell_until[person] = hidden.infected_on[person] = NEVER
        for slot in range(len(hidden.lab)):
            hidden.lab[slot, person] = 0


@inlined
def begin_episode(env: Environment) -> None:
    """Forget the last episode, and draw people's behaviour for this one."""
    clear_records(env.visible)
    env.visible.stock[0] = env.rules.stock
    _clear_truth(env.hidden)
    draw_behaviour(env.rules, env.start, env.hidden, env.visible)


@inlined
def report_morning(env: Environment, scratch: Scratch, extras: Extras) -> None:
    """Record the symptoms, releases and results that this morning brings."""
    show_symptoms(env.rules, env.hidden, env.visible, scratch, extras)
    if extras is not None:
        release_on_time(env.rules, env.visible)
        deliver_results(env.rules, env.hidden, env.visible, scratch)
    count_recent(env.rules, env.graph, env.visible, scratch)


@inlined
def run_tests(env: Environment, scratch: Scratch, action: Array, extras: Extras) -> None:
    """Spend today's tests on the people whom the action scores highest."""
    for counter in range(N_COUNTERS):
        env.hidden.today[counter] = 0
    forget_results(env.visible)
    spend_budget(env.rules, env.hidden, env.visible, scratch, action[: len(env.hidden.state)], extras)


@inlined
def isolate(env: Environment, scratch: Scratch, action: Array, extras: Extras) -> None:
    """Retest the quarantined, settle where everyone spends the day, and count them."""
    retest_quarantined(env.rules, env.hidden, env.visible, scratch)
    if extras is not None and env.rules.stay_home:
        keep_at_home(env.visible, action[len(env.hidden.state) :])
    update_whereabouts(env.rules, env.hidden, env.visible)
    count_day(env.rules, env.graph, env.hidden, env.visible.day[0])
    if env.rules.has_closures:
        count_absent_with_closures(env.rules, env.graph, env.hidden, scratch, env.visible.day[0])


@inlined
def end_day(env: Environment) -> None:
    """Add today's counts to the episode's, and move the date on."""
    count_after_release(env.hidden, env.visible)
    add_day_to_totals(env.hidden)
    env.visible.day[0] += 1
