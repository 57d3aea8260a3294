"""A trained agent's folder, and running it as a policy without torch."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from safetensors import SafetensorError
from safetensors.numpy import load

from epigym.data.task import Briefing
from epigym.env.policy import Policy
from epigym.errors import InputError
from epigym.support.arrays import Array, Observation
from epigym.support.schema import Schema
from epigym.support.text import decode, read_bytes

from .features import FEATURES, Kind, PersonFeatures

CARD, WEIGHTS = "agent.json", "weights.safetensors"
Hidden = Annotated[tuple[Annotated[int, Field(ge=1, le=4096)], ...], Field(min_length=1, max_length=16)]


class AgentCard(Schema):
    """agent.json."""

    format: Literal[1] = 1
    epigym: str
    features: Kind
    hidden: Hidden
    training: dict[str, Any]

    @classmethod
    def read(cls, folder: Path) -> "AgentCard":
        path = folder / CARD
        if not path.is_file():
            raise InputError(f"{folder}: not an agent's folder: it has no {CARD}")
        text, _ = decode(read_bytes(path, 2**20), str(path))
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: not valid JSON: {error}") from None
        return cls.parse(content, path)


def read_tensors(path: Path) -> dict[str, Array]:
    try:
        return load(read_bytes(path))
    except (SafetensorError, KeyError) as error:
        raise InputError(f"{path}: damaged, or not a safetensors file: {error}") from None


class TrainedAgent(Policy):
    """Tests the people whom the network scores highest."""

    def __init__(self, briefing: Briefing, kind: Kind, weights: dict[str, Array]) -> None:
        super().__init__(briefing)
        self._features, self._weights = PersonFeatures(briefing, kind), weights

    def scores(self, features: Array) -> Array:
        weights, activations = self._weights, features
        for layer in range(sum(name.startswith("layers.") for name in weights) // 2):
            activations = activations @ weights[f"layers.{layer}.weight"].T + weights[f"layers.{layer}.bias"]
            np.maximum(activations, 0, out=activations)
        scores: Array = activations @ weights["head.weight"][0] + features @ weights["direct.weight"][0]
        return scores + weights["head.bias"]

    def act(self, obs: Observation) -> Array:
        return self.pick(self.scores(self._features(obs)), obs)


def load_agent(folder: Path) -> Callable[[Briefing], Policy]:
    """What builds the agent in `folder`. It carries the weights, so it can be sent to a worker."""
    card, weights = AgentCard.read(folder), read_tensors(folder / WEIGHTS)
    sizes = [len(FEATURES[card.features]), *card.hidden]
    shapes = {"head.weight": (1, sizes[-1]), "head.bias": (1,), "direct.weight": (1, sizes[0])}
    for layer, size in enumerate(card.hidden):
        shapes |= {f"layers.{layer}.weight": (size, sizes[layer]), f"layers.{layer}.bias": (size,)}
    if {name: tensor.shape for name, tensor in weights.items()} != shapes:
        raise InputError(f"{folder / WEIGHTS}: its tensors are not those of the network in {CARD}")
    if not all(np.isfinite(tensor).all() for tensor in weights.values()):
        raise InputError(f"{folder / WEIGHTS}: some weights are not finite")
    return partial(TrainedAgent, kind=card.features, weights=weights)
