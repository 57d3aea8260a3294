"""Drawing an episode: people laid out by group and coloured by their true state, and the curve beside them."""

import io
import logging
import math
import sys
import time
from importlib import import_module
from typing import Any

import numpy as np

from epigym.data.community import Community
from epigym.data.model import State, are_ill
from epigym.errors import printable
from epigym.sim.simulator import Simulator
from epigym.support.arrays import Array

MOST_DRAWN = 5000
_COLOURS = np.array(["#d4d4d4", "#F0E442", "#F0E442", "#E69F00", "#E69F00", "#a8321e", "#56B4E9"])
_LEGEND = {"susceptible": 0, "not yet contagious": 1, "contagious": 3, "symptoms": 5, "recovered": 6}
_LETTERS = ".idpaSr"
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def clusters(community: Community) -> list[tuple[str, Array]]:
    """Put each person under one group: their largest, but for a group of everyone."""
    sizes = community.group_sizes[community.member_groups]
    order = np.argsort(np.where(sizes < community.n_people, sizes, 0), kind="stable")
    home = np.full(community.n_people, community.n_groups)
    home[community.members[order]] = community.member_groups[order]
    people = np.argsort(home[:MOST_DRAWN], kind="stable")
    groups, starts = np.unique(home[people], return_index=True)
    names = [community.group_ids[group] if group < community.n_groups else "no group" for group in groups]
    return list(zip(names, np.split(people, starts[1:]), strict=True))


