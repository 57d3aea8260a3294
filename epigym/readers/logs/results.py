"""This module rewrites results that a log gives as codes or Ct values as the words positive and negative."""

import re
from dataclasses import replace

from epigym.errors import brief, listed
from epigym.readers.logs.words import Words
from epigym.readers.tables.meanings import DAY, Meanings, holds_measurements, sample_of, words_of
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import cell_words, only_names_a_test, spelling

_CODES = (("1", "0"), ("true", "false"), ("yes", "no"), ("y", "n"), ("p", "n"))  # positive, then negative
_CT = re.compile(r"(>?) ?=? ?(\d{1,2}(?:[.,]\d+)?)")
_FEWEST_CYCLES, _MOST_CYCLES = 10, 60  # in a column of Ct values, some lie between these


def with_codes_spelled_out(table: Table, meanings: Meanings, words: Words) -> Table:
    """Spell out a pair of codes, such as 1 and 0. Only P and N show by themselves that a column holds results."""
    named = meanings.all("result") or meanings.all("result_code")
    strange = {
        column: {spelling(cell) for cell in set(table.columns[column]) if words.is_unknown(cell)}
        for column in named or meanings.all("maybe_result", DAY)
    }
    in_any = set[str]().union(*strange.values())
    columns, coded = list(table.columns), []
    for column, own in strange.items():
        pairs = [pair for pair in _CODES if column in named and {*pair} <= own]
        if not pairs and {"p", "n"} <= in_any and {"p", "n"} & own:
            pairs = [("p", "n")]
        if pairs:
            events = dict(zip(pairs[0], ("positive", "negative"), strict=True))
            spelled = {cell: events.get(spelling(cell), cell) for cell in set(columns[column])}
            columns[column] = [spelled[cell] for cell in columns[column]]
            coded.append(brief(table.headers[column]))
    if coded:
        table.notes.append(
            f"Warning: in {listed(coded, 4)}, 1, yes, true or P is taken as positive, and the other code as "
            "negative. If that is wrong, pass --words."
        )
    return replace(table, columns=columns)


def cycles(cell: str) -> float | None:
    """Return a cell's Ct value, if it has one. `>40`, and the 0 that some labs write, mean never."""
    if not (found := _CT.fullmatch(cell)):
        return None
    value = float(found[2].replace(",", "."))
    return float("inf") if found[1] or value == 0 else value


def ct_columns(table: Table, meanings: Meanings, words: Words) -> list[int]:
    """Return the columns of Ct values: those so named, and those of results that hold such numbers."""

    def holds_cycles(column: int) -> bool:
        header, cells, meaning = table.headers[column], table.columns[column], meanings.of(column)
        if meaning is None:  # only the negatives, at the run's last cycle or never, show what it is
            negatives = sum(spelling(cell) in ("40", "45", "undetermined") for cell in sample_of(cells))
            return holds_measurements(cells) and 5 * negatives >= len(sample_of(cells))
        if meaning == "maybe_result" and not (only_names_a_test(header) or words_of(header) == {"value"}):
            return False
        unknown = filter(words.is_unknown, sample_of(list(dict.fromkeys(cells))))
        return any(_FEWEST_CYCLES < (cycles(cell) or 0) <= _MOST_CYCLES for cell in unknown)

    meant = (None, "ct", "result", "result_code", "maybe_result", DAY)
    return [k for k in range(len(table.headers)) if meanings.of(k) in meant and holds_cycles(k)]


def with_cutoff(table: Table, meanings: Meanings, words: Words, cutoff: float) -> Table:
    """Spell out each Ct value. Where a row has one, it stands in place of the lab's own verdict."""

    def verdict(cell: str) -> str:
        if (value := cycles(cell)) is not None:
            return "positive" if value < cutoff else "negative"
        return "negative" if spelling(cell) in cell_words("no_ct") else cell

    found, columns = ct_columns(table, meanings, words), list(table.columns)
    verdicts = [column for column in meanings.all("result") if column not in found]
    if (
        found
        and len(verdicts) == 1
        and not words_of(table.headers[verdicts[0]]) & {"lfd", "lft", "rat", "antigen"}
    ):
        rows = zip(*(columns[column] for column in (*verdicts, *found)), strict=True)
        columns[verdicts[0]] = ["n/a" if any(map(cycles, values)) else own for own, *values in rows]
    for column in found:
        columns[column] = list(map(verdict, columns[column]))
        if meanings.of(column) != DAY:
            meanings.choose(column, "result" if meanings.all("result") else "maybe_result")
    headers = listed(brief(table.headers[column]) for column in found) or "no column"
    table.notes.append(f"{table.place}: a Ct below {cutoff:g} is positive, in {headers}.")
    return replace(table, columns=columns)
