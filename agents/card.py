"""An agent's folder: agent.json says what its network is, and weights.safetensors holds it."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field
from safetensors import SafetensorError
from safetensors.numpy import load

from epigym.errors import InputError
from epigym.support.arrays import Array
from epigym.support.schema import Schema
from epigym.support.text import decode, read_bytes

from .gnn.network import Architecture
from .person_features import Kind

CARD, WEIGHTS = "agent.json", "weights.safetensors"
MEMORY_PREFIX = "memory."  # of the tensors of the network with a memory; the rest are the scorer's
LayerSizes = Annotated[tuple[Annotated[int, Field(ge=1, le=4096)], ...], Field(min_length=1, max_length=16)]


class AgentCard(Schema):
    """The contents of agent.json for a scorer on hand-made features."""

    format: Literal[1] = 1
    epigym: str
    features: Kind
    hidden: LayerSizes
    training: dict[str, Any]


class MemoryAgentCard(Schema):
    """The contents of agent.json for a scorer on the features of a network with a memory."""

    format: Literal[2] = 2
    epigym: str
    features: Literal["memory"] = "memory"
    memory: Architecture
    hidden: LayerSizes
    training: dict[str, Any]


def read_card(folder: Path) -> AgentCard | MemoryAgentCard:
    path = folder / CARD
    if not path.is_file():
        raise InputError(f"{folder}: not an agent's folder: it has no {CARD}")
    text, _ = decode(read_bytes(path, 2**20), str(path))
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if isinstance(content, dict) and content.get("format") == 2:
        return MemoryAgentCard.parse(content, path)
    return AgentCard.parse(content, path)


def read_tensors(path: Path) -> dict[str, Array]:
    try:
        return load(read_bytes(path))
    except (SafetensorError, KeyError) as error:
        raise InputError(f"{path}: damaged, or not a safetensors file: {error}") from None
