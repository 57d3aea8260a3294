"""The flags that commands share: the env's arguments, the frictions, and how to read a file."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Group, Parameter

from epigym.errors import InputError, brief

from .reading import NO_READING_FLAGS, ReadingFlags

if TYPE_CHECKING:
    from epigym.data.task import Task

ScenarioName = Annotated[
    str, Parameter(help="A scenario's name (such as care-home or town:50000), a file or a folder.")
]
Switch = Annotated[bool, Parameter(negative="")]
_ENV, _FRICTIONS = Group("Environment", sort_key=0), Group("Frictions", sort_key=1)
_WORKERS = Group("Workers", sort_key=3)  # after those of reading.py


def split(text: str | None) -> list[str]:
    return list(dict.fromkeys(part.strip() for part in (text or "").split(",") if part.strip()))


def _by_pattern(flag: str, rules: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for rule in rules:
        pattern, _, value = rule.rpartition("=")
        if not pattern or pattern in values:
            raise InputError(f"--{flag}: expected GROUPS=DAYS, once for each GROUPS, got {brief(rule)}")
        values[pattern] = value
    return values


def _given(flags: Any) -> dict[str, Any]:
    return {field.name: value for field in fields(flags) if (value := getattr(flags, field.name)) is not None}


@Parameter(name="*", group=_FRICTIONS, negative="")
@dataclass(frozen=True)
class FrictionFlags:
    result_delay: int | None = None
    "Days until a test's result arrives."
    noncompliance: str | None = None
    "Share of people who ignore quarantine."
    unreported_symptoms: str | None = None
    "Share of symptomatic illnesses that are not reported."
    other_illness: str | None = None
    "Daily chance of symptoms from another illness."
    other_illness_days: int | None = None
    "How long those last (3)."
    release_after: int | None = None
    "Release after this many days instead of retesting."
    immunity_days: float | None = None
    "Days after recovery at which immunity ends."
    immunity_fade: float | None = None
    "Days over which it fades; 0 ends it at once."
    vaccinated: str | None = None
    "Share of people who are vaccinated."
    vaccine_efficacy: str | None = None
    "How much that cuts susceptibility (0.7)."
    budget_pattern: str | None = None
    "Repeating daily factors on the budget, such as 1,1,1,1,1,0,0."
    outside_pattern: str | None = None
    "Repeating daily factors on the outside risk."
    wave: str | None = None
    "A wave of outside risk: PEAK_DAY,WIDTH,HEIGHT."
    meets: list[str] | None = None
    "GROUPS=WEEKDAYS, such as 'class-\\*=Mon-Fri'. May be repeated."
    closed: list[str] | None = None
    "GROUPS=DAYS on which they do not meet, such as 'class-\\*=30-41'. May be repeated."
    first_weekday: int | None = None
    "The weekday of day 0; Monday is 0."
    pool_size: int | None = None
    "People per test."
    pool_loss: str | None = None
    "Share of sensitivity lost each time a pool doubles (0.05)."

    def settings(self) -> dict[str, Any] | None:
        given = _given(self)
        given |= {
            name: given[name].split(",")
            for name in ("budget_pattern", "outside_pattern", "wave")
            if name in given
        }
        for name in ("meets", "closed"):
            if name in given:
                given[name] = _by_pattern(name, given[name])
        return given or None


@Parameter(name="*", group=_ENV)
@dataclass(frozen=True)
class EnvFlags:
    days: int | None = None
    "The length of an episode."
    model: str | None = None
    "paper, published-code, covid-pcr, covid-antigen, influenza or a YAML file."
    test_errors: bool | None = None
    "Give tests the paper's error rates."
    retest: str | None = None
    "A,B: retest on day A of a quarantine, then every B days (4,2)."
    quarantine_symptomatic: bool | None = None
    "Quarantine whoever shows symptoms (on)."
    r0: float | None = None
    "Scale transmission to this reproduction number."
    introductions: float | None = None
    "Scale the outside risk to this many infections a week."
    knowledge: str | None = None
    "What policies are told: full, or roster (memberships and rules, but no true risk)."
    world: str | None = None
    "Whose simulator decides who is infected: epigym or covasim."


@Parameter(name="*")
@dataclass(frozen=True)
class TaskFlags:
    env: EnvFlags = EnvFlags()
    frictions: FrictionFlags = FrictionFlags()
    reading: ReadingFlags = NO_READING_FLAGS

    def settings(self, budget: str | None = None) -> dict[str, Any]:
        chosen = {**_given(self.env), "budget": budget, "frictions": self.frictions.settings()}
        return {name: value for name, value in chosen.items() if value is not None}

    def load(self, scenario: str | Path, budget: str | None = None) -> "Task":
        """The task, after telling the user what was read and assumed."""
        from epigym.readers.sources import TaskSpec

        from .console import remark

        task = TaskSpec.parse({"scenario": str(scenario), **self.settings(budget)}).load(
            self.reading.options()
        )
        for note in task.scenario.notes:
            remark(note)
        return task


@Parameter(name="*", group=_WORKERS)
@dataclass(frozen=True)
class WorkerFlags:
    jobs: int = 1
    "Local processes to run episodes on."
    scheduler: str | None = None
    "The address of a Dask scheduler to run them on instead."


NO_FLAGS, NO_WORKERS = TaskFlags(), WorkerFlags()
