"""This module applies the codes for a missing value that the user names, such as 99, and spots others."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from epigym.errors import brief, listed
from epigym.readers.tables.questions import Answer
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import cell_words, spelling
from epigym.support.text import counted

Codes = list[tuple[int, str]]  # each is a column and a value in it
NO_OTHER = "none"  # among the user's codes, it says that every other value means what it says


def with_missing(table: Table, codes: Collection[str], id_columns: Collection[int] = ()) -> Table:
    """Return the table with NA for each code. In `id_columns`, only a code that names its column applies."""
    columns, changed = list(table.columns), []
    for header, _, code in (entry.rpartition("=") for entry in codes if entry != NO_OTHER):
        if header:
            where = {table.chosen(header)} if table.has(header) else set()
        else:
            where = set(range(len(columns))).difference(id_columns)
        for column in sorted(where):
            if spellings := {cell for cell in set(columns[column]) if _is_code(cell, code)}:
                columns[column] = ["NA" if cell in spellings else cell for cell in columns[column]]
                changed.append(f"{brief(code)} in {brief(table.headers[column])}")
    if set(codes) - {NO_OTHER}:
        table.notes.append(f"{table.place}: read as missing: {listed(changed) or 'nothing'}.")
    return replace(table, columns=columns)


def codes_among_ids(ids: Sequence[str], codes: Collection[str]) -> set[str]:
    """Return the user's codes that are nobody's id. Pupil 99 is someone, if 98 or 100 is and has as many rows."""
    counts = Counter(ids if codes else ())

    def is_someone(code: str) -> bool:
        nearby = [str(int(code) + step) for step in (-1, 1)] if code.isdecimal() else []
        return any(counts[code] < 3 * counts[other] for other in nearby)

    return {code for code in codes if counts[code] and not is_someone(code)}


def _is_code(cell: str, code: str) -> bool:
    """Tell whether a cell is the code, in any case or as a spreadsheet's 99.0."""
    return cell.casefold() == code.casefold() or (cell.startswith(code) and spelling(cell) == code)


def likely_codes(counts: Counter[str], ratio: float, fewest: int = 2, fewest_others: int = 2) -> list[str]:
    """Return the usual codes that lie far from a column's other numbers, or are `ratio` times as frequent."""
    codes = [code for code in sorted(cell_words("codes")) if counts[code] >= fewest]
    if not codes:
        return []
    others = counts.keys() - cell_words("codes") - {"", "NA"}
    numbers = [int(value) for value in others if value.removeprefix("-").isdecimal() and len(value) < 19]
    low, high = min(numbers, default=0), max(numbers, default=0)
    most = max((counts[value] for value in others), default=0)

    def is_likely(code: str) -> bool:
        if not numbers:
            return bool(others)
        is_apart = max(low - int(code), int(code) - high) > high - low + 10
        is_apart |= not all(counts[str(between)] for between in range(int(code) + 1, 1))  # unlike day -2
        return is_apart or (len(others) >= fewest_others and counts[code] >= max(ratio * most, 3))

    return list(filter(is_likely, codes))


def code_doubts(table: Table, codes: Codes) -> list[str]:
    return [
        f"{brief(code)}, in {counted(table.columns[column].count(code), 'row')} of {brief(table.headers[column])}, "
        "may be a code for none or unknown."
        for column, code in codes
    ]


def with_code_answers(
    answer: Answer, table: Table, codes: Codes, given: Collection[str], ids: Collection[int] = ()
) -> list[Answer]:
    """Return an answer as it is or, if there may be codes, twice: they all are codes, or none is."""
    if not codes:
        return [answer]
    entries = []
    for column, code in codes:
        others = (cells for other, cells in enumerate(table.columns) if (other, code) not in codes)
        needs_column = column in ids or any(code in cells for cells in others)
        entries.append(f"{table.name_of(column)}={code}" if needs_column else code)
    (words, flags), names = answer, listed(dict.fromkeys(brief(code) for _, code in codes))
    return [
        (
            f"{words}, with {names} for no value",
            {**flags, "missing": ",".join(dict.fromkeys([*given, *entries]))},
        ),
        (f"{words}, with {names} as it stands", {**flags, "missing": ",".join([*given, NO_OTHER])}),
    ]
