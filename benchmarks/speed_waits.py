"""What a user waits for, in processes of its own: the first run, and every later start. Parts of speed.py."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from pages import ROOT
from speed_timing import CLOCK_VARIABLE, Row, clock, figure, timed

Process = subprocess.Popen[str]

CLOCK = f"""
import os, time
clock = time.process_time if os.environ.get("{CLOCK_VARIABLE}") == "cpu" else time.perf_counter
"""
FIRST_STEP = """
import os, epigym, gymnasium as gym
env = gym.make("EpiTest-v0")
env.reset()
env.step(env.action_space.sample())
os._exit(0)  # the wait ends here, not when Python has tidied up
"""


def start(checkout: Path, *arguments: str, cache: str | None = None) -> Process:
    """Start Python on that checkout's epigym. Limits on BLAS's threads are lifted, since users set none."""
    variables = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    variables |= {"PYTHONPATH": str(checkout)} | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=checkout,
        env=variables,
        text=True,
        stdin=pipe,
        stdout=pipe,
        stderr=pipe,
    )


def finish(process: Process) -> tuple[str, str]:
    """Return what it wrote to standard output and to standard error."""
    printed, remarks = process.communicate()
    if process.returncode:
        raise SystemExit(remarks)
    return printed, remarks


def run(checkout: Path, *arguments: str) -> str:
    return finish(start(checkout, *arguments))[0]


def first_steps(checkout: Path, workers: int = 1) -> tuple[float, int]:
    """Return the seconds until all workers have ended on an empty cache, and how many said that they compile."""
    with tempfile.TemporaryDirectory() as cache:
        began = clock()
        processes = [start(checkout, "-c", FIRST_STEP, cache=cache) for _ in range(workers)]
        remarks = "".join(finish(process)[1] for process in processes)
        return clock() - began, remarks.count("compiling")


def first_run() -> Iterator[Row]:
    run(ROOT, "-c", "import epigym.env.single")  # as pip would, this leaves Python's bytecode
    alone = first_steps(ROOT)[0]
    yield Row("the first `gym.make` and step", f"{figure(alone)} s")
    seconds, compiled = first_steps(ROOT, workers=4)
    what, measured = "the same in 4 workers at once", f"{figure(seconds)} s; {compiled} of them compiled"
    yield Row(what, measured, f"{figure(seconds / alone)} times one alone")


def startup() -> Iterator[Row]:
    commands = {
        "importing Gymnasium and Numba": ["-c", "import gymnasium, numba"],
        "`gym.make` and a step, once compiled": ["-c", FIRST_STEP],
        "`epigym --help`": ["-m", "epigym", "--help"],
    }
    for what, arguments in commands.items():
        seconds = [timed(partial(run, ROOT, *arguments)) for _ in range(4)]
        yield Row(what, f"{figure(float(np.median(seconds[1:])))} s")
