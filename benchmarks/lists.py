"""How long `epigym recommend` takes on a long log, once compiled. Fills docs/performance.md."""

import contextlib
import io
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from pages import fill

from epigym.cli.app import main
from epigym.support.text_table import TextTable

START = date(2016, 1, 4)
# People, days, and the days between one person's tests.
SIZES = ((2000, 365, 7), (20_000, 365, 7), (2000, 3640, 7), (2000, 365, 1))


def write_inputs(folder: Path, people: int, days: int, every: int) -> int:
    """A roster of wings and rooms, and a lab's export in which 0.2% are positive. Returns its rows."""
    roster = (f"R{person:05},W{person // 40},{person // 2}\n" for person in range(people))
    (folder / "roster.csv").write_text("id,wing,room\n" + "".join(roster))
    rng, rows = np.random.default_rng(0), ["Patient ID,Collected,Reported,Result\n"]
    for day in range(days - 1):
        taken, reported = START + timedelta(day), START + timedelta(day + 1)
        for person in range(day % every, people, every):
            result = "Detected" if rng.random() < 0.002 else "Not detected"
            clock = f"{rng.integers(8, 18):02}:{rng.integers(60):02}"
            rows.append(f"R{person:05},{taken} {clock},{reported} 07:00,{result}\n")
    (folder / "log.csv").write_text("".join(rows))
    return len(rows) - 1


def seconds(people: int, days: int, every: int) -> tuple[int, float]:
    """The log's rows, and the processor time from reading the files to writing the page."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = write_inputs(folder, people, days, every)
        command = ["recommend", f"{folder}/roster.csv", f"--log={folder}/log.csv", f"--out={folder}/list.csv"]
        began = time.process_time()
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as errors:
            code = main([*command, f"--date={START + timedelta(days - 1)}", "--budget=40"])
        if code:
            raise SystemExit(errors.getvalue())
        return rows, time.process_time() - began


if __name__ == "__main__":
    seconds(100, 30, 7)  # loads the kernels
    measured = [(size, *seconds(*size)) for size in SIZES]
    base = measured[0][2]
    cells = [
        [f"{people:,}", f"{days:,}", f"{rows:,}", f"{took:.1f}", f"{took / base:.1f}"]
        for (people, days, _), rows, took in measured
    ]
    table = TextTable("", ["People", "Days", "Rows", "Seconds", "Against the first"], cells, 0).markdown()
    if "--print" in sys.argv:
        print(table)
    else:
        fill("docs/performance.md", "lists", table)
