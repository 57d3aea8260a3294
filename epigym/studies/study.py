"""What a study runs: setups, and in each the policies, budgets and seeds. Study files are in configs/studies/."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from epigym.data.configs import load_model, plain_test
from epigym.data.scenario import Budget, Settings, tests_per_day
from epigym.data.task import Task
from epigym.errors import InputError, brief, is_number
from epigym.scenarios.loading import load_scenario
from epigym.studies.episode import task_for, world_digest
from epigym.studies.jobs import Job, Key, Row
from epigym.studies.policy_specs import BUILT_IN, PolicySpec, named
from epigym.studies.store import DETAILS, WORLD_CODE, Scoring
from epigym.support.safe_yaml import read_yaml
from epigym.support.schema import Schema
from epigym.support.shipped import exists, find_config, shipped

MOST_EPISODES = 1_000_000
Episodes = Annotated[int, Field(ge=1, le=MOST_EPISODES)]


def check_episodes(episodes: int) -> None:
    if not is_number(episodes, Integral) or not 1 <= episodes <= MOST_EPISODES:
        raise InputError(
            f"episodes: expected a whole number from 1 to {MOST_EPISODES:,}, got {brief(episodes)}"
        )


def check_seed(seed: int) -> None:
    if not is_number(seed, Integral) or not 0 <= seed < 2**62:
        raise InputError(f"seed: expected a whole number from 0 to 2**62, got {brief(seed)}")


@dataclass(frozen=True)
class Block:
    """A block plays every policy at every budget on the same seeds, in one setup: a task under a label."""

    label: str
    task: Task
    policies: tuple[str | PolicySpec, ...]
    budgets: tuple[int, ...]
    episodes: int


@dataclass(frozen=True)
class Study:
    title: str
    seed: int  # the first
    blocks: tuple[Block, ...]
    fixed: dict[str, Any]  # what else must match for a folder to be reused
    remarks: tuple[str, ...] = ()  # for the user, before it runs
    known: Mapping[Key, Row] = field(default_factory=dict)  # episodes that need not be played
    scoring: Scoring | None = None  # for a benchmark
    # The jobs share these. A task is kept by its setup and budget, and as a policy plays it by that policy too.
    _tasks: dict[tuple[object, ...], Task] = field(default_factory=dict, init=False)
    _spare_envs: list[Any] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        check_seed(self.seed)

    @cached_property
    def _specs(self) -> list[list[PolicySpec]]:
        """List the policies of each block."""
        names = (policy for block in self.blocks for policy in block.policies if isinstance(policy, str))
        found = {name: named(name) for name in dict.fromkeys(names)}
        return [
            [found[policy] if isinstance(policy, str) else policy for policy in block.policies]
            for block in self.blocks
        ]

    @cached_property
    def _by_setup(self) -> dict[tuple[str, str], tuple[Task, PolicySpec]]:
        return {
            (block.label, spec.name): (block.task, spec)
            for block, specs in zip(self.blocks, self._specs, strict=True)
            for spec in specs
        }

    @cached_property
    def records(self) -> dict[str, dict[str, Any]]:
        """Each setup's settings, as a results folder keeps them. Saved episodes are reused only while these match."""
        tasks = {block.label: block.task for block in self.blocks}
        return {label: _record_of(task) for label, task in tasks.items()}

    def specs(self) -> dict[str, list[PolicySpec]]:
        """List what plays under each name, setup by setup: a method may bring another agent to each."""
        by_name: dict[str, list[PolicySpec]] = {}
        for _, spec in self._by_setup.values():
            by_name.setdefault(spec.name, []).append(spec)
        return by_name

    def keys(self) -> Iterator[Key]:
        """Yield the episodes seed by seed, so that an interrupted run is still paired. Blocks may overlap."""
        for block, specs in zip(self.blocks, self._specs, strict=True):
            for seed in range(self.seed, self.seed + block.episodes):
                for budget in block.budgets:
                    for spec in specs:
                        yield block.label, spec.name, budget, seed

    def can_play(self, key: Key) -> bool:
        return key[:2] in self._by_setup

    def job(self, key: Key) -> Job:
        """Make the job for any budget and seed of one of the study's policies."""
        label, policy, budget, _ = key
        task, spec = self._by_setup[label, policy]
        is_benchmark = self.scoring is not None
        if key[:3] not in self._tasks:
            task = self._tasks.setdefault((label, budget), replace(task, budget=budget))
            if spec.name in BUILT_IN:  # they are marks to compare with, and always play with the summaries
                task = replace(task, history=True, fixed_obs=False)
            elif spec.fixed_obs:
                task = replace(task, fixed_obs=True)
            if spec.stock is not None:
                task = replace(task, frictions=task.frictions.merged({"stock": spec.stock}))
            self._tasks[key[:3]] = task_for(task, spec.agent, own_settings=not is_benchmark)
        return Job(key, self._tasks[key[:3]], spec, is_benchmark, self._spare_envs)


