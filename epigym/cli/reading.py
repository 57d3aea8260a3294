"""The flags that settle what a community's file or a log leaves in doubt."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Group, Parameter

from epigym.errors import InputError, brief

if TYPE_CHECKING:
    from epigym.readers.options import LogOptions, ReadOptions


def _names(text: str | None) -> tuple[str, ...]:
    return tuple(dict.fromkeys(part.strip() for part in (text or "").split(",") if part.strip()))


def _pairs(text: str | None, flag: str) -> dict[str, str]:
    pairs = {}
    for part in _names(text):
        name, equals, value = part.rpartition("=")
        if not equals:
            raise InputError(f"{flag}: expected NAME=VALUE, got {brief(part)}")
        pairs[name.strip()] = value.strip()
    return pairs


@Parameter(name="*", group=Group("Reading files", sort_key=2))
@dataclass(frozen=True)
class ReadingFlags:
    person_column: str | None = None
    "The column of a table that names the person."
    group_columns: str | None = None
    "Its columns that hold groups, separated by commas. wing+room is a group for each room of each wing."
    pair_columns: str | None = None
    "The two columns of an edge list or contact log that name the people who meet. home+member joins two."
    weight_column: str | None = None
    "An edge list's column that says how much two people meet, or none."
    layout: Literal["roster", "edges", "contacts"] | None = None
    "What a table is: people and groups, pairs (i j weight) or timed contacts (t i j)."
    sheet: str | None = None
    "The sheet of a workbook."
    encoding: str | None = None
    "The code page of a file that is not Unicode, such as cp1250."
    date_order: Literal["dmy", "mdy"] | None = None
    "Whether the day or the month comes first in a date such as 03/04/2026."

    def options(self) -> "ReadOptions":
        from epigym.readers.options import ReadOptions

        return ReadOptions(
            person_column=self.person_column,
            group_columns=_names(self.group_columns),
            pair_columns=_names(self.pair_columns),
            weight_column=self.weight_column,
            layout=self.layout,
            sheet=self.sheet,
            encoding=self.encoding,
            date_order=self.date_order,
        )

    def date_of(self, text: str | None, flag: str) -> date | None:
        """The value of a flag that takes a date."""
        from epigym.readers.tables.dates import parse_date

        try:
            return parse_date(text, self.date_order) if text else None
        except ValueError as error:
            raise InputError(f"{flag}: {error}") from None


@Parameter(name="*", group=Group("Reading logs", sort_key=2.5))
@dataclass(frozen=True)
class LogFlags:
    log_person_column: str | None = None
    "The log's column that names the person."
    date_column: str | None = None
    "Its column with the date of each row."
    result_column: str | None = None
    "Its columns of results or events, separated by commas."
    sample_date_column: str | None = None
    "Its column with the date on which a sample was taken."
    result_date_column: str | None = None
    "Its column with the date on which the result came."
    onset_column: str | None = None
    "Its column with the date on which symptoms began."
    symptoms_column: str | None = None
    "Its columns that say whether there are symptoms, or which."
    log_sheet: str | None = None
    "The sheet of a log's workbook. By default every sheet that holds a log."
    words: str | None = None
    "What the log's own words mean, such as D=positive,ND=negative,QC=ignore."
    only_rows: str | None = None
    "COLUMN=VALUE: read only those rows, such as Test=SARS-CoV-2."
    disease: str | None = None
    "Whose results to read, if a log has several: covid, influenza, rsv or norovirus. By default the model's."
    day_zero: str | None = None
    "The date of day 0, for a log that numbers its days."
    allow_unknown_people: Annotated[bool, Parameter(negative="")] = False
    "Take an id that is not on the roster for someone else, even if it looks like a slip."

    def options(self, reading: ReadingFlags) -> "LogOptions":
        from epigym.readers.options import LogOptions

        columns = {
            "date": self.date_column,
            "result": self.result_column,
            "sample_date": self.sample_date_column,
            "result_date": self.result_date_column,
            "onset_date": self.onset_column,
            "symptoms": self.symptoms_column,
        }
        return LogOptions(
            person_column=self.log_person_column,
            sheet=self.log_sheet,
            encoding=reading.encoding,
            date_order=reading.date_order,
            columns={meaning: _names(headers) for meaning, headers in columns.items() if headers},
            words=_pairs(self.words, "--words"),
            only=_pairs(self.only_rows, "--only-rows"),
            disease=self.disease and self.disease.lower(),
            day_zero=reading.date_of(self.day_zero, "--day-zero"),
            allow_unknown_people=self.allow_unknown_people,
        )


NO_READING_FLAGS, NO_LOG_FLAGS = ReadingFlags(), LogFlags()
