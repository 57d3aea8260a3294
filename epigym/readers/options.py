"""The user's answers to what a file leaves ambiguous."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    person_column: str | None = None
    group_columns: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None
