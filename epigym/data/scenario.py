"""A scenario: a community with the settings it is usually run under."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Protocol

from pydantic import AfterValidator, BeforeValidator, Field

from epigym.data.community import Community
from epigym.data.frictions import Frictions
from epigym.data.model import Model
from epigym.data.worlds import World
from epigym.errors import brief
from epigym.support import limits
from epigym.support.arrays import Array
from epigym.support.schema import NonNegative, Schema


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


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Knowledge = Literal["full", "roster"]  # what a policy is told
Budget = Annotated[Any, AfterValidator(_budget)]
RetestDay = Annotated[int, Field(ge=1, le=limits.DAYS)]


def tests_per_day(budget: int | str, n_people: int) -> int:
    """Return a budget in tests; a share of the people is rounded up."""
    if isinstance(budget, int):
        return budget
    return math.ceil(round(float(budget[:-1]) * n_people / 100, 9))


class Settings(Schema):
    """These are the env's arguments. None leaves the choice to the scenario, and then to the default."""

    budget: Budget | None = None
    days: Annotated[int, Field(ge=1, le=limits.DAYS)] | None = None
    model: Any = None
    test: Any = None
    test_errors: bool | None = None
    retest: Annotated[tuple[RetestDay, RetestDay], BeforeValidator(_pair)] | None = None
    quarantine_symptomatic: bool | None = None
    r0: NonNegative | None = None
    introductions: NonNegative | None = None
    frictions: Frictions | None = None
    knowledge: Annotated[Knowledge, BeforeValidator(_lower_case)] | None = None
    world: World | None = None
    stay_home: bool | None = None
    absence_price: NonNegative | None = None
    redraw_risks: bool | None = None
    history: bool | None = None
    fixed_obs: bool | None = None

    def over(self, defaults: "Settings") -> "Settings":
        """Return these settings, with `defaults` where they are silent."""
        chosen = {name: getattr(self, name) for name in Settings.model_fields}
        chosen = {name: getattr(defaults, name) if value is None else value for name, value in chosen.items()}
        if self.frictions and defaults.frictions:
            given = {name: getattr(self.frictions, name) for name in self.frictions.model_fields_set}
            chosen["frictions"] = defaults.frictions.model_copy(update=given)
        return Settings.model_construct(**chosen)


class Truth(NamedTuple):
    """A scenario draws this for one episode. Only some draw a disease and people's behaviour."""

    community: Community
    model: Model | None = None
    frictions: Mapping[str, float] = {}
    level: int | None = None  # in a list of communities
    roles: Array | None = None  # as in `Scenario`


class Redraw(Protocol):
    """Such a generator draws a new truth for each episode."""

    draws_disease: ClassVar[bool]

    @property
    def draws_weekdays(self) -> bool: ...

    @property
    def group_names(self) -> Sequence[str]:
        """These are the ids and kinds that its groups may have."""

    @property
    def most_groups(self) -> int: ...

    @property
    def most_memberships(self) -> int: ...

    def draw(self, seed: int, named: Model) -> Truth:
        """A drawn disease keeps the rules of the day from the `named` one."""

    def model_dump(self, *, mode: str) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Scenario:
    name: str
    community: Community
    settings: Settings = field(default_factory=Settings)
    notes: tuple[str, ...] = ()  # what was read and assumed, for the user to see
    redraw: Redraw | None = None  # if each episode has its own community
    group_kinds: tuple[str, ...] | None = None  # of each group, such as the roster's column that named it
    fitted: bool = False  # its risks were fitted to an outbreak, and so go with its own disease
    roles: Array | None = field(default=None, kw_only=True, compare=False)  # `redraw_risks` keeps these apart

    @property
    def named_community(self) -> Community:
        """This is the community with the kinds of its groups."""
        return replace(self.community, group_kinds=self.group_kinds) if self.group_kinds else self.community
