"""The flags that commands share: the env's arguments, the frictions, and how to read a file."""

from dataclasses import dataclass, fields, make_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_origin

from cyclopts import Group, Parameter

from epigym.data.frictions import Frictions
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


def _is_by_group(friction: str) -> bool:
    return get_origin(Frictions.model_fields[friction].annotation) is dict


def _friction_flag(name: str) -> Any:
    kind = list[str] if _is_by_group(name) else str
    return Annotated[kind | None, Parameter(help=Frictions.model_fields[name].description)]


def _friction_settings(flags: Any) -> dict[str, Any] | None:
    given = _given(flags).items()
    return {name: _by_pattern(name, value) if _is_by_group(name) else value for name, value in given} or None


_FRICTION_FIELDS = [(name, _friction_flag(name), None) for name in Frictions.model_fields]
if TYPE_CHECKING:
    FrictionFlags = object
else:
    FrictionFlags = Parameter(name="*", group=_FRICTIONS, negative="")(
        make_dataclass("FrictionFlags", _FRICTION_FIELDS, namespace={"__module__": __name__}, frozen=True)
    )
_NO_FRICTIONS = FrictionFlags()


@Parameter(name="*", group=_ENV)
@dataclass(frozen=True)
class EnvFlags:
    days: int | None = None
    "The length of an episode."
    model: str | None = None
    "The disease: covid, influenza, norovirus, measles, rsv, paper, published-code, another preset or a YAML file."
    test: str | None = None
    "The test, in place of the model's: pcr, antigen, perfect, a curve such as 1:0.2,4:0.9 or a YAML file."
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
    "Whose simulator decides who is infected: epigym, covasim, or your own as module:Class."
    stay_home: bool | None = None
    "Let policies keep people at home."
    absence_price: float | None = None
    "The infections that one day absent is worth (0.02)."
    redraw_risks: bool | None = None
    "Draw the people's risks anew in each episode."


@Parameter(name="*")
@dataclass(frozen=True)
class TaskFlags:
    env: EnvFlags = EnvFlags()
    frictions: FrictionFlags = _NO_FRICTIONS
    reading: ReadingFlags = NO_READING_FLAGS

    def settings(self, budget: str | None = None) -> dict[str, Any]:
        chosen = {**_given(self.env), "budget": budget, "frictions": _friction_settings(self.frictions)}
        return {name: value for name, value in chosen.items() if value is not None}

    def load(self, scenario: str | Path, budget: str | None = None) -> "Task":
        """The task, after telling the user what was read and assumed."""
        from epigym.scenarios.loading import TaskSpec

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
