"""The community hypergraph: people, the groups they meet in, and their risks."""

from __future__ import annotations

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from epigym.data.calendar import EVERY_DAY
from epigym.data.model import State
from epigym.errors import InputError, brief
from epigym.support import limits
from epigym.support.arrays import Array, Floats, offsets

if TYPE_CHECKING:
    from scipy.sparse import csr_array

DEFAULT_RISK_EXT = 0.001
DEFAULT_RISK_INT = 0.1
DEFAULT_GROUP_RISK = 0.5
OLDEST_AGE = 130
_DIGESTED = (
    *("group_start", "members", "risk_ext", "risk_int", "group_risk", "meets"),
    *("spread", "status", "p_symp", "vaccinated"),
)


@dataclass(frozen=True)
class Features:
    """A risk is computed from these named features and their weights."""

    names: tuple[str, ...]
    values: Floats  # (people or groups, features)
    weights: Floats  # (features,)

    def risk(self) -> Floats:
        """Return the weighted sum of the features (Eqs. 4, 6 and 7)."""
        # Rounding keeps a named scenario the same on every machine's arithmetic.
        risk: Floats = np.round((self.values * self.weights).sum(axis=1), 12)
        return risk


@dataclass(frozen=True, eq=False, repr=False)
class Community:
    """A community has N people and G groups. Build one with `from_groups` or `epigym.load_community`."""

    group_start: Array  # (G + 1,) where each group begins in `members`
    members: Array  # (memberships,) person indices, ascending within a group
    risk_ext: Floats  # (N,) daily probability of infection from outside
    risk_int: Floats  # (N,)
    group_risk: Floats  # (G,)
    meets: Array  # (G,) weekdays on which the group meets, Monday in bit 0
    spread: Floats | None = None  # (N,) hidden; NaN is drawn each episode
    status: Array | None = None  # (N,) hidden; the `State` on day 0
    p_symp: Floats | None = None  # (N,) NaN takes the model's
    vaccinated: Array | None = None  # (N,) bool
    person_labels: tuple[str, ...] | None = None
    group_labels: tuple[str, ...] | None = None
    features: dict[str, Features] = field(default_factory=dict)  # by the name of the risk they give
    group_kinds: tuple[str, ...] | None = None  # (G,) such as "class" or "household"
    age: Floats | None = None  # (N,) in years; NaN is unknown

    @classmethod
    def from_groups(
        cls,
        groups: Iterable[Iterable[int]],
        risk_ext: ArrayLike = DEFAULT_RISK_EXT,
        risk_int: ArrayLike = DEFAULT_RISK_INT,
        group_risk: ArrayLike = DEFAULT_GROUP_RISK,
        spread: ArrayLike | None = None,
        *,
        n_people: int | None = None,
        person_ids: Sequence[object] | None = None,
        group_ids: Sequence[object] | None = None,
        p_symp: ArrayLike | None = None,
        vaccinated: ArrayLike | None = None,
    ) -> Community:
        """Build from lists of person indices. Each risk is one number, or one per person or group.

        The number of people is `n_people`, else the length of a per-person argument, else the
        highest index plus one.
        """
        lists = [_indices(group, number) for number, group in enumerate(groups)]
        person = np.concatenate(lists) if lists else np.zeros(0, np.int64)
        if n_people is None:
            given: tuple[Any, ...] = (person_ids, risk_ext, risk_int, spread, p_symp, vaccinated)
            lengths = [len(each) for each in given if np.ndim(each) == 1]
            n_people = lengths[0] if lengths else int(person.max(initial=-1)) + 1
        group = np.repeat(np.arange(len(lists)), [len(each) for each in lists])
        return assemble(person, group, n_people, len(lists), person_ids, group_ids).updated(
            risk_ext=risk_ext,
            risk_int=risk_int,
            group_risk=group_risk,
            spread=spread,
            p_symp=p_symp,
            vaccinated=vaccinated,
        )

    @classmethod
    def from_incidence(
        cls,
        incidence: Any,
        risk_ext: ArrayLike = DEFAULT_RISK_EXT,
        risk_int: ArrayLike = DEFAULT_RISK_INT,
        group_risk: ArrayLike = DEFAULT_GROUP_RISK,
        spread: ArrayLike | None = None,
    ) -> Community:
        """Build from a sparse or dense (people, groups) matrix, non-zero where a person is a member."""
        from scipy.sparse import coo_array

        matrix = coo_array(incidence)
        if matrix.ndim != 2 or not np.isfinite(matrix.data).all():
            raise InputError("incidence: expected a (people, groups) matrix of finite numbers")
        person, group = matrix.nonzero()
        return assemble(person, group, matrix.shape[0], matrix.shape[1]).updated(
            risk_ext=risk_ext, risk_int=risk_int, group_risk=group_risk, spread=spread
        )

    @classmethod
    def from_networkx(cls, graph: Any) -> Community:
        """Build from a NetworkX graph: a person per node and a group of two per edge.

        Node attributes `risk_ext`, `risk_int` and `spread` and the edge attribute `risk` are used.
        """
        index = {node: number for number, node in enumerate(graph.nodes)}
        edges = [edge for edge in graph.edges(data="risk", default=DEFAULT_GROUP_RISK) if edge[0] != edge[1]]

        def attribute(name: str, default: float) -> list[float]:
            return [value for _, value in graph.nodes(data=name, default=default)]

        return cls.from_groups(
            [(index[a], index[b]) for a, b, _ in edges],
            risk_ext=attribute("risk_ext", DEFAULT_RISK_EXT),
            risk_int=attribute("risk_int", DEFAULT_RISK_INT),
            group_risk=[risk for _, _, risk in edges],
            person_ids=list(index),
        ).updated(spread=attribute("spread", np.nan), gaps=True)

    def updated(self, *, gaps: bool = False, **columns: Any) -> Community:
        """Return a copy with other per-person or per-group columns, checked. `gaps` allows NaN for "not given"."""
        features = {name: table for name, table in self.features.items() if name not in columns}
        checked: dict[str, Any] = {}
        for name, values in columns.items():
            if isinstance(values, Features):
                features[name], values = values, values.risk()
            checked[name] = None if values is None else self._column(name, values, gaps)
        return replace(self, features=features, **checked)

    def _column(self, name: str, values: Any, gaps: bool) -> Array | None:
        of_groups = name in ("group_risk", "meets")
        size, owner = (self.n_groups, "group") if of_groups else (self.n_people, "person")
        try:
            column = np.array(values, np.float64)
            if column.shape != (size,):
                column = np.array(np.broadcast_to(column, (size,)))
        except (TypeError, ValueError):
            raise InputError(f"{name}: expected one number, or one per {owner} ({size})") from None
        highest = {"meets": EVERY_DAY, "status": max(State), "age": OLDEST_AGE}.get(name, 1)
        absent = np.isnan(column) & (gaps and name in ("spread", "p_symp", "age"))
        if (bad := np.flatnonzero(~((column >= 0) & (column <= highest) | absent))).size:
            label = (self.group_ids if of_groups else self.person_ids)[bad[0]]
            raise InputError(f"{name} of {owner} {brief(label)} is {column[bad[0]]}, outside [0, {highest}]")
        if size and absent.all():
            return None
        column = column.astype({"meets": np.uint8, "status": np.int8, "vaccinated": bool}.get(name, float))
        column.flags.writeable = False
        return column

    @property
    def n_people(self) -> int:
        return len(self.risk_ext)

    @property
    def n_groups(self) -> int:
        return len(self.group_risk)

    @property
    def person_ids(self) -> tuple[str, ...]:
        return self.person_labels or self._numbered[: self.n_people]

    @property
    def group_ids(self) -> tuple[str, ...]:
        return self.group_labels or self._numbered[: self.n_groups]

    @cached_property
    def _numbered(self) -> tuple[str, ...]:
        return tuple(map(str, range(max(self.n_people, self.n_groups))))

    @cached_property
    def group_sizes(self) -> Array:
        sizes: Array = self.group_start[1:] - self.group_start[:-1]
        return sizes

    @cached_property
    def member_groups(self) -> Array:
        """This is the group of each entry of `members`."""
        return np.arange(self.n_groups, dtype=np.int32).repeat(self.group_sizes)

    def members_of(self, group: int) -> Array:
        return self.members[self.group_start[group] : self.group_start[group + 1]]

    @cached_property
    def incidence(self) -> csr_array[np.float64]:
        """This is the sparse (people, groups) matrix of memberships."""
        from scipy.sparse import csc_array

        parts = (np.ones(len(self.members)), self.members, self.group_start)
        return csc_array(parts, shape=(self.n_people, self.n_groups)).tocsr()

    def public(self) -> Community:
        """Return the community as a policy may know it."""
        return replace(self, spread=None, status=None)

    def digest(self) -> str:
        """Return a hash of the memberships, risks and other columns that decide an epidemic.

        Stored results hold it, so it never changes. To tell two communities apart by every field, use `digest_of`.
        """
        digest = hashlib.sha256()
        for name in _DIGESTED:
            if isinstance(column := getattr(self, name), np.ndarray):
                digest.update(json.dumps([name, len(column)]).encode() + column.tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        return f"Community({self.n_people} people, {self.n_groups} groups)"


def assemble(
    person: ArrayLike,
    group: ArrayLike,
    n_people: int,
    n_groups: int,
    person_ids: Sequence[object] | None = None,
    group_ids: Sequence[object] | None = None,
) -> Community:
    """Build a community with default risks from (person, group) index pairs; repeated pairs count once."""
    person, group = np.asarray(person, np.int64), np.asarray(group, np.int64)
    if n_people < 1:
        raise InputError("the community has no people")
    limits.check(n_people, limits.PEOPLE, "people")
    limits.check(n_groups, limits.GROUPS, "groups")
    limits.check(len(person), limits.MEMBERSHIPS, "memberships")
    if (bad := np.flatnonzero((person < 0) | (person >= n_people))).size:
        raise InputError(f"group {group[bad[0]]}: unknown person {person[bad[0]]} (there are {n_people})")
    pairs = np.sort(group * n_people + person)
    pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    return Community(
        group_start=offsets(pairs // n_people, n_groups),
        members=(pairs % n_people).astype(np.int32),
        risk_ext=np.full(n_people, DEFAULT_RISK_EXT),
        risk_int=np.full(n_people, DEFAULT_RISK_INT),
        group_risk=np.full(n_groups, DEFAULT_GROUP_RISK),
        meets=np.full(n_groups, EVERY_DAY, np.uint8),
        person_labels=_labels(person_ids, n_people, "person"),
        group_labels=_labels(group_ids, n_groups, "group"),
    )


def _indices(group: Iterable[int], number: int) -> Array:
    indices = (
        group if isinstance(group, np.ndarray) else np.array(list(group) if np.iterable(group) else group)
    )
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise InputError(f"group {number}: expected a list of person indices, got {brief(group)}")
    return indices.astype(np.int64)


def _labels(ids: Sequence[object] | None, size: int, kind: str) -> tuple[str, ...] | None:
    if ids is None:
        return None
    labels = tuple(map(str, ids))
    if len(labels) != size:
        raise InputError(f"{kind}_ids: expected {size} ids, got {len(labels)}")
    if len(set(labels)) < size:
        raise InputError(f"duplicate {kind} id {brief(Counter(labels).most_common(1)[0][0])}")
    return labels
