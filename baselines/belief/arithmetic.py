"""Single-precision constants and helpers for the kernels. A plain Python float would make a sum double."""

import numpy as np

from epigym.sim.compiled import inlined
from epigym.sim.observation import HALF_DAYS

F = np.float32
ZERO, ONE = F(0), F(1)
DOUBT = F(1e-6)  # the likelihood of what the model says cannot happen, which real logs do contain
# Floors and a ceiling that keep products clear of denormal numbers, which are slow, and of infinity.
NEGLIGIBLE, TINY, HUGE = F(1e-12), F(1e-15), F(1e15)


@inlined
def at_least(value: F, floor: F) -> F:
    """One instruction, where `max` takes several in order to pass NaN on."""
    return value if value > floor else floor


@inlined
def at_most(value: F, ceiling: F) -> F:
    return value if value < ceiling else ceiling


@inlined
def days_of(time: F) -> F:
    """`epigym.in_days`, unrounded, and about 7,000 for "never"."""
    return F(HALF_DAYS) * time / at_least(ONE - time, F(1e-3))
