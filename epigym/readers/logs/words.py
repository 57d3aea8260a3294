"""This module reads a log's cells by our words and the user's. A word that neither has is a ValueError."""

import re
from collections.abc import Mapping
from itertools import chain

from epigym.errors import InputError, brief, unknown
from epigym.readers.logs.entries import RESULTS
from epigym.readers.tables import values
from epigym.readers.tables.vocabulary import (
    diseases_in,
    event_names,
    event_of,
    has_symptoms,
    header_words,
    key_of,
    only_names_a_test,
    spelling,
)

_STANDS_FOR = {"ignore": (), "returned": ("released", "joined")}
_LONGEST = 300  # characters of a cell that are looked at


class Words:
    def __init__(self, own: Mapping[str, str]) -> None:
        self._own = {spelling(word): event.lower() for word, event in own.items()}
        self.taken_as_symptoms: list[str] = []  # free text that names no symptom we know
        for event in self._own.values():
            if event not in event_names():
                raise InputError(f"--words: {unknown('event', event, event_names())}")

    def _event(self, cell: str) -> str | None:
        return (self._own.get(spelling(cell)) or event_of(cell)) if cell else "ignore"

    def is_unknown(self, cell: str) -> bool:
        return self._event(cell) is None

    def events(self, cell: str) -> tuple[str, ...]:
        """Return the events that a cell lists."""
        cell = cell[:_LONGEST]
        event = None if ";" in cell and spelling(cell) not in self._own else self._event(cell)
        event = event or (None if ";" in cell else self._result_with_remark(cell))
        if event is None and len(parts := re.split(";" if ";" in cell else r"[,/&]| and ", cell)) > 1:
            return tuple(chain.from_iterable(self.events(part.strip()) for part in parts))
        names_result = any(event_of(word) in RESULTS for word in cell.split())
        if event is None and has_symptoms(cell) and len(cell.split()) <= 4 and not names_result:
            event = "symptoms"
        if event is None:
            known = [name for name in event_names() if name != "ignore"]
            raise ValueError(f"{unknown('event', cell, known)} (or say what it means: --words WORD=EVENT)")
        return _STANDS_FOR.get(event, (event,))

    def _result_with_remark(self, cell: str) -> str | None:
        """Read `Detected. Please isolate`, if the remark names no other result and takes nothing back."""
        first, *remark = re.split(r"\.\s| [-\u2013] |[*:]", cell, maxsplit=1)
        event = self._event(first) if remark else None
        if event not in RESULTS or {event_of(word) for word in remark[0].split()} & {*RESULTS} - {event}:
            return None
        return None if event == "positive" and has_symptoms(remark[0]) is False else event

    def result(self, cell: str) -> tuple[str, ...]:
        """Read a cell in a column of results, where the bare name of a disease says that it was found."""
        if diseases_in(cell) and only_names_a_test(cell) and self.is_unknown(cell):
            words = key_of(cell).split("_")
            if not {*words} & header_words("kind_of_test"):
                return ("positive",)
        return self.events(cell)

    def ticked_result(self, cell: str) -> tuple[str, ...]:
        """Read a cell in a column such as `Positive?`."""
        if cell.lower() in values.MISSING or not values.is_flag(cell):
            return self.events(cell)
        return ("positive",) if values.flag(cell) else ("negative",)

    def has_symptoms(self, cell: str) -> bool | None:
        """Read a cell in a column of symptoms, and return None if it does not say."""
        own = self._own.get(spelling(cell))
        if own or not cell:
            return None if own in (None, "ignore") else own == "symptoms"
        if values.is_flag(cell):
            return values.flag(cell)
        answer = has_symptoms(cell[:_LONGEST])
        if answer is not None or event_of(cell) == "ignore":
            return answer
        if not re.search(r"[^\W\d]{3}", cell):
            raise ValueError(
                f"cannot tell whether {brief(cell)} means symptoms; pass --words WORD=symptoms or WORD=ignore"
            )
        self.taken_as_symptoms.append(cell)
        return True

    def is_no_date(self, cell: str) -> bool:
        """Tell whether a cell among dates is a blank, or a word such as `asymptomatic` or `not tested`."""
        if cell[:1].isdigit():
            return False
        return (
            cell.lower() in values.MISSING
            or has_symptoms(cell) is False
            or self._event(cell) in ("ignore", "tested")
        )
