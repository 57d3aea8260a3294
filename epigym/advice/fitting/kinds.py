"""Groups are sorted into kinds, such as class and household, each of which gets one rate."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epigym.data.community import Community
from epigym.errors import InputError, brief, listed
from epigym.support.arrays import Array, Floats

OUTSIDE = "outside"
MOST_KINDS = 20
_UNNAMED = "group"


@dataclass(frozen=True)
class Kinds:
    names: tuple[str, ...]
    of_group: Array  # (G,) index into `names`
    notes: tuple[str, ...] = ()

    def mean(self, community: Community, values: Floats) -> Floats:
        """Average a value of groups over the pairs of people in each kind."""
        pairs = pairs_in(community) + 1e-9
        return np.bincount(self.of_group, pairs * values) / np.bincount(self.of_group, pairs)

    def contacts(self, community: Community) -> Floats:
        """Return how many others the average person meets through each kind."""
        return np.bincount(self.of_group, pairs_in(community), len(self.names)) / community.n_people


def pairs_in(community: Community) -> Floats:
    """Count each group's ordered pairs of members."""
    sizes = community.group_sizes.astype(float)
    pairs: Floats = sizes * np.maximum(sizes - 1, 0)
    return pairs


def kinds_of(community: Community, given: Sequence[str] | None) -> Kinds:
    """Take the source's own kinds or, where it has none, the word that each group's id begins with."""
    notes = []
    if given is None or {name.casefold() for name in given} <= {_UNNAMED, ""}:
        labels = _first_words(community.group_ids)
        if labels:
            notes.append(
                f"The roster gives no kinds of group, so by their ids they are: {listed(dict.fromkeys(labels))}. "
                "To choose, give it a column for each kind."
            )
    else:
        labels = [name or _UNNAMED for name in given]
    labels = [f"{name} group" if name.casefold() == OUTSIDE else name for name in labels]
    counts = Counter(labels)
    if len(counts) > MOST_KINDS and (lone := [name for name, count in counts.items() if count == 1]):
        notes.append(f"Fitted together as 'other', being one group each: {listed(map(brief, lone), 8)}.")
        labels = [name if counts[name] > 1 else "other" for name in labels]
    index = {name: number for number, name in enumerate(dict.fromkeys(labels))}
    if len(index) > MOST_KINDS:
        raise InputError(
            f"the roster has {len(index)} kinds of group, over the limit of {MOST_KINDS}; "
            "choose some with --group-columns"
        )
    return Kinds(tuple(index), np.array([index[name] for name in labels], np.int64), tuple(notes))


def _first_words(ids: Sequence[str]) -> list[str]:
    """Read `class 3A` and `class-4` as the kind class. A word that begins one id only is a name, not a kind."""
    words = [re.match(r"([^\W\d_]{3,})([\s_:.-]+\S|\d)", name) for name in ids]
    labels = [word[1].lower() if word else _UNNAMED for word in words]
    counts = Counter(labels)
    if len(counts) > MOST_KINDS:
        common = {name for name, count in counts.most_common(MOST_KINDS - 1) if count > 1}
        return [name if name in common else _UNNAMED for name in labels]
    return labels if max(counts.values(), default=0) > 1 else [_UNNAMED] * len(labels)


def overlaps(community: Community, kinds: Kinds, meets: Array) -> Floats:
    """Return, for each two kinds, 1 if they join the same pairs on the same days, down to 0 if they share none."""
    shared = (community.incidence.T @ community.incidence).tocoo()
    common_pairs = np.zeros((len(kinds.names),) * 2)
    kind_pairs = kinds.of_group[shared.row], kinds.of_group[shared.col]
    np.add.at(common_pairs, kind_pairs, shared.data * (shared.data - 1))
    open_groups = np.zeros((len(kinds.names), meets.shape[1]))
    np.add.at(open_groups, kinds.of_group, meets)
    return _cosines(common_pairs) * _cosines(open_groups @ open_groups.T)


def _cosines(products: Floats) -> Floats:
    lengths = np.sqrt(np.maximum(products.diagonal(), 1))
    cosines: Floats = products / np.outer(lengths, lengths)
    return cosines
