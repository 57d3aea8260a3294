"""`epigym.fit`: from a roster and its cases to a community folder. It joins readers, advice and reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import epigym
from epigym.advice.fitting.chain import Progress
from epigym.advice.fitting.check import Check, compare, simulated_case_days
from epigym.advice.fitting.estimate import Estimate, Rate, estimate
from epigym.advice.fitting.inputs import CaseSource, input_paths, read_outbreak
from epigym.advice.fitting.period import as_date
from epigym.data.scenario import Scenario
from epigym.errors import InputError, brief
from epigym.readers.options import LogOptions, Order, ReadOptions
from epigym.readers.sources import ScenarioSource
from epigym.readers.writers import MEMBERSHIPS, save_scenario
from epigym.reports import fit_page
from epigym.studies.study import check_seed
from epigym.support.files import require_new, staged, write_csv, write_file

if TYPE_CHECKING:
    import pandas as pd

RUNS = 100
_FILES = ("people.csv", "groups.csv", "memberships.csv", "scenario.yaml", "fit.csv", "fit.html")


@dataclass(frozen=True, repr=False)
class Fit:
    """What `epigym.fit` returns. Printing it shows the rates and any warnings."""

    estimate: Estimate
    check: Check  # the observed outbreak beside simulated ones
    notes: tuple[str, ...]  # what was read and assumed

    @property
    def rates(self) -> "pd.DataFrame":
        """As fit.csv: kind, pair_rate, low, high, share."""
        import pandas as pd

        return pd.DataFrame(self.estimate.rates)

    @property
    def scenario(self) -> Scenario:
        """The community with the fitted risks, for wherever a scenario is asked for."""
        return self.estimate.scenario

    @property
    def warnings(self) -> list[str]:
        """Where the cases do not settle a rate."""
        return self.estimate.warnings

    def save(self, out: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the community folder, with fit.csv and fit.html."""
        folder, scenario = Path(out), self.scenario
        _check_folder(folder, overwrite)
        page = fit_page.page(self.estimate, self.check, self.notes)
        with staged(folder, overwrite, last=MEMBERSHIPS) as place:
            save_scenario(scenario.community, scenario.settings, place, False, scenario.group_kinds)
            settings = place / "scenario.yaml"
            write_file(settings, f"{settings.read_text('utf-8')}fitted_with: {epigym.__version__}\n")
            write_csv(place / "fit.csv", Rate._fields, self.estimate.rates)
            write_file(place / "fit.html", page)

    def __repr__(self) -> str:
        table = fit_page.rates_table(self.estimate)
        return "\n".join([table.markdown(), *fit_page.findings(self.estimate, self.check), *self.warnings])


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

    `cases` is a log's file, a list of them, a DataFrame, or a mapping from a person's id to their onset date.
    They were recorded from `start` to `end`. `closed` has rules such as "class=2026-02-16..2026-02-20".
    `reported_only` fits as if every infection were a recorded case. `size_effect` fixes how much lower a
    pair's rate is in a larger group, from 0 (not at all) to 1. `sweeps` is the length of the sampler's
    run, and `runs` the number of outbreaks that are simulated to check the fit. `reading` and `log_reading`
    settle what a file leaves in doubt, such as {"group_columns": ["class"]}.
    Further keywords are the env's, such as `model`. With `out`, the result is saved there.
    """
    check_seed(seed)
    for name, count, least in (("sweeps", sweeps, 100), ("runs", runs, 10)):
        if count is not None and not (isinstance(count, int) and least <= count <= 100_000):
            raise InputError(f"{name}: expected a whole number from {least} to 100,000, got {brief(count)}")
    if size_effect is not None and not (isinstance(size_effect, int | float) and 0 <= size_effect <= 1):
        raise InputError(f"size_effect: expected a number from 0 to 1, got {brief(size_effect)}")
    if out is not None:
        _check_folder(Path(out), overwrite, input_paths(roster, cases))
    outbreak = read_outbreak(roster, cases, settings, reported_only, date_order, reading, log_reading)
    found = estimate(
        outbreak.task,
        outbreak.entries,
        as_date(start, "--start", outbreak.date_order),
        as_date(end, "--end", outbreak.date_order),
        [closed] if isinstance(closed, str) else closed,
        date_order=outbreak.date_order,
        size_effect=size_effect,
        sweeps=sweeps,
        seed=seed,
        progress=progress,
    )
    simulated = simulated_case_days(found.scenario, runs, seed, found.tests_a_day)
    check = compare(found.scenario.community, found.kinds, found.case_days, simulated, found.period.days)
    result = Fit(found, check, (*outbreak.notes, *found.notes))
    if out is not None:
        result.save(out, overwrite=overwrite)
    return result


def _check_folder(folder: Path, overwrite: bool, inputs: Sequence[Path] = ()) -> None:
    if folder.is_file() or folder.suffix.lower() in (".hif", ".json"):
        cause = "already exists as a file" if folder.is_file() else "is named like a file"
        raise InputError(f"{folder} {cause}, and a fit is a folder; choose another --out")
    for written in (folder, *(folder / name for name in _FILES)):
        if written.exists() and any(path.exists() and written.samefile(path) for path in inputs):
            raise InputError(
                f"{written} already exists as an input, which is never changed; choose another --out"
            )
    require_new(folder, overwrite)
