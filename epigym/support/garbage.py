"""Building millions of small objects without Python's cycle collector walking them again and again."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Also a decorator. For code that makes no cycles, so that memory is freed as usual."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def collect_rarely() -> None:
    """For a whole command. Importing makes a million objects that last, and the collector would keep walking them."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # nor need it walk them once more as the process ends
