"""The command `fit` estimates a community's risks from an outbreak."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from . import console
from .flags import EnvFlags, FrictionFlags, ScenarioName, Switch, TaskFlags
from .reading import NO_LOG_FLAGS, LogFlags, ReadingFlags


@Parameter(name="*", group=Group("The disease, and the rules during the outbreak", sort_key=0))
@dataclass(frozen=True)
class OutbreakFlags:
    """These are the env's flags that bear on a fit."""

    model: str | None = None
    "The disease's timing: paper, influenza, norovirus, measles, rsv or a YAML file."
    test: str | None = None
    "The log's test, in place of the model's: pcr, antigen, perfect, a curve such as 1:0.2,4:0.9 or a YAML file."
    quarantine_symptomatic: bool | None = None
    "People stayed at home from their onset (on)."
    test_errors: bool | None = None
    "The log's tests have the paper's error rates."
    noncompliance: str | None = None
    "Share of people who ignored quarantine."
    unreported_symptoms: str | None = None
    "Share of symptomatic illnesses that were not reported."
    other_illness: str | None = None
    "Daily chance of symptoms from another illness."
    release_after: int | None = None
    "Quarantine ended after this many days instead of on a negative test."
    vaccine_efficacy: str | None = None
    "How much vaccination cuts susceptibility (0.7)."
    meets: Annotated[list[str] | None, Parameter(negative="")] = None
    "GROUPS=WEEKDAYS, such as 'class\\*=Mon-Fri'. May be repeated."
    r0: float | None = None
    "The reproduction number of the defaults, near which a fit of few cases stays."

    def settings(self) -> dict[str, Any]:
        given = asdict(self)
        env = {
            name: given.pop(name) for name in ("model", "test", "quarantine_symptomatic", "test_errors", "r0")
        }
        return TaskFlags(EnvFlags(**env), FrictionFlags(**given)).settings()


@Parameter(name="*")
@dataclass(frozen=True)
class FitFlags:
    start: str | None = None
    "The first day on which cases were recorded. By default just before the first."
    end: str | None = None
    "The last such day. By default the log's last date."
    closed: Annotated[list[str] | None, Parameter(negative="")] = None
    "Dates on which groups were shut: 2026-02-16..2026-02-20, or for one kind class=2026-03-02. May be repeated."
    reported_only: Switch = False
    "Fit as if every infection were a recorded case."
    size_effect: float | None = None
    "How much lower a pair's rate is in a larger group, from 0 (not at all) to 1. By default it is fitted."
    late_days: int = 2
    "The most days by which an onset may have been written down late."
    overwrite: Switch = False
    "Replace the files that are there."
    sweeps: int | None = None
    "The length of the sampler's run: 2000, or 800 for over 3000 people."
    runs: int = 100
    "Outbreaks to simulate for the page."
    seed: int = 0
    "For the sampler and those outbreaks."


_NO_OPTIONS, _NO_RULES, _NO_READING = FitFlags(), OutbreakFlags(), ReadingFlags()


def fit(
    roster: ScenarioName,
    *,
    cases: Annotated[list[Path], Parameter(negative="")],
    out: Path,
    options: FitFlags = _NO_OPTIONS,
    rules: OutbreakFlags = _NO_RULES,
    reading: ReadingFlags = _NO_READING,
    log_flags: LogFlags = NO_LOG_FLAGS,
) -> None:
    """Estimate a community's risks from the cases of an outbreak.

    Parameters
    ----------
    cases
        A table of people and onset dates, or any log that recommend reads. May be repeated.
    out
        The new community folder, with fit.csv and fit.html.
    """
    from epigym import fitting
    from epigym.advice.fitting.page import findings, rates_table

    given = {name: value for name, value in asdict(options).items() if value is not None}
    given |= {"reading": reading.options(), "log_reading": log_flags.options(reading), **rules.settings()}
    with console.progress_bar("Fitting") as advance:
        result = fitting.fit(roster, cases, out, progress=advance, **given)
    for note in result.notes:
        console.remark(note)
    console.show(rates_table(result.estimate))
    for line in (*(f"Warning: {text}" for text in result.warnings), *findings(result.estimate, result.check)):
        console.say(line)
    console.say(f"Wrote {out}. Open {out / 'fit.html'}, or pass the folder to compare, train or recommend.")


COMMANDS = (fit,)
