"""This module says what a manager's plans are."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from epigym.advice.planning.figures import latent_days, longest_usual_incubation
from epigym.advice.planning.outcomes import Outcomes
from epigym.data.scenario import Budget
from epigym.data.task import Task
from epigym.errors import InputError
from epigym.policies.registry import EXCLUDE_UNVACCINATED, GENERAL_PROTOCOLS, is_protocol
from epigym.studies.policy_specs import PolicySpec, named, sees_hidden_state
from epigym.studies.study import budgets_for
from epigym.support.schema import Schema

DEFAULT_PLANS = ("symptom", *GENERAL_PROTOCOLS, "belief")
DEFAULT_BUDGETS = ("2%", "5%", "15%")  # the last uses about as many tests as weekly screening
_SHORTEST_RESPONSE = 7  # days after a case, among the built-in protocols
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


def choose_plans(
    task: Task, names: Sequence[str | PathLike[str]] | None, budgets: Sequence[int | str] = ()
) -> list[Plan]:
    """Make a plan of each protocol, and one for each budget of each other policy that tests.

    Without `names`, they are the usual plans, with `exclude-unvaccinated` if anyone is vaccinated.
    """
    if names is None:
        names = [
            *DEFAULT_PLANS[:-1],
            *[EXCLUDE_UNVACCINATED] * bool(task.vaccine_coverage.any()),
            DEFAULT_PLANS[-1],
        ]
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
            plans.append(Plan(_long_enough(policy, task), None, stem if stems[stem] == 1 else ""))
        elif policy.name in _WITHOUT_TESTS:
            plans.append(Plan(policy, 0))
        else:
            plans += [Plan(policy, budget) for budget in tests_a_day]
    if budgets and not any(plan.has_budget for plan in plans):
        raise InputError("budgets: no plan uses them, as a protocol takes the tests it needs; add belief")
    return plans


def with_the_same_tests(task: Task, plans: Sequence[Plan], outcomes: Outcomes) -> Plan | None:
    """Return `belief` with a stock of the tests that the best of the testing protocols used, if both are compared."""
    protocols = {plan.name for plan in plans if is_protocol(plan.policy.agent)}
    tests = {
        name: round(outcomes.mean(name, "tests").value) for name in outcomes.ranked() if name in protocols
    }
    stock = next(filter(None, tests.values()), None)
    belief = next((plan.policy for plan in plans if plan.policy.name == "belief"), None)
    if stock is None or belief is None or task.frictions.stock is not None:
        return None
    return Plan(replace(belief.renamed(f"belief (stock of {stock})"), stock=stock), None)


def _long_enough(policy: PolicySpec, task: Task) -> PolicySpec:
    """Stretch a built-in protocol over the incubation period, if it would end before a contact is even contagious."""
    if policy.name not in GENERAL_PROTOCOLS or latent_days(task.model) <= _SHORTEST_RESPONSE:
        return policy
    # A contact who returns on the morning of their onset is isolated for it, so the last day is not needed.
    protocol = policy.agent.lasting(longest_usual_incubation(task.model) - 1)
    return replace(policy, agent=protocol, fingerprint=protocol.fingerprint)
