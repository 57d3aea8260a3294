"""The user's answers to what a file leaves ambiguous."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, get_args

from epigym.errors import InputError, unknown

Order = Literal["dmy", "mdy"]
Layout = Literal["roster", "edges", "contacts"]
_FOR_TABLES = ("person_column", "group_columns", "pair_columns", "weight_column", "layout", "sheet")


@dataclass(frozen=True)
class TableOptions:
    """For any table."""

    person_column: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    date_order: Order | None = None
    today: date = field(default_factory=date.today)  # decides who has left, and the year of "2 March"


@dataclass(frozen=True)
class ReadOptions(TableOptions):
    """For a community."""

    group_columns: tuple[str, ...] = ()
    pair_columns: tuple[str, ...] = ()
    weight_column: str | None = None  # of an edge list, or `none`
    layout: Layout | None = None
    with_year_groups: bool = False  # also read a column such as grade, whose risk is to be fitted
    keep: frozenset[str] = frozenset()  # leavers who stay in their groups, as their history counts

    def __post_init__(self) -> None:
        for name, choices in (("layout", get_args(Layout)), ("date_order", get_args(Order))):
            if getattr(self, name) not in (None, *choices):
                raise InputError(unknown(name, getattr(self, name), choices))

    def allow_only(self, place: object, kind: str, *allowed: str) -> None:
        """Refuse an option that a source of this kind has no use for."""
        for name in _FOR_TABLES:
            if getattr(self, name) and name not in allowed:
                raise InputError(f"{place}: --{name.replace('_', '-')} does not apply to {kind}")


@dataclass(frozen=True)
class LogOptions(TableOptions):
    """For a log."""

    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # headers, by what they mean
    words: Mapping[str, str] = field(default_factory=dict)  # the event that each unknown word stands for
    only: Mapping[str, str] = field(default_factory=dict)  # the value that a row must have, by header
    day_zero: date | None = None  # for a log that numbers its days
    allow_unknown_people: bool = False
    disease: str | None = None  # whose results are read
    usual_disease: str = "covid"  # is taken if none is chosen, and a table names several
