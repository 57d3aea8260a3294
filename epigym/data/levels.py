"""A scenario that is a list of communities, one of which is played in each episode."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, ClassVar

from epigym.data.calendar import EVERY_DAY
from epigym.data.community import Community
from epigym.data.group_patterns import group_names
from epigym.data.model import Model
from epigym.data.scenario import Scenario, Settings, Truth
from epigym.errors import InputError, brief, is_number, listed
from epigym.support.arrays import Array


@dataclass(frozen=True)
class Levels:
    """This is the `Redraw` of a list of communities. Seed s plays level s modulo their number."""

    communities: tuple[Community, ...]
    roles: tuple[Array | None, ...] = field(default=(), kw_only=True)  # of each level, as in `Scenario`
    draws_disease: ClassVar[bool] = False

    @property
    def draws_weekdays(self) -> bool:
        return any((each.meets != EVERY_DAY).any() for each in self.communities)

    @property
    def most_groups(self) -> int:
        return max(1, *(each.n_groups for each in self.communities))

    @property
    def most_memberships(self) -> int:
        return max(1, *(len(each.members) for each in self.communities))

    @property
    def group_names(self) -> list[str]:
        return [name for each in self.communities for name in group_names(each)]

    def draw(self, seed: int, named: Model) -> Truth:
        level = seed % len(self.communities)
        return Truth(self.communities[level], level=level, roles=self.roles[level] if self.roles else None)

    def checked(self, level: Any) -> int:
        """Refuse what is not the index of a level."""
        last = len(self.communities) - 1
        if not is_number(level, Integral) or not 0 <= level <= last:
            raise InputError(f"level: expected a whole number from 0 to {last}, got {brief(level)}")
        return int(level)

    def model_dump(self, *, mode: str) -> dict[str, Any]:
        return {"kind": "levels", "communities": [each.digest() for each in self.communities]}


def scenario_of_levels(scenarios: Sequence[Scenario]) -> Scenario:
    """Join scenarios that have one size, the same settings and a fixed community."""
    if not scenarios:
        raise InputError("scenario: the list of communities is empty")
    first = scenarios[0]
    for level, each in enumerate(scenarios):
        place = f"scenario: level {level} ({each.name})"
        if each.redraw:
            raise InputError(f"{place} draws a new community for each episode, so it cannot be one level")
        if each.community.n_people != first.community.n_people:
            sizes = f"{each.community.n_people:,} people, but level 0 has {first.community.n_people:,}"
            raise InputError(f"{place} has {sizes}; the spaces need one size")
        own, firsts = dict(each.settings), dict(first.settings)
        if differing := [name for name in Settings.model_fields if own[name] != firsts[name]]:
            advice = "to leave their settings out, pass each one's epigym.load_community"
            raise InputError(f"{place} differs from level 0 in {listed(differing)}; {advice}")
    communities = [each.named_community for each in scenarios]
    if any(each.vaccinated is not None for each in communities):  # all levels share one observation space
        communities = [
            each.updated(vaccinated=False) if each.vaccinated is None else each for each in communities
        ]
    notes = tuple(dict.fromkeys(note for each in scenarios for note in each.notes))
    levels = Levels(tuple(communities), roles=tuple(each.roles for each in scenarios))
    fitted = any(each.fitted for each in scenarios)
    return Scenario(f"{len(scenarios)} levels", communities[0], first.settings, notes, levels, fitted=fitted)


def communities_of(scenario: Scenario) -> tuple[Community, ...]:
    """Return each community of a list, or else the scenario's own."""
    return scenario.redraw.communities if isinstance(scenario.redraw, Levels) else (scenario.named_community,)
