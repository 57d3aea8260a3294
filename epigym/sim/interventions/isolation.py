"""Who complies with quarantine, who is vaccinated, and where everyone spends the day."""

import numpy as np

from epigym.sim import chance
from epigym.sim.compiled import kernel
from epigym.sim.types import ISOLATING, LEAVING, NEVER, NONCOMPLIANCE, Hidden, Rules, Start, Visible


@kernel
def draw_behaviour(rules: Rules, start: Start, hidden: Hidden, visible: Visible) -> None:
    """Draw who defies quarantine and who is vaccinated."""
    compliance = chance.stream(hidden.seed[0], chance.COMPLIANCE, 0)
    vaccination = chance.stream(hidden.seed[0], chance.VACCINATION, 0)
    for person in range(len(hidden.state)):
        hidden.defies[person] = chance.uniform(compliance, person) < hidden.behaviour[NONCOMPLIANCE]
        vaccinated = start.vaccinated[person] > 0 or chance.uniform(vaccination, person) < rules.vaccinated
        visible.vaccinated[person] = vaccinated
        hidden.protection[person] = rules.vaccine_factor if vaccinated else 1.0


def redraw_compliance(hidden: Hidden, visible: Visible, rng: np.random.Generator) -> None:
    """Draw again whether those who were never in quarantine would defy it."""
    defies = rng.random(len(hidden.defies)) < hidden.behaviour[NONCOMPLIANCE]
    np.copyto(hidden.defies, defies, where=visible.quarantine_start == NEVER)


@kernel
def update_whereabouts(rules: Rules, hidden: Hidden, visible: Visible) -> None:
    """Work out where each person really is. This is all that a backend learns of the interventions."""
    for person in range(len(hidden.state)):
        isolates = visible.quarantined[person] > hidden.defies[person]
        hidden.whereabouts[person] = np.uint8(ISOLATING) if isolates else np.uint8(0)
    if rules.infects_on_first_quarantine_day:
        for person in range(len(hidden.state)):
            if hidden.whereabouts[person] == ISOLATING and visible.quarantine_start[person] == visible.day[0]:
                hidden.whereabouts[person] = LEAVING
