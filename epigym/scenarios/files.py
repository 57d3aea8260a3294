"""A scenario's YAML file, and generating the community that it describes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from numpy.random import RandomState
from pydantic import Field

from epigym.data.configs import load_model, plain_test
from epigym.data.scenario import Scenario, Settings
from epigym.errors import InputError, unknown
from epigym.scenarios.generators import GENERATORS, CareHome, RandomCommunity
from epigym.scenarios.unknown import UnknownWorld
from epigym.support.safe_yaml import read_yaml
from epigym.support.schema import NonNegative


class ScenarioFile(Settings):
    """scenario.yaml in a community folder, or a YAML file that generates its community."""

    format: Literal[1] = 1
    name: str | None = None
    description: str = ""
    fitted_with: str | None = None  # the version whose `fit` gave its risks, from 0.3.0 on
    generator: dict[str, Any] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    redraw: bool = False
    weights: dict[Literal["risk_ext", "risk_int", "group_risk"], dict[str, NonNegative]] = Field(
        default_factory=dict
    )

    @classmethod
    def read(cls, path: Path) -> "ScenarioFile":
        file = cls.parse(read_yaml(path), path)
        if ":" in (file.world or ""):  # opening someone's community must never run code that they chose
            raise InputError(
                f"{path}: world: a scenario's file cannot name a class; pass it as world= or --world"
            )
        try:
            model = None if file.model is None else load_model(file.model, path.parent)
            return file.model_copy(update={"model": model, "test": plain_test(file.test, path.parent)})
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def generate_scenario(file: ScenarioFile, path: Path, changes: Mapping[str, Any]) -> Scenario:
    spec = {**(file.generator or {}), **changes}
    kind = str(spec.get("kind"))
    if kind not in GENERATORS:
        raise InputError(f"{path}: generator: {unknown('kind', kind, GENERATORS)}")
    generator = GENERATORS[kind].parse(spec, f"{path.name}: generator")
    redraw = generator if file.redraw and isinstance(generator, RandomCommunity | UnknownWorld) else None
    if file.redraw and redraw is None:
        raise InputError(f"{path}: redraw works with the generators of kind 'random' and 'unknown' only")
    if isinstance(generator, UnknownWorld) and redraw is None:
        raise InputError(f"{path}: the generator of kind 'unknown' draws each episode: add redraw: true")
    community = generator.generate(RandomState(file.seed))
    roles = generator.roles(community) if isinstance(generator, CareHome) else None
    return Scenario(
        file.name or path.stem,
        community,
        file,
        redraw=redraw,
        group_kinds=community.group_kinds,
        roles=roles,
        fitted=bool(file.fitted_with),
    )
