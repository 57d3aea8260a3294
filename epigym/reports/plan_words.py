"""This module words a comparison of plans for someone who knows no epidemiology."""

import math
from collections.abc import Iterator, Sequence

from epigym.advice.plan_study import Comparison, Target
from epigym.studies.statistics import Estimate
from epigym.support.text import counted

from .paired_setups import release_warning


def figure(value: float) -> str:
    """Write a count with the decimals that its size calls for."""
    return f"{value:z,.{decimals(value)}f}"


def decimals(value: float) -> int:
    return 0 if abs(value) >= 20 or value == 0 else 1 if abs(value) >= 1 else 2 if abs(value) >= 0.1 else 3


def _with_interval(estimate: Estimate) -> str:
    if math.isnan(estimate.low):  # a single episode
        return figure(estimate.value)
    return f"{figure(estimate.value)} (95% interval {figure(estimate.low)} to {figure(estimate.high)})"


def joined(words: Sequence[str], last: str = "and") -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last} {words[-1]}"


def _introduced(comparison: Comparison, name: str) -> str:
    """Spell out a plan whose name would mean nothing to a newcomer."""
    plan = next(plan for plan in comparison.plans if plan.name == name)
    if plan.policy.name == "belief":
        at_home = " and the riskiest people kept at home" if comparison.task.stay_home else ""
        return f"{counted(plan.tests_a_day or 0, 'targeted test')} a day{at_home} (belief)"
    return {"none": "doing nothing", "symptom": "isolating only people with symptoms"}.get(name, name)


def answer(comparison: Comparison) -> str:
    """Say which plan leaves the fewest infections, what it costs, and what meets the target or is best overall."""
    task, outcomes = comparison.task, comparison.outcomes
    best, *others = outcomes.ranked()
    size = f"{figure(outcomes.mean(best).value)} among {task.community.n_people:,} people in {task.days} days"
    if not others:
        sentences = [
            f"With {_introduced(comparison, best)}, expect infections to number {size}.",
            f"That costs {_cost(comparison, best)}.",
        ]
    else:
        rival = next(plan.name for plan in comparison.plans if plan.name != best)
        close = [plan for plan in others if not outcomes.is_clearly_ahead(best, plan)]
        lead = f"{_with_interval(outcomes.difference(rival, best))} fewer than with {_introduced(comparison, rival)}"
        doubt = f", though these runs cannot tell it from {joined(close, 'or')}" if close else ""
        sentences = [
            f"The fewest infections come with {_introduced(comparison, best)}: {size}, which is {lead}{doubt}.",
            f"That costs {_cost(comparison, best)}, against {_cost(comparison, rival)}.",
        ]
    if comparison.target:
        sentences.append(_target(comparison, comparison.target))
    elif others and task.absence_price:
        balanced = min(outcomes.episodes, key=lambda plan: outcomes.mean(plan, "burden").value)
        days = figure(1 / task.absence_price)
        sentences.append(
            f"If one infection is as bad as {days} days absent, {balanced} does best on the two together."
        )
    return " ".join(sentences)


def _cost(comparison: Comparison, plan: str) -> str:
    days, tests = (round(comparison.outcomes.mean(plan, metric).value) for metric in ("days_absent", "tests"))
    return f"{counted(days, 'day')} absent and {counted(tests, 'test')}"


def _target(comparison: Comparison, target: Target) -> str:
    plan, outcomes = target.plan, comparison.outcomes
    goal, left = f"mean infections under {target.infections:g}", _with_interval(outcomes.mean(plan.name))
    if target.is_met:
        tests = counted(plan.tests_a_day or 0, "test")
        return f"To keep {goal}, {plan.policy.name} needs {tests} a day, which leaves {left}."
    outside = figure(outcomes.mean(plan.name, "infected_external").value)
    return (
        f"No number of tests lets {plan.policy.name} keep {goal}: testing everyone every day leaves {left},"
        f" of which {outside} are caught outside."
    )


def order(comparison: Comparison) -> str:
    """Say whether the plans keep their order, by infections, at a lower and a higher R0."""
    outcomes, others = comparison.outcomes, comparison.other_r0s
    if not others or len(comparison.plans) < 2:
        return " ".join(comparison.out_of_reach)
    reversals = [
        f"at R0 {other.r0:.2g}, {behind} leaves fewer infections than {ahead}"
        for other in others
        for ahead, behind in outcomes.reversals(other)
    ]
    where = f"at R0 {joined([f'{other.r0:.2g}' for other in others])}"
    if reversals:
        more = f"; {counted(len(reversals) - 2, 'more pair')} change places" if len(reversals) > 2 else ""
        verdict = f"The order does not hold: {'; '.join(reversals[:2])}{more}."
    elif all(other.ranked() == outcomes.ranked() for other in others):
        verdict = f"The order holds {where}."
    else:
        verdict = f"The order holds {where}, except between plans that are too close to tell apart."
    return " ".join([verdict, *comparison.out_of_reach])


def warnings(comparison: Comparison) -> Iterator[str]:
    """Yield what a reader must know before trusting the order of the plans."""
    yield from (note for note in comparison.task.scenario.notes if note.startswith("Warning"))
    if warning := release_warning(comparison.outcomes.episodes):
        yield warning
    for plan, episodes in comparison.outcomes.episodes.items():
        if "tests_lacked" in episodes and (lacked := episodes["tests_lacked"].mean()):
            yield f"{plan} called for {figure(lacked)} more tests than it was allowed."
