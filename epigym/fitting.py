"""`epigym.fit` turns a roster and its cases into a community folder. It joins readers, advice and reports."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import epigym
from epigym.advice.fitting import page as fit_page
from epigym.advice.fitting.chain import Progress
from epigym.advice.fitting.check import Check, compare, simulated_case_days
from epigym.advice.fitting.estimate import LATE_DAYS, Estimate, Rate, estimate
from epigym.advice.fitting.inputs import CaseSource, input_paths, read_outbreak
from epigym.advice.fitting.misfit import lost_clustering
from epigym.data.scenario import Scenario
from epigym.errors import InputError, brief, is_number, printable
from epigym.readers.options import LogOptions, Order, ReadOptions
from epigym.readers.writers import MEMBERSHIPS, save_scenario
from epigym.scenarios.loading import ScenarioSource
from epigym.studies.study import check_seed
from epigym.support.files import staged, write_csv, write_file

if TYPE_CHECKING:
    import pandas as pd

RUNS = 100
_FILES = ("people.csv", "groups.csv", "memberships.csv", "scenario.yaml", "fit.csv", "fit.html")


@dataclass(frozen=True, repr=False)
class Fit:
    """`epigym.fit` returns this. Printing it shows the rates and any warnings."""

    estimate: Estimate
    check: Check  # the observed outbreak beside simulated ones
    notes: tuple[str, ...]  # what was read and assumed

    @property
    def rates(self) -> "pd.DataFrame":
        """The rates have the columns of fit.csv: kind, pair_rate, low, high and share."""
        import pandas as pd

        return pd.DataFrame(self.estimate.rates)

    @property
    def scenario(self) -> Scenario:
        """The community with the fitted risks can be passed wherever a scenario is asked for."""
        return self.estimate.scenario

    @property
    def warnings(self) -> list[str]:
        """The warnings say why the fit, or one of its rates, should not be trusted."""
        return self.estimate.warnings

    def save(self, out: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the community folder, with fit.csv and fit.html."""
        with _new_folder(Path(out), overwrite) as folder:
            self._write(folder)

    def _write(self, folder: Path) -> None:
        scenario, settings = self.scenario, folder / "scenario.yaml"
        save_scenario(scenario.community, scenario.settings, folder, False, scenario.group_kinds)
        write_file(settings, f"{settings.read_text('utf-8')}fitted_with: {epigym.__version__}\n")
        write_csv(folder / "fit.csv", Rate._fields, self.estimate.rates)
        write_file(folder / "fit.html", fit_page.page(self.estimate, self.check, self.notes))

    def __repr__(self) -> str:
        lines = [
            *fit_page.findings(self.estimate, self.check),
            *(f"Warning: {text}" for text in self.warnings),
        ]
        return printable("\n".join([fit_page.rates_table(self.estimate).markdown(), *lines]))


def fit(
    roster: ScenarioSource,
    cases: CaseSource,
    out: str | PathLike[str] | None = None,
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    closed: str | Sequence[str] = (),
    reported_only: bool = False,
    size_effect: float | None = None,
    late_days: int = LATE_DAYS,
    overwrite: bool = False,
    sweeps: int | None = None,
    runs: int = RUNS,
    seed: int = 0,
    date_order: Order | None = None,
    reading: Mapping[str, Any] | ReadOptions | None = None,
    log_reading: Mapping[str, Any] | LogOptions | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Fit:
    """Estimate a rate for each kind of group, and one from outside, from an outbreak (docs/fitting.md).

    - `roster`: the people and their groups, as a file, a folder, a scenario's name or a `Community`.
    - `cases`: a log's file, a list of them, a DataFrame, or a mapping from a person's id to their onset date.
    - `out`: a new folder to save the result in. With `overwrite`, its files may be there already.
    - `start`, `end`: the first and last day on which cases were recorded; by default the log decides.
    - `closed`: when groups were shut, as rules such as `"class=2026-02-16..2026-02-20"`.
    - `reported_only`: fit as if every infection were a recorded case.
    - `size_effect`: how much lower a pair's rate is in a larger group, from 0 to 1; by default it is fitted.
    - `late_days`: the most days by which an onset may have been written down late.
    - `sweeps`: the length of the sampler's run; by default 2000, or 800 for over 3000 people.
    - `runs`: the outbreaks that are simulated to check the fit. `seed` drives them and the sampler.
    - `date_order`: `"dmy"` or `"mdy"`, for dates that could be either.
    - `reading`, `log_reading`: what the roster or the log leaves in doubt, as in `{"group_columns": ["class"]}`.
    - `progress`: a function that is told the sweeps done and the sweeps in all.
    - Further keywords are the env's arguments, such as `model`, `test` and `frictions`, or the flags that
      settle how the files are read, such as `person_column="hh+member"`, `missing=0` and `ct_cutoff=35`.
    """
    check_seed(seed)
    counts = ("sweeps", sweeps, 100, 100_000), ("runs", runs, 10, 100_000), ("late_days", late_days, 0, 7)
    for name, count, least, most in counts:
        if not (is_number(count, int) and count in range(least, most + 1)) and (name, count) != (
            "sweeps",
            None,
        ):
            raise InputError(f"{name}: expected a whole number from {least} to {most:,}, got {brief(count)}")
    if size_effect is not None and not (is_number(size_effect) and 0 <= size_effect <= 1):
        raise InputError(f"size_effect: expected a number from 0 to 1, got {brief(size_effect)}")
    closed, inputs = [closed] if isinstance(closed, str) else closed, input_paths(roster, cases)
    with nullcontext() if out is None else _new_folder(Path(out), overwrite, inputs) as folder:
        outbreak = read_outbreak(roster, cases, settings, reported_only, date_order, reading, log_reading)
        found = estimate(outbreak, start, end, closed, size_effect, late_days, sweeps, int(seed), progress)
        simulated = simulated_case_days(found.scenario, runs, seed, found.tests_a_day)
        simulated += np.random.default_rng(seed).choice(
            len(found.lateness), simulated.shape, p=found.lateness
        )
        check = compare(found.scenario.community, found.kinds, found.case_days, simulated, found.period.days)
        found.warnings.extend(lost_clustering(check))
        result = Fit(found, check, (*outbreak.notes, *found.notes))
        if folder:
            result._write(folder)
    return result


def _new_folder(folder: Path, overwrite: bool, inputs: Sequence[Path] = ()) -> AbstractContextManager[Path]:
    if folder.is_file() or folder.suffix.lower() in (".hif", ".json"):
        cause = "already exists as a file" if folder.is_file() else "is named like a file"
        raise InputError(f"{folder} {cause}, and a fit is a folder; choose another --out")
    for written in (folder, *(folder / name for name in _FILES)):
        if written.exists() and any(path.exists() and written.samefile(path) for path in inputs):
            raise InputError(
                f"{written} already exists as an input, which is never changed; choose another --out"
            )
    return staged(folder, overwrite, last=MEMBERSHIPS)
