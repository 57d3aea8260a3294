"""This module plots each plan's infections against its days absent. A plan is its number, so no name is drawn."""

import io
import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from epigym.advice.planning.outcomes import Outcomes
from epigym.support.plots import styled

_BLUE, _GREY = "#0072b2", "#555555"
_WIDEST_LINEAR_RANGE = 8  # the most days absent over the fewest
_MARK_WIDTH, _MARK_HEIGHT = 0.065, 0.1  # as shares of the axes
Point = tuple[float, float]


def trade_off_plot(outcomes: Outcomes) -> bytes:
    """Return the plot as SVG, with the plans that no other beats filled in and joined."""
    points = {
        plan: (outcomes.mean(plan, "days_absent").value, outcomes.mean(plan).value)
        for plan in outcomes.ranked()
    }
    unbeaten = outcomes.unbeaten()
    with styled():
        figure = Figure((4.6, 3), layout="constrained")
        axes = figure.add_subplot()
        axes.plot(*zip(*points.values(), strict=True), ".", color=_GREY)
        axes.plot(
            *zip(*sorted(points[plan] for plan in unbeaten), strict=True), ":", color=_BLUE, linewidth=1
        )
        _scale(axes, *zip(*points.values(), strict=True))
        taken: list[Point] = []
        for number, (plan, point) in enumerate(points.items(), start=1):
            taken.append(_free_place(axes, point, taken))
            edge, face, ink = (_BLUE, _BLUE, "white") if plan in unbeaten else (_GREY, "white", "black")
            axes.annotate(
                str(number),
                point,
                taken[-1],
                textcoords="axes fraction",
                color=ink,
                ha="center",
                va="center",
                bbox={"boxstyle": "circle,pad=0.2", "edgecolor": edge, "facecolor": face},
                arrowprops={"arrowstyle": "-", "color": _GREY, "shrinkB": 0, "linewidth": 0.7},
                zorder=100 - number,
            )
        figure.savefig(image := io.BytesIO(), format="svg", metadata={"Creator": None, "Date": None})
    return image.getvalue()


def _scale(axes: Axes, days: Sequence[float], infections: Sequence[float]) -> None:
    """Use a log scale where one plan's days absent would push all the others into a corner."""
    axes.margins(0.1)
    if min(days) >= 1 and max(days) > _WIDEST_LINEAR_RANGE * min(days):
        axes.set(xscale="log", xlabel="Days absent (log scale)")
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    else:
        axes.set(xlim=(0, 1.1 * max(*days, 1)), xlabel="Days absent")
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.set(ylabel="Infections", ylim=(0, 1.1 * max(*infections, 1)))


def _free_place(axes: Axes, point: Point, taken: list[Point]) -> Point:
    """Return where a mark can stand, in shares of the axes: on its point, or else to the right of it."""
    x, y = axes.transLimits.transform(axes.transScale.transform(point))
    while any(math.hypot((x - a) / _MARK_WIDTH, (y - b) / _MARK_HEIGHT) < 0.9 for a, b in taken):
        x += _MARK_WIDTH / 4
    return x, y
