"""The memberships of several communities, side by side as one sparse graph. P people and G groups in all."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from epigym.data.community import Community
from epigym.data.r0 import meeting_risk
from epigym.support.arrays import Array

Matrix = csr_array  # of ones
N_ROLES = 5
_LARGEST_CLOSE_GROUP = 5


def roles_in(community: Community) -> Array:
    """Give each person a role by their number of large groups, since a roster names no jobs."""
    is_large = (community.group_sizes > _LARGEST_CLOSE_GROUP)[community.member_groups]
    counts = np.bincount(community.members[is_large], minlength=community.n_people)
    roles: Array = np.minimum(counts, N_ROLES - 1)
    return roles


def _rows_of(starts: Array, columns: Array, n_columns: int) -> Matrix:
    parts = (np.ones(len(columns), np.float32), columns.astype(np.int32), starts.astype(np.int32))
    return csr_array(parts, shape=(len(starts) - 1, n_columns))


def _starts(counts: Sequence[int] | Array) -> Array:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


class Graph:
    def __init__(self, communities: Sequence[Community]) -> None:
        self.n_people = np.array([community.n_people for community in communities])  # (communities,)
        self.n_groups = np.array([community.n_groups for community in communities])
        self.first_person, self.first_group = _starts(self.n_people), _starts(self.n_groups)
        members = [each.members + first for each, first in zip(communities, self.first_person, strict=False)]
        sizes = np.concatenate([community.group_sizes for community in communities])
        self.sizes = sizes.astype(np.float32)  # (G,)
        self.risk = np.concatenate([meeting_risk(each) for each in communities]).astype(np.float32)  # (G,)
        self.by_group = _rows_of(_starts(sizes), np.concatenate(members), self.first_person[-1])  # (G, P)
        self.by_person = self.by_group.T.tocsr()  # (P, G)

    @cached_property
    def people_by_community(self) -> Matrix:
        return _rows_of(self.first_person, np.arange(self.first_person[-1]), self.first_person[-1])

    @cached_property
    def groups_by_community(self) -> Matrix:
        return _rows_of(self.first_group, np.arange(self.first_group[-1]), self.first_group[-1])

    def of_groups(self, padded: Array) -> Array:
        """Drop the padding from a batch of one of the observation's group keys, which leaves G values."""
        values: Array = padded[np.arange(padded.shape[1]) < self.n_groups[:, None]]
        return values

    def over_contacts(self, values: Array) -> Array:
        """Sum each column of (P, columns) over a person's colleagues, weighted by the shared groups' risks."""
        sums: Array = self.by_person @ (self.risk[:, None] * (self.by_group @ values))
        of_others: Array = sums - self._own_risk * values
        return of_others

    def pass_messages(self, columns: Sequence[Array]) -> Array:
        """Do as `over_contacts` does, for columns that each have the shape (communities, N)."""
        sums = self.over_contacts(np.array(columns).reshape(len(columns), -1).T)
        return sums.T.reshape(len(columns), *columns[0].shape)

    @cached_property
    def _own_risk(self) -> Array:
        own: Array = self.by_person @ self.risk[:, None]
        return own
