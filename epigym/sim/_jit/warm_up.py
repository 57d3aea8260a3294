"""On the first run, a second process compiles one thing while this one compiles another."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from epigym.sim._jit.cache import is_cold
from epigym.support.threads import usable_cores


@contextmanager
def compiling_beside(function: Callable[[], None]) -> Iterator[None]:
    """Call a function that compiles in a second process, beside the block, if the cache is cold and a core is free.

    Whoever needs those kernels meanwhile waits on the cache's lock.
    """
    if usable_cores() == 1 or not is_cold():
        yield
        return
    code = f"from {function.__module__} import {function.__name__} as call; call()"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    # It need not report a failure, as whoever needs the kernels then compiles them.
    with subprocess.Popen(
        [sys.executable, "-P", "-c", code], env=environment, stderr=subprocess.DEVNULL
    ) as helper:
        try:
            yield
        finally:
            helper.kill()
