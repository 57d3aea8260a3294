"""Sets of weekdays, as text and as bit masks with Monday in bit 0, and periods of days."""

import re
from typing import Any

from epigym.errors import InputError, brief

NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
EVERY_DAY = 127
_WORDS = {"": EVERY_DAY, "daily": EVERY_DAY, "weekdays": 31, "weekends": 96, "never": 0}


def parse_weekdays(text: str) -> int:
    """Read `Mon-Fri`, `mon wed fri`, `weekends` and the like."""
    text = re.sub(r"\s*(?:[-\u2013]|\bto\b)\s*", "-", text.strip().lower())
    if text in _WORDS:
        return _WORDS[text]
    mask = 0
    for part in re.split(r"[\s,;/]+", text):
        first, _, last = part.partition("-")
        start = _weekday(first)
        for step in range((_weekday(last or first) - start) % 7 + 1):
            mask |= 1 << (start + step) % 7
    return mask


def format_weekdays(mask: int) -> str:
    if mask == EVERY_DAY:
        return "daily"
    return " ".join(name[:3].title() for day, name in enumerate(NAMES) if mask >> day & 1) or "never"


def _weekday(word: str) -> int:
    for day, name in enumerate(NAMES):
        if len(word) >= 2 and name.startswith(word):
            return day
    raise InputError(f"{brief(word)} is not a weekday; write for example Mon-Fri or Mon Wed")


def parse_periods(value: Any) -> Any:
    """Read `82-93, 100` as pairs of a first and a last day. Anything else is left to be checked as such pairs."""
    if not isinstance(value, str | int):
        return value
    periods = []
    for part in re.split("[,;]", str(value)):
        days = re.fullmatch(r"\s*(\d+)\s*(?:(?:[-\u2013]|to)\s*(\d+)\s*)?", part)
        if days is None:
            raise ValueError(f"expected days such as 82-93 or '5, 20-24', got {brief(value)}")
        periods.append((days[1], days[2] or days[1]))
    return periods
