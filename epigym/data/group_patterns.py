"""Finding groups by patterns of their ids or kinds, and the groups that meet at home."""

import re
from collections.abc import Callable, Iterable, Sequence
from fnmatch import translate

import numpy as np

from epigym.data.community import Community
from epigym.errors import InputError, unknown
from epigym.support.arrays import Array

# As in family-12, Household A, hhID=7 or bedrooms. A school's houses and homerooms are not homes.
_HOME = re.compile(r"(house[ _-]?holds?|hh|famil(y|ies)|bed[ _-]?rooms?)(id)?(?![a-z])", re.IGNORECASE)


def group_names(community: Community) -> list[str]:
    """List what a pattern can match: the kinds of group, and then the groups' ids."""
    return [*dict.fromkeys(community.group_kinds or ()), *community.group_ids]


def _matcher(patterns: Iterable[str]) -> Callable[[str], object]:
    """A pattern matches as a shell's does, whatever the case, and always matches its own text."""
    forms = [form for pattern in patterns for form in (translate(pattern), re.escape(pattern) + r"\Z")]
    return re.compile("|".join(forms) or "(?!)", re.IGNORECASE).match


def _groups_where(community: Community, matches: Callable[[str], object], ids: Sequence[str] | None) -> Array:
    found = np.zeros(community.n_groups, bool)
    if ids:
        found |= [bool(matches(name)) for name in ids]
    if kinds := community.group_kinds:
        matching_kinds = set(filter(matches, set(kinds)))
        found |= np.fromiter(map(matching_kinds.__contains__, kinds), bool, len(kinds))
    return found


def groups_matching(community: Community, patterns: Iterable[str]) -> Array:
    """Return a mask of the groups whose id or kind matches any of the patterns."""
    return _groups_where(community, _matcher(patterns), community.group_ids)


def check_patterns(patterns: Iterable[str], names: Sequence[str], place: str) -> None:
    """Refuse a pattern that matches none of the names, and suggest the nearest."""
    for pattern in patterns:
        if not any(map(_matcher([pattern]), names)):
            stems = dict.fromkeys(re.sub(r"[\W_]*\d.*", "*", name) for name in names)
            raise InputError(f"{place}: no group's id or kind matches: {unknown('pattern', pattern, stems)}")


def home_groups(community: Community, patterns: Sequence[str] | None) -> Array:
    """Return a mask of the groups that meet at home: those matched, or else households, families and bedrooms."""
    if patterns is None:
        return _groups_where(community, _HOME.match, community.group_labels)
    return groups_matching(community, patterns)
