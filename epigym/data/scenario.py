"""A scenario: a community with the settings it is usually run under."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from numpy.random import RandomState
from pydantic import AfterValidator, BeforeValidator, Field

from epigym.data import limits
from epigym.data.community import Community
from epigym.data.configs import load_model, read_yaml
from epigym.data.frictions import Frictions
from epigym.data.generators import GENERATORS, RandomCommunity
from epigym.data.model import Model
from epigym.data.schema import NonNegative, Schema
from epigym.errors import InputError, brief, unknown


def _budget(value: Any) -> int | str:
    text = str(value).replace(" ", "")
    if re.fullmatch(r"\+?[0-9]{1,12}(\.0*)?", text):
        return int(float(text))
    if re.fullmatch(r"[0-9]{1,3}([.,][0-9]+)?%", text):
        return text.replace(",", ".")
    raise ValueError(
        f"expected a whole number of tests, 0 or more, or a share such as 2%, got {brief(value)}"
    )


def _pair(value: Any) -> Any:
    return re.split(r"[,;\s]+", value.strip(" ()")) if isinstance(value, str) else value


Budget = Annotated[Any, AfterValidator(_budget)]
RetestDay = Annotated[int, Field(ge=1, le=limits.DAYS)]


def tests_per_day(budget: int | str, n_people: int) -> int:
    """A budget in tests; a share of the people is rounded up."""
    if isinstance(budget, int):
        return budget
    return math.ceil(round(float(budget[:-1]) * n_people / 100, 9))


class Settings(Schema):
    """The env's arguments. None leaves the choice to the scenario, and then to the default."""

    budget: Budget | None = None
    days: Annotated[int, Field(ge=1, le=limits.DAYS)] | None = None
    model: Any = None
    test_errors: bool | None = None
    retest: Annotated[tuple[RetestDay, RetestDay], BeforeValidator(_pair)] | None = None
    quarantine_symptomatic: bool | None = None
    r0: NonNegative | None = None
    introductions: NonNegative | None = None
    frictions: Frictions | None = None

    def over(self, defaults: "Settings") -> "Settings":
        """These settings, with `defaults` where they are silent."""
        chosen = {name: getattr(self, name) for name in Settings.model_fields}
        chosen = {name: getattr(defaults, name) if value is None else value for name, value in chosen.items()}
        if self.frictions and defaults.frictions:
            given = {name: getattr(self.frictions, name) for name in self.frictions.model_fields_set}
            chosen["frictions"] = defaults.frictions.model_copy(update=given)
        return Settings.model_construct(**chosen)


class ScenarioFile(Settings):
    """scenario.yaml in a community folder, or a YAML file that generates its community."""

    format: Literal[1] = 1
    name: str | None = None
    description: str = ""
    generator: dict[str, Any] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    redraw: bool = False
    weights: dict[Literal["risk_ext", "risk_int", "group_risk"], dict[str, NonNegative]] = Field(
        default_factory=dict
    )

    @classmethod
    def read(cls, path: Path) -> "ScenarioFile":
        file = cls.parse(read_yaml(path), path)
        if file.model is None:
            return file
        try:
            model: Model = load_model(file.model, beside=path.parent)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return file.model_copy(update={"model": model})


@dataclass(frozen=True)
class Scenario:
    name: str
    community: Community
    settings: Settings = field(default_factory=Settings)
    notes: tuple[str, ...] = ()  # what was read and assumed, for the user to see
    redraw: RandomCommunity | None = None  # draws a new community for each episode


def generate_scenario(file: ScenarioFile, path: Path, changes: Mapping[str, Any]) -> Scenario:
    spec = {**(file.generator or {}), **changes}
    kind = str(spec.get("kind"))
    if kind not in GENERATORS:
        raise InputError(f"{path}: generator: {unknown('kind', kind, GENERATORS)}")
    generator = GENERATORS[kind].parse(spec, f"{path.name}: generator")
    redraw = generator if file.redraw and isinstance(generator, RandomCommunity) else None
    if file.redraw and redraw is None:
        raise InputError(f"{path}: redraw works with the generator of kind 'random' only")
    return Scenario(file.name or path.stem, generator.generate(RandomState(file.seed)), file, redraw=redraw)
