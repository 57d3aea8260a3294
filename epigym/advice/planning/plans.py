"""This module says what a manager's plans are, and under which task they are compared."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from epigym.data.scenario import Budget, Scenario, Settings
from epigym.data.task import Task
from epigym.errors import InputError
from epigym.policies.registry import PROTOCOLS, is_protocol
from epigym.studies.policy_specs import PolicySpec, named, sees_hidden_state
from epigym.studies.study import budgets_for
from epigym.support.schema import Schema

DEFAULT_PLANS = ("symptom", *PROTOCOLS, "belief")
DEFAULT_BUDGETS = ("2%", "5%", "15%")  # the last uses about as many tests as weekly screening
DEFAULT_SETTINGS = Settings(days=90, knowledge="roster", stay_home=True)
REALISTIC_TEST = "antigen"
_WITHOUT_TESTS = ("none", "symptom")


class _Budgets(Schema):
    budgets: tuple[Budget, ...]


@dataclass(frozen=True)
class Plan:
    """A plan is a policy with a number of tests a day. A protocol has None, and takes as many as it needs."""

    policy: PolicySpec
    tests_a_day: int | None
    short_name: str = ""  # of a protocol's file

    @property
    def has_budget(self) -> bool:
        return self.tests_a_day is not None and self.policy.name not in _WITHOUT_TESTS

    @property
    def name(self) -> str:
        return (
            f"{self.policy.name} ({self.tests_a_day} a day)"
            if self.has_budget
            else self.short_name or self.policy.name
        )


def planning_task(scenario: Scenario, settings: Settings) -> Task:
    """Return the scenario's task, with the defaults for plans wherever it and the settings are silent."""
    chosen = settings.over(scenario.settings).over(DEFAULT_SETTINGS)
    if chosen.world not in (None, "epigym"):
        raise InputError(
            f"world: plans are checked at other R0s, which {chosen.world} cannot set; use compare"
        )
    task = Task.of(scenario, chosen)
    if chosen.test is None and chosen.test_errors is None and _has_error_free_test(task):
        return Task.of(scenario, Settings(test=REALISTIC_TEST).over(chosen))
    return task


def _has_error_free_test(task: Task) -> bool:
    return set(task.positive_rates.tolist()) <= {0, 1}


def choose_plans(
    task: Task, names: Sequence[str | PathLike[str]], budgets: Sequence[int | str] = ()
) -> list[Plan]:
    """Make a plan of each protocol, and one for each budget of each other policy that tests."""
    if not names:
        raise InputError("plans: expected at least one")
    tests_a_day = budgets_for(task, _Budgets.parse({"budgets": budgets or DEFAULT_BUDGETS}).budgets)
    policies, plans = {policy.name: policy for policy in map(named, names)}, []
    stems = Counter(Path(name).stem for name in policies)
    for policy in policies.values():
        if sees_hidden_state(policy.name):
            raise InputError(
                f"plans: {policy.name} reads the simulation's hidden state, so nobody can follow it"
            )
        if is_protocol(policy.agent):
            stem = Path(policy.name).stem
            plans.append(Plan(policy, None, stem if stems[stem] == 1 else ""))
        elif policy.name in _WITHOUT_TESTS:
            plans.append(Plan(policy, 0))
        else:
            plans += [Plan(policy, budget) for budget in tests_a_day]
    if budgets and not any(plan.has_budget for plan in plans):
        raise InputError("budgets: no plan uses them, as a protocol takes the tests it needs; add belief")
    return plans
