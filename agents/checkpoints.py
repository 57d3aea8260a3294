"""A training run's folder: the best network so far, and the latest state to resume from."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import torch
from safetensors.numpy import save

import epigym
from epigym.errors import InputError
from epigym.studies.store import differences
from epigym.support.arrays import Array
from epigym.support.files import is_empty, write_file

from .settings import TrainingSettings
from .top_b import TopBPolicy
from .trained import CARD, WEIGHTS, AgentCard, read_tensors

LATEST = "latest.safetensors"


def scorer_weights(policy: TopBPolicy) -> dict[str, Array]:
    return {name: tensor.numpy().copy() for name, tensor in policy.scorer.state_dict().items()}


class Checkpoints:
    def __init__(
        self, folder: Path, settings: TrainingSettings, communities: list[str], resume: bool
    ) -> None:
        """Claim a new folder, or check that `folder` holds the same run. Only `steps` may change."""
        self.folder, self.steps, self.best = folder, 0, np.inf
        training: dict[str, Any] = settings.model_dump(mode="json", exclude={"tasks", "validation"})
        for name in ("tasks", "validation"):
            training[name] = [
                task.model_dump(mode="json", exclude_defaults=True) for task in getattr(settings, name)
            ]
        training["communities"] = communities
        if not is_empty(folder):
            if not resume:
                raise InputError(
                    f"{folder} is not empty; pass --resume to continue its run, or choose another"
                )
            if changed := differences(AgentCard.read(folder).training | {"steps": settings.steps}, training):
                raise InputError(f"{folder} holds a run with other settings: {changed}")
        card = AgentCard(
            epigym=epigym.__version__, features=settings.features, hidden=settings.hidden, training=training
        )
        write_file(folder / CARD, json.dumps(card.model_dump(mode="json"), indent=1) + "\n")

    def restore(self, policy: TopBPolicy) -> None:
        if not (self.folder / LATEST).exists():
            return
        stored = {name: torch.tensor(array) for name, array in read_tensors(self.folder / LATEST).items()}
        moments: dict[int, dict[str, torch.Tensor]] = {}
        try:
            for name in (name for name in stored if name.startswith("optimizer.")):
                _, number, moment = name.split(".")
                moments.setdefault(int(number), {})[moment] = stored[name]
            policy.load_state_dict({name: stored[f"policy.{name}"] for name in policy.state_dict()})
            policy.optimizer.load_state_dict(policy.optimizer.state_dict() | {"state": moments})
            self.steps, self.best = int(stored["steps"]), float(stored["best"])
        except (KeyError, RuntimeError, ValueError) as error:
            raise InputError(f"{self.folder / LATEST}: not a checkpoint of this run: {error}") from None

    def save(self, policy: TopBPolicy, steps: int, score: float) -> None:
        """A lower `score` is better."""
        if score <= self.best:
            self.best = score
            write_file(self.folder / WEIGHTS, save(scorer_weights(policy)))
        self.steps = steps
        tensors = {f"policy.{name}": tensor.numpy() for name, tensor in policy.state_dict().items()}
        for number, moments in policy.optimizer.state_dict()["state"].items():
            tensors |= {f"optimizer.{number}.{name}": np.asarray(value) for name, value in moments.items()}
        write_file(
            self.folder / LATEST, save(tensors | {"steps": np.array(steps), "best": np.array(self.best)})
        )
