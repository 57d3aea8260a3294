"""This module parses cells as people type them. Each parser raises ValueError with the cause."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from epigym.data.community import OLDEST_AGE
from epigym.data.model import State
from epigym.errors import brief, unknown
from epigym.support.files import unguarded

MISSING = frozenset(("", "-", "--", "\u2013", "\u2014", "n/a", "na", "#n/a", "none", "null"))
_NOBODY = MISSING | {
    "nan",
    "<na>",
    "nat",
    "?",
    ".",
    "unknown",
    "missing",
    "not known",
    "#ref!",
    "#value!",
    "#div/0!",
}
NOBODY_MET = ("", "NA", "-1", "-2")  # proximity sensors log a scan that found nobody as -1 or -2
WHOLE_NUMBER = re.compile(r"[0-9]{1,13}([.,]0*)?")
_FLAGS = {
    **dict.fromkeys(("1", "x", "y", "yes", "true", "\u2713", "\u2714"), True),
    **dict.fromkeys(("ja", "oui", "si", "s\u00ed", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("0", "n", "no", "false", *MISSING), False),
    **dict.fromkeys(("nein", "non", "falsch", "faux", "falso"), False),
}
_STATES = {state.name.lower(): state for state in State} | {
    "": State.SUSCEPTIBLE,
    "idle": State.SUSCEPTIBLE,
    "healthy": State.SUSCEPTIBLE,
    "contagious": State.PRESYMPTOMATIC,
    "noncontagious": State.RECOVERED,
}


def is_missing(cell: str) -> bool:
    """Tell whether a cell says that there is nobody, or no group. Na and Nan are names."""
    return cell.lower() in _NOBODY and cell not in ("Na", "Nan")


def identifier(cell: str) -> str:
    """Read an id as text, so that `007` stays; but Excel's `7.0` is `7`, and its `="007"` is `007`."""
    if not cell:
        raise ValueError("the id is empty")
    if "\n" in cell or len(cell) > 500:
        raise ValueError(f"{brief(cell)} cannot be an id; is a quotation mark left open?")
    if cell[-1] == "0" and (whole := re.fullmatch(r"([0-9]+)[.,]0+", cell)):
        return whole[1]
    if "E+0" in cell and re.fullmatch(r"\d(\.\d+)?E\+0[0-5]", cell):  # larger ones have lost digits
        return f"{float(cell):g}"
    if cell[0] in "='" and (as_text := re.fullmatch(r'="([^"]+)"|\'([0-9]+)', cell)):
        return as_text[1] or as_text[2]
    return unguarded(cell)


def number(cell: str) -> float:
    """Read a number with a decimal point or comma, or as a percentage. A blank is NaN."""
    if cell.lower() in MISSING:
        return math.nan
    text = unicodedata.normalize("NFKC", cell).lstrip("'").replace(" ", "").replace("\u2212", "-")
    try:
        value = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        raise ValueError(f"{brief(cell)} is not a number") from None
    if not math.isfinite(value):
        raise ValueError(f"{brief(cell)} is not a finite number")
    return round(value / 100, 15) if text.endswith("%") else value


def probability(cell: str) -> float:
    value = number(cell)
    if value < 0 or value > 1:
        hint = f"; for a percentage write {cell}%" if 1 < value <= 100 and "%" not in cell else ""
        raise ValueError(f"{cell} is outside [0, 1]{hint}")
    return value


def age(cell: str) -> float:
    """Read an age in years. A band such as `5-9`, or a code such as 999, is unknown and no error."""
    years = number(cell) if re.fullmatch(r"\d{1,3}([.,]\d+)?", cell) else math.nan
    return years if years <= OLDEST_AGE else math.nan


def percentage(cell: str) -> float:
    """Read a probability in a column whose header says %."""
    return probability(cell if cell.lower() in MISSING or cell.endswith("%") else f"{cell}%")


def _tick(cell: str) -> bool | None:
    if (word := _FLAGS.get(cell.lower())) is not None:
        return word
    whole = cell[0] in "01" and re.fullmatch(r"([01])([.,]0+)?(e[+-]?0+)?", cell.lower())
    return whole[1] == "1" if whole else None


def is_flag(cell: str) -> bool:
    return _tick(cell) is not None


def flag(cell: str) -> bool:
    if not is_flag(cell):
        raise ValueError(f"expected 1 or 0 (or yes or no), got {brief(cell)}")
    return bool(_tick(cell))


def state(cell: str) -> State:
    word = re.sub(r"[\s_-]", "", cell.lower())
    word = word if word in _STATES else word.removeprefix("contagious")
    if word not in _STATES:
        raise ValueError(unknown("status", cell, [each.name.lower() for each in State]))
    return _STATES[word]


def in_natural_order(ids: Iterable[str]) -> list[str]:
    """Sort ids with `p2` before `p10`, so that the order of a file's rows changes nothing."""
    digits = re.compile("[0-9]+")
    return sorted(ids, key=lambda text: f"{digits.sub(lambda run: run[0].zfill(12), text)}\0{text}")


def are_numbers(cells: Sequence[str]) -> bool:
    """Tell whether the first cells that say something are all whole numbers."""
    return all(cell.removeprefix("-").isdigit() or is_missing(cell) for cell in cells[:100])


def overlap(first: Sequence[str], second: Sequence[str]) -> float:
    """Return the share of two columns' values that both have. The two ends of a network share many."""
    ours, theirs = set(first) - {""}, set(second) - {""}  # whole, as a sorted list may begin with one hub
    return len(ours & theirs) / max(len(ours | theirs), 1)


def shape(cell: str) -> str:
    """Return a cell with 0 for each number, so that `P7` and `p12` look alike."""
    return re.sub("[0-9]+([.,][0-9]+)?", "0", cell.casefold())


def folded(text: str) -> str:
    """Return the text without case, double spaces or full-width letters."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def loosely(text: str) -> str:
    """Return what survives retyping and a spreadsheet: the `folded` text, without leading zeros."""
    return (text.lstrip("0") or "0") if text.isdigit() else folded(text)


class Lookup:
    """A lookup finds an id in a list, exactly or else loosely if only one fits."""

    def __init__(self, kind: str, ids: Sequence[str], source: str = "the community") -> None:
        self._kind, self._ids, self._source = kind, ids, source
        self._exact = {text: index for index, text in enumerate(ids)}
        self._loose: dict[str, list[int]] = {}

    def __call__(self, cell: str) -> int:
        text = cell if cell in self._exact else identifier(cell)
        if text in self._exact:
            return self._exact[text]
        if not self._loose:
            for index, known in enumerate(self._ids):
                self._loose.setdefault(loosely(known), []).append(index)
        fits = self._loose.get(loosely(text), [])
        if len(fits) > 1:
            raise ValueError(f"{brief(text)} could be {' or '.join(brief(self._ids[k]) for k in fits[:3])}")
        if not fits:
            raise ValueError(f"unknown {self._kind} {brief(text)}: it is not in {self._source}")
        return fits[0]