class Viewer:
    def __init__(self) -> None:
        self._curves: list[tuple[int, int]] = []
        self._figure: Any = None
        self._laid_out: Community | None = None
        self._window = False
        self._cell: tuple[int, Any] | None = None  # in a notebook: the cell last drawn in, and its picture

    def record(self, simulator: Simulator) -> None:
        state, visible = simulator.stages(), simulator.records()
        del self._curves[int(visible.day[0]) :]
        ill = np.count_nonzero(are_ill(state))
        self._curves.append((int(ill), int(np.count_nonzero(visible.quarantined))))

    def _status(self, simulator: Simulator) -> str:
        (ill, quarantined), day = self._curves[-1], len(self._curves) - 1
        cases, cut = int(simulator.times_infected().sum()), simulator.task.community.n_people > MOST_DRAWN
        status = f"Day {day}: {ill} ill, {quarantined} quarantined, {cases} infected so far"
        return f"{status} (first {MOST_DRAWN} drawn)" if cut else status

    def text(self, simulator: Simulator) -> str:
        state, quarantined = simulator.stages(), simulator.records().quarantined
        letters = np.array(list(_LETTERS))[state]
        letters[simulator.records().at_home > 0], letters[quarantined > 0] = "H", "Q"
        lines = [self._status(simulator)]
        for name, people in clusters(simulator.communities[0]):
            lines.append(f"{printable(name)[:20]:>20} {''.join(letters[people])}")
        key = ", ".join(f"{letter} {each.name.lower()}" for letter, each in zip(_LETTERS, State, strict=True))
        at_home = ", H at home" if simulator.task.stay_home else ""
        return "\n".join([*lines, f"{key}, Q quarantined{at_home}", ""])

    def image(self, simulator: Simulator) -> Array:
        self._draw(simulator)
        return np.array(self._figure.canvas.buffer_rgba())[..., :3].copy()

    def show(self, simulator: Simulator, seconds: float) -> None:
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        if hasattr(shell, "kernel"):
            self._show_in_notebook(simulator, shell)
            time.sleep(seconds)
            return
        from matplotlib import pyplot

        is_first, self._window = not self._window, True
        self._draw(simulator)
        if is_first and self._figure.canvas.required_interactive_framework is None:
            message = 'epigym: Matplotlib can open no window here; use render_mode="rgb_array" or "ansi"'
            logging.getLogger("epigym").warning(message)
        pyplot.pause(seconds)

    def _show_in_notebook(self, simulator: Simulator, shell: Any) -> None:
        """Each cell that plays gets one picture, which follows the days."""
        display = import_module("IPython.display")
        self._draw(simulator)
        self._figure.savefig(png := io.BytesIO(), format="png")
        picture = display.Image(png.getvalue())
        if self._cell and self._cell[0] == shell.execution_count:
            self._cell[1].update(picture)
        else:
            self._cell = shell.execution_count, display.display(picture, display_id=True)

    def close(self) -> None:
        if self._window and self._figure:
            from matplotlib import pyplot

            pyplot.close(self._figure)
        self._figure = self._laid_out = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_figure": None, "_laid_out": None, "_artists": None, "_cell": None}

    def _draw(self, simulator: Simulator) -> None:
        if self._laid_out is not simulator.communities[0]:
            self._lay_out(simulator.communities[0], simulator.task.days, simulator.task.stay_home)
        dots, boxes, roofs, rings, lines, title = self._artists
        visible, drawn = simulator.records(), len(self._positions)
        dots.set_facecolor(_COLOURS[simulator.stages()[:drawn]])
        boxes.set_offsets(self._positions[visible.quarantined[:drawn] > 0])
        roofs.set_offsets(self._positions[visible.at_home[:drawn] > 0])
        tested = np.array(simulator.tested(), int)
        rings.set_offsets(self._positions[tested[tested < drawn]])
        for line, values in zip(lines, np.transpose(self._curves), strict=True):
            line.set_data(range(len(values)), values)
        lines[0].axes.set_ylim(0, max(simulator.task.community.n_people * 0.4, 1.05 * np.max(self._curves)))
        title.set_text(self._status(simulator))
        self._figure.canvas.draw()

    def _new_figure(self) -> Any:
        if self._window:
            from matplotlib import pyplot

            return pyplot.figure("epigym", (8, 4), dpi=100)
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        return FigureCanvasAgg(Figure((8, 4), dpi=100)).figure

    def _lay_out(self, community: Community, days: int, stay_home: bool) -> None:
        """Each cluster is a sunflower spiral in one cell of a grid."""
        self._figure, self._laid_out = self._figure or self._new_figure(), community
        self._figure.clear()
        people, curve = (
            self._figure.add_axes((0.01, 0.1, 0.57, 0.81)),
            self._figure.add_axes((0.66, 0.22, 0.32, 0.66)),
        )
        groups = clusters(community)
        columns = math.ceil(math.sqrt(len(groups) * 1.3))
        rows, largest = math.ceil(len(groups) / columns), max(len(members) for _, members in groups)
        self._positions = np.zeros((min(community.n_people, MOST_DRAWN), 2))
        for number, (name, members) in enumerate(groups):
            x, y, turn = number % columns, -(number // columns), np.arange(len(members))
            spiral = 0.39 * np.sqrt((turn + 0.5) / largest) * np.exp(1j * _GOLDEN_ANGLE * turn)
            self._positions[members] = np.column_stack([x + spiral.real, y + spiral.imag])
            if len(groups) <= 12:
                people.text(x, y + 0.45, printable(name)[:18], ha="center", fontsize=8, parse_math=False)
        area = min((0.52 * min(330 / columns, 235 / rows)) ** 2 / largest, 150)
        people.set(xlim=(-0.5, columns - 0.5), ylim=(0.5 - rows, 0.55), aspect="equal")
        people.set_axis_off()
        dots = people.scatter(*self._positions.T, s=area, linewidths=0)
        boxes = people.scatter(
            [], [], s=area * 1.3, marker="s", facecolors="none", edgecolors="black", linewidths=0.8
        )
        roofs = people.scatter(
            [], [], s=area * 1.3, marker="^", facecolors="none", edgecolors="#009E73", linewidths=0.8
        )
        rings = people.scatter([], [], s=area * 0.9, marker="x", color="#0072B2", linewidths=1.2)
        lines = [
            curve.plot([], [], color=c, label=name)[0]
            for name, c in (("ill", "#D55E00"), ("quarantined", "black"))
        ]
        curve.set(xlim=(0, days), xlabel="Day")
        curve.spines[["top", "right"]].set_visible(False)
        curve.legend(frameon=False, fontsize=9, loc="upper right")
        keys = [people.scatter([], [], color=_COLOURS[state]) for state in _LEGEND.values()]
        keys.append(people.scatter([], [], marker="s", facecolors="none", edgecolors="black"))
        keys.append(people.scatter([], [], marker="x", color="#0072B2"))
        labels = [*_LEGEND, "quarantined", "tested"]
        if stay_home:
            keys.append(people.scatter([], [], marker="^", facecolors="none", edgecolors="#009E73"))
            labels.append("at home")
        self._figure.legend(
            keys,
            labels,
            loc="lower center",
            ncols=len(labels),
            frameon=False,
            fontsize=8,
            handletextpad=0,
            columnspacing=1,
        )
        self._artists = (
            dots,
            boxes,
            roofs,
            rings,
            lines,
            self._figure.text(0.5, 0.94, "", ha="center", fontsize=11),
        )
