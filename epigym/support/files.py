"""Writing files so that a crash or a full disk never leaves half of one."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from epigym.errors import InputError

LOCK = ".lock"
PARTIAL = ".partial"
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a failure to write `path` as a plain error."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from None


def write_file(path: Path, content: bytes | str) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which `unguarded` removes."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (header,), rows:
        writer.writerows([_guarded(cell) for cell in cells] for cells in row)
    content = text.getvalue()
    write_file(
        path, content if content.isascii() else f"\ufeff{content}"
    )  # Excel needs the mark to see UTF-8


def _guarded(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def is_empty(folder: Path) -> bool:
    """Whether it holds nothing but what an interrupted write leaves."""
    return all(path.name == LOCK or path.suffix == PARTIAL for path in folder.iterdir())


def require_new(path: Path, overwrite: bool = False) -> None:
    if not overwrite and path.exists() and not (path.is_dir() and is_empty(path)):
        raise InputError(
            f"{path} already exists; choose another name, or pass --overwrite (in Python, overwrite=True)"
        )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder against other runs. The system frees the lock if this process dies."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(f"{folder}: another run is using this folder") from None
    try:
        yield
    finally:
        lock.release()
