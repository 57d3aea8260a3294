"""A training run's folder: the best agent so far, and the latest state to resume from."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from safetensors.numpy import save

import epigym
from epigym.data.community import Community
from epigym.errors import InputError
from epigym.studies.store import differences
from epigym.support.arrays import Array
from epigym.support.digest import digest_of
from epigym.support.files import is_empty, write_file

from .card import CARD, WEIGHTS, AgentCard, MemoryAgentCard, read_card, read_tensors
from .settings import TrainingSettings
from .trained import Agent

LATEST = "latest.safetensors"


class Learner(NamedTuple):
    """A network and its optimiser, with the prefixes of their tensors in a checkpoint."""

    network: torch.nn.Module
    optimizer: torch.optim.Optimizer
    prefix: str
    optimizer_prefix: str


def weights_of(network: torch.nn.Module, prefix: str = "") -> dict[str, Array]:
    return {f"{prefix}{name}": tensor.cpu().numpy().copy() for name, tensor in network.state_dict().items()}


def load_weights(network: torch.nn.Module, weights: dict[str, Array], prefix: str = "") -> None:
    network.load_state_dict({name: torch.tensor(weights[f"{prefix}{name}"]) for name in network.state_dict()})


class Checkpoints:
    def __init__(
        self, folder: Path, settings: TrainingSettings, communities: list[Community], resume: bool
    ) -> None:
        """Claim a new folder, or check that `folder` holds the same run. Only `steps` may change."""
        self.folder, self.steps, self.best = folder, 0, np.inf
        self._keeps_last = settings.keep == "last"
        if not is_empty(folder):
            if not resume:
                raise InputError(
                    f"{folder} is not empty; pass --resume to continue its run, or choose another"
                )
            _check_same_run(folder, settings, communities)
        shared: dict[str, Any] = {
            "epigym": epigym.__version__,
            "hidden": settings.hidden,
            "training": settings.record() | {"communities": list(map(digest_of, communities))},
        }
        card: AgentCard | MemoryAgentCard
        if settings.features == "memory":
            card = MemoryAgentCard(memory=settings.memory, **shared)
        else:
            card = AgentCard(features=settings.features, **shared)
        write_file(folder / CARD, json.dumps(card.model_dump(mode="json"), indent=1) + "\n")

    def restore(self, learners: list[Learner]) -> None:
        if not (self.folder / LATEST).exists():
            return
        stored = read_tensors(self.folder / LATEST)
        try:
            for learner in learners:
                load_weights(learner.network, stored, learner.prefix)
                _load_moments(learner, stored)
            self.steps, self.best = int(stored["steps"]), float(stored["best"])
        except (KeyError, RuntimeError, ValueError) as error:
            raise InputError(f"{self.folder / LATEST}: not a checkpoint of this run: {error}") from None

    def save(self, learners: list[Learner], agent: Agent, steps: int, score: float) -> None:
        """Write a checkpoint, and keep the agent if its `score` is the lowest so far."""
        is_kept = self._keeps_last or score <= self.best
        if is_kept:
            self.best = score
        self.steps = steps
        tensors = {"steps": np.array(steps), "best": np.array(self.best)}
        for learner in learners:
            tensors |= weights_of(learner.network, learner.prefix)
            for number, moments in learner.optimizer.state_dict()["state"].items():
                for name, value in moments.items():
                    tensors[f"{learner.optimizer_prefix}{number}.{name}"] = value.cpu().numpy()
        # The agent comes first: a checkpoint must never name a best score whose weights were not written.
        if is_kept:
            write_file(self.folder / WEIGHTS, save(agent.weights))
        write_file(self.folder / LATEST, save(tensors))


def _load_moments(learner: Learner, stored: dict[str, Array]) -> None:
    moments: dict[int, dict[str, torch.Tensor]] = {}
    for name, array in stored.items():
        if name.startswith(learner.optimizer_prefix):
            _, number, moment = name.split(".")
            moments.setdefault(int(number), {})[moment] = torch.tensor(array)
    learner.optimizer.load_state_dict(learner.optimizer.state_dict() | {"state": moments})


def _check_same_run(folder: Path, settings: TrainingSettings, communities: list[Community]) -> None:
    begun, old_communities = TrainingSettings.of_run(folder), read_card(folder).training.get("communities")
    assert begun  # or there would be no card to read
    old = begun.model_dump(mode="json") | {"steps": settings.steps}
    new = settings.model_dump(mode="json")
    digests = list(map(digest_of, communities))
    if old_communities == [
        community.digest() for community in communities
    ]:  # as cards held them before 0.4.0
        old_communities = digests
    if changed := differences(old | {"communities": old_communities}, new | {"communities": digests}):
        raise InputError(f"{folder} holds a run with other settings: {changed}")
