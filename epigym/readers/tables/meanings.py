"""This module says what a table's columns mean, for rosters, networks and logs, by configs/vocabulary/."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple

from epigym.readers.tables.dates import looks_like_date
from epigym.readers.tables.table import Table
from epigym.readers.tables.values import MISSING
from epigym.readers.tables.vocabulary import cell_words, event_of, header_words, key_of, vocabulary

DAY = "day"  # the meaning of a column whose header is itself a date
_SAMPLE = 50  # cells that show what a column holds


class _Phrase(NamedTuple):
    meaning: str
    rank: int
    terms: list[frozenset[str]]
    allows_others: bool
    unless: frozenset[str]
    holds: str | None  # dates or numbers, if the cells must

    def fits(self, words: frozenset[str]) -> bool:
        if words & self.unless or not all(words & term for term in self.terms):
            return False
        return self.allows_others or (
            len(words) == len(self.terms) and words <= frozenset().union(*self.terms)
        )


def _alternatives(term: str) -> frozenset[str]:
    words: set[str] = set()
    for word in filter(None, re.split("[| ]", term)):
        words |= header_words(word[1:]) if word.startswith("$") else {word}
    return frozenset(words)


@cache
def _phrases() -> list[_Phrase]:
    phrases = []
    for meaning, entry in vocabulary("columns")["meanings"].items():
        spec = entry if isinstance(entry, dict) else {"phrases": entry}
        unless, holds = _alternatives(spec.get("unless", "")), spec.get("holds")
        for rank, equals in enumerate(spec["phrases"]):
            for text in equals.split(" / "):
                terms = [_alternatives(term) for term in text.removesuffix("...").split()]
                phrases.append(_Phrase(meaning, rank, terms, text.endswith("..."), unless, holds))
    return phrases


@cache
def _known_words() -> frozenset[str]:
    return frozenset(word for phrase in _phrases() for term in phrase.terms for word in term)


@lru_cache(maxsize=4096)
def words_of(header: str) -> frozenset[str]:
    """Return a header's words: `Date of 1st swab` has date and swab, and `patientid` has patient and id."""
    words: set[str] = set()
    for word in re.split(r"_|\d+(?:st|nd|rd|th)?", key_of(header[:200])):
        joined = re.fullmatch(r"(.+)(date|name|result|id)", word)
        if joined and word not in _known_words() and joined[1] in _known_words():
            words.update(joined.groups())
        else:
            words.add(word)
    return frozenset(words - {"", *vocabulary("columns")["fillers"].split()})


@lru_cache(maxsize=4096)
def _fitting(header: str) -> list[_Phrase]:
    words = words_of(header)
    return [phrase for phrase in _phrases() if phrase.fits(words)] if words else []


def header_has(header: str, *sets: str) -> bool:
    """Tell whether a header has a word from any of these sets of columns.yaml."""
    return any(words_of(header) & header_words(name) for name in sets)


def may_mean(header: str, *meanings: str) -> bool:
    """Tell whether a header could have one of these meanings, whatever its cells."""
    return any(phrase.meaning in meanings for phrase in _fitting(header))


def sample_of(cells: Sequence[str]) -> list[str]:
    """Return the first cells that say something."""
    return list(islice((cell for cell in cells if cell and cell.lower() not in MISSING), _SAMPLE))


def holds_dates(cells: Sequence[str]) -> bool:
    """Tell whether most cells are dates, so that a slip is reported and does not drop the column."""
    sample = sample_of(cells)
    return bool(sample) and 2 * sum(map(looks_like_date, sample)) >= len(sample)


def holds_written_dates(cells: Sequence[str]) -> bool:
    """Tell whether the cells can only be dates. `3/1` may be a class, and `46001` a household."""
    return holds_dates([cell if len(cell) >= 8 and not cell.isdigit() else "x" for cell in sample_of(cells)])


def holds_measurements(cells: Sequence[str]) -> bool:
    return any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*%?|\d[.\d]*[eE][-+]\d+", cell) for cell in sample_of(cells))


def holds_results(cells: Sequence[str]) -> bool:
    return any(event_of(cell) in ("positive", "negative", "void") for cell in set(sample_of(cells)))


