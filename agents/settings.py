"""The settings of a training run. Shipped ones are in configs/train/."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from epigym.readers.sources import TaskSpec
from epigym.support.safe_yaml import read_yaml
from epigym.support.schema import Probability, Schema
from epigym.support.shipped import find_config

from .features import Kind
from .trained import Hidden

Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1)]


class TrainingTask(TaskSpec):
    envs: Annotated[int, Field(ge=1, le=1024)] = 1


class TrainingSettings(Schema):
    """Steps are environment days, summed over all environments."""

    format: Literal[1] = 1
    tasks: Annotated[tuple[TrainingTask, ...], Field(min_length=1)]
    validation: tuple[TaskSpec, ...] = ()  # where the best checkpoint is chosen; the first task if empty
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    steps: Annotated[int, Field(ge=0)] = 100_000  # of reinforcement learning
    imitation_steps: Annotated[int, Field(ge=0)] = 0  # before it; see agents/imitation.py
    algorithm: Literal["ppo", "a2c"] = "ppo"
    reward: Literal["averted", "infections", "cost"] = "averted"
    features: Kind = "belief"
    hidden: Hidden = (32, 32)
    sharpness: Positive = 4.0  # logits per unit of score; more explores less
    learning_rate: Positive = 0.001  # falls linearly to a tenth
    imitation_learning_rate: Positive = 0.003
    gamma: Probability = 0.5
    gae_lambda: Probability = 0.9
    rollout_days: Annotated[int, Field(ge=2)] = 64  # per environment and update
    batch_size: Annotated[int, Field(ge=2)] = 256
    epochs: Count = 3
    clip_range: Positive = 0.2
    evaluate_every: Count = 20_000  # steps; a checkpoint is written each time
    validation_episodes: Count = 30
    baselines: tuple[str, ...] = ("rand", "rfg", "optimization", "belief")  # drawn beside the agent's curve
    torch_threads: Count = 1

    @classmethod
    def read(cls, name: str | Path) -> "TrainingSettings":
        path = find_config("train", "training config", name)
        return cls.parse(read_yaml(path), path)
