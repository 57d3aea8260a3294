"""Applying the events of a real log to the records, in place of a simulated day."""

from collections.abc import Sequence

from epigym.sim import records
from epigym.sim._jit.compiled import entry
from epigym.sim.arrays import Environment, Scratch
from epigym.support.arrays import Array

# A step is (what, person, value, the sample's day, pool). BEGIN comes first, on records that are new.
BEGIN, NEXT_DAY, VACCINATE, SYMPTOMS, RELEASE, SAMPLE, RESULT, QUARANTINE = range(8)


@entry
def apply_steps(envs: Sequence[Environment], scratches: Sequence[Scratch], steps: Array) -> None:
    """Apply the steps between two observations to the first environment."""
    rules, graph, visible, scratch = envs[0].rules, envs[0].graph, envs[0].visible, scratches[0]
    records.forget_results(visible)
    for step in range(len(steps)):
        what, person, value = steps[step, 0], steps[step, 1], steps[step, 2]
        if what == BEGIN:
            visible.stock[0] = rules.stock
            records.forget_testees(visible)
        elif what == NEXT_DAY:
            visible.day[0] += 1
        elif what == VACCINATE:
            visible.vaccinated[person] = 1
        elif what == SYMPTOMS:
            records.record_symptoms(rules, visible, person, value > 0)
        elif what == RELEASE:
            records.release(visible, person)
        elif what == SAMPLE:
            records.record_sample(visible, person)
        elif what == RESULT:
            records.record_result(rules, visible, person, value, steps[step, 3], steps[step, 4])
        else:
            records.quarantine(visible, person)
    records.count_recent(rules, graph, visible, scratch)
