"""Remarks, spinners and progress bars, on standard error. Users' text is never markup."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING, Protocol

from epigym.errors import printable

if TYPE_CHECKING:  # `gym.make` shows none of these once it is compiled, so it need not load rich
    from rich.console import Console
    from rich.progress import Progress, TaskID
    from rich.text import Text

_displays: list["Progress"] = []  # the one that is on screen, since a terminal can hold only one


def new_console(stderr: bool = False) -> "Console":
    from rich.console import Console

    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    return console


@cache
def error_console() -> "Console":
    return new_console(stderr=True)


def remark(text: object) -> None:
    error_console().print(printable(text), style="dim", soft_wrap=True)


class Advance(Protocol):
    def __call__(self, done: int, total: int, label: str | None = None) -> None: ...


@contextmanager
def progress_bar(first_label: str) -> Iterator[Advance]:
    """Show a bar in a terminal or a notebook while the block runs, and give the function that advances it."""
    with _line(first_label) as (display, line):

        def advance(done: int, total: int, label: str | None = None) -> None:
            display.update(line, completed=done, total=total, description=label, count=f"{done:,}/{total:,}")

        yield advance


@contextmanager
def spinner(label: str) -> Iterator[None]:
    """Show in a terminal that the block is at work, and for how long it has been."""
    with _line(label, in_notebooks=False):
        yield


@contextmanager
def _line(label: str, in_notebooks: bool = True) -> Iterator[tuple["Progress", "TaskID"]]:
    """Add a line to the display that is on screen, or else to a new one."""
    with ExitStack() as shown:
        if not _displays:
            _displays.append(shown.enter_context(_new_display(in_notebooks)))
            shown.callback(_displays.pop)
        display = _displays[-1]
        line = display.add_task(label, total=None, count="")
        shown.callback(display.remove_task, line)
        yield display, line


def _new_display(in_notebooks: bool) -> "Progress":
    from rich import progress

    class TimeColumn(progress.TimeRemainingColumn):
        """The time that is left, or that has passed if the end is not known."""

        def render(self, task: progress.Task) -> "Text":
            return progress.TimeElapsedColumn().render(task) if task.total is None else super().render(task)

    console = error_console()
    return progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}"),
        TimeColumn(),
        console=console,
        transient=True,
        disable=not (console.is_terminal or (console.is_jupyter and in_notebooks)),
    )