class Meanings:
    """This class holds the meaning of each column that has one. `chosen` has the user's own, by meaning."""

    def __init__(
        self, table: Table, chosen: Mapping[str, Sequence[str]] | None = None, numbered_days: bool = False
    ) -> None:
        self._table, self._numbered_days = table, numbered_days
        self._found: dict[int, tuple[str, int]] = {}
        chosen = chosen or {}
        for column in range(len(table.headers)):
            found = next(self._candidates(column), None)
            if found and found[0] not in chosen:
                self._found[column] = found
        self._find_shifts()
        for meaning, headers in chosen.items():
            self._found |= {table.chosen(header): (meaning, 0) for header in headers}

    def _find_shifts(self) -> None:
        """Take a start and an end on one day for those of a shift, and not of a stay."""
        start, end = self.best("joined_date"), self.best("left_date")
        if start is not None and end is not None:
            rows = list(
                islice(zip(self._table.columns[start], self._table.columns[end], strict=True), _SAMPLE)
            )
            same_day = sum(bool(first) and first[:10] == last[:10] for first, last in rows)
            if same_day > 1 and 2 * same_day >= len(rows):
                self._found |= {start: ("date", 0), end: ("other_date", 0)}

    def guess_from_cells(self) -> None:
        """Find a log's column of results, or of dates, by its cells if no header names it."""
        columns = self._table.columns
        unknown = [column for column in range(len(columns)) if self.of(column) in (None, "time")]
        has_results = self.all("result", "result_code", "positive", "event", DAY) or any(
            holds_results(columns[column]) for column in self.all("maybe_result")
        )
        if not has_results:
            found = [column for column in unknown if mostly_results(columns[column])]
            if len(found) == 1:
                self._found[found[0]] = ("result", 0)
        if not any(
            meaning.endswith("date") for meaning, _ in self._found.values() if meaning != "other_date"
        ):
            dated = [column for column in unknown if self._is_plainly_dated(column)]
            # A date, and the same date with its time, leave no doubt.
            days = {tuple(cell[:8] for cell in columns[column][:_SAMPLE]) for column in dated}
            if len(days) == 1 and not self.all(DAY):
                self._found[dated[0]] = ("date", 0)

    def _is_plainly_dated(self, column: int) -> bool:
        """Tell whether a column holds dates. A bare number may be a spreadsheet's, but is more often an id."""
        header, sample = self._table.headers[column], sample_of(self._table.columns[column])
        if all(map(str.isdigit, sample)) and not words_of(header) & header_words("when"):
            return False
        return bool(sample) and self._is_dated(header, sample)

    def _candidates(self, column: int) -> Iterator[tuple[str, int]]:
        header, cells = self._table.headers[column], self._table.columns[column]
        if looks_like_date(header):
            yield DAY, 0
        for phrase in _fitting(header):
            if phrase.holds == "numbers" and not any(
                cell[0].isdigit() for cell in sample_of(list(dict.fromkeys(cells)))
            ):
                continue
            if phrase.holds != "dates" or self._is_dated(header, cells):
                yield phrase.meaning, phrase.rank

    def _is_dated(self, header: str, cells: Sequence[str]) -> bool:
        sample = sample_of(cells)
        if self._numbered_days and sample and all(re.fullmatch(r"-?\d{1,4}", cell) for cell in sample):
            return bool(words_of(header) & {"day", "date", "onset", "start"})
        sample = sample_of([cell for cell in cells[:5000] if cell not in cell_words("codes")]) or sample
        return holds_dates(sample) if sample else bool(words_of(header) & {"date", "onset"})

    def choose(self, column: int, meaning: str) -> None:
        self._found[column] = meaning, 0

    def forget(self, column: int) -> None:
        del self._found[column]

    def of(self, column: int) -> str | None:
        return self._found[column][0] if column in self._found else None

    def rank(self, column: int) -> int:
        """Return how well a column's header fits its meaning, with 0 for the best."""
        return self._found[column][1]

    def all(self, *meanings: str) -> list[int]:
        """Return the columns with any of these meanings, from left to right."""
        return sorted(column for column, (meaning, _) in self._found.items() if meaning in meanings)

    def best(self, meaning: str) -> int | None:
        return min(self.all(meaning), key=self.rank, default=None)

    def pair(self) -> tuple[int, int] | None:
        """Return the two columns that name the people of a contact."""
        keys = [key_of(header) for header in self._table.headers]
        for first, second in map(str.split, vocabulary("columns")["pairs"]):
            if first in keys and second in keys:
                return keys.index(first), keys.index(second)
        return next(self.twins(header_words("pair")), None)

    def twins(self, stems: frozenset[str] | None = None) -> Iterator[tuple[int, int]]:
        """Yield each two columns such as `user_a` and `user_b`, whose other words are all among any `stems`."""
        keys = [re.findall(r"\d+|[^\d_]+", key_of(header)) for header in self._table.headers[:50]]
        for column, words in enumerate(keys):
            for mark, other in ("12", "ab", "ij", "01"):
                twin = [other if word == mark else word for word in words]
                if (
                    mark in words
                    and len(words) > 1
                    and {*words} - {mark} <= (stems or {*words})
                    and twin in keys
                ):
                    yield column, keys.index(twin)


def mostly_results(cells: Sequence[str]) -> bool:
    sample = sample_of(cells)
    return 2 * sum(len(cell) > 2 and event_of(cell) in ("positive", "negative") for cell in sample) > len(
        sample
    )


def names_column(cell: str) -> bool:
    """Tell whether a cell reads as a log's header. `Positive` and `Resident 12` are more often values."""
    if len(cell) > 60 or cell[-1:].isdigit() or event_of(cell) not in (None, "symptoms"):
        return False
    return any(phrase.meaning != "maybe_result" for phrase in _fitting(cell))
