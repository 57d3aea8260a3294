"""The network in NumPy, for playing, and the memory's bookkeeping between episodes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from epigym.support.arrays import Array

from ..common.graph import Graph, Matrix
from .network import Adjacency, Architecture, Incidence, Levels


def sigmoid(logits: Array) -> Array:
    chances: Array = 0.5 + 0.5 * np.tanh(0.5 * logits)
    return chances


class NumpyNetwork:
    def __init__(self, architecture: Architecture, weights: dict[str, Array]) -> None:
        self.architecture = architecture
        self._layers = {
            name: (np.ascontiguousarray(weights[f"{name}.weight"].T), weights[f"{name}.bias"])
            for name in architecture.layers()
        }

    def linear(self, layer: str, *inputs: Array) -> Array:
        weight, bias = self._layers[layer]
        outputs: Array = (inputs[0] if len(inputs) == 1 else np.concatenate(inputs, axis=1)) @ weight
        outputs += bias
        return outputs

    def relu(self, values: Array) -> Array:
        values.clip(0, np.inf, out=values)  # three times as fast as `np.maximum` with a scalar
        return values

    def exp(self, values: Array, highest: float) -> Array:
        powers: Array = np.exp(values.clip(-30, highest))
        return powers

    def log(self, values: Array, epsilon: float) -> Array:
        return np.log(np.maximum(values, 0) + np.float32(epsilon))

    def gated_update(self, old: Array, change: Array) -> Array:
        chances, columns = sigmoid(change), old.shape[1]
        gate, candidate = chances[:, :columns], chances[:, columns:]
        new: Array = old + gate * (candidate - old)
        return new


class SparseIncidence:
    def __init__(self, by_owner: Matrix) -> None:
        self._by_owner, self._by_member = by_owner, by_owner.T.tocsr()

    def sum_members(self, of_members: Array) -> Array:
        sums: Array = self._by_owner @ of_members
        return sums

    def sum_owners(self, of_owners: Array) -> Array:
        sums: Array = self._by_member @ of_owners
        return sums


def adjacency_of(
    graph: Graph,
    architecture: Architecture,
    incidence: Callable[[Matrix], Incidence] = SparseIncidence,
    tensor: Callable[[Array], Any] = np.asarray,
) -> Adjacency:
    per_member = 1 / np.maximum(graph.sizes, 1)[:, None]
    halves = np.concatenate([graph.risk[:, None], per_member], axis=1)
    return Adjacency(
        memberships=incidence(graph.by_group),
        people=incidence(graph.people_by_community),
        groups=incidence(graph.groups_by_community),
        per_member=tensor(per_member),
        pair_weights=tensor(np.repeat(halves, architecture.channels // 2, axis=1)),
        per_person=tensor((1 / graph.n_people[:, None]).astype(np.float32)),
    )


def zero_memory(architecture: Architecture, graph: Graph) -> Levels:
    return Levels(
        people=np.zeros((graph.first_person[-1], architecture.person_memory), np.float32),
        groups=np.zeros((graph.first_group[-1], architecture.group_memory), np.float32),
        communities=np.zeros((len(graph.n_people), architecture.community_memory), np.float32),
    )


def carried_over(
    architecture: Architecture, memory: Levels, old: Graph, new: Graph, restarted: Sequence[int]
) -> Levels:
    """Move the memory to a graph in which some communities were replaced, and set theirs to zero."""
    goes_on = np.ones(len(old.n_people), bool)
    goes_on[list(restarted)] = False
    carried, people = zero_memory(architecture, new), np.repeat(goes_on, old.n_people)
    carried.people[people] = memory.people[people]
    carried.groups[np.repeat(goes_on, new.n_groups)] = memory.groups[np.repeat(goes_on, old.n_groups)]
    carried.communities[goes_on] = memory.communities[goes_on]
    return carried
