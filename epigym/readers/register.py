"""A register holds what a roster says of people besides their groups: other names, comings and goings."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from epigym.data.community import Community
from epigym.data.scenario import Scenario, Settings


class Move(NamedTuple):
    person: str
    event: str  # left, joined or absent
    when: date | None  # None for a status without a date


@dataclass(frozen=True)
class Register:
    names: dict[str, str] = field(default_factory=dict)  # by id, where the roster has both
    aliases: list[tuple[str, str]] = field(default_factory=list)  # (a name or another id, the id)
    moves: list[Move] = field(default_factory=list)
    leavers: tuple[str, ...] = ()  # on the roster, but left out of the community
    place: str = ""  # of the roster's table, which may be its own log
    person_column: str = ""  # as its flag would name it
    is_joined: bool = False  # each id has several parts, such as a household and a member


class Read(NamedTuple):
    """A reader returns a community with its notes and whatever else the source gave."""

    community: Community
    notes: list[str]
    register: Register = Register()
    settings: Settings | None = None
    group_kinds: tuple[str, ...] | None = None


@dataclass(frozen=True)
class RegisteredScenario(Scenario):
    register: Register = field(default_factory=Register)


def register_of(scenario: Scenario) -> Register:
    return scenario.register if isinstance(scenario, RegisteredScenario) else Register()
