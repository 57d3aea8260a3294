"""Who complies with quarantine, who is vaccinated, and where everyone spends the day."""

import numpy as np

from epigym.sim import chance
from epigym.sim.compiled import kernel
from epigym.sim.types import ISOLATING, LEAVING, NEVER, NONCOMPLIANCE, Hidden, Rules, Start, Visible
from epigym.support.arrays import Array


@kernel
def draw_behaviour(rules: Rules, start: Start, hidden: Hidden, visible: Visible) -> None:
    """Draw who defies quarantine and who is vaccinated."""
    compliance = chance.stream(hidden.seed[0], chance.COMPLIANCE, 0)
    vaccination = chance.stream(hidden.seed[0], chance.VACCINATION, 0)
    for person in range(len(hidden.state)):
        hidden.defies[person] = chance.uniform(compliance, person) < hidden.behaviour[NONCOMPLIANCE]
        vaccinated = start.vaccinated[person] > 0 or chance.uniform(vaccination, person) < rules.vaccinated
        visible.vaccinated[person] = hidden.protected[person] = vaccinated


def redraw_compliance(hidden: Hidden, visible: Visible, rng: np.random.Generator) -> None:
    """Draw again whether those who were never in quarantine, nor told to stay at home, would defy it."""
    defies = rng.random(len(hidden.defies)) < hidden.behaviour[NONCOMPLIANCE]
    np.copyto(hidden.defies, defies, where=(visible.quarantine_start == NEVER) & (visible.was_at_home == 0))


@kernel
def keep_at_home(visible: Visible, scores: Array) -> None:
    """Tell the free people with a positive score to stay at home today. Without scores, nobody stays."""
    for person in range(len(visible.at_home)):
        visible.at_home[person] = 0
    for person in range(len(scores)):
        visible.at_home[person] = (scores[person] > 0) & (visible.quarantined[person] == 0)
        visible.was_at_home[person] |= visible.at_home[person]


@kernel
def update_whereabouts(rules: Rules, hidden: Hidden, visible: Visible) -> None:
    """Work out where each person really is. This is all that a backend learns of the interventions."""
    for person in range(len(hidden.state)):
        # Arithmetic, as branches here would not vectorise. MIXING is 0, and AT_HOME 1.
        told = visible.quarantined[person] * ISOLATING | visible.at_home[person]
        hidden.whereabouts[person] = told * (hidden.defies[person] == 0)
    if rules.infects_on_first_quarantine_day:
        for person in range(len(hidden.state)):
            if hidden.whereabouts[person] == ISOLATING and visible.quarantine_start[person] == visible.day[0]:
                hidden.whereabouts[person] = LEAVING
