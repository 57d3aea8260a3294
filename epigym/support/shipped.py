"""Finding a settings file: one of those in configs/, or a user's own."""

from importlib import import_module
from os import PathLike
from pathlib import Path

from epigym.errors import InputError, unknown


def shipped(kind: str) -> dict[str, Path]:
    """Return the files of configs/`kind`/, by name."""
    folder = Path(import_module("epigym.configs").__path__[0]) / kind
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_config(kind: str, noun: str, name: str | PathLike[str], beside: Path = Path()) -> Path:
    """Find a shipped file by name, or else a user's file."""
    known = shipped(kind)
    if isinstance(name, str) and name.lower() in known:
        return known[name.lower()]
    if exists(beside / name):
        return beside / name
    raise InputError(f"{unknown(noun, str(name), known)} (and no file has that name)")


def exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):  # too long, or not a possible name
        return False
