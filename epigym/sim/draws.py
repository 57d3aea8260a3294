"""Random draws. Each is a hash of (seed, purpose, person, ...), so no draw disturbs another.

One seed is therefore one epidemic for every policy, which the field calls common random numbers.
"""

from typing import Any

import numpy as np

from epigym.sim._jit.compiled import inlined

Key = Any  # uint64

# Purposes. Their numbers are part of what a seed means.
SPREAD, EXTERNAL, COURSE, SYMPTOMS, TRANSMISSION, TEST, TIE = 1, 2, 3, 4, 5, 6, 7
COMPLIANCE, REPORTING, OTHER_ILLNESS, VACCINATION = 8, 9, 10, 11
VACCINE_TAKES, PARTICIPATION, INDEX_CASES = 12, 13, 14


@inlined
def fold(key: Key, part: int) -> Key:
    """Output number `part` of the SplitMix64 stream that starts at `key`."""
    z: Key = np.uint64(key) + (np.uint64(part) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def stream(seed: Key, purpose: int, part: int) -> Key:
    return fold(fold(fold(seed, 0), purpose), part)


@inlined
def uniform(key: Key, part: int) -> float:
    """A draw on [0, 1)."""
    return float(np.int64(fold(key, part) >> np.uint64(11))) * 2.0**-53
