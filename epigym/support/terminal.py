"""Remarks and progress bars, on standard error. Users' text is never markup."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from rich.console import Console

from epigym.errors import printable


def new_console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    return console


err = new_console(stderr=True)


def remark(text: object) -> None:
    err.print(printable(text), style="dim", soft_wrap=True)


class Advance(Protocol):
    def __call__(self, done: int, total: int, label: str | None = None) -> None: ...


@contextmanager
def progress_bar(first_label: str) -> Iterator[Advance]:
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    is_watched = err.is_terminal or err.is_jupyter
    with Progress(*columns, console=err, transient=True, disable=not is_watched) as bar:
        task = bar.add_task(first_label, total=None)
        yield lambda done, total, label=None: bar.update(task, completed=done, total=total, description=label)
