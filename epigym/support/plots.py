"""Drawing charts as images, in one style. Users' text stays text in them."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epigym.errors import printable

Chart = Callable[[Axes], None]
_STYLE: Any = {
    "text.parse_math": False,  # a name such as $x_1$ is text
    "text.usetex": False,
    "svg.fonttype": "none",  # the browser's fonts know every script
    "svg.hashsalt": "epigym",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "legend.fontsize": 9,
    "legend.frameon": False,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def drawn(title: str, charts: list[Chart], formats: tuple[str, ...], columns: int = 1) -> dict[str, bytes]:
    """Draw the charts as one image in each format, with a shared legend below."""
    with styled():
        rows = -(-len(charts) // columns)
        figure = Figure((4.8 * columns, 3.1 * rows + 1), dpi=110, layout="constrained")
        lines: dict[str, Any] = {}
        for number, chart in enumerate(charts, start=1):
            axes = figure.add_subplot(rows, columns, number)
            chart(axes)
            lines |= {printable(line.get_gid()): line for line in axes.lines if line.get_gid()}
        figure.suptitle(printable(title), fontsize=11, wrap=True)
        if lines:
            figure.legend(lines.values(), lines, loc="outside lower center", ncols=min(2 * columns, 5))
        # Laying it out once, and not again for each format, saves two thirds of the drawing.
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        figure.set_layout_engine(None)
        images = {}
        for extension in formats:
            figure.savefig(buffer := io.BytesIO(), format=extension, metadata=_no_metadata(extension))
            images[extension] = buffer.getvalue()
        return images


def _no_metadata(extension: str) -> dict[str, None]:
    return dict.fromkeys(("Creator", "Date", "Format", "Type") if extension == "svg" else ("Software",))
