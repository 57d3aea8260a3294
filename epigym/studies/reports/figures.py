"""Charts of results. Each draws on an `Axes`, so that pages and docs can arrange them as they like."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, SymmetricalLogLocator

from epigym.errors import printable
from epigym.studies.reports.style import COUNTERS, METRICS, OTHER_COLOURS, WITHOUT_TESTS, look, policy_label
from epigym.studies.results import Results
from epigym.studies.statistics import mean
from epigym.support.arrays import Array
from epigym.support.plots import Chart

_CURVES = {"ill": "Ill people", "infected": "Infections so far"}


def metric_chart(results: Results, label: str, metric: str, title: str = "") -> Chart:
    """Chart a metric against the budget, or as a bar per policy if there is one budget."""
    table, name = results.by_seed(label, metric), METRICS.get(metric, metric.replace("_", " ").capitalize())
    policies = results.policies(label)

    def bars(axes: Axes) -> None:
        for place, policy in enumerate(policies):
            estimate = mean(table[policy, results.budgets(label)[0]])
            margin = np.nan_to_num(estimate.high - estimate.value)
            axes.barh(
                place, estimate.value, xerr=margin, color=look(policy)["color"], ecolor="#555555", capsize=3
            )
        axes.set_yticks(range(len(policies)), [printable(policy_label(policy))[-36:] for policy in policies])
        axes.set(xlabel=name, title=title, ylim=(len(policies) - 0.4, -0.6))

    def lines(axes: Axes) -> None:
        for policy in policies:
            budgets = sorted(table[policy].columns)
            value, low, high = np.transpose([mean(table[policy][budget]) for budget in budgets])
            style: Any = look(policy) | ({"marker": ""} if policy in WITHOUT_TESTS else {})
            axes.plot(budgets, value, **style, markersize=5, gid=policy_label(policy), clip_on=False)
            axes.fill_between(budgets, low, high, color=style["color"], alpha=0.13, linewidth=0)
        axes.set(xlabel="Tests a day", ylabel=name, title=title, xlim=(0, None), ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))

    return bars if len(results.budgets(label)) == 1 else lines


def curve_chart(results: Results, label: str, budget: int, curve: str) -> Chart:
    def chart(axes: Axes) -> None:
        for policy in results.policies(label):
            if curves := results.curves.get((label, policy, budget)):
                values = curves[curve].cumsum() if curve == "infected" else curves[curve]
                style: Any = look(policy)
                axes.plot(values, **style, markevery=0.15, markersize=5, gid=policy_label(policy))
        axes.set(xlabel="Day", ylabel=_CURVES[curve], xlim=(0, None), ylim=(0, None))

    return chart


def counters_chart(results: Results, label: str, budget: int) -> Chart:
    """Chart the paper's Fig. 11, without the healthy free days, which dwarf the rest."""
    rows = results.rows(label)
    means = rows[rows["budget"] == budget].groupby("policy", sort=False)[list(COUNTERS)].mean()

    def chart(axes: Axes) -> None:
        left = np.zeros(len(means))
        for counter, colour in zip(list(COUNTERS)[1:], ("#44AA99", "#DDCC77", "#882255"), strict=True):
            axes.barh(range(len(means)), means[counter], left=left, color=colour)
            axes.plot([], [], color=colour, linewidth=7, gid=COUNTERS[counter])
            left += means[counter].to_numpy()
        axes.set_yticks(range(len(means)), [printable(policy_label(policy))[-36:] for policy in means.index])
        axes.set(xlabel="Person-days", ylim=(len(means) - 0.4, -0.6))
        axes.xaxis.set_major_locator(MaxNLocator(4))

    return chart


def tradeoff_chart(
    results: Results, label: str, budget: int, by_price: Mapping[float, pd.DataFrame]
) -> Chart:
    """Chart each policy's infections against its days absent, and as a line `belief`'s episodes `by_price`."""
    rows = results.rows(label)

    def chart(axes: Axes) -> None:
        line = [(each["days_absent"].mean(), each["infected_internal"].mean()) for each in by_price.values()]
        if line:
            colour = look("belief")["color"]
            axes.plot(
                *zip(*line, strict=True), ".-", color=colour, linewidth=1, gid="belief, by price of a day"
            )
            for price, point in zip(by_price, line, strict=True):
                axes.annotate(
                    f"{price:g}", point, (4, 4), textcoords="offset points", fontsize=7, color=colour
                )
        for policy, own in rows[rows["budget"] == budget].groupby("policy", sort=False):
            days, infections = mean(own["days_absent"]), mean(own["infected_internal"])
            style: Any = look(str(policy)) | {"linestyle": ""}
            axes.plot(days.value, infections.value, **style, gid=policy_label(str(policy)))
            axes.plot(
                days[1:],
                [infections.value] * 2,
                [days.value] * 2,
                infections[1:],
                color=style["color"],
                linewidth=0.7,
            )
        axes.set_xscale(
            "symlog", linthresh=100
        )  # closing groups costs tens of times what isolating cases does
        axes.xaxis.set_major_locator(SymmetricalLogLocator(subs=(1, 3), linthresh=100, base=10))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.tick_params(axis="x", labelsize=8)
        axes.set(xlabel="Days absent (log scale)", ylabel="Infected inside", ylim=(0, None))

    return chart


def groups_chart(ill: Mapping[str, Array]) -> Chart:
    def chart(axes: Axes) -> None:
        for number, (name, curve) in enumerate(ill.items()):
            style: Any = {"color": OTHER_COLOURS[number], "linestyle": ("-", "--", ":")[number % 3]}
            axes.plot(curve, **style, gid=printable(name)[:28])
        axes.set(xlabel="Day", ylabel="Ill people", xlim=(0, None), ylim=(0, None))
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))

    return chart
