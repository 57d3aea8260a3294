"""This module turns one table's rows into entries, whatever its layout.

Each column that states something is read with the column that dates it: a result with its sample's and
its own date, an onset date by itself, and a column that is headed by a date with that header.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import chain

from epigym.errors import brief, listed
from epigym.readers.logs.dating import DATED_EVENTS, DATED_RESULTS, ROW_DATES, Dates, Dating, first_given
from epigym.readers.logs.entries import MOVES, RESULTS, Entry
from epigym.readers.logs.words import Words
from epigym.readers.options import LogOptions
from epigym.readers.tables import values
from epigym.readers.tables.meanings import DAY, Meanings, holds_results, words_of
from epigym.readers.tables.problems import Problems
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import event_of, is_day_off

Stated = tuple[int, date, str, date | None]  # row, when, event, the sample's date
Said = Sequence[tuple[str, ...] | None]  # each row's events; None for a cell that could not be read
_OWN_DATE = re.compile(r"\b(?:on )?\(?(\d+[-/.]\d+[-/.\d]*)\)?$")  # as in "died 18/03/26"


class LogRows:
    def __init__(self, table: Table, meanings: Meanings, options: LogOptions, problems: Problems) -> None:
        self.table, self.meanings, self._problems = table, meanings, problems
        self._say = Words(options.words)
        self.dating = Dating(table, meanings, options, self._say, problems)
        self.used, self.notes = self.dating.used, self.dating.notes
        self.tests = self._result_columns()
        # On a line list, an outcome is how the illness ended. Elsewhere it is the row's event.
        outcomes = meanings.all("outcome")
        is_line_list = meanings.all("onset_date", "outcome_date")
        self._outcomes = [
            each for each in outcomes if is_line_list and not holds_results(table.columns[each])
        ]
        events = meanings.all("event") + [each for each in outcomes if each not in self._outcomes]
        self.stating = sorted(self.tests + events) or self._status_columns()

    def _result_columns(self) -> list[int]:
        meanings, columns = self.meanings, self.table.columns
        found = meanings.all("result") or meanings.all("result_code")
        if not found:
            found = meanings.all("positive")
            found += [each for each in meanings.all("maybe_result") if holds_results(columns[each])]
        return sorted(found)

    def _status_columns(self) -> list[int]:
        """Return the columns in which, without results or their dates, a case's status may say `confirmed`."""
        if self.meanings.all(*DATED_RESULTS):
            return []
        statuses = self.meanings.all("status", "classification")
        confirming = [each for each in statuses if holds_results(self.table.columns[each])]
        is_dated = self.meanings.all("date", "sample_date", "result_date")
        return confirming or (self.meanings.all("status") if is_dated else [])

    def is_log(self) -> bool:
        """Tell whether anything is stated and dated."""
        if self.meanings.all(DAY, *DATED_EVENTS, *DATED_RESULTS, "sample_date"):
            return True
        return bool(
            self.meanings.all(*ROW_DATES) and (self.stating or self.meanings.all("symptoms", "outcome"))
        )

    def stated(self) -> Iterator[Stated]:
        for column in self.stating:
            yield from self._words(column)
        if not self.tests:
            yield from self._dated_results()
        for column in self.meanings.all(*DATED_EVENTS):
            event = DATED_EVENTS[self.meanings.of(column) or ""]
            dates = self.dating.of(column, "onset" if event == "symptoms" else event)
            yield from ((row, when, event, None) for row, when in enumerate(dates) if when)
        yield from self._symptoms()
        yield from self._days()
        for column in self._outcomes + self.meanings.all("gone"):
            yield from self._outcome(column)

    def _date_column(self, column: int, meaning: str) -> int | None:
        return self.dating.column_for(column, meaning, self.tests)

    def _test_dates(self, column: int, meaning: str, said: Said) -> Dates:
        role = meaning.replace("_", " ")
        if len(self.tests) > 1:
            return self.dating.of(self._date_column(column, meaning), role)
        return self.dating.filled_in(meaning, role, said)

    def _parser(self, column: int) -> Callable[[str], tuple[str, ...]]:
        if column not in self.tests:
            return self._say.events
        return self._say.ticked_result if self.meanings.of(column) == "positive" else self._say.result

    def _words(self, column: int) -> Iterator[Stated]:
        """Yield what a column of results or events states."""
        self.used[column] = "result" if column in self.tests else "event"
        said = self.table.attempted(column, self._parser(column), self._problems)
        sample_column, result_column = (
            self._date_column(column, each) for each in ("sample_date", "result_date")
        )
        samples, results, plain = (
            self._test_dates(column, each, said) for each in ("sample_date", "result_date", "date")
        )
        if sample_column is None and result_column is not None:
            samples = plain  # beside a result's date, the row's own is the sample's
        elif self._is_arrival(sample_column, result_column):
            results, samples = samples, self.dating.of(None)
        confirmed = self.dating.of(self.meanings.best("positive_date"), "date of a positive")
        whens = first_given(results, samples, plain, confirmed)
        if self.meanings.of(column) == "outcome":
            whens = first_given(self.dating.of(self.meanings.best("outcome_date"), "date"), whens)
        waiting = samples
        if sample_column is None and column in self.tests:
            waiting = first_given(samples, plain)
        yield from self._dated_words(column, said, whens, samples, waiting)

    def _is_arrival(self, sample_column: int | None, result_column: int | None) -> bool:
        """Tell whether a lone `test date` is the row's date, which --result-delay may say is after the sample."""
        if sample_column is None or result_column is not None or self.meanings.all("date"):
            return False
        return words_of(self.table.headers[sample_column]) == {"test", "date"}

    def _dated_words(
        self, column: int, said: Said, whens: Dates, samples: Dates, waiting: Dates
    ) -> Iterator[Stated]:
        cells, undated = self.table.columns[column], []
        onsets = self.dating.of(self.meanings.best("onset_date"), "onset")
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
                    elif event != "symptoms" or not onsets[row]:
                        yield row, sampled or when, event, None
        yield from self._undated(column, undated, said, onsets)

    def _states_more(self, row: int, column: int) -> bool:
        """Tell whether a row's date belongs to something else, so that a blank result is no sample at the lab."""
        own = self._date_column(column, "sample_date")
        others = [
            each for each in self.stating if each != column and self._date_column(each, "sample_date") == own
        ]
        if own is None:
            others += self.meanings.all("symptoms", *DATED_EVENTS)
        return any(self.table.columns[other][row] for other in others)

    def _undated(self, column: int, rows: list[int], said: Said, onsets: Dates) -> Iterator[Stated]:
        """Date results without a date at the onset, as a line list often has no other."""
        at_onset, skipped = [], []
        for row in rows:
            events, onset = said[row] or (), onsets[row]
            if self.table.columns[column][row] in values.MISSING:
                continue  # a dash for "not tested"
            if onset and set(events) <= {*RESULTS, "tested", "symptoms"}:
                at_onset.append(self.table.row_numbers[row])
                yield from ((row, onset, event, None) for event in events)
            elif not self.meanings.all("onset_date") or "positive" in events:
                if not self._problems.has(self.table.place, self.table.row_numbers[row]):
                    self.table.complain(self._problems, row, column, "the row has no date")
            else:
                skipped.append(self.table.row_numbers[row])
        self._note_undated(column, "is dated at the onset", at_onset)
        self._note_undated(column, "is not used", skipped)

    def _dated_results(self) -> Iterator[Stated]:
        """Yield the results of a log without a column of them: `Date positive`, or samples that await theirs."""
        columns = self.meanings.all(*DATED_RESULTS)
        for column in columns:
            event = DATED_RESULTS[self.meanings.of(column) or ""]
            yield from (
                (row, when, event, None) for row, when in enumerate(self.dating.of(column, event)) if when
            )
        column_of_samples = self.meanings.best("sample_date")
        if not columns and not self.stating and column_of_samples is not None:
            self.notes.append(
                f"Warning: {self.table.place}: no column of results was found, so its samples are taken to await "
                "theirs. If there is one, name it with --result-column."
            )
            samples = enumerate(self.dating.of(column_of_samples, "sample date"))
            yield from ((row, when, "tested", None) for row, when in samples if when)

    def _symptoms(self) -> Iterator[Stated]:
        """Yield the symptoms that columns state for the row's date, unless the row has an onset."""
        columns = self.meanings.all("symptoms")
        dating = [self.meanings.best(meaning) for meaning in ("date", "sample_date", "result_date")]
        if not columns or dating == [None] * 3:
            return
        whens = first_given(*(self.dating.of(column, "date") for column in dating))
        onsets = self.dating.of(self.meanings.best("onset_date"), "onset")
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
        if self._say.taken_as_symptoms:
            texts = listed(map(brief, dict.fromkeys(self._say.taken_as_symptoms)), 6)
            self.notes.append(f"Warning: taken as symptoms: {texts}. If not, pass --words WORD=ignore.")

    def _outcome(self, column: int) -> Iterator[Stated]:
        """Yield the outcomes. Without a date, someone left after all else in their row, and a recovery is unused."""

        def parse(cell: str) -> tuple[tuple[str, ...], date | None]:
            if self.meanings.of(column) == "gone":
                return ("left",) if values.is_flag(cell) and values.flag(cell) else (), None
            if own := _OWN_DATE.search(cell[:100]):
                return self._say.events(cell[: own.start()].strip()), self.dating.read(own[1])
            return self._say.events(cell), None

        self.used[column] = "outcome"
        dates, assumed, skipped = self.dating.of(self.meanings.best("outcome_date"), "date"), [], []
        for row, said in enumerate(self.table.attempted(column, parse, self._problems)):
            events, own_date = said or ((), None)
            for event in events:
                if when := own_date or dates[row]:
                    yield row, when, event, None
                elif any(self.dating.of(each)[row] for each in self.meanings.all(f"{event}_date")):
                    continue
                elif event in MOVES and (when := self.dating.latest(row)):
                    assumed.append(self.table.row_numbers[row])
                    yield row, when, event, None
                else:
                    skipped.append(self.table.row_numbers[row])
        self._note_undated(column, "is dated at the last date of its row", assumed)
        self._note_undated(column, "is not used", skipped)

    def _note_undated(self, column: int, outcome: str, rows: list[int]) -> None:
        if rows:
            header = brief(self.table.headers[column])
            self.notes.append(
                f"{self.table.place}: {header} has no date, and {outcome}, in row {listed(rows, 8)}."
            )

    def _days(self) -> Iterator[Stated]:
        """Yield the events of a column per day. Where negatives are spelled out, a dash is a day without a test."""
        table, columns = self.table, self.meanings.all(DAY)
        cells = set(chain.from_iterable(table.columns[column] for column in columns))
        dashes = cells & values.MISSING
        spelled_out = any(event_of(cell) == "negative" for cell in cells - dashes)
        days_off = {cell for cell in cells if is_day_off(cell) and self._say.is_unknown(cell) and cell != "0"}
        silent = days_off | dashes if spelled_out else days_off

        def parse(cell: str) -> tuple[str, ...]:
            return () if cell in silent else self._say.events(cell)

        for column in columns:
            self.used[column] = DAY
            try:
                when = self.dating.read(table.headers[column])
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
