"""A community's shape: contacts, mean distance and expansion (section VI-F), and its risks."""

from typing import Any

import numpy as np
from scipy.sparse import bmat
from scipy.sparse.csgraph import dijkstra

from epigym.data.community import Community
from epigym.data.r0 import reproduction_number, weekly_introductions
from epigym.data.task import Task
from epigym.support.arrays import Array

SET_SIZES, SETS = (5, 10, 20, 50), 100
_WORK = 20_000_000  # people and memberships visited, over all searches, before we sample instead
_FEWEST_SOURCES = 8


def describe(task: Task) -> dict[str, Any]:
    """Measure a community. `sampled` is how many people the contacts and distances come from, if not all."""
    community, rng = task.community, np.random.default_rng(0)
    n_people = community.n_people
    affordable = max(_WORK // (n_people + len(community.members)), _FEWEST_SOURCES)
    sources = rng.permutation(n_people)[:affordable]
    distance, connected = _distances(community, sources)
    contacts = [
        _closed_neighbourhood(community, person) - 1
        for person in rng.permutation(n_people)[: max(affordable, 2000), None]
    ]
    return {
        "people": n_people,
        "groups": community.n_groups,
        "memberships": len(community.members),
        "mean_contacts": float(np.mean(contacts)),
        "mean_distance": distance,
        "connected_pairs": connected,
        "expansion": {str(size): _expansion(community, size, rng) for size in SET_SIZES if size <= n_people},
        "sampled": len(sources) if len(sources) < n_people else None,
        "r0": reproduction_number(community, task.model),
        "introductions": weekly_introductions(community),
        **{name: _summary(getattr(community, name)) for name in ("risk_ext", "risk_int", "group_risk")},
    }


def _summary(values: Array) -> dict[str, float] | None:
    return (
        {"mean": float(values.mean()), "min": float(values.min()), "max": float(values.max())}
        if len(values)
        else None
    )


def _closed_neighbourhood(community: Community, people: Array) -> int:
    """Count those who are among `people` or share a group with one of them."""
    starts, groups = community.incidence.indptr, community.incidence.indices
    theirs = np.unique(np.concatenate([groups[starts[person] : starts[person + 1]] for person in people]))
    reached = np.concatenate([people, *(community.members_of(group) for group in theirs)])
    if len(reached) * 50 < community.n_people:
        return len(np.unique(reached))
    return int(np.count_nonzero(np.bincount(reached)))


def _expansion(community: Community, size: int, rng: np.random.Generator) -> float:
    sets = (rng.choice(community.n_people, size, replace=False) for _ in range(SETS))
    return float(np.mean([_closed_neighbourhood(community, people) for people in sets])) / size


def _distances(community: Community, sources: Array) -> tuple[float | None, float | None]:
    """Return the mean hops between people who are connected, and the share of pairs that are."""
    n_people, incidence = community.n_people, community.incidence
    if not len(community.members) or n_people == 1:
        return None, 0.0 if n_people > 1 else None
    blocks: Any = [[None, incidence], [incidence.T, None]]
    bipartite: Any = bmat(blocks, format="csr")
    hops = pairs = 0.0
    for some in np.array_split(
        sources, min(len(sources), len(sources) * bipartite.shape[0] // 2_000_000 + 1)
    ):
        steps = dijkstra(bipartite, indices=some, unweighted=True)[:, :n_people]
        reached = steps[np.isfinite(steps)]
        hops, pairs = hops + float(reached.sum()) / 2, pairs + len(reached) - len(some)
    return hops / pairs if pairs else None, pairs / (len(sources) * (n_people - 1))
