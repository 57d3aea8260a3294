"""On the first run, a second process compiles the belief filter while this one compiles the simulator."""

import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from epigym.data.community import Community
from epigym.env.single import EpiTestEnv
from epigym.policies.registry import agent_folder, find_policy
from epigym.sim import kernel_cache
from epigym.support.threads import usable_cores


@contextmanager
def compiling_the_filter(policies: Iterable[str]) -> Iterator[None]:
    """Run the second process beside the block, if it can help. Whoever needs the filter waits on the cache's lock."""
    needed = any(name == "belief" or agent_folder(name) for name in policies)
    if not (needed and usable_cores() > 1 and kernel_cache.is_cold()):
        yield
        return
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    # It need not report a failure, as whoever needs the filter then compiles it.
    with subprocess.Popen(
        [sys.executable, "-m", __name__], env=environment, stderr=subprocess.DEVNULL
    ) as helper:
        try:
            yield
        finally:
            helper.kill()


def compile_the_filter() -> None:
    """Let `belief` act on a blank observation. A real one would have to wait for the simulator."""
    env = EpiTestEnv(Community.from_groups([[0, 1]]))
    blank = {key: np.zeros_like(values) for key, values in env.observation_space.sample().items()}
    find_policy("belief")(env.briefing).act(blank)


if __name__ == "__main__":
    compile_the_filter()
