"""What the parts of speed.py share: the clock, timing in turns, and a table's row."""

import os
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from epigym.support.arrays import Floats

CLOCK_VARIABLE = "EPIGYM_BENCHMARK_CLOCK"  # in the environment, so that other processes use the same clock
FAMILIES = "multischool-families"
Work = Callable[[], int]  # returns how many steps it took


class Row(NamedTuple):
    what: str
    measured: str
    ratio: str = ""

    def __str__(self) -> str:
        return f"| {' | '.join(self)} |"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 20 else f"{value:.1f}" if value >= 3 else f"{value:.2f}"


def clock() -> float:
    """Return the seconds on the wall, or those of the processor, with child processes that have ended."""
    if os.environ.get(CLOCK_VARIABLE) != "cpu":
        return time.perf_counter()
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def timed(work: Callable[[], object]) -> float:
    start = clock()
    work()
    return clock() - start


def in_turns(works: Mapping[str, Work], rounds: int) -> dict[str, Floats]:
    """Return each work's seconds a step in each round, after one round that compiles. Drift meets them all alike."""
    seconds = {name: np.zeros(rounds + 1) for name in works}
    for turn in range(rounds + 1):
        for name, work in works.items():
            start = clock()
            count = work()
            seconds[name][turn] = (clock() - start) / count
    return {name: each[1:] for name, each in seconds.items()}