def _record_of(task: Task) -> dict[str, Any]:
    record = task.record() | {DETAILS: task.details()}
    return record | {WORLD_CODE: world_digest(task)} if task.has_own_world else record


def budgets_for(task: Task, budgets: tuple[int | str, ...]) -> tuple[int, ...]:
    return tuple(
        sorted({tests_per_day(budget, task.community.n_people) for budget in budgets} or {task.budget})
    )


class Experiment(Schema):
    """An experiment plays each scenario under each variant of the env's arguments."""

    scenarios: Annotated[tuple[str, ...], Field(min_length=1)]
    variants: Annotated[tuple[Settings, ...], Field(min_length=1)] = (Settings(),)
    policies: Annotated[tuple[str, ...], Field(min_length=1)]
    budgets: tuple[Budget, ...] = ()  # the scenario's own if empty
    episodes: Episodes = 30
    quick_budgets: tuple[Budget, ...] = ()  # with --quick; `budgets` if empty
    quick_episodes: Episodes = 3


class StudyFile(Schema):
    format: Literal[1] = 1
    title: str = "Study"
    seed: int = 0
    paper_claims: bool = False  # whether the report checks the paper's claims
    experiments: Annotated[tuple[Experiment, ...], Field(min_length=1)]

    def unused(self) -> list[str]:
        """Remark on what the file sets to no effect."""
        return [
            f"experiment {number}: a variant's budget is not used, as the experiment lists budgets."
            for number, experiment in enumerate(self.experiments, start=1)
            if experiment.budgets and any(variant.budget is not None for variant in experiment.variants)
        ]

    def study(self, quick: bool = False, beside: Path = Path()) -> Study:
        """Load the study that the file describes. Paths are looked for `beside` the file first."""
        blocks: list[Block] = []
        for experiment in self.experiments:
            budgets = (quick and experiment.quick_budgets) or experiment.budgets
            episodes = min(experiment.quick_episodes, experiment.episodes) if quick else experiment.episodes
            policies = tuple(_protocol_beside(beside, name) or name for name in experiment.policies)
            for name in experiment.scenarios:
                local = name not in shipped("scenarios") and exists(beside / name)
                scenario = load_scenario(beside / name if local else name)
                for variant in experiment.variants:
                    model = None if variant.model is None else load_model(variant.model, beside)
                    task = Task.of(
                        scenario,
                        variant.model_copy(update={"model": model, "test": plain_test(variant.test, beside)}),
                    )
                    label = ", ".join([scenario.name, *_described(variant)])
                    blocks.append(Block(label, task, policies, budgets_for(task, budgets), episodes))
        records: dict[str, Any] = {}
        for block in blocks:
            record = block.task.record(), block.task.details()
            if records.setdefault(block.label, record) != record:
                raise InputError(
                    f"two different setups are both called {block.label!r}; give each scenario a name"
                )
        fixed = {"paper_claims": self.paper_claims}
        return Study(self.title, self.seed, tuple(blocks), fixed, tuple(self.unused()))


def load_study(name: str, quick: bool = False) -> Study:
    path = find_config("studies", "study", name)
    return StudyFile.parse(read_yaml(path), path).study(quick, path.parent)


def _protocol_beside(folder: Path, name: str) -> PolicySpec | None:
    is_there = name.lower().endswith((".yaml", ".yml")) and exists(folder / name)
    return named(folder / name).renamed(name) if is_there else None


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
