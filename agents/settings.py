"""The settings of a training run. Shipped ones are in configs/train/."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from epigym.data.configs import load_model
from epigym.data.task import Task
from epigym.errors import InputError
from epigym.readers.options import ReadOptions
from epigym.scenarios.loading import TaskSpec
from epigym.support.safe_yaml import read_yaml
from epigym.support.schema import Probability, Schema
from epigym.support.shipped import find_config

from .card import CARD, LayerSizes, read_card
from .gnn.network import Architecture
from .person_features import Kind

Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1)]


class TrainingTask(TaskSpec):
    envs: Annotated[int, Field(ge=1, le=1024)] = 1
    told_model: Any = None  # where the scenario draws the true disease: the model that the agent is told

    def load(self, options: ReadOptions | None = None) -> Task:
        task = super().load(options)
        if self.told_model is None:
            return task
        if task.named_model is None or task.knowledge != "roster":
            raise InputError(
                f"told_model: {self.scenario} tells its true model; this is for the scenario unknown"
            )
        return replace(task, named_model=load_model(self.told_model))


class SearchSettings(Schema):
    """The settings of the evolution strategies, which run between imitation and reinforcement learning."""

    steps: Annotated[int, Field(ge=0)] = 0
    tasks: tuple[TrainingTask, ...] = ()  # the run's own if empty; `envs` counts pairs of episodes
    rate: Positive = 0.001  # falls linearly to 0
    sigma: Positive = 0.05  # the standard deviation of a weight's perturbation
    threads: Count = 2  # they do not change the result


class TrainingSettings(Schema):
    """The settings of a run. Its steps are environment days, summed over all environments."""

    format: Literal[1] = 1
    tasks: Annotated[tuple[TrainingTask, ...], Field(min_length=1)]
    validation: tuple[TaskSpec, ...] = ()  # where the best checkpoint is chosen; the first task if empty
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    init: str | None = None  # an agent to start from, whose network then replaces the one set here
    steps: Annotated[int, Field(ge=0)] = 100_000  # of reinforcement learning
    imitation_steps: Annotated[int, Field(ge=0)] = 0  # before it, with a label per person from hidden state
    algorithm: Literal["ppo", "a2c"] = "ppo"
    reward: Literal["averted", "infections", "internal", "burden", "cost"] = "averted"
    features: Kind | Literal["memory"] = "belief"  # "memory" learns them during imitation
    memory: Architecture = Architecture()  # the network that does so
    window: Annotated[int, Field(ge=1, le=200)] = 10  # the days that it backpropagates through
    search: SearchSettings = SearchSettings()
    hidden: LayerSizes = (32, 32)  # the scorer on top of the features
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
    keep: Literal["best", "last"] = "best"  # "last" where checkpoints differ by less than validation's noise
    baselines: tuple[str, ...] = ("rand", "rfg", "optimization", "belief")  # drawn beside the agent's curve
    torch_threads: Count = 1

    @model_validator(mode="after")
    def _memory_is_used(self) -> Self:
        is_set = self.memory != Architecture() or self.window != 10
        if is_set and self.features != "memory":
            raise ValueError("memory and window apply only with features: memory")
        return self

    @property
    def reads(self) -> Kind | Architecture:
        return self.memory if self.features == "memory" else self.features

    @classmethod
    def read(cls, name: str | Path) -> "TrainingSettings":
        path = find_config("train", "training config", name)
        return cls.parse(read_yaml(path), path)

    @classmethod
    def of_run(cls, folder: Path) -> "TrainingSettings | None":
        """Read the settings that a folder's run began with, or return None if it holds no run."""
        if not (folder / CARD).is_file():
            return None
        recorded = {key: value for key, value in read_card(folder).training.items() if key != "communities"}
        return cls.parse(recorded, folder / CARD)

    def on_task(self, given: dict[str, Any]) -> Self:
        """Apply the env's arguments to the config's only task, or let a scenario replace its several tasks."""
        if len(self.tasks) > 1 and "scenario" not in given:
            raise InputError("the config has several tasks: change them in the file, or name one SCENARIO")
        task = self.tasks[0] if len(self.tasks) == 1 else TrainingTask(envs=8)
        changed = task.merged(given).model_dump(exclude_unset=True)
        return self.merged({"tasks": [changed], "validation": [], "search": {"tasks": []}})

    def record(self) -> dict[str, Any]:
        """Return plain data from which `parse` makes equal settings."""
        plain = self.model_dump(mode="json")
        plain["tasks"], plain["validation"] = _as_given(self.tasks), _as_given(self.validation)
        plain["search"]["tasks"] = _as_given(self.search.tasks)
        return plain


def _as_given(tasks: Sequence[TaskSpec]) -> list[dict[str, Any]]:
    return [task.model_dump(mode="json", exclude_unset=True, exclude_none=True) for task in tasks]
