"""The checks that a log's reading must pass: nothing that decides a case is unused or taken for a day."""

from collections import Counter

from epigym.errors import InputError, brief, listed
from epigym.readers.logs.dating import DATED_EVENTS, DATED_RESULTS, ROW_DATES
from epigym.readers.logs.results import ct_columns, cycles
from epigym.readers.logs.rows import LogRows
from epigym.readers.options import LogOptions
from epigym.readers.tables.meanings import holds_dates, holds_results, sample_of, words_of
from epigym.readers.tables.missing import NO_OTHER, Codes, code_doubts, likely_codes, with_code_answers
from epigym.readers.tables.questions import Answer, question
from epigym.readers.tables.vocabulary import only_names_a_test

_USUAL_CUTOFFS = ("35", "40")


def confirm(rows: LogRows, options: LogOptions) -> None:
    """Refuse a log whose reading is in doubt, with the flags of each likely one."""
    table = rows.table
    doubts, answers = _unread_results(rows, options)
    codes = _codes_among_dates(rows, options)
    if doubts or codes:
        answers = [
            each
            for one in answers or [("the log", {})]
            for each in with_code_answers(one, table, codes, options.missing)
        ]
        raise question(table, doubts + code_doubts(table, codes), answers)


def _unread_results(rows: LogRows, options: LogOptions) -> tuple[list[str], list[Answer]]:
    """Return the doubts and answers about columns that may decide who is positive, and would not be read."""
    table, meanings = rows.table, rows.meanings
    has_results = bool(rows.stating or meanings.all(*DATED_RESULTS))
    unread = [column for column in ct_columns(table, meanings) if _decides(rows, column, options)]
    answers: list[Answer] = [
        (f"positive below a Ct of {ct}", {"ct-cutoff": ct}) for ct in _USUAL_CUTOFFS if unread
    ]
    doubts = [f"{brief(table.headers[k])} holds Ct values, which need the lab's cut-off." for k in unread[:3]]
    if not has_results and not unread and "result" not in options.columns:
        unread = [column for column in range(len(table.headers)) if _may_hold_results(rows, column)]
        answers = [("those results", {"result-column": table.name_of(column)}) for column in unread]
        doubts = [f"{brief(table.headers[column])} may hold results, and is not used." for column in unread]
    if unread and rows.is_log() and not {*unread} & {*rows.stating}:
        answers.append(
            ("without them", {"result-column": ",".join(map(table.name_of, rows.tests)) or "none"})
        )
    return doubts, answers


def _decides(rows: LogRows, column: int, options: LogOptions) -> bool:
    """Tell whether a column of Ct values is all that some row says of its sample."""
    if rows.meanings.of(column) not in ("ct", "maybe_result") or column in rows.stating:
        return True
    if "result" in options.columns:
        return False
    others = (rows.table.columns[k] for k in (*rows.stating, *rows.meanings.all(*DATED_RESULTS)))
    return any(
        cycles(cell) and not any(said)
        for cell, *said in zip(rows.table.columns[column], *others, strict=True)
    )


def _may_hold_results(rows: LogRows, column: int) -> bool:
    """Tell whether a column has results in its cells, or a test's name above them. `Tested` is no result."""
    header, cells, meaning = rows.table.headers[column], rows.table.columns[column], rows.meanings.of(column)
    if meaning is None:
        return holds_results([cell for cell in sample_of(cells) if len(cell) > 2])
    names_test = only_names_a_test(header) and words_of(header) - {"test", "tested", "swab", "swabbed"}
    return bool(sample_of(cells)) and (
        meaning == "viral_load" or (meaning == "maybe_result" and bool(names_test))
    )


def _codes_among_dates(rows: LogRows, options: LogOptions) -> Codes:
    """Return each column and value, such as 0 or 999, that probably stands for no date."""
    found = []
    for column in (
        () if NO_OTHER in options.missing else rows.meanings.all(*DATED_EVENTS, *DATED_RESULTS, *ROW_DATES)
    ):
        counts = Counter(rows.table.columns[column])
        # Everyone may be sampled on day 0. And where the well have a blank, a code is not needed for them.
        ratio = 3 if counts[""] or counts["NA"] else 1
        ratio = len(rows.table.row_numbers) + 1 if rows.meanings.of(column) in ROW_DATES else ratio
        found += [(column, code) for code in likely_codes(counts, ratio, fewest=1, fewest_others=1)]
    return found


def not_a_log(rows: LogRows) -> InputError:
    """Return the question about a table in which nothing is both stated and dated."""
    table, meanings = rows.table, rows.meanings
    unknown = [
        k for k in range(len(table.headers)) if meanings.of(k) in (None, "maybe_result", "time", "step")
    ]
    if meanings.all(*ROW_DATES):
        doubt = "There is no column of results or events."
        answers = [("results", {"result-column": table.name_of(k)}) for k in unknown]
        answers += [("onsets", {"onset-column": table.name_of(k)}) for k in meanings.all(*ROW_DATES)]
    else:
        doubt = "There is no column of dates; name it with --date-column or --onset-column."
        if numbered := [k for k in unknown if any(map(str.isdigit, sample_of(table.columns[k])))]:
            headers = listed((brief(table.headers[k]) for k in numbered), 6)
            doubt += f" If {headers} numbers the days, pass --day-zero DATE."
        flag = "date-column" if rows.stating else "onset-column"
        answers = [
            ("those dates", {flag: table.name_of(k)}) for k in unknown if holds_dates(table.columns[k])
        ]
    return question(table, [doubt], answers[:12])
