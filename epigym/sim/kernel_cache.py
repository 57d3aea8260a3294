"""The folder of compiled kernels. A file is named after all that it was made from, so none is ever stale."""

import hashlib
import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from epigym.errors import InputError
from epigym.support.files import write_file

_CHECKSUM_BYTES = 32
_KEPT_SECONDS = 30 * 24 * 3600  # since a file's last use
_LONGEST_WAIT_SECONDS = 300  # for another process, which may have been suspended
_said: set[str] = set()


def say_once(topic: str, message: str) -> None:
    """On standard error, unless the program has set up logging."""
    if topic not in _said:
        _said.add(topic)
        logging.getLogger("epigym").warning("epigym: %s", message)


def announce_compilation() -> None:
    if folder():
        say_once("compiling", "compiling for this machine, which takes some seconds. Later runs reuse it.")
    else:
        say_once("compiling", "compiling, as every run must until NUMBA_CACHE_DIR names a writable folder.")


def _users_cache() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/AppData/Local"))
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual))


@cache
def folder() -> Path | None:
    """The first place that can be written. Beside the source comes last: pip would leave the files behind."""
    places = [_users_cache() / "epigym", Path(__file__).parent / "__pycache__" / "kernels"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        places.insert(0, Path(chosen).absolute() / "epigym")
    for place in filter(Path.is_absolute, places):  # without a home, `~` stays as it is
        with suppress(OSError):
            place.mkdir(parents=True, exist_ok=True)
            if os.access(place, os.W_OK):
                return place
    return None


def file_name(kernel: str, ingredients: object) -> str:
    return f"{kernel}-{hashlib.sha256(repr(ingredients).encode()).hexdigest()[:32]}.nbc"


def read(name: str) -> bytes | None:
    """None if the file is missing or damaged; it is then compiled and written again."""
    if (place := folder()) is None:
        return None
    try:
        stored = (place / name).read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(place / name)
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def write(name: str, content: bytes) -> None:
    if (place := folder()) is None:
        return
    try:
        write_file(place / name, hashlib.sha256(content).digest() + content)
    except InputError as error:  # a full disk is no reason to stop
        say_once("unsaved", f"the next run will compile again. {error}")
    for path in place.glob("*.nbc*"):
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - _KEPT_SECONDS:
                path.unlink()


@contextmanager
def turn_to_compile(name: str) -> Iterator[None]:
    """Of the processes that start together on a cold cache, one compiles and the others wait here."""
    from filelock import FileLock

    with ExitStack() as held:
        if place := folder():
            with suppress(OSError, NotImplementedError):  # no locks here, or a timeout: compile anyway
                held.enter_context(FileLock(place / f"{name}.lock", timeout=_LONGEST_WAIT_SECONDS))
        yield
