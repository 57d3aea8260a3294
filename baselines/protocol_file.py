"""A protocol is a rule of screening, tracing or closure in a YAML file. docs/protocols.md describes the format."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import gymnasium
from pydantic import BeforeValidator, Field, model_validator

from epigym.data.calendar import parse_weekdays
from epigym.data.configs import plain_test, with_test
from epigym.data.frictions import Frictions, Patterns, Weekdays
from epigym.data.group_patterns import check_patterns, group_names
from epigym.data.scenario import Settings
from epigym.data.task import Task
from epigym.errors import InputError, listed
from epigym.support import limits
from epigym.support.safe_yaml import read_yaml
from epigym.support.schema import Schema

# Raise a number whenever a protocol's file comes to play differently: the first is for those with `on_case`.
REVISION_ON_CASE, REVISION = 2, 1


def _as_text(value: Any) -> Any:
    return " ".join(map(str, value)) or "never" if isinstance(value, list) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, int) else value.split(",") if isinstance(value, str) else value


Days = Annotated[int, Field(ge=0, le=limits.DAYS)]
Day = Annotated[int, Field(ge=1, le=limits.DAYS)]
SomePatterns = Annotated[Patterns, Field(min_length=1)]


class Screen(Schema):
    """Screening tests people in rounds, whether or not they have met a case."""

    every: Day | None = None
    weekdays: Annotated[Weekdays, BeforeValidator(_as_text)] | None = None
    who: SomePatterns | None = None
    until_quiet: Day | None = None  # it runs only from a case until so many days pass without one

    @model_validator(mode="before")
    @classmethod
    def _weekly_by_default(cls, data: Any) -> Any:
        if isinstance(data, dict) and not {"every", "weekdays"} & {str(key).strip().lower() for key in data}:
            return data | {"every": 7}
        return data

    @model_validator(mode="after")
    def _says_when(self) -> Self:
        if (self.every is None) == (self.weekdays is None) or not parse_weekdays(self.weekdays or "daily"):
            raise ValueError("give either every, such as 7, or weekdays, such as [Mon, Thu]")
        return self


class OnCase(Schema):
    """This says who a case's contacts are, and what they do. Day 1 is the day after they last met the case."""

    groups: SomePatterns | None = None
    max_size: Annotated[int, Field(ge=2)] | None = None
    or_smallest: bool = False  # a case who is in no group so small counts their smallest
    home_groups: bool = True  # whether those count too
    everyone: bool = (
        False  # a case in any of those groups, but for a home, makes the whole community contacts
    )
    unless_vaccinated: bool = False  # the vaccinated are never contacts
    symptom_delay: Days = 0  # from a case's first symptoms until their contacts are told
    stay_home: Days = 0
    test_on: Annotated[tuple[Day, ...], BeforeValidator(_as_list)] = ()

    @model_validator(mode="after")
    def _has_a_size_to_fall_back_from(self) -> Self:
        if self.or_smallest and self.max_size is None:
            raise ValueError("or_smallest needs max_size")
        return self


class ProtocolFile(Schema):
    """These are a protocol's rules, and the settings that it is meant to be run under."""

    format: Literal[1] = 1
    test: Any = None
    result_delay: int | None = None
    release_after: int | None = None
    screen: Screen | None = None
    on_case: OnCase | None = None
    exempt_days: Days = 0  # after a positive result, in which a person is not tested again

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read and check a protocol's file."""
        if not (content := read_yaml(path)):
            raise InputError(f"{path}: it is empty")
        protocol = cls.parse(content, path)
        Frictions.parse(protocol._frictions(), path)
        try:
            return protocol.model_copy(update={"test": plain_test(protocol.test, path.parent)})
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @property
    def keeps_at_home(self) -> bool:
        return bool(self.on_case and self.on_case.stay_home)

    @property
    def fingerprint(self) -> str:
        """This hash changes whenever the protocol would play differently."""
        content = (
            f"{REVISION_ON_CASE if self.on_case else REVISION} {self.model_dump_json(exclude_defaults=True)}"
        )
        return hashlib.sha256(content.encode()).hexdigest()

    def lasting(self, days: int) -> Self:
        """Return the protocol with each response to a case drawn out to at least so many days."""
        changes: dict[str, Any] = {}
        if self.screen and self.screen.until_quiet:
            changes["screen"] = self.screen.model_copy(
                update={"until_quiet": max(self.screen.until_quiet, days)}
            )
        if rule := self.on_case:
            later = range(rule.test_on[-1] + 2, days + 1, 2) if rule.test_on else ()  # every second day
            longer = {
                "stay_home": rule.stay_home and max(rule.stay_home, days),
                "test_on": (*rule.test_on, *later),
            }
            changes["on_case"] = rule.model_copy(update=longer)
        return self.model_copy(update=changes)

    def _frictions(self) -> dict[str, int]:
        return self.model_dump(include={"result_delay", "release_after"}, exclude_none=True)

    def arguments(self) -> dict[str, Any]:
        """Return the env's arguments that this protocol sets: its test, its frictions, and `stay_home` if needed."""
        own = {"test": self.test, "frictions": self._frictions(), "stay_home": self.keeps_at_home}
        return {name: value for name, value in own.items() if value}

    def adapt(self, task: Task) -> Task:
        """Return the task with this protocol's own test, delay and release rule, and `stay_home` if it needs it."""
        self._check_patterns(task)
        return replace(
            task,
            model=with_test(task.model, self.test),
            named_model=task.named_model and with_test(task.named_model, self.test),
            frictions=task.frictions.model_copy(update=self._frictions()),
            stay_home=task.stay_home or self.keeps_at_home,
            settings=Settings.parse(self.arguments()).over(task.settings),
        )

    def check(self, task: Task) -> None:
        """Refuse a task that this protocol cannot play, and warn of its own settings that the task lacks."""
        self._check_patterns(task)
        if self.keeps_at_home and not task.stay_home:
            raise InputError("this protocol keeps people at home, so its env needs stay_home=True")
        if self.on_case and not (self.on_case.stay_home or self.on_case.test_on):
            gymnasium.logger.warn("this protocol's on_case does nothing: give it stay_home or test_on")
        if (
            self.on_case
            and self.on_case.unless_vaccinated
            and not (task.varies or task.vaccine_coverage.any())
        ):
            gymnasium.logger.warn(
                "this protocol spares the vaccinated, but nobody is: see the friction vaccinated"
            )
        own = self._frictions()
        unmet = [f"{name}={own[name]}" for name in own if getattr(task.frictions, name) != own[name]]
        if with_test(task.model, self.test) != task.model:
            unmet.append(f"test={self.test}")
        if unmet:
            gymnasium.logger.warn(f"this protocol is meant for {listed(unmet)}, but plays with the env's own")

    def _check_patterns(self, task: Task) -> None:
        who, groups = self.screen and self.screen.who, self.on_case and self.on_case.groups
        for place, patterns in ("screen.who", who), ("on_case.groups", groups):
            if patterns:
                redraw = task.scenario.redraw
                check_patterns(patterns, redraw.group_names if redraw else group_names(task.community), place)
