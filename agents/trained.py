"""Running a trained agent as a policy, without torch."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import check_morning, is_free, testable
from epigym.errors import InputError, brief, is_number
from epigym.policies.policy import Policy, ranked_action
from epigym.support.arrays import Array, Observation

from .card import CARD, MEMORY_PREFIX, WEIGHTS, MemoryAgentCard, read_card, read_tensors
from .common.blas import one_blas_thread
from .common.filtering import rows
from .gnn.features import MemoryFeatures, feature_names
from .gnn.in_numpy import sigmoid
from .gnn.network import N_TASK_FLAGS, Architecture
from .person_features import KINDS, BatchFeatures, Kind, PersonFeatures, batch_features


@dataclass(frozen=True, eq=False)
class Agent:
    """A trained network. Calling it builds its policy. It carries the weights, so it can be sent to a worker."""

    reads: Kind | Architecture  # hand-made features, or those of a network with a memory
    weights: dict[str, Array]
    sharpness: float = 4.0  # as in `TopBPolicy`; it matters only under a stock

    @property
    def architecture(self) -> Architecture | None:
        return self.reads if isinstance(self.reads, Architecture) else None

    @cached_property
    def _n_layers(self) -> int:
        return sum(name.startswith("layers.") for name in self.weights) // 2

    @property
    def linear_shape(self) -> tuple[int, ...]:
        """The numbers of outputs and of inputs of the linear term that a search perturbs."""
        if self.architecture:
            return (1, self.weights[f"{MEMORY_PREFIX}priorities.bias"].size * (1 + N_TASK_FLAGS))
        return self.weights["direct.weight"].shape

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

    def outputs(self, features: Array) -> Array:
        """Do as `Scorer` does. Each row gets a score for a test, and maybe one for staying at home."""
        weights, table = self.weights, features.reshape(-1, features.shape[-1])
        activations = table
        with one_blas_thread():
            for layer in range(self._n_layers):
                activations = activations @ weights[f"layers.{layer}.weight"].T
                activations += weights[f"layers.{layer}.bias"]
                np.maximum(activations, 0, out=activations)
            outputs: Array = activations @ weights["head.weight"].T + table @ weights["direct.weight"].T
        return (outputs + weights["head.bias"]).reshape(*features.shape[:-1], -1)

    def scores(self, features: Array) -> Array:
        """Return each row's score for a test."""
        return self.outputs(features)[..., 0]

    def n_picks(self, scores: Array, eligible: Array, limits: Observation) -> Array:
        """Return how many people to pick, as `TopB.mode` does, for one environment or a batch."""
        if "stock" not in limits:
            return limits["places"]
        wanted = np.rint((sigmoid(self.sharpness * scores) * eligible).sum(axis=-1, keepdims=True))
        return np.where(limits["stock"] > 0, np.minimum(limits["places"], wanted), limits["places"])


def with_staying_home(tests: Array, outputs: Array, obs: Observation, briefing: Briefing) -> Array:
    """Add the action's second half, where both the task and the agent have one."""
    if not briefing.stay_home or outputs.shape[-1] == 1:
        return tests
    return np.concatenate([tests, (outputs[..., 1] > 0) & is_free(obs)], axis=-1, dtype=np.float32)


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
        self._agent, self.scores = agent, agent.scores
        self.update_briefing(briefing)

    def update_briefing(self, briefing: Briefing) -> None:
        super().update_briefing(briefing)
        self._features = PersonFeatures(briefing, self._agent.features)
        self.filter = Estimates(self._features.batch)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._features.reset(self.briefing)

    def assume_outbreak(self, prevalence: float) -> None:
        """Assume that this share of the people is ill on day 0. Call it after `reset`."""
        self._features.assume_outbreak(prevalence)

    def act(self, obs: Observation) -> Array:
        check_morning(obs)
        outputs, eligible = self._agent.outputs(self._features(obs)), testable(obs)
        (n_picks,) = self._agent.n_picks(outputs[:, 0], eligible, self._features.limits(obs))
        tests = ranked_action(outputs[:, 0], eligible, int(n_picks), self.rng)
        return with_staying_home(tests, outputs, obs, self.briefing)


def load_agent(folder: Path) -> Agent:
    card, weights = read_card(folder), read_tensors(folder / WEIGHTS)
    reads = card.memory if isinstance(card, MemoryAgentCard) else card.features
    sharpness = card.training.get("sharpness", Agent.sharpness)
    if not is_number(sharpness) or not 0 < sharpness < np.inf:
        raise InputError(
            f"{folder / CARD}: training.sharpness: expected a positive number, got {brief(sharpness)}"
        )
    shapes = {name: tensor.shape for name, tensor in weights.items()}
    if shapes not in (_shapes(reads, card.hidden, n_outputs) for n_outputs in (1, 2)):
        raise InputError(f"{folder / WEIGHTS}: its tensors are not those of the network in {CARD}")
    if not all(np.isfinite(tensor).all() for tensor in weights.values()):
        raise InputError(f"{folder / WEIGHTS}: some weights are not finite")
    return Agent(reads, weights, sharpness)


def _shapes(
    reads: Kind | Architecture, hidden: tuple[int, ...], n_outputs: int
) -> dict[str, tuple[int, ...]]:
    sizes = [len(feature_names(reads) if isinstance(reads, Architecture) else KINDS[reads][0]), *hidden]
    layers = {f"layers.{layer}": (size, sizes[layer]) for layer, size in enumerate(hidden)}
    layers["head"] = (n_outputs, sizes[-1])
    if isinstance(reads, Architecture):
        layers |= {f"{MEMORY_PREFIX}{name}": shape for name, shape in reads.layers().items()}
    shapes: dict[str, tuple[int, ...]] = {"direct.weight": (n_outputs, sizes[0])}
    for name, (outputs, inputs) in layers.items():
        shapes |= {f"{name}.weight": (outputs, inputs), f"{name}.bias": (outputs,)}
    return shapes
