"""This module words a comparison of plans for someone who knows no epidemiology."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

from epigym.advice.planning.defaults import has_assumed_risks
from epigym.advice.planning.figures import share_of_contagious_days_found
from epigym.advice.planning.study import Comparison, Target
from epigym.data.configs import is_covid
from epigym.studies.episode import task_for
from epigym.studies.results import release_warning
from epigym.studies.statistics import Estimate
from epigym.support.text import counted

_MOST_NAMED = 3
_PLAIN_NAMES = {"none": "doing nothing", "symptom": "isolating only people with symptoms"}


def figure(value: float) -> str:
    """Write a count with the decimals that its size calls for."""
    return f"{value:z,.{decimals(value)}f}"


def decimals(value: float) -> int:
    return 0 if abs(value) >= 20 or value == 0 else 1 if abs(value) >= 1 else 2 if abs(value) >= 0.02 else 3


def _with_interval(estimate: Estimate) -> str:
    if math.isnan(estimate.low):  # a single episode
        return figure(estimate.value)
    return f"{figure(estimate.value)} (give or take {figure(estimate.high - estimate.value)})"


def joined(words: Sequence[str], last: str = "and") -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last} {words[-1]}"


def _introduced(comparison: Comparison, name: str) -> str:
    """Spell out a plan whose name would mean nothing to a newcomer."""
    plan = next(plan for plan in comparison.plans if plan.name == name)
    if plan.has_budget:
        keeps_at_home = plan.policy.name == "belief" and comparison.task.stay_home
        at_home = " and the riskiest people kept at home" if keeps_at_home else ""
        return f"{counted(plan.tests_a_day or 0, 'test')} a day{at_home} ({plan.policy.name})"
    if plan.policy.stock is not None:
        return f"{counted(plan.policy.stock, 'test')} used when and where they should help most (belief)"
    return _PLAIN_NAMES.get(name, name)


def answer(comparison: Comparison) -> str:
    """Say what meets the target, which plan leaves the fewest infections and at what cost, or what is best overall."""
    task, outcomes = comparison.task, comparison.outcomes
    best = outcomes.ranked()[0]
    rival = next((plan.name for plan in comparison.plans if plan.name != best), None)
    name = best if comparison.target else _introduced(comparison, best)
    cost = _cost(comparison, best)
    size = f"{figure(outcomes.mean(best).value)} among {task.community.n_people:,} people in {task.days} days"
    if rival is None:
        sentences = [f"With {name}, expect infections to number {size}.", f"That costs {cost}."]
    else:
        sentences = [
            f"The fewest infections come with {name}: {size}, which is {_lead(comparison, best, rival)}.",
            f"That costs {cost}, against {_cost(comparison, rival)}.",
        ]
    if comparison.target:
        sentences.insert(0, _target(comparison, comparison.target))
    elif rival and task.absence_price:
        balanced = min(outcomes.episodes, key=lambda plan: outcomes.mean(plan, "burden").value)
        days = figure(1 / task.absence_price)
        sentences.append(f"If one infection is as bad as {days} days absent, {balanced} is the best balance.")
    return " ".join(sentences)


def _lead(comparison: Comparison, best: str, rival: str) -> str:
    """Say how far the best plan is ahead of its rival, and which plans it is not clearly ahead of."""
    outcomes = comparison.outcomes
    gap, name = outcomes.difference(rival, best), _PLAIN_NAMES.get(rival, rival)
    if gap.value == 0:
        return f"as many as with {name}"
    lead = f"{_with_interval(gap)} fewer than with {name}"
    close = [plan for plan in outcomes.ranked()[1:] if not outcomes.is_clearly_ahead(best, plan)]
    if not close:
        return lead
    if close == [rival]:
        return f"{lead}, though that may be chance"
    others = joined(close, "or") if len(close) <= _MOST_NAMED else f"{len(close)} other plans"
    return f"{lead}, though these runs cannot tell it from {others}"


def _cost(comparison: Comparison, plan: str) -> str:
    days, tests = (round(comparison.outcomes.mean(plan, metric).value) for metric in ("days_absent", "tests"))
    return f"{counted(days, 'day')} absent and {counted(tests, 'test')}"


def _target(comparison: Comparison, target: Target) -> str:
    plan, outcomes = target.plan, comparison.outcomes
    goal, left = f"mean infections under {target.infections:g}", outcomes.mean(plan.name)
    if target.is_met:
        doubt = f"; the true mean is then likely to be {figure(left.low)} to {figure(left.high)}"
        return f"Keeping {goal} takes {_introduced(comparison, plan.name)}{'' if math.isnan(left.low) else doubt}."
    outside = figure(outcomes.mean(plan.name, "infected_external").value)
    stock = comparison.task.frictions.stock
    most = (
        "testing everyone every day"
        if stock is None
        else f"with no daily limit, the stock of {stock:,} tests"
    )
    return (
        f"No number of tests a day lets {plan.policy.name} keep {goal}: {most} leaves"
        f" {_with_interval(left)}, of which {outside} are caught outside."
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
    elif not any(outcomes.is_clearly_ahead(*pair) for pair in combinations(outcomes.ranked(), 2)):
        verdict = "These runs cannot tell the plans apart, so there is no order to check (see --episodes)."
    elif all(other.ranked() == outcomes.ranked() for other in others):
        verdict = f"The order holds {where}."
    else:
        verdict = f"The order holds {where}, except between plans that are too close to tell apart."
    return " ".join([verdict, *comparison.out_of_reach])


def warnings(comparison: Comparison) -> Iterator[str]:
    """Yield what a reader must know before trusting the order of the plans."""
    task = comparison.task
    yield from (note for note in task.scenario.notes if note.startswith("Warning"))
    yield from _doubts_of_r0(comparison)
    yield from _weak_tests(comparison)
    if warning := release_warning(comparison.outcomes.episodes):
        yield warning
    for plan, episodes in comparison.outcomes.episodes.items():
        if "tests_lacked" in episodes and (lacked := episodes["tests_lacked"].mean()):
            yield f"{plan} called for {figure(lacked)} more tests than it was allowed."


def _doubts_of_r0(comparison: Comparison) -> Iterator[str]:
    task, r0, typical = comparison.task, comparison.outcomes.r0, comparison.task.model.typical_r0
    if task.settings.r0 is not None or task.scenario.fitted or not r0:
        return
    if typical and not typical / 2 < r0 < 2 * typical:
        yield f"With the roster's own risks one case infects {r0:.2g} others, where {typical:g} is typical. See --r0."
    elif not typical and has_assumed_risks(task.scenario) and not is_covid(task.model):
        yield (
            f"The default risks suit COVID-19, and with this disease one case infects {r0:.2g} others. Say how"
            " contagious it really is with --r0."
        )


def _weak_tests(comparison: Comparison) -> Iterator[str]:
    """Warn of each test that misses most contagious days, and name the plans if they do not all use it."""
    by_share: dict[float, list[str]] = {}
    for plan in comparison.plans:
        if comparison.outcomes.mean(plan.name, "tests").value > 0:
            share = share_of_contagious_days_found(task_for(comparison.task, plan.policy.agent))
            by_share.setdefault(share, []).append(plan.name)
    for share, plans in by_share.items():
        if share < 0.5:
            whose = f" of {joined(plans)}" if len(by_share) > 1 else ""
            yield (
                f"The test{whose} is positive on only {share:.0%} of contagious days, so testing does poorly here."
                " Check that it suits the disease (--test, --model)."
            )
