"""Who meets whom in the scenario `unknown`: kinds of group that can make a school, a care home or an office."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from epigym.scenarios.draws import Draws, Scales, Shares
from epigym.support.arrays import Array
from epigym.support.schema import Probability, Schema

KINDS = (
    "class",
    "shift",
    "household",
    "club",
    "friends",
    "everyone",
)  # a class may be a ward or a department
MOST_VISITS = 6  # main groups that one of the staff belongs to
MOST_FRIENDS = 2  # pairs per person


class Layer(NamedTuple):
    """A layer holds the memberships of one kind of group. Groups are numbered from 0, in order."""

    people: Array
    groups: Array
    n_groups: int
    kind: str


class GroupKind(Schema):
    chance: Probability  # that the community has such groups at all
    share: Shares  # of the people who are in one
    size: Scales


class GroupRanges(Schema):
    main_size: Scales  # classes, wards or departments: everyone is in one
    staff: GroupKind  # they visit several main groups, and share shifts of this size
    households: GroupKind
    clubs: GroupKind
    friends_chance: Probability  # pairs in close contact, most within a main group
    friends: Annotated[float, Field(ge=0, le=MOST_FRIENDS)]  # the most pairs per person
    everyone_chance: Probability  # one group of all

    def draw(self, n_people: int, draws: Draws) -> tuple[list[Layer], Array]:
        """Return the layers, and who the staff are."""
        everyone = np.arange(n_people)
        main = _cut(everyone, draws.scale(self.main_size), draws, "class")
        staff = _members(self.staff, n_people, draws)
        layers = [_with_visits(main, staff, draws)]
        if len(staff):
            layers.append(_cut(staff, draws.scale(self.staff.size), draws, "shift"))
        for kind, ranges in (("household", self.households), ("club", self.clubs)):
            if len(members := _members(ranges, n_people, draws)):
                layers.append(_cut(members, draws.scale(ranges.size), draws, kind))
        if draws.happens(self.friends_chance) and (pairs := int(draws.uniform() * self.friends * n_people)):
            layers.append(_friends(main, pairs, draws))
        if draws.happens(self.everyone_chance):
            layers.append(Layer(everyone, np.zeros(n_people, np.intp), 1, "everyone"))
        return layers, staff


def most_groups(n_people: int) -> int:
    """Four layers have groups of two or more; then come the friends and the group of everyone."""
    return 4 * (n_people // 2) + MOST_FRIENDS * n_people + 1


def most_memberships(n_people: int) -> int:
    """Allow for a main group, a household, a club, everyone, the staff's visits and shifts, and friends."""
    return (4 + 2 + 2 * MOST_FRIENDS) * n_people


def _members(kind: GroupKind, n_people: int, draws: Draws) -> Array:
    count = int(draws.between(kind.share) * n_people) if draws.happens(kind.chance) else 0
    return draws.shuffled(n_people)[:count] if count > 1 else np.zeros(0, np.intp)


def _cut(people: Array, typical: float, draws: Draws, kind: str) -> Layer:
    """Cut the people into groups of `typical` size, give or take a third, and at least 2. The last takes the rest."""
    count = max(int(len(people) / max(typical, 2)), 1)
    sizes = np.maximum(typical * (2 + 2 * draws.uniform(count)) / 3 + 0.5, 2).astype(np.intp)
    starts = sizes.cumsum()[:-1]
    starts = starts[starts < len(people) - 1]
    return Layer(people, starts.searchsorted(np.arange(len(people)), "right"), len(starts) + 1, kind)


def _with_visits(main: Layer, staff: Array, draws: Draws) -> Layer:
    """The staff of a block of adjacent main groups belong to all of them. Many staff make the blocks small."""
    if not len(staff):
        return main
    block = 1 + int(draws.uniform() * min(MOST_VISITS, len(main.people) // len(staff) + 1))
    own = main.groups[staff, None]
    visited = own // block * block + np.arange(block)
    others = (visited != own) & (visited < main.n_groups)
    visitors = staff[others.nonzero()[0]]
    return Layer(
        np.concatenate([main.people, visitors]),
        np.concatenate([main.groups, visited[others]]),
        main.n_groups,
        main.kind,
    )


def _friends(main: Layer, pairs: int, draws: Draws) -> Layer:
    """Some people have many friends. A friend is a near neighbour in the order of the main groups."""
    n_people = len(main.people)
    first = draws.shuffled(n_people)[(draws.uniform(pairs) ** 1.5 * n_people).astype(np.intp)]
    nearby = min(n_people // (2 * main.n_groups) + 1, n_people - 1)
    reach = np.where(draws.uniform(pairs) < 0.85, nearby, n_people - 1)
    second = (first + 1 + draws.integers(reach, pairs)) % n_people
    numbers = np.arange(pairs)
    return Layer(np.concatenate([first, second]), np.concatenate([numbers, numbers]), pairs, "friends")
