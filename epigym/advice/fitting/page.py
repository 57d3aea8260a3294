"""The page fit.html shows the fitted rates, and the observed outbreak beside simulated ones."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, PercentFormatter

from epigym.advice.fitting.check import Band, Check
from epigym.advice.fitting.estimate import Estimate
from epigym.errors import listed
from epigym.support.arrays import Array
from epigym.support.pages import data_uri, render
from epigym.support.plots import Chart, drawn
from epigym.support.text_table import TextTable

_BLUE = "#0072B2"
_LONGEST_BY_DAY = 42  # a longer period's curve is by week
_MOST_POINTS = 500  # of a ranking of groups


def page(found: Estimate, check: Check, notes: Sequence[str]) -> str:
    charts = _charts(found, check)
    images = [(title, data_uri(drawn(title, [chart], ("svg",))["svg"])) for title, chart in charts]
    return render(
        Path(__file__).with_name("page.html.jinja"),
        name=found.scenario.name,
        findings=findings(found, check),
        warnings=found.warnings,
        rates=rates_table(found),
        check=check_table(check),
        weeks=_weeks_table(found),
        images=images,
        runs=check.runs,
        tests_a_day=found.tests_a_day,
        notes=notes,
    )


def figure(value: float, digits: int = 2) -> str:
    """Write a number to significant digits, without an exponent."""
    return np.format_float_positional(value, digits, unique=False, fractional=False, trim="-")


def rates_table(found: Estimate) -> TextTable:
    rows = [
        [rate.kind, figure(rate.pair_rate), f"{figure(rate.low)} to {figure(rate.high)}", f"{rate.share:.0%}"]
        for rate in found.rates
    ]
    return TextTable(
        "Rates for a pair over one illness; from outside, for a person in a day",
        ["Kind", "Rate", "95% interval", "Share of cases"],
        rows,
    )


def _compared(check: Check) -> dict[str, Band]:
    spreads = {f"spread by {kind}": clustering.sd for kind, clustering in check.by_kind.items()}
    return {"attack rate": check.attack_rate, **spreads}


def check_table(check: Check) -> TextTable:
    rows = [
        [
            name[0].upper() + name[1:],
            f"{band.observed:.1%}",
            f"{band.low:.1%} to {band.high:.1%}",
            band.verdict,
        ]
        for name, band in _compared(check).items()
    ]
    return TextTable("Observed against simulated", ["", "Observed", "90% band", "It lies"], rows)


def _weeks_table(found: Estimate) -> TextTable:
    rows = [
        [str(found.period.date_of(7 * week)), figure(rate), f"{figure(low)} to {figure(high)}"]
        for week, (rate, low, high) in enumerate(found.weekly)
    ]
    return TextTable("A person's daily rate from outside", ["Week from", "Rate", "95% interval"], rows)


def findings(found: Estimate, check: Check) -> list[str]:
    """Put the fit in a few sentences."""
    cases, people = int(check.so_far.observed[-1]), found.scenario.community.n_people
    lines = [
        "Cases: {:,} among {:,} people. Infections, recorded or not: about {:,.0f} ({:,.0f} to {:,.0f}).".format(
            cases, people, *found.infections
        ),
        "One infection leads to {:.2f} more ({:.2f} to {:.2f}) while everybody else is susceptible.".format(
            *found.r
        ),
    ]
    if found.size_effect[0] > 0:
        lines.append(
            "A pair's rate is lower in a larger group: the size effect is {:g} ({:g} to {:g}), ".format(
                *found.size_effect
            )
            + "and a kind's rate is the mean over its pairs."
        )
    weeks = check.weekly.inside
    line = f"The observed curve is inside the simulated 90% band in {weeks.sum()} of {len(weeks)} weeks."
    if misses := [f"{name} ({band.verdict})" for name, band in _compared(check).items() if not band.inside]:
        line += f" Outside their bands: {listed(misses)}."
    return [*lines, line]


def _charts(found: Estimate, check: Check) -> Iterator[tuple[str, Chart]]:
    dates = np.datetime64(found.period.day_zero) + np.arange(found.period.days)
    if len(dates) <= _LONGEST_BY_DAY:
        yield "New cases by day", partial(_band_chart, dates, check.daily, "Cases")
    else:
        yield (
            "New cases by week",
            partial(_band_chart, dates[::7], check.weekly, "Cases in the week from that day"),
        )
    yield "Cases so far", partial(_band_chart, dates, check.so_far, "Cases")
    for kind, clustering in check.by_kind.items():
        yield f"How cases cluster by {kind}", partial(_ranking_chart, clustering.ranked)
    yield "The fitted rate from outside, with its 95% interval", partial(_outside_chart, dates, found)


def _draw_band(axes: Axes, places: Array, band: Band, shown: Array | slice = slice(None)) -> None:
    axes.fill_between(places[shown], band.low[shown], band.high[shown], color=_BLUE, alpha=0.2, linewidth=0)
    axes.plot(
        places[shown], band.median[shown], color=_BLUE, linestyle="--", gid="simulated: median, 90% band"
    )
    axes.plot(places[shown], band.observed[shown], color="black", gid="observed")
    axes.set_ylim(bottom=0)


def _label_dates(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def _band_chart(dates: Array, band: Band, label: str, axes: Axes) -> None:
    _draw_band(axes, dates, band)
    _label_dates(axes)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_ylabel(label)


def _ranking_chart(band: Band, axes: Axes) -> None:
    groups = len(band.observed)
    shown = np.unique(np.linspace(0, groups - 1, _MOST_POINTS).astype(int))
    _draw_band(axes, np.arange(1, groups + 1), band, shown)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel="Groups, from the worst hit", ylabel="Members who were cases")


def _outside_chart(dates: Array, found: Estimate, axes: Axes) -> None:
    rate, low, high = (1000 * np.repeat(found.weekly, 7, axis=0)[: len(dates)]).T
    axes.fill_between(dates, low, high, step="post", color=_BLUE, alpha=0.2, linewidth=0)
    axes.step(dates, rate, where="post", color=_BLUE)
    _label_dates(axes)
    axes.set(ylabel="Infections a day per 1,000 people", ylim=(0, None))
