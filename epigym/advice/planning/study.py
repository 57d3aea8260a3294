"""This module plays a manager's plans as a study, and searches for the fewest tests that meet a target."""

import hashlib
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from epigym.advice.planning.outcomes import Outcomes
from epigym.advice.planning.plans import Plan, with_the_same_tests
from epigym.data.r0 import reproduction_number
from epigym.data.task import Task
from epigym.errors import InputError, brief, is_number
from epigym.scenarios.loading import load_task
from epigym.studies.executors import Workers
from epigym.studies.jobs import key_of
from epigym.studies.policy_specs import named
from epigym.studies.runner import default_folder, played, run_study
from epigym.studies.store import DETAILS, MANIFEST, Manifest, saved_rows, set_aside
from epigym.studies.study import Block, Study, check_episodes
from epigym.support.files import locked
from epigym.support.terminal import remark

R0_FACTORS = {"lower": 2 / 3, "higher": 1.5}


class Target(NamedTuple):
    """`plan` has the fewest tests a day that keep mean infections under the target, or else tests everyone."""

    infections: float
    plan: Plan
    is_met: bool


@dataclass(frozen=True)
class Comparison:
    """A comparison holds all that the page of plans shows."""

    task: Task
    plans: list[Plan]
    outcomes: Outcomes
    other_r0s: list[Outcomes]
    out_of_reach: list[str]  # why a lower or a higher R0 could not be tried
    target: Target | None


