"""Running a trained agent as a policy, without torch."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from epigym.data.task import Briefing
from epigym.errors import InputError
from epigym.policies.policy import Policy
from epigym.support.arrays import Array, Observation

from .card import CARD, MEMORY_PREFIX, WEIGHTS, MemoryAgentCard, read_card, read_tensors
from .common.blas import one_blas_thread
from .common.filtering import rows
from .gnn.features import MemoryFeatures, feature_names
from .gnn.network import N_TASK_FLAGS, Architecture
from .person_features import KINDS, BatchFeatures, Kind, PersonFeatures, batch_features


@dataclass(frozen=True, eq=False)
class Agent:
    """A trained network. Calling it builds its policy. It carries the weights, so it can be sent to a worker."""

    reads: Kind | Architecture  # hand-made features, or those of a network with a memory
    weights: dict[str, Array]

    @property
    def architecture(self) -> Architecture | None:
        return self.reads if isinstance(self.reads, Architecture) else None

    @cached_property
    def _n_layers(self) -> int:
        return sum(name.startswith("layers.") for name in self.weights) // 2

    @property
    def linear_shape(self) -> tuple[int, ...]:
        """The shape of the linear weights that a search perturbs."""
        if self.architecture:
            return (self.weights[f"{MEMORY_PREFIX}priorities.bias"].size * (1 + N_TASK_FLAGS),)
        return self.weights["direct.weight"].shape[1:]

    def __call__(self, briefing: Briefing) -> Policy:
        return TrainedAgent(briefing, self)

    def features(self, briefings: Sequence[Briefing]) -> BatchFeatures:
        if not isinstance(self.reads, Architecture):
            return batch_features(briefings, self.reads)
        weights = {
            name.removeprefix(MEMORY_PREFIX): tensor
            for name, tensor in self.weights.items()
            if name.startswith(MEMORY_PREFIX)
        }
        return MemoryFeatures(briefings, self.reads, weights)

    def scores(self, features: Array) -> Array:
        """Score each row of the features, as `top_b.Scorer` does in torch."""
        weights, table = self.weights, features.reshape(-1, features.shape[-1])
        activations = table
        with one_blas_thread():
            for layer in range(self._n_layers):
                activations = activations @ weights[f"layers.{layer}.weight"].T
                activations += weights[f"layers.{layer}.bias"]
                np.maximum(activations, 0, out=activations)
            scores: Array = activations @ weights["head.weight"][0] + table @ weights["direct.weight"][0]
        return (scores + weights["head.bias"]).reshape(features.shape[:-1])


class Estimates:
    """What an agent believes about each person: `policy.filter`, as `belief` has."""

    def __init__(self, features: BatchFeatures) -> None:
        self._features = features

    @property
    def ill(self) -> Array:
        """Each person's chance of being ill this morning."""
        if isinstance(self._features, MemoryFeatures):
            chances: Array = self._features.ill[0]
        elif self._features.filter is not None:
            chances = self._features.filter.estimates[0, rows.ILL]
        else:
            raise AttributeError("an agent without the filter does not estimate who is ill")
        return chances


class TrainedAgent(Policy):
    """This policy tests the people whom the network scores highest."""

    def __init__(self, briefing: Briefing, agent: Agent) -> None:
        super().__init__(briefing)
        self._features, self.scores = PersonFeatures(briefing, agent.features), agent.scores
        self.filter = Estimates(self._features.batch)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._features.reset(self.briefing)

    def assume_outbreak(self, prevalence: float) -> None:
        """Assume that this share of the people is ill on day 0. Call it after `reset`."""
        self._features.assume_outbreak(prevalence)

    def act(self, obs: Observation) -> Array:
        return self.pick(self.scores(self._features(obs)), obs)


def load_agent(folder: Path) -> Agent:
    card, weights = read_card(folder), read_tensors(folder / WEIGHTS)
    agent = Agent(card.memory if isinstance(card, MemoryAgentCard) else card.features, weights)
    if {name: tensor.shape for name, tensor in weights.items()} != _shapes(agent.reads, card.hidden):
        raise InputError(f"{folder / WEIGHTS}: its tensors are not those of the network in {CARD}")
    if not all(np.isfinite(tensor).all() for tensor in weights.values()):
        raise InputError(f"{folder / WEIGHTS}: some weights are not finite")
    return agent


def _shapes(reads: Kind | Architecture, hidden: tuple[int, ...]) -> dict[str, tuple[int, ...]]:
    sizes = [len(feature_names(reads) if isinstance(reads, Architecture) else KINDS[reads][0]), *hidden]
    layers = {f"layers.{layer}": (size, sizes[layer]) for layer, size in enumerate(hidden)}
    layers["head"] = (1, sizes[-1])
    if isinstance(reads, Architecture):
        layers |= {f"{MEMORY_PREFIX}{name}": shape for name, shape in reads.layers().items()}
    shapes: dict[str, tuple[int, ...]] = {"direct.weight": (1, sizes[0])}
    for name, (outputs, inputs) in layers.items():
        shapes |= {f"{name}.weight": (outputs, inputs), f"{name}.bias": (outputs,)}
    return shapes
