"""These flags settle what a community's file or a log leaves in doubt."""

from dataclasses import asdict, dataclass
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Group, Parameter

from epigym.errors import InputError

if TYPE_CHECKING:
    from epigym.readers.options import LogOptions, ReadOptions


@Parameter(name="*", group=Group("Reading files", sort_key=2))
@dataclass(frozen=True)
class ReadingFlags:
    person_column: str | None = None
    "The column that names the person. household+member joins two, and row-number makes each row a person."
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
    missing: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None
    "Codes for no value, in a table or a log: 99,-9, or for one column onset=0. none says that there is no other."

    def options(self) -> "ReadOptions":
        from epigym.readers.options import ReadOptions, as_names

        return ReadOptions(
            person_column=self.person_column,
            group_columns=as_names(self.group_columns),
            pair_columns=as_names(self.pair_columns),
            weight_column=self.weight_column,
            layout=self.layout,
            sheet=self.sheet,
            encoding=self.encoding,
            date_order=self.date_order,
            missing=as_names(self.missing),
        )

    def date_of(self, text: str | None, flag: str) -> date | None:
        """Return the value of a flag that takes a date."""
        from epigym.readers.tables.dates import parse_date

        try:
            return parse_date(text, self.date_order) if text else None
        except ValueError as error:
            raise InputError(f"{flag}: {error}") from None


@Parameter(name="*", group=Group("Reading logs", sort_key=2.5))
@dataclass(frozen=True)
class LogFlags:
    log_person_column: str | None = None
    "The log's column that names the person. household+member joins two."
    date_column: str | None = None
    "Its column with the date of each row."
    result_column: str | None = None
    "Its columns of results or events, separated by commas, or none."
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
    ct_cutoff: float | None = None
    "The Ct value below which a sample is positive."
    allow_unknown_people: Annotated[bool, Parameter(negative="")] = False
    "Take an id that is not on the roster for someone else, even if it looks like a slip."

    def options(self, reading: ReadingFlags) -> "LogOptions":
        from epigym.advice.inputs import with_log_flags
        from epigym.readers.options import LogOptions

        shared = {"encoding": reading.encoding, "date_order": reading.date_order, "missing": reading.missing}
        return with_log_flags(LogOptions(), asdict(self) | shared)


NO_READING_FLAGS, NO_LOG_FLAGS = ReadingFlags(), LogFlags()
