"""This module shows a comparison of plans as a table of numbers, a table of text, and one page to print."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from epigym.advice.planning import assumptions as plan_assumptions
from epigym.advice.planning import words as plan_words
from epigym.advice.planning.defaults import R0_SOURCE
from epigym.advice.planning.outcomes import large_outbreak_size
from epigym.advice.planning.plot import trade_off_plot
from epigym.advice.planning.study import Comparison
from epigym.studies.statistics import Estimate
from epigym.support.pages import data_uri, render
from epigym.support.text_table import TextTable

COLUMNS = {
    "infections": "Infections",
    "large_outbreak": "Chance of a large outbreak",
    "days_absent": "Days absent",
    "tests": "Tests",
    "retests": "Retests",
    "infected_after_release": "Infected after early release",
    "severe_cases": "Severe cases",
    "deaths": "Deaths",
}


def _estimates(comparison: Comparison, plan: str) -> dict[str, Estimate]:
    """Return the plan's figure in each column that its episodes have."""
    outcomes, size = comparison.outcomes, large_outbreak_size(comparison.task.community.n_people)
    found = {name: outcomes.mean(plan, name) for name in COLUMNS if name in outcomes.episodes[plan]}
    found["large_outbreak"] = outcomes.chance_of(plan, size)
    return {name: found[name] for name in COLUMNS if name in found}


def summary(comparison: Comparison) -> pd.DataFrame:
    """Return plans.csv. `difference` is a plan's infections minus those of the first plan, paired by seed."""
    outcomes, unbeaten = comparison.outcomes, comparison.outcomes.unbeaten()
    rows = []
    for plan in outcomes.episodes:
        found = _estimates(comparison, plan)
        estimates = {name: found[name] for name in ("infections", "days_absent", "tests")} | found
        estimates["difference"] = outcomes.difference(plan, comparison.plans[0].name)
        for other in comparison.other_r0s:
            estimates[f"infections_{'lower' if other.r0 < outcomes.r0 else 'higher'}_r0"] = other.mean(plan)
        row: dict[str, object] = {"plan": plan}
        for name, estimate in estimates.items():
            row[name], row[f"{name}_low"], row[f"{name}_high"] = estimate
        rows.append(row | {"unbeaten": plan in unbeaten})
    return pd.DataFrame(rows)


def _cell(column: str, estimate: Estimate) -> tuple[str, str]:
    """Write a figure and its 95% interval."""
    if column == "large_outbreak":
        return f"{estimate.value:.0%}", f"{100 * estimate.low:.0f}\u2013{estimate.high:.0%}"
    margin = (estimate.high - estimate.low) / 2
    interval = f"\u00b1 {margin:,.{plan_words.decimals(estimate.value)}f}"
    return plan_words.figure(estimate.value), interval if margin > 0 else ""


def _cells(comparison: Comparison, plan: str) -> dict[str, tuple[str, str]]:
    return {COLUMNS[name]: _cell(name, estimate) for name, estimate in _estimates(comparison, plan).items()}


def text_table(comparison: Comparison) -> TextTable:
    cells = {plan: _cells(comparison, plan) for plan in comparison.outcomes.ranked()}
    rows = [[plan, *(value for value, _ in own.values())] for plan, own in cells.items()]
    episodes = len(next(iter(comparison.outcomes.episodes.values())))
    title = f"{comparison.task.scenario.name}: means of {episodes:,} episodes of {comparison.task.days} days"
    return TextTable(title, ["Plan", *next(iter(cells.values()))], rows)


def page(comparison: Comparison) -> str:
    """Return the page as HTML. Plans are numbered from the fewest infections to the most."""
    task, outcomes = comparison.task, comparison.outcomes
    by_name, unbeaten = {plan.name: plan for plan in comparison.plans}, outcomes.unbeaten()
    by_r0 = sorted([outcomes, *comparison.other_r0s], key=lambda each: each.r0)
    rows: list[dict[str, Any]] = [
        {
            "number": number,
            "name": plan,
            "description": plan_assumptions.description(task, by_name[plan]),
            "is_unbeaten": plan in unbeaten,
            "cells": _cells(comparison, plan),
            "by_r0": [plan_words.figure(each.mean(plan).value) for each in by_r0],
        }
        for number, plan in enumerate(outcomes.ranked(), start=1)
    ]
    return render(
        Path(__file__).with_name("page.html.jinja"),
        title=task.scenario.name,
        days=task.days,
        answer=plan_words.answer(comparison),
        warnings=list(plan_words.warnings(comparison)),
        rows=rows,
        episodes=len(outcomes.episodes[rows[0]["name"]]),
        outside=plan_words.figure(outcomes.mean(rows[0]["name"], "infected_external").value),
        large=large_outbreak_size(task.community.n_people),
        plot=data_uri(trade_off_plot(outcomes)),
        order=plan_words.order(comparison),
        r0_header=[f"R0 {each.r0:.2g}" for each in by_r0],
        notes=[note for note in task.scenario.notes if not note.startswith(("Warning", R0_SOURCE))],
        assumptions=list(plan_assumptions.assumptions(comparison)),
        flags=re.compile(r"(--[a-z][a-z0-9-]*)"),
    )