class PlanStudy:
    """This is one community's study of plans, with a setup for its own R0, a lower one and a higher one."""

    def __init__(self, task: Task, plans: list[Plan], target: float | None, episodes: int, seed: int) -> None:
        check_episodes(episodes)
        if target is not None and not (is_number(target) and 0 < target < math.inf):
            raise InputError(f"target: expected a number of infections above 0, got {brief(target)}")
        self.task, self.plans, self.target, self.episodes, self.seed = task, plans, target, episodes, seed
        self.label, own_r0 = task.scenario.name, reproduction_number(task.community, task.model)
        self.tasks, self.r0s = {self.label: task}, {self.label: own_r0}
        self.out_of_reach = [] if own_r0 else ["Nobody can infect anybody here, so no other R0 was tried."]
        for word, factor in R0_FACTORS.items() if own_r0 else ():
            label, r0 = f"{self.label}, {word} R0", float(f"{own_r0 * factor:.3g}")
            try:
                self.tasks[label], self.r0s[label] = load_task(task, r0=r0), r0
            except InputError as error:
                self.out_of_reach.append(f"A {word} R0 could not be tried ({error}).")

    def default_folder(self) -> Path:
        """Name a folder after the question, so that the same command finds it again and no other replaces its page."""
        study = self._study(self.plans)
        question = {
            "plans": [(plan.policy.name, plan.tests_a_day) for plan in self.plans],
            "target": self.target,
        }
        return default_folder(replace(study, blocks=study.blocks[:1], fixed=study.fixed | question))

    @contextmanager
    def compared(
        self, workers: Workers, out: str | PathLike[str] | None, resume: bool
    ) -> Iterator[Comparison]:
        """Play what `out` lacks, and hold that folder while the caller writes the comparison into it."""
        plans, found = self.plans, None
        if out is not None:
            self._set_aside_earlier_defaults(Path(out))
        with played(self._study(plans), workers, out, resume) as folder:
            if rival := with_the_same_tests(self.task, plans, self._outcomes(self.label, plans, folder)):
                plans = [*plans, rival]
                _play_more(self._study(plans), folder, workers)
            if self.target is not None:
                found = self._search(self.target, folder, workers)
                if found.plan.name not in (plan.name for plan in plans):
                    plans = [*plans, found.plan]
                    _play_more(self._study(plans), folder, workers)
            own, *others = (self._outcomes(label, plans, folder) for label in self.tasks)
            yield Comparison(self.task, plans, own, others, self.out_of_reach, found)

    def _set_aside_earlier_defaults(self, folder: Path) -> None:
        """Before 0.4.0 the same command meant another disease or R0. Keep such a folder's results, and begin anew."""
        if not (folder / MANIFEST).is_file():
            return
        with locked(folder):
            held, study = Manifest.read(folder), self._study(self.plans)
            now = study.records[self.label]
            setup = held.setups.get(self.label)
            if not setup or DETAILS in setup.settings or not setup.differences(now):
                return
            if all(setup.settings.get(key) == now.get(key) for key in ("people", "groups", "days")):
                place = set_aside(folder, held.policies)
                fixed = {"seed": int(self.seed), **study.fixed}
                held.model_copy(update={"setups": {}, "policies": {}, "fixed": fixed}).write(folder)
                remark(
                    f"The folder was made under an earlier release's defaults. Its results are kept in {place}."
                )

    def _study(self, plans: Sequence[Plan], trials: Sequence[Plan] = ()) -> Study:
        """Return the study of `plans` at every R0, and of `trials` at the community's own."""
        blocks = [self._block(label, plan) for label in self.tasks for plan in plans]
        blocks += [self._block(self.label, plan) for plan in trials]
        # A plan's folder has always recorded its ages in this way, so it must go on doing so.
        chances = b"".join(each.tobytes() for each in self.task.severity_by_person.values())
        fixed = {"ages": hashlib.sha256(chances).hexdigest()[:8]}
        return Study(f"Plans for {self.label}", self.seed, tuple(blocks), fixed)

    def _search(self, target: float, folder: Path, workers: Workers) -> Target:
        """Vary the budget of the first plan that has one, or else of `belief`."""
        policy = next((plan.policy for plan in self.plans if plan.has_budget), None) or named("belief")
        known = [self._budget(plan) for plan in self.plans if plan.policy.name == policy.name]

        def is_enough(tests_a_day: int) -> bool:
            trial = Plan(policy, tests_a_day)
            if tests_a_day not in known:
                remark(f"Trying {trial.name}.")
                _play_more(self._study(self.plans, [trial]), folder, workers)
            return self._outcomes(self.label, [trial], folder).mean(trial.name).value < target

        everyone = self.task.community.n_people
        fewest = fewest_enough(is_enough, [*known, everyone])
        return Target(target, Plan(policy, everyone if fewest is None else fewest), fewest is not None)

    def _budget(self, plan: Plan) -> int:
        return self.task.community.n_people if plan.tests_a_day is None else plan.tests_a_day

    def _block(self, label: str, plan: Plan) -> Block:
        return Block(label, self.tasks[label], (plan.policy,), (self._budget(plan),), self.episodes)

    def _outcomes(self, label: str, plans: Sequence[Plan], folder: Path) -> Outcomes:
        """Read these plans on this study's seeds, whatever else earlier runs have left in the folder."""
        metrics = {key_of(row): row["metrics"] for row in saved_rows(folder)}
        seeds = pd.RangeIndex(self.seed, self.seed + self.episodes, name="seed")
        episodes = {
            plan.name: pd.DataFrame(
                [metrics[label, plan.policy.name, self._budget(plan), seed] for seed in seeds], seeds
            )
            for plan in plans
        }
        return Outcomes(self.r0s[label], episodes)


def _play_more(study: Study, folder: Path, workers: Workers) -> None:
    """Add to a folder whose policies this run has already checked."""
    if failures := run_study(study, folder, workers, resume=True, stop_at_failure=True, quiet=True):
        raise InputError(str(failures[0]))


def fewest_enough(is_enough: Callable[[int], bool], first_tries: Iterable[int]) -> int | None:
    """Find by bisection a number that is enough, where one fewer is not. Return None if no first try is enough."""
    too_few = -1
    for enough in sorted(set(first_tries)):
        if is_enough(enough):
            break
        too_few = enough
    else:
        return None
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if is_enough(middle):
            enough = middle
        else:
            too_few = middle
    return enough
