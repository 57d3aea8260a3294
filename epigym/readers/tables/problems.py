"""This module gathers bad rows, so that one run reports them all."""

import re

from epigym.errors import InputError, brief, listed

MOST_PROBLEMS = 50  # different causes; past that, something is wrong with the whole file


class Problems:
    def __init__(self) -> None:
        self._rows: dict[tuple[str, str], dict[int, str]] = {}  # each row's column, by file and cause
        self._bad: set[tuple[str, int]] = set()

    def add(self, place: str, row: int, header: str, cause: str) -> None:
        self._rows.setdefault((place, cause), {}).setdefault(row, header)
        self._bad.add((place, row))

    def has(self, place: str, row: int) -> bool:
        return (place, row) in self._bad

    def report(self) -> None:
        """Raise an InputError with a line for each cause, if there is any."""
        if not self._rows:
            return
        in_order = sorted(self._rows.items(), key=lambda item: (item[0][0], min(item[1])))
        lines = []
        for (place, cause), columns in in_order[:MOST_PROBLEMS]:
            first, *others = sorted(columns)
            header = columns[first]
            again = f" (also row {listed(others, 8)})" if others else ""
            column = "" if re.fullmatch(r"column \d+", header) else f", column {brief(header)}"  # no header
            lines.append(f"{place}, row {first}{column}: {cause}{again}")
        if len(in_order) >= MOST_PROBLEMS:
            lines.append("There may be more.")
        raise InputError("\n".join(lines))
