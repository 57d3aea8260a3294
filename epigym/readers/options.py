"""These options are the user's answers to what a file leaves ambiguous."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, get_args

from epigym.errors import InputError, brief, unknown

Order = Literal["dmy", "mdy"]
Layout = Literal["roster", "edges", "contacts"]
FOR_TABLES = ("person_column", "group_columns", "pair_columns", "weight_column", "layout", "missing")


def as_names(given: object) -> tuple[str, ...]:
    """Return the items of a list, or of a text that separates them with commas."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [] if given is None else str(given).split(",")
    return tuple(dict.fromkeys(filter(None, (str(item).strip() for item in given))))


@dataclass(frozen=True)
class TableOptions:
    """These options apply to any table."""

    person_column: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    date_order: Order | None = None
    missing: tuple[str, ...] = ()  # codes for no value, each CODE or COLUMN=CODE
    today: date = field(default_factory=date.today)  # decides who has left, and the year of "2 March"


@dataclass(frozen=True)
class ReadOptions(TableOptions):
    """These options apply to a community."""

    group_columns: tuple[str, ...] = ()
    pair_columns: tuple[str, ...] = ()
    weight_column: str | None = None  # of an edge list, or `none`
    layout: Layout | None = None
    with_year_groups: bool = False  # also read a column such as grade, whose risk is to be fitted
    with_log: bool = False  # a log is read too, for which `missing` may be meant
    keep: frozenset[str] = frozenset()  # leavers who stay in their groups, as their history counts

    def __post_init__(self) -> None:
        for name, choices in (("layout", get_args(Layout)), ("date_order", get_args(Order))):
            if getattr(self, name) not in (None, *choices):
                raise InputError(unknown(name, getattr(self, name), choices))

    def allow_only(self, place: object, kind: str, *allowed: str) -> None:
        """Refuse an option that a source of this kind has no use for."""
        for name in (*FOR_TABLES, "sheet"):
            if getattr(self, name) and name not in allowed and not (name == "missing" and self.with_log):
                raise InputError(f"{place}: --{name.replace('_', '-')} does not apply to {kind}")


@dataclass(frozen=True)
class LogOptions(TableOptions):
    """These options apply to a log."""

    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # headers, by what they mean
    words: Mapping[str, str] = field(default_factory=dict)  # the event that each unknown word stands for
    only: Mapping[str, str] = field(default_factory=dict)  # the value that a row must have, by header
    day_zero: date | None = None  # for a log that numbers its days
    ct_cutoff: float | None = None  # a sample with a lower Ct is positive
    allow_unknown_people: bool = False
    disease: str | None = None  # whose results are read
    usual_disease: str = "covid"  # is taken if none is chosen, and a table names several

    def __post_init__(self) -> None:
        cutoff = self.ct_cutoff
        if cutoff is not None and not (isinstance(cutoff, int | float) and 5 < cutoff <= 60):
            raise InputError(f"--ct-cutoff: expected a number of cycles from 5 to 60, got {brief(cutoff)}")
