"""The symptoms that people report each morning, of this disease or of another."""

from epigym.sim import chance
from epigym.sim.compiled import as_int64, inlined, kernel
from epigym.sim.interventions.records import record_symptoms
from epigym.sim.scan import marked
from epigym.sim.types import Extras, Hidden, Rules, Scratch, Visible


@inlined
def _mark_changes_with_other_illness(
    rules: Rules, hidden: Hidden, visible: Visible, scratch: Scratch
) -> None:
    day = visible.day[0]
    key = chance.stream(hidden.seed[0], chance.OTHER_ILLNESS, day)
    for person in range(len(hidden.reports)):
        if hidden.unwell_until[person] <= day and chance.uniform(key, person) < rules.other_illness:
            hidden.unwell_until[person] = day + rules.other_illness_days
        unwell = hidden.reports[person] > 0 or hidden.unwell_until[person] > day
        scratch.marks[person] = unwell != visible.symptomatic[person]


@kernel
def show_symptoms(rules: Rules, hidden: Hidden, visible: Visible, scratch: Scratch, extras: Extras) -> None:
    """Record whose symptoms have begun or ended since yesterday."""
    if extras is not None and rules.other_illness > 0:
        _mark_changes_with_other_illness(rules, hidden, visible, scratch)
    else:
        for person in range(len(hidden.reports)):
            scratch.marks[person] = hidden.reports[person] != visible.symptomatic[person]
    for index in range(marked(scratch)):
        person = as_int64(scratch.people[index])
        record_symptoms(rules, visible, person, not visible.symptomatic[person])
