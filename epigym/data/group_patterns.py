"""Finding groups by patterns of their ids or kinds, and the groups that meet at home."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Sequence
from fnmatch import fnmatchcase

import numpy as np

from epigym.data.community import Community
from epigym.errors import InputError, brief, unknown
from epigym.support.arrays import Array

# As in family-12, Household A, hhID=7 or bedrooms. A school's houses and homerooms are not homes.
_HOME = re.compile(r"(house[ _-]?holds?|hh|famil(y|ies)|bed[ _-]?rooms?)(id)?(?![a-z])", re.IGNORECASE)


def group_names(community: Community) -> list[str]:
    """List what a pattern can match: the kinds of group, and then the groups' ids."""
    return [*dict.fromkeys(community.group_kinds or ()), *community.group_ids]


def _matches(patterns: Iterable[str], names: Sequence[str]) -> dict[str, list[int]]:
    """List, for each pattern, the places of the names that it matches as a shell's would, or that equal it.

    Only the names that begin as the pattern does are tried, so a pattern for every group stays cheap.
    """
    order = sorted(range(len(names)), key=names.__getitem__)
    found = {}
    for pattern in patterns:
        prefix = re.split(r"[*?\[]", pattern)[0]
        first = bisect_left(order, prefix, key=names.__getitem__)
        length = None if prefix == pattern else len(prefix)
        end = bisect_right(order, prefix, key=lambda place: names[place][:length])
        # Looking for its longest plain part is many times quicker than matching the pattern.
        plain = max(re.split(r"[*?]", pattern.partition("[")[0]), key=len)
        tried = [place for place in order[first:end] if plain in names[place]]
        found[pattern] = [
            place for place in tried if names[place] == pattern or fnmatchcase(names[place], pattern)
        ]
    return found


def _matches_in_any_case(patterns: Iterable[str], names: Sequence[str]) -> dict[str, list[int]]:
    return _matches(map(str.lower, patterns), [name.lower() for name in names])


def groups_by_id(community: Community, patterns: Collection[str]) -> dict[str, list[int]]:
    """List, for each pattern, the groups whose id it matches. The frictions `meets` and `closed` name groups so."""
    return _matches(patterns, community.group_ids) if patterns else {}


def check_ids(communities: Sequence[Community], patterns: Collection[str], setting: str) -> None:
    """Refuse a pattern that matches no group's id in any of the communities."""
    found = [groups_by_id(community, patterns) for community in communities]
    for pattern in patterns:
        if not any(groups[pattern] for groups in found):
            raise InputError(f"{setting}: no group's id matches {brief(pattern)}")


def matching_groups(community: Community, pattern: str, setting: str) -> Array:
    """Return a mask of the groups whose id one pattern matches, and refuse it if there are none."""
    check_ids([community], [pattern], setting)
    return np.isin(np.arange(community.n_groups), groups_by_id(community, [pattern])[pattern])


def groups_matching(community: Community, patterns: Collection[str]) -> Array:
    """Return a mask of the groups whose id or kind matches any of the patterns, whatever the case."""
    found = np.zeros(community.n_groups, bool)
    for names in (community.group_ids, community.group_kinds or ()):
        for groups in _matches_in_any_case(patterns, names).values():
            found[groups] = True
    return found


def check_patterns(patterns: Collection[str], names: Sequence[str], place: str) -> None:
    """Refuse a pattern that matches none of the names, and suggest the nearest."""
    found = _matches_in_any_case(patterns, names)
    for pattern in patterns:
        if not found[pattern.lower()]:
            stems = dict.fromkeys(re.sub(r"[\W_]*\d.*", "*", name) for name in names)
            raise InputError(f"{place}: no group's id or kind matches: {unknown('pattern', pattern, stems)}")


def home_groups(community: Community, patterns: Sequence[str] | None) -> Array:
    """Return a mask of the groups that meet at home: those matched, or else households, families and bedrooms."""
    if patterns is not None:
        return groups_matching(community, patterns)
    found = np.zeros(community.n_groups, bool)
    for names in filter(None, (community.group_labels, community.group_kinds)):
        homes = set(filter(_HOME.match, set(names)))
        found |= np.fromiter(map(homes.__contains__, names), bool, len(names))
    return found
