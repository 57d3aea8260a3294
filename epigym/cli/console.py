"""What commands print. Results go to standard output and the rest to standard error."""

from typing import TYPE_CHECKING

from rich import box
from rich.table import Table
from rich.text import Text

from epigym.errors import printable
from epigym.support.terminal import error_console, new_console, progress_bar, remark

if TYPE_CHECKING:
    from epigym.support.text_table import TextTable

__all__ = ["complain", "progress_bar", "remark", "say", "show"]
_NARROWEST_TEXT = 12
out = new_console()


def say(text: object) -> None:
    out.print(printable(text), soft_wrap=True)


def complain(text: object) -> None:
    error_console().print(f"error: {printable(text)}", style="red", soft_wrap=True)


def show(content: "TextTable") -> None:
    """Numbers are never cut: a narrow terminal first loses the spaces in them, then the last columns."""
    rows, texts = [[printable(cell) for cell in row] for row in content.rows], content.text_columns

    def widths() -> list[int]:
        words = (
            [*content.header[k].split(), *(row[k] for row in rows)] for k in range(texts, len(content.header))
        )
        return [max(map(len, column)) + 1 for column in words]

    room = out.width - texts * (_NARROWEST_TEXT + 1)
    if sum(widths()) + len(widths()) > room:
        rows = [[cell.replace(" \u00b1 ", "\u00b1") for cell in row] for row in rows]
    shown = [width for k, width in enumerate(widths()) if sum(widths()[: k + 1]) + k + 1 <= room]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=0)
    for name in content.header[:texts]:
        table.add_column(Text(printable(name)), overflow="fold")
    for name, width in zip(content.header[texts:], shown, strict=False):
        table.add_column(Text(printable(name)), justify="right", width=width)
    for row in rows:
        table.add_row(*(Text(cell) for cell in row[: len(table.columns)]))
    out.print(printable(content.title), style="bold", soft_wrap=True)
    out.print(table)
    out.print()
