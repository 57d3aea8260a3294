"""Time `epigym plan`, with all its defaults, on a school of 500 and on one of 5,000.

python benchmarks/plan_speed.py --jobs 2
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

SIZES = (500, 5000)


def write_school(path: Path, people: int) -> None:
    """Write a roster with classes of 25, households of about two pupils, and buses for a third of them."""
    rng = np.random.default_rng(0)
    rows = ["id,age,class,household,bus"]
    for person in range(people):
        bus = f"B{rng.integers(people // 100)}" if rng.random() < 1 / 3 else ""
        rows.append(f"P{person},{rng.integers(11, 18)},C{person // 25},H{rng.integers(people // 2)},{bus}")
    path.write_text("\n".join(rows) + "\n", encoding="utf-8")


def timed(roster: Path, out: Path, *flags: str) -> tuple[float, float]:
    """Run the command in a new process, and return its seconds on the clock and of CPU."""
    before, start = os.times(), time.perf_counter()
    command = [sys.executable, "-m", "epigym", "plan", str(roster), "--out", str(out), *flags]
    subprocess.run(command, check=True, capture_output=True)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - start, cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--jobs", default="2")
    jobs = parser.parse_args().jobs
    seconds: list[float] = []
    with tempfile.TemporaryDirectory() as scratch:
        for people in SIZES:
            write_school(roster := Path(scratch, f"school-{people}.csv"), people)
            if not seconds:
                timed(roster, Path(scratch, "compiling"), "--episodes", "1")
            clock, cpu = timed(roster, Path(scratch, f"plans-{people}"), "--jobs", jobs)
            seconds.append(clock)
            print(f"{people:,} people: {clock:.0f} s with --jobs {jobs}, and {cpu:.0f} s of CPU", flush=True)
    print(f"The larger takes {seconds[1] / seconds[0]:.1f} times as long.")


if __name__ == "__main__":
    main()
