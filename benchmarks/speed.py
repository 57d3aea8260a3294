"""Every figure of docs/performance.md, as the rows of its tables. Run it on an otherwise idle machine.

    python benchmarks/speed.py [PART ...] [--write]

The part `covasim` needs the extra `bench`.
"""

import argparse
import os
import time
from collections.abc import Callable, Iterator

import speed_days
import speed_size
import speed_waits
from pages import ROOT
from speed_timing import CLOCK_VARIABLE, Row

from epigym.support.files import write_file

PAGE = ROOT / "docs/performance.md"
PARTS: dict[str, Callable[[], Iterator[Row]]] = {  # in the order of the page
    "steps": speed_days.steps,
    "control": speed_days.control,
    "belief": speed_days.belief,
    "gnn": speed_days.gnn,
    "unknown": speed_days.unknown,
    "lp": speed_days.lp,
    "first-run": speed_waits.first_run,
    "startup": speed_waits.startup,
    "size": speed_size.size,
    "gnn-size": speed_size.gnn_size,
    "lp-size": speed_size.lp_size,
    "covasim": speed_size.covasim,
    "files": speed_size.files,
}


def write_row(row: Row) -> None:
    lines = PAGE.read_text("utf-8").splitlines()
    places = [place for place, line in enumerate(lines) if line.startswith(f"| {row.what} |")]
    if len(places) != 1:
        raise SystemExit(f"{PAGE.name}: expected one row named {row.what!r}, found {len(places)}")
    lines[places[0]] = str(row)
    write_file(PAGE, "\n".join(lines) + "\n")


def main() -> None:
    names = ", ".join(PARTS)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {names}; by default all")
    parser.add_argument("--write", action="store_true", help="put the rows into the page too")
    parser.add_argument(
        "--cpu-time", action="store_true", help="for a busy machine; threads then gain nothing"
    )
    arguments = parser.parse_args()
    chosen = arguments.parts or list(PARTS)
    if strange := [name for name in chosen if name not in PARTS]:
        parser.error(f"unknown part {strange[0]!r}; choose from {names}")
    if arguments.cpu_time:
        os.environ[CLOCK_VARIABLE] = "cpu"
    for name in chosen:
        print(f"# {name}", flush=True)
        start = time.perf_counter()
        for row in PARTS[name]():
            print(row, flush=True)
            if arguments.write:
                write_row(row)
        print(f"({time.perf_counter() - start:.0f} s)\n", flush=True)


if __name__ == "__main__":
    main()
