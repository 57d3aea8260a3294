"""A log's reading must pass these checks: nothing that decides a case is unused, and no code is a day."""

import math
from collections import Counter
from contextlib import suppress

from epigym.errors import InputError
from epigym.readers.communities.group_columns import is_ticks
from epigym.readers.logs.dating import DATED_EVENTS, DATED_RESULTS, ROW_DATES
from epigym.readers.logs.results import ct_columns, cycles
from epigym.readers.logs.rows import LogRows
from epigym.readers.logs.words import Words
from epigym.readers.options import LogOptions
from epigym.readers.tables.meanings import holds_dates, mostly_results, sample_of, words_of
from epigym.readers.tables.missing import NO_OTHER, Codes, code_doubts, likely_codes, with_code_answers
from epigym.readers.tables.questions import Answer, question
from epigym.readers.tables.vocabulary import only_names_a_test
from epigym.support import limits

_USUAL_CUTOFFS = ("35", "40")


def confirm(rows: LogRows, options: LogOptions) -> None:
    """Refuse a log whose reading is in doubt, with the flags of each likely one."""
    doubts, readings = _unread_results(rows, options)
    codes = [] if NO_OTHER in options.missing else _codes_among_dates(rows)
    if doubts or codes:
        answers = []
        for reading in readings or [("the log", {})]:
            answers += with_code_answers(reading, rows.table, codes, options.missing)
        raise question(rows.table, doubts + code_doubts(rows.table, codes), answers)


def _unread_results(rows: LogRows, options: LogOptions) -> tuple[list[str], list[Answer]]:
    """Return the doubts and answers about columns that may decide who is positive, and would not be read."""
    table, is_chosen = rows.table, "result" in options.columns
    answers: list[Answer]
    unread = ct_columns(table, rows.meanings, Words(options.words))
    if unread := [column for column in unread if _decides(rows, column, is_chosen)]:
        doubt = f"{table.named(*unread)} holds Ct values, which need the lab's cut-off."
        answers = [(f"positive below a Ct of {ct}", {"ct_cutoff": ct}) for ct in _USUAL_CUTOFFS]
    elif not (is_chosen or rows.stating or rows.meanings.all(*DATED_RESULTS)):
        unread = [column for column in range(len(table.headers)) if _may_hold_results(rows, column)]
        doubt = f"{table.named(*unread)} may hold results, and is not used."
        names = [table.name_of(column) for column in unread if rows.meanings.of(column) != "viral_load"]
        answers = [("those results", {"result_column": name}) for name in (",".join(names), *names) if name]
    if not unread:
        return [], []
    if rows.is_log() and not {*unread} & {*rows.stating}:
        answers.append(
            ("without them", {"result_column": ",".join(map(table.name_of, rows.tests)) or "none"})
        )
    return [doubt], answers


def _decides(rows: LogRows, column: int, has_chosen_results: bool) -> bool:
    """Tell whether a column of Ct values is all that some row says of its sample."""
    if rows.meanings.of(column) not in (None, "ct", "maybe_result") or column in rows.stating:
        return True
    cells = (rows.table.columns[k] for k in (column, *rows.stating, *rows.meanings.all(*DATED_RESULTS)))
    return not has_chosen_results and any(
        cycles(ct) and not any(said) for ct, *said in zip(*cells, strict=True)
    )


def _may_hold_results(rows: LogRows, column: int) -> bool:
    """Tell whether a column has results in its cells, or a test's name above them. `Tested` is no result."""
    header, cells, meaning = rows.table.headers[column], rows.table.columns[column], rows.meanings.of(column)
    if meaning == "maybe_result" and only_names_a_test(header):
        return bool(sample_of(cells) and words_of(header) - {"test", "tested", "swab", "swabbed"})
    if words_of(header) & {"infected", "inf", "case"} and not rows.meanings.all("onset_date"):
        return is_ticks(rows.table, column) and any(cells)
    return bool(sample_of(cells)) if meaning == "viral_load" else meaning is None and mostly_results(cells)


def _codes_among_dates(rows: LogRows) -> Codes:
    """Return each column and value, such as 0 or 999, that probably stands for no date."""
    found = []
    for column in rows.meanings.all(*DATED_EVENTS, *DATED_RESULTS, *ROW_DATES):
        counts = Counter(rows.table.columns[column])
        ratio = 3 if counts[""] or counts["NA"] else 0.5  # where the well have a blank, they need no code
        if rows.meanings.of(column) in ROW_DATES:
            ratio = math.inf  # everyone may be sampled on day 0
        found += [(column, code) for code in likely_codes(counts, ratio, fewest=1, fewest_others=1)]
        found += [(column, cell) for cell in _far_dates(rows, column, counts) if (column, cell) not in found]
    return found


def _far_dates(rows: LogRows, column: int, counts: Counter[str]) -> list[str]:
    """Return a date such as 1900-01-01, or an onset after the study's end that is given to all who stayed well."""
    days = {}
    for cell in (
        counts
        if rows.meanings.of(column) not in (*ROW_DATES, "joined_date", "left_date", "vaccinated_date")
        else ()
    ):
        with suppress(ValueError):
            days[cell] = rows.dating.read(cell).toordinal()
    cells = sorted(days, key=days.__getitem__)
    if len(cells) < 3:
        return []
    first, second, last_but_one, last = (days[cells[place]] for place in (0, 1, -2, -1))
    is_for_the_well = rows.meanings.of(column) == "onset_date" and counts[cells[-1]] >= max(
        counts.total() / 3, 3
    )
    most_days = last_but_one - first + 10 if is_for_the_well else limits.DAYS
    return [cells[0]] * (second - first > limits.DAYS) + [cells[-1]] * (last - last_but_one > most_days)


def not_a_log(rows: LogRows) -> InputError:
    """Return the question about a table in which nothing is both stated and dated."""
    table, meanings = rows.table, rows.meanings
    unknown = [k for k in range(len(table.headers)) if meanings.of(k) in (None, "maybe_result", "time")]
    if meanings.all(*ROW_DATES):
        doubt = "There is no column of results or events."
        answers = [("results", {"result-column": table.name_of(k)}) for k in unknown]
        answers += [("onsets", {"onset-column": table.name_of(k)}) for k in meanings.all(*ROW_DATES)]
    else:
        doubt = "There is no column of dates; name it with --date-column or --onset-column."
        if numbered := [k for k in unknown if any(map(str.isdigit, sample_of(table.columns[k])))]:
            doubt += f" If {table.named(*numbered)} numbers the days, pass --day-zero DATE."
        flag = "date-column" if rows.stating else "onset-column"
        answers = [("dates", {flag: table.name_of(k)}) for k in unknown if holds_dates(table.columns[k])]
    return question(table, [doubt], answers[:12])
