"""What a study runs: setups, and in each the policies, budgets and seeds. Study files are in configs/studies/."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from epigym.data.configs import load_model
from epigym.data.scenario import Budget, Settings, tests_per_day
from epigym.data.task import Task
from epigym.errors import InputError
from epigym.readers.sources import load_scenario
from epigym.support.safe_yaml import read_yaml
from epigym.support.schema import Schema
from epigym.support.shipped import exists, find_config, shipped

Key = tuple[str, str, int, int]  # setup, policy, budget, seed
Episodes = Annotated[int, Field(ge=1, le=1_000_000)]


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**62:
        raise InputError(f"seed: expected a whole number from 0 to 2**62, got {seed}")


@dataclass(frozen=True)
class Block:
    """Every policy at every budget on the same seeds, in one setup: a task under a label."""

    label: str
    task: Task
    policies: tuple[str, ...]
    budgets: tuple[int, ...]
    episodes: int


@dataclass(frozen=True)
class Plan:
    title: str
    seed: int  # the first
    blocks: tuple[Block, ...]
    fixed: dict[str, Any]  # what else must match for a folder to be reused

    def __post_init__(self) -> None:
        check_seed(self.seed)

    def episodes(self) -> Iterator[tuple[Key, Task]]:
        """Seed by seed, so that an interrupted run is still paired."""
        for block in self.blocks:
            tasks = {budget: replace(block.task, budget=budget) for budget in block.budgets}
            for seed in range(self.seed, self.seed + block.episodes):
                for budget, task in tasks.items():
                    for policy in block.policies:
                        yield (block.label, policy, budget, seed), task


def budgets_for(task: Task, budgets: tuple[int | str, ...]) -> tuple[int, ...]:
    return tuple(
        sorted({tests_per_day(budget, task.community.n_people) for budget in budgets} or {task.budget})
    )


class Experiment(Schema):
    """Each scenario under each variant of the env's arguments."""

    scenarios: Annotated[tuple[str, ...], Field(min_length=1)]
    variants: Annotated[tuple[Settings, ...], Field(min_length=1)] = (Settings(),)
    policies: Annotated[tuple[str, ...], Field(min_length=1)]
    budgets: tuple[Budget, ...] = ()  # the scenario's own if empty
    episodes: Episodes = 30
    quick_budgets: tuple[Budget, ...] = ()  # with --quick; `budgets` if empty
    quick_episodes: Episodes = 3


class Study(Schema):
    format: Literal[1] = 1
    title: str = "Study"
    seed: int = 0
    paper_claims: bool = False  # whether the report checks the paper's claims
    experiments: Annotated[tuple[Experiment, ...], Field(min_length=1)]

    def plan(self, quick: bool = False, beside: Path = Path()) -> Plan:
        """Paths are looked for `beside` the study file first."""
        blocks: list[Block] = []
        for experiment in self.experiments:
            budgets = (quick and experiment.quick_budgets) or experiment.budgets
            episodes = min(experiment.quick_episodes, experiment.episodes) if quick else experiment.episodes
            for name in experiment.scenarios:
                local = name not in shipped("scenarios") and exists(beside / name)
                scenario = load_scenario(beside / name if local else name)
                for variant in experiment.variants:
                    model = None if variant.model is None else load_model(variant.model, beside)
                    task = Task.of(scenario, variant.model_copy(update={"model": model}))
                    label = ", ".join([scenario.name, *_described(variant)])
                    blocks.append(
                        Block(label, task, experiment.policies, budgets_for(task, budgets), episodes)
                    )
        records: dict[str, Any] = {}
        for block in blocks:
            if records.setdefault(block.label, block.task.record()) != block.task.record():
                raise InputError(
                    f"two different setups are both called {block.label!r}; give each scenario a name"
                )
        return Plan(self.title, self.seed, tuple(blocks), {"paper_claims": self.paper_claims})


def load_plan(name: str, quick: bool = False) -> Plan:
    path = find_config("studies", "study", name)
    return Study.parse(read_yaml(path), path).plan(quick, path.parent)


def _described(variant: Settings) -> Iterator[str]:
    given = variant.model_dump(exclude_defaults=True, exclude={"budget"})
    given |= given.pop("frictions", {})
    for name, value in given.items():
        if name == "retest":
            yield f"Retest{value}"
        elif name == "model" and isinstance(value, str):
            yield value
        elif isinstance(value, bool):
            yield f"{'' if value else 'no '}{name.replace('_', ' ')}"
        else:
            yield f"{name} {value}"
