"""The errors that epigym raises on purpose, and help in wording them."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""

    def __str__(self) -> str:
        return printable(super().__str__())  # a traceback would send a name's control characters as they are


class SolverError(RuntimeError):
    """The LP solver did not reach an optimum."""


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Word an unknown name, with the nearest known one or else the first few."""
    options = list(known)
    message = f"unknown {kind} {brief(name)}"
    if close := get_close_matches(str(name).lower(), options[:10_000], n=1):
        return f"{message}; did you mean {close[0]!r}?"
    return f"{message}; choose from {listed(options)}" if options else message


def brief(value: object) -> str:
    """Quote a user's value, cut short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def listed(names: Iterable[object], most: int = 16) -> str:
    items = [str(name) for name in names]
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def missing_extra(extra: str) -> InputError:
    return InputError(f'this needs the {extra} extra: run pip install ".[{extra}]" in the epigym checkout')


def printable(text: object) -> str:
    """With control characters spelled out, so that a name cannot steer a terminal or break an image."""
    controls = "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
    return re.sub(controls, lambda match: ascii(match[0])[1:-1], str(text))


def is_number(value: object, kind: type = Real) -> bool:
    """Say whether an argument is a number of this kind, such as `Integral`. Python counts True as one; we do not."""
    return isinstance(value, kind) and not isinstance(value, bool)
