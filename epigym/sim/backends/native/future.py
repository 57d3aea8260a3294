"""Drawing an episode's future again, given its present.

Most chances are keyed by the seed when they are needed, so a new seed redraws them: infections, the symptom
fork, reporting, other illnesses, tests and ties. This module redraws the few that are drawn ahead of time.
"""

import numpy as np

from epigym.sim.types import (
    ASYMPTOMATIC,
    INFECTED,
    NEVER,
    NONCOMPLIANCE,
    RECOVERED,
    Environment,
    Hidden,
)
from epigym.support.arrays import Array


def redraw_future(env: Environment, rng: np.random.Generator) -> None:
    """Call it in the morning, when the observation has been taken."""
    env.hidden.seed[0] = rng.integers(2**63, dtype=np.uint64)
    _redraw_courses(env, rng)
    _redraw_unused_traits(env, rng)
    _redraw_results_on_their_way(env.hidden, rng)


def _days_above(cdf: Array, passed: Array, draws: Array) -> Array:
    """Durations from the distribution `cdf`, given that each is more than `passed` days."""
    ruled_out = cdf[passed]
    days = np.searchsorted(cdf, ruled_out + draws * (1 - ruled_out), side="right")
    longest = np.searchsorted(cdf, 1.0)  # rounding can carry a draw up to 1
    possible: Array = np.maximum(np.minimum(days, longest), passed + 1)
    return possible


def _redraw_courses(env: Environment, rng: np.random.Generator) -> None:
    hidden, day = env.hidden, int(env.visible.day[0])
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


def _redraw_unused_traits(env: Environment, rng: np.random.Generator) -> None:
    """The spread of those who were never contagious, and the compliance of those never in quarantine."""
    rules, hidden, n_people = env.rules, env.hidden, len(env.hidden.state)
    usual = rng.random(n_people) * rules.spread_usual_max
    spread = np.where(rng.random(n_people) < rules.spread_share, rules.spread_high, usual)
    np.copyto(hidden.spread, spread, where=np.isnan(env.start.spread) & (hidden.was_contagious == 0))
    defies = rng.random(n_people) < hidden.behaviour[NONCOMPLIANCE]
    np.copyto(hidden.defies, defies, where=env.visible.quarantine_start == NEVER)


def _redraw_results_on_their_way(hidden: Hidden, rng: np.random.Generator) -> None:
    for results, pools, chances in zip(hidden.lab, hidden.lab_pool, hidden.lab_chance, strict=True):
        waiting = np.flatnonzero(results)
        sample = np.where(pools[waiting] > 0, pools[waiting] - 1, waiting)  # a pool has one result
        draws = rng.random(len(results))[sample]
        results[waiting] = np.where(draws < chances[waiting], 1, -1)
