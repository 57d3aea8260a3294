"""One table's rows as entries, whatever its layout.

Each column that states something is read with the column that dates it: a result with its sample's and
its own date, an onset date by itself, and a column that is headed by a date with that header.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain

from epigym.errors import InputError, brief, listed
from epigym.readers.logs.entries import RESULTS, Entry
from epigym.readers.logs.words import Words
from epigym.readers.options import LogOptions
from epigym.readers.tables import values
from epigym.readers.tables.dates import DateReader
from epigym.readers.tables.meanings import DAY, Meanings, sample_of, words_of
from epigym.readers.tables.problems import Problems
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import event_of, key_of

# Columns whose date is itself the event.
_DATED_EVENTS = {
    "onset_date": "symptoms",
    "joined_again_date": "joined",
    **{
        f"{event}_date": event
        for event in ("recovered", "quarantined", "released", "vaccinated", "left", "joined", "absent")
    },
}
_DATED_RESULTS = {"positive_date": "positive", "negative_date": "negative"}
_ROW_DATES = ("date", "sample_date", "result_date", "outcome_date")
Stated = tuple[int, date, str, date | None]  # row, when, event, the sample's date
Dates = Sequence[date | None]


def _first_given(*columns: Dates) -> Dates:
    """For each row, the date in the first column that has one."""
    dates = columns[0]
    for column in columns[1:]:
        dates = [ours or theirs for ours, theirs in zip(dates, column, strict=True)]
    return dates


class LogRows:
    def __init__(self, table: Table, meanings: Meanings, options: LogOptions, problems: Problems) -> None:
        self.table, self._meanings, self._problems = table, meanings, problems
        self.used: dict[int, str] = {}  # what each column was read as
        self.notes: list[str] = []
        self._say = Words(options.words)
        dated = meanings.all(*_ROW_DATES, *_DATED_EVENTS, *_DATED_RESULTS)
        headers = [table.headers[column] for column in meanings.all(DAY)]
        cells = chain(headers, *(dict.fromkeys(table.columns[column]) for column in dated))
        self._read_date = DateReader(
            cells, options.date_order, options.today, options.day_zero, self._row_with
        )
        self._dates: dict[int | None, Dates] = {None: [None] * len(table.row_numbers)}
        self._stating = self._stating_columns()

    def _row_with(self, cell: str) -> str:
        rows = (self.table.row_numbers[cells.index(cell)] for cells in self.table.columns if cell in cells)
        return f"row {min(rows, default=self.table.header_row)}"

    def _stating_columns(self) -> list[int]:
        """The columns whose words are results or other events."""
        meanings = self._meanings
        found = meanings.all("result") or meanings.all("result_code")
        if not found:
            found = meanings.all("positive") + list(filter(self._holds_results, meanings.all("maybe_result")))
        found = sorted(found + meanings.all("event", "outcome"))
        status = meanings.all("status")
        return found or (status if meanings.all(*_ROW_DATES) else [])

    def _holds_results(self, column: int) -> bool:
        return any(event_of(cell) in RESULTS for cell in sample_of(self.table.columns[column]))

    def is_log(self) -> bool:
        """Whether anything is stated and dated."""
        if self._meanings.all(DAY, *_DATED_EVENTS, *_DATED_RESULTS, "sample_date"):
            return True
        return bool(self._meanings.all(*_ROW_DATES) and (self._stating or self._meanings.all("symptoms")))

    def not_a_log(self) -> InputError:
        if self._meanings.all(*_ROW_DATES):
            lacks = "no column of results or events; name it with --result-column or --onset-column"
        else:
            lacks = "no column of dates; name it with --date-column or --onset-column"
        return InputError(f"{self.table.place}: found {lacks}. Its columns are {self.table.unused(())}")

    def stated(self) -> Iterator[Stated]:
        for column in self._stating:
            yield from self._words(column)
        if not self._stating:
            yield from self._dated_results()
        for column in self._meanings.all(*_DATED_EVENTS):
            event = _DATED_EVENTS[self._meanings.of(column) or ""]
            dates = self.dates(column, "onset" if event == "symptoms" else event)
            yield from ((row, when, event, None) for row, when in enumerate(dates) if when)
        yield from self._symptoms()
        yield from self._days()

    def dates(self, column: int | None, role: str) -> Dates:
        def parse(cell: str) -> date | None:
            return None if self._say.is_no_date(cell) else self._read_date(cell)

        if column is not None and column not in self._dates:
            self.used[column] = role
            self._dates[column] = self.table.attempted(column, parse, self._problems)
        return self._dates[column]

    def _dating(self, column: int, meaning: str) -> int | None:
        """The column of that meaning that goes with this one: `PCR 2 date` with `PCR 2 result`."""
        candidates = self._meanings.all(meaning)
        tests = [each for each in self._stating if self._meanings.of(each) not in ("event", "outcome")]
        if len(candidates) < 2 or len(tests) < 2 or column not in tests:
            return self._meanings.best(meaning)
        own = set(key_of(self.table.headers[column]).split("_"))

        def closeness(other: int) -> tuple[int, int, int]:
            shared = own & set(key_of(self.table.headers[other]).split("_"))
            # A table puts its dates before their results, or after them, throughout.
            on_usual_side = (other < column) == (candidates[0] < tests[0])
            return len(shared), on_usual_side, -abs(column - other)

        return max(candidates, key=closeness)

    def _words(self, column: int) -> Iterator[Stated]:
        """A column of results or events."""
        table, meaning = self.table, self._meanings.of(column)
        self.used[column] = "event" if meaning in ("event", "outcome", "status") else "result"
        parse = self._say.ticked_result if meaning == "positive" else self._say.events
        said = table.attempted(column, parse, self._problems)
        if meaning == "outcome" and (own := self._meanings.best("outcome_date")) is not None:
            dated = enumerate(zip(said, self.dates(own, "date"), strict=True))
            yield from (
                (row, when, event, None) for row, (events, when) in dated if when for event in events or ()
            )
            return
        sample_column, result_column = (
            self._dating(column, "sample_date"),
            self._dating(column, "result_date"),
        )
        samples, results = self.dates(sample_column, "sample date"), self.dates(result_column, "result date")
        plain = self.dates(self._dating(column, "date"), "date")
        if sample_column is None and result_column is not None:
            samples = plain  # beside a result's date, the row's own is the sample's
        elif self._is_arrival(sample_column, result_column):
            results, samples = samples, self._dates[None]
        confirmed = self.dates(self._meanings.best("positive_date"), "date of a positive")
        whens = _first_given(results, samples, plain, confirmed)
        waiting = samples if sample_column is not None or meaning == "event" else _first_given(samples, plain)
        yield from self._dated_words(column, said, whens, samples, waiting)

    def _is_arrival(self, sample_column: int | None, result_column: int | None) -> bool:
        """A lone `test date` is the row's date, which --result-delay may say is after the sample."""
        if sample_column is None or result_column is not None or self._meanings.all("date"):
            return False
        return words_of(self.table.headers[sample_column]) == {"test", "date"}

    def _dated_words(
        self,
        column: int,
        said: Sequence[tuple[str, ...] | None],
        whens: Dates,
        samples: Dates,
        waiting: Dates,
    ) -> Iterator[Stated]:
        cells, undated = self.table.columns[column], []
        for row, (events, when, sampled) in enumerate(zip(said, whens, samples, strict=True)):
            if not events:
                if not cells[row] and (sent := waiting[row]) and not self._states_more(row, column):
                    yield row, sent, "tested", None
            elif when is None:
                undated.append(row)
            elif sampled and sampled > when:
                cause = f"the result is dated {when}, before its sample on {sampled}"
                self.table.complain(self._problems, row, column, cause)
            else:
                for event in events:
                    if event in RESULTS:
                        yield row, when, event, sampled
                    else:
                        yield row, sampled or when, event, None
        yield from self._undated(column, undated, said)

    def _states_more(self, row: int, column: int) -> bool:
        """Then a blank result is no sample at the lab: the row's date belongs to something else."""
        own = self._dating(column, "sample_date")
        others = [
            each for each in self._stating if each != column and self._dating(each, "sample_date") == own
        ]
        if own is None:
            others += self._meanings.all("symptoms", *_DATED_EVENTS)
        return any(self.table.columns[other][row] for other in others)

    def _undated(
        self, column: int, rows: list[int], said: Sequence[tuple[str, ...] | None]
    ) -> Iterator[Stated]:
        """A line list often dates a case by its onset alone."""
        onsets = self.dates(self._meanings.best("onset_date"), "onset")
        at_onset, skipped = [], []
        for row in rows:
            events, onset = said[row] or (), onsets[row]
            if self.table.columns[column][row] in values.MISSING:
                continue  # a dash for "not tested"
            if onset and set(events) <= {*RESULTS, "tested", "symptoms"}:
                at_onset.append(self.table.row_numbers[row])
                yield from ((row, onset, event, None) for event in events)
            elif not self._meanings.all("onset_date") or "positive" in events:
                if not self._problems.has(self.table.place, self.table.row_numbers[row]):
                    self.table.complain(self._problems, row, column, "the row has no date")
            else:
                skipped.append(self.table.row_numbers[row])
        about = f"{self.table.place}: {brief(self.table.headers[column])} has no date"
        if at_onset:
            self.notes.append(f"{about}, and is dated at the onset, in row {listed(at_onset, 8)}.")
        if skipped:
            self.notes.append(f"{about}, and is not used, in row {listed(skipped, 8)}.")

    def _dated_results(self) -> Iterator[Stated]:
        """Without a column of results: `Date positive`, or samples that all await theirs."""
        columns = self._meanings.all(*_DATED_RESULTS)
        for column in columns:
            event = _DATED_RESULTS[self._meanings.of(column) or ""]
            yield from (
                (row, when, event, None) for row, when in enumerate(self.dates(column, event)) if when
            )
        if not columns and (column_of_samples := self._meanings.best("sample_date")) is not None:
            self.notes.append(
                f"{self.table.place}: no column of results was found, so its samples are taken to await "
                "theirs. If there is one, name it with --result-column."
            )
            samples = enumerate(self.dates(column_of_samples, "sample date"))
            yield from ((row, when, "tested", None) for row, when in samples if when)

    def _symptoms(self) -> Iterator[Stated]:
        """Columns that say whether there are symptoms on the row's date. An onset date knows better."""
        columns = self._meanings.all("symptoms")
        dating = [self._meanings.best(meaning) for meaning in ("date", "sample_date", "result_date")]
        if not columns or dating == [None] * 3:
            return
        whens = _first_given(*(self.dates(column, "date") for column in dating))
        onsets = self.dates(self._meanings.best("onset_date"), "onset")
        self.used |= dict.fromkeys(columns, "symptoms")
        open_rows = [row for row, onset in enumerate(onsets) if onset is None]
        rest = self.table.only(open_rows)
        answers = [rest.attempted(column, self._say.has_symptoms, self._problems) for column in columns]
        for row, *said in zip(open_rows, *answers, strict=True):
            when = whens[row]
            if when and any(said):
                yield row, when, "symptoms", None
            elif when and False in said:
                yield row, when, "recovered", None
            elif any(said):
                self.table.complain(self._problems, row, columns[0], "symptoms, but the row has no date")

    def _days(self) -> Iterator[Stated]:
        """A column per day. Where negatives are spelled out, a dash is a day without a test."""
        table, columns = self.table, self._meanings.all(DAY)
        cells = set(chain.from_iterable(table.columns[column] for column in columns))
        dashes = cells & values.MISSING
        spelled_out = any(event_of(cell) == "negative" for cell in cells - dashes)

        def parse(cell: str) -> tuple[str, ...]:
            return () if spelled_out and cell in dashes else self._say.events(cell)

        for column in columns:
            self.used[column] = DAY
            try:
                when = self._read_date(table.headers[column])
            except ValueError as error:
                self._problems.add(table.place, table.header_row, table.headers[column], str(error))
                continue
            for row, events in enumerate(table.attempted(column, parse, self._problems)):
                for event in events or ():
                    yield row, when, event, None


def entries_of(
    stated: list[Stated], people: Sequence[int | None], pools: Sequence[str] | None
) -> list[Entry]:
    entries = []
    for row, when, event, sampled in stated:
        if (person := people[row]) is not None:
            pooled = pools is not None and event in RESULTS and pools[row].lower() not in values.MISSING
            entries.append(Entry(when, person, event, pools[row] if pools and pooled else "", sampled))
    return entries
