"""Running counts of the cases that were found, against those that the filter expected.

They say how wrong a briefing has been so far, for a community and for each role in it. That evidence gathers
over months, and a memory that is trained on a few days at a time does not learn to keep it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigym.data.community import Community
from epigym.support.arrays import Array, Observation

from ..common.filtering import rows
from ..common.graph import N_ROLES, roles_in
from ..common.scales import is_new_case, log_scale

_DAILY_ONSET = 0.05  # about the share of the contagious whose symptoms begin on a day
_KEPT_DAILY = np.float32(0.99)  # of a count
_KEPT_OF_LATELY = np.float32(0.85)  # of what stands for the last week
_FOUND, _EXPECTED = slice(0, 2), slice(2, 4)  # each for all cases, then for those that nothing explains


class CountFeatures(NamedTuple):
    people: list[Array]  # columns of (environments, N)
    communities: Array  # (environments, columns)


class CaseCounts:
    """The running counts for a batch of episodes with equally many people."""

    def __init__(self, communities: Sequence[Community]) -> None:
        n_envs, n_people = len(communities), communities[0].n_people
        self._has_role = np.zeros((n_envs, N_ROLES, n_people), np.float32)
        self._by_role = np.zeros((n_envs, 4, N_ROLES), np.float32)
        self._lately = np.zeros((n_envs, 4), np.float32)
        self._recent_hazard = np.zeros((n_envs, n_people), np.float32)  # a daily mean
        self._escaped = np.zeros((n_envs, n_people), np.float32)  # the summed hazard
        for env, community in enumerate(communities):
            self.restart(env, community)

    def restart(self, env: int, community: Community) -> None:
        self._has_role[env] = roles_in(community) == np.arange(N_ROLES)[:, None]
        for counts in (self._by_role, self._lately, self._recent_hazard, self._escaped):
            counts[env] = 0

    def update(self, obs: Observation, yesterdays: Array) -> CountFeatures:
        """Count this morning's cases against `yesterdays`, the filter's estimates before it has seen `obs`."""
        hazard = yesterdays[:, rows.HAZARD]
        self._recent_hazard += (1 - _KEPT_OF_LATELY) * (hazard - self._recent_hazard)
        self._escaped += hazard
        outside = obs["risk_ext"] + np.float32(1e-5)
        from_outside = outside / np.maximum(self._recent_hazard, outside)

        found = is_new_case(obs)
        expected = (obs["test_result"] != 0) * yesterdays[:, rows.DETECTED]
        expected += np.float32(_DAILY_ONSET) * yesterdays[:, rows.CONTAGIOUS]
        expected *= found | (obs["quarantined"] == 0)
        counts = np.stack([found, found * from_outside, expected, expected * from_outside], axis=1)
        today = counts @ self._has_role.swapaxes(1, 2)
        self._by_role = _KEPT_DAILY * self._by_role + today
        self._lately = _KEPT_OF_LATELY * self._lately + today.sum(axis=2)
        return self._features()

    def _features(self) -> CountFeatures:
        totals = self._by_role.sum(axis=2)
        excess = (totals[:, _FOUND] + 1) / (totals[:, _EXPECTED] + 1)
        usual = self._by_role[:, _EXPECTED] * excess[..., None]
        of_roles = np.log((self._by_role[:, _FOUND] + 1) / (usual + 1))
        of_people = of_roles @ self._has_role
        exposure = [log_scale(self._recent_hazard, 0.003), log_scale(self._escaped + np.float32(0.01), 0.1)]
        lately = (self._lately[:, _FOUND] + 1) / (self._lately[:, _EXPECTED] + 1)
        evidence = 0.3 * np.log1p(totals[:, _FOUND])
        return CountFeatures(
            people=[of_people[:, 0], of_people[:, 1], *exposure],
            communities=np.concatenate([np.log(excess), np.log(lately), evidence], axis=1),
        )
