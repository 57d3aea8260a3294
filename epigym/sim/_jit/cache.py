"""The folders in which Numba caches our kernels.

Numba notices an edit only to the file that defines an entry, and trusts whatever it reads. So a folder is named
by a hash of our sources, and carries a checksum of its files.
"""

import hashlib
import inspect
import logging
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from epigym.support.terminal import spinner

_SIM = Path(__file__).parents[1]
_SUBJECTS = {
    ".belief": "the belief filter",
    ".fitting": "the sampler of fits",
}  # by a part of the module's name
_HASH = "[0-9a-f]{20}"  # what `_hash` returns
_KEPT_SECONDS = 30 * 24 * 3600  # since a folder's last use
_LONGEST_WAIT_SECONDS = 300  # for another process, which may have been suspended


@cache
def say_once(message: str) -> None:
    """Say it on standard error, unless the program has set up logging."""
    logging.getLogger("epigym").warning("epigym: %s", message)


def _users_cache() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/AppData/Local"))
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual))


@cache
def root() -> Path | None:
    """Return the first place that can be written. Beside the source comes last: pip would leave the files behind."""
    places = [_users_cache() / "epigym", _SIM / "__pycache__" / "kernels"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        places.insert(0, Path(chosen).absolute() / "epigym")
    for place in filter(Path.is_absolute, places):  # without a home, `~` stays as it is
        with suppress(OSError):
            place.mkdir(parents=True, exist_ok=True)
            if os.access(place, os.W_OK):
                return place
    return None


def _hash(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:20]


@cache
def _hash_of_sources(*folders: Path) -> str:
    return _hash(path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))


def _shared_sources() -> str:
    """Any kernel may use `sim/`, and the constants of `data/`. Numba keeps each installation's files apart."""
    return _hash([os.fsencode(_SIM), _hash_of_sources(_SIM, _SIM.parent / "data").encode()])


def is_cold() -> bool:
    """Say whether there is a cache, but with nothing compiled from these sources yet."""
    place = root()
    return place is not None and not any(place.glob(f"{_shared_sources()}/*/checksum"))


@contextmanager
def checked_folder(entry: Callable[..., Any], variant: object) -> Iterator[Path | None]:
    """Give the folder for one variant of an entry, emptied if it is damaged, or None if none can be written.

    Of the processes that start together on a cold cache, one compiles and the others wait here.
    """
    from filelock import FileLock, Timeout

    if (place := root()) is None:
        say_once("every run must compile, until NUMBA_CACHE_DIR names a writable folder.")
        with _announced(entry):
            yield None
        return
    own_sources = _hash_of_sources(Path(inspect.getfile(entry)).parent)
    folder = place / _shared_sources() / f"{entry.__name__}-{_hash([f'{own_sources} {variant}'.encode()])}"
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # no locks here, or a timeout: compile anyway
            folder.parent.mkdir(exist_ok=True)
            os.utime(folder.parent)
            lock = FileLock(f"{folder}.lock", timeout=_LONGEST_WAIT_SECONDS)
            try:
                held.enter_context(lock.acquire(timeout=0.2))
            except Timeout:
                with spinner(f"Compiling {_subject(entry)} in another process"):
                    held.enter_context(lock)
        if (stated := _stated_checksum(folder)) != _checksum(folder):
            held.enter_context(_announced(entry))
            _remove_our_files(folder)
            _remove_unused(place)
        yield folder
        with suppress(OSError):
            if stated != (checksum := _checksum(folder)) or not (folder / "checksum").exists():
                (folder / "checksum").write_text(checksum)


def _subject(entry: Callable[..., Any]) -> str:
    """Name what an entry is part of, for someone who is waiting for it."""
    return next((subject for part, subject in _SUBJECTS.items() if part in entry.__module__), "the simulator")


@contextmanager
def _announced(entry: Callable[..., Any]) -> Iterator[None]:
    say_once(
        f"compiling {_subject(entry)} for this machine, which can take half a minute. Later runs reuse it."
    )
    with spinner(f"Compiling {_subject(entry)}"):
        yield


def _checksum(folder: Path) -> str:
    try:
        return _hash(path.read_bytes() for path in sorted(folder.rglob("*.nb[ic]")))
    except OSError:
        return "unreadable"


def _stated_checksum(folder: Path) -> str | None:
    with suppress(OSError, ValueError):
        return (folder / "checksum").read_text()
    return None


def _remove_unused(place: Path) -> None:
    """Remove the kernels of other sources that have not been used for a month."""
    for folder in place.iterdir():
        with suppress(OSError):
            is_old = folder.stat().st_mtime < time.time() - _KEPT_SECONDS
            if is_old and re.fullmatch(_HASH, folder.name) and not folder.is_symlink():
                _remove_sources_folder(folder)


def _remove_sources_folder(folder: Path) -> None:
    for path in folder.iterdir():
        if re.fullmatch(rf"\w+-{_HASH}\.lock", path.name):
            path.unlink()
        elif re.fullmatch(rf"\w+-{_HASH}", path.name) and not path.is_symlink():
            _remove_our_files(path)
    folder.rmdir()


def _remove_our_files(folder: Path) -> None:
    """Empty one kernel's folder. The cache may lie among a user's files, so anything else in it stays."""
    for place, _, names in os.walk(folder, topdown=False):
        for name in names:
            if name == "checksum" or re.search(r"\.nb[ic](\.tmp\.\w+)?$", name):
                with suppress(OSError):
                    Path(place, name).unlink()
        with suppress(OSError):
            os.rmdir(place)
