"""Writing files and folders so that a crash, a full disk or a second writer never leaves half of one."""

import csv
import io
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from epigym.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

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
    """Write a table. Text that a spreadsheet would run gets a leading apostrophe, which `unguarded` removes."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (header,), rows:
        writer.writerows([_guarded(cell) for cell in cells] for cells in row)
    content = text.getvalue()
    mark = "" if content.isascii() else "\ufeff"  # Excel needs it to see UTF-8
    write_file(path, mark + content)


def _guarded(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def is_empty(folder: Path) -> bool:
    """Say whether the folder holds nothing but what an interrupted write leaves."""
    return all(path.name == LOCK or path.name.endswith(PARTIAL) for path in folder.iterdir())


def require_new(path: Path, overwrite: bool = False) -> None:
    if not overwrite and path.exists() and not (path.is_dir() and is_empty(path)):
        raise InputError(
            f"{path} already exists; choose another name, or pass --overwrite (in Python, overwrite=True)"
        )


@contextmanager
def locked(folder: Path, subject: Path | None = None) -> Iterator[None]:
    """Hold a folder against other runs. The system frees the lock if this process dies.

    A folder that was made for this, and stayed empty, is removed again. Errors name `subject`, if given.
    """
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK)
    with writing(subject or folder):
        made = [each for each in (folder, *folder.parents) if not each.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(f"{subject or folder}: another run is writing there") from None
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / LOCK).unlink()
        lock.release()
        with suppress(OSError):
            for each in made:
                each.rmdir()


@contextmanager
def resumable(checkpoint: Path, how: str) -> Iterator[None]:
    """Lock the folder of a long run. If `checkpoint` holds any work on Ctrl-C, a note says `how` to go on."""
    with locked(checkpoint.parent):
        try:
            yield
        except KeyboardInterrupt as interrupt:
            if checkpoint.exists() and checkpoint.stat().st_size:
                interrupt.add_note(f"What had finished is saved in {checkpoint.parent}: {how}.")
            raise


@contextmanager
def staged(path: Path, overwrite: bool = False, last: str = "") -> Iterator[Path]:
    """Write a file or a folder, all of it or none, and refuse a second writer meanwhile.

    The block writes to the stand-in that it is given. When it ends, the stand-in becomes `path`, and any file
    written beside the stand-in goes beside `path`. A folder that exists keeps its other files. `last` names a
    file without which the folder cannot be read, so that not even a killed process leaves a readable mixture.
    Every other file is replaced in one step, so a killed process leaves its old content or its new.
    """
    with writing(path):
        target = path.resolve() if path.is_dir() else path.absolute()
        # The parent of a folder that exists may be read-only, or on another disk.
        stage = target / PARTIAL if target.is_dir() else target.with_name(f".{target.name}{PARTIAL}")
    new, old = stage / "new", stage / "old"
    with locked(stage, path):
        try:
            require_new(path, overwrite)
            with writing(path):
                shutil.rmtree(new, ignore_errors=True)  # a killed process may have left it
                new.mkdir()
                old.mkdir(exist_ok=True)
            yield new / target.name
            with writing(path):
                for each in new.iterdir():
                    require_new(target.parent / each.name, overwrite)
                moves = sorted(_moves(new, target.parent), key=lambda move: move[0].name == last)
                _move_all(moves, old, last)
        except InputError as error:  # the user knows nothing of the stand-in
            error.args = (str(error).replace(str(new), str(target.parent)),)
            raise
        finally:
            shutil.rmtree(new, ignore_errors=True)
            shutil.rmtree(old, ignore_errors=True)


def _moves(source: Path, place: Path) -> Iterator[tuple[Path, Path]]:
    """List the renames that put `source` at `place`: one, unless both are folders."""
    if source.is_dir() and place.is_dir():
        for each in source.iterdir():
            yield from _moves(each, place / each.name)
    elif place.is_dir() or (source.is_dir() and place.exists()):
        raise InputError(
            f"{place}: cannot write it: a {'folder' if place.is_dir() else 'file'} is in the way"
        )
    else:
        yield source, place


def _move_all(moves: list[tuple[Path, Path]], old: Path, last: str) -> None:
    """Rename each in turn, keeping what it replaces in `old`. After a failure or Ctrl-C, put all of that back."""
    kept = {place: old / str(number) for number, (_, place) in enumerate(moves) if place.exists()}
    for place, copy in kept.items():
        _keep(place, copy)
    begun = []
    try:
        for place in kept:
            if place.name == last:
                place.unlink()
        for source, place in moves:
            begun.append((source, place))
            source.replace(place)
    except BaseException:
        for source, place in reversed(begun):
            if not source.exists() and place not in kept:
                place.replace(source)
        for place, copy in kept.items():
            copy.replace(place)
        raise


def _keep(file: Path, copy: Path) -> None:
    copy.unlink(missing_ok=True)  # a killed process may have left it
    try:
        os.link(file, copy, follow_symlinks=False)
    except (OSError, NotImplementedError):  # this disk has no hard links
        shutil.copy2(file, copy, follow_symlinks=False)


def write_frame(path: Path, frame: "pd.DataFrame") -> None:
    """Write a table with numbers to six decimals, and an empty cell for a missing one."""
    write_csv(path, list(frame.columns), frame_rows(frame.round(6)))


def frame_rows(frame: "pd.DataFrame") -> Iterator[tuple[object, ...]]:
    """Return a table's rows, with an empty cell for each missing value."""
    return iter(frame.astype(object).where(frame.notna(), "").itertuples(index=False))
