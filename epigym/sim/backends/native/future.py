"""Drawing the future of our own epidemic again, given its present.

Most chances are keyed by the seed when they are needed, so a new seed redraws them: infections, the symptom
fork and reporting. This module redraws the few that are drawn ahead of time.
"""

import numpy as np

from epigym.sim.types import ASYMPTOMATIC, INFECTED, RECOVERED, Environment, Hidden
from epigym.support.arrays import Array


def redraw_epidemic(env: Environment, day: int, rng: np.random.Generator) -> None:
    """Redraw the rest of each illness, and the spread of those who were never contagious."""
    _redraw_courses(env.hidden, day, rng)
    rules, hidden, n_people = env.rules, env.hidden, len(env.hidden.state)
    usual = rng.random(n_people) * rules.spread_usual_max
    spread = np.where(rng.random(n_people) < rules.spread_share, rules.spread_high, usual)
    np.copyto(hidden.spread, spread, where=np.isnan(env.start.spread) & (hidden.was_contagious == 0))


def _days_above(cdf: Array, passed: Array, draws: Array) -> Array:
    """Draw durations from the distribution `cdf`, given that each is more than `passed` days."""
    ruled_out = cdf[passed]
    days = np.searchsorted(cdf, ruled_out + draws * (1 - ruled_out), side="right")
    longest = np.searchsorted(cdf, 1.0)  # rounding can carry a draw up to 1
    possible: Array = np.maximum(np.minimum(days, longest), passed + 1)
    return possible


def _redraw_courses(hidden: Hidden, day: int, rng: np.random.Generator) -> None:
    for state in range(INFECTED, RECOVERED):
        cdf = hidden.duration_cdfs[state]
        before = np.flatnonzero((hidden.state >= INFECTED) & (hidden.state < min(state, ASYMPTOMATIC)))
        hidden.drawn_days[before, state] = np.searchsorted(cdf, rng.random(len(before)), side="right")
        inside = np.flatnonzero((hidden.state == state) & (hidden.due > day))
        # Where T3 includes T4, both the drawn days and those that have passed count from the start of T4.
        passed = hidden.drawn_days[inside, state] - (hidden.due[inside] - day)
        days = _days_above(cdf, passed, rng.random(len(inside)))
        hidden.drawn_days[inside, state] = days
        hidden.due[inside] = day + days - passed
