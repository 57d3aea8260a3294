"""Choosing among a table's readings: a guess that passes the checks is taken, and otherwise the user is asked."""

from collections.abc import Iterator
from itertools import combinations, islice

from epigym.readers.communities import checks
from epigym.readers.communities.checks import Reading
from epigym.readers.communities.group_columns import (
    chosen_group_column,
    find_group_columns,
    is_household,
    is_personal,
    names_a_group,
    possible_group_columns,
)
from epigym.readers.options import ReadOptions
from epigym.readers.tables import values
from epigym.readers.tables.meanings import (
    Meanings,
    holds_measurements,
    holds_written_dates,
    may_mean,
    words_of,
)
from epigym.readers.tables.missing import code_doubts, with_code_answers
from epigym.readers.tables.people import IdColumn, chosen_id, id_columns, joined_id
from epigym.readers.tables.questions import Answer, question
from epigym.readers.tables.table import ROW_NUMBER, Table
from epigym.readers.tables.vocabulary import header_words, key_of
from epigym.support.text import counted

_MOST_READINGS = 12  # that a question offers
_MOST_COLUMNS = 30  # that are tried for them


def confirm(table: Table, meanings: Meanings, reading: Reading, options: ReadOptions) -> None:
    """Refuse a reading that is in doubt, with the flags of each likely one."""
    doubts = checks.doubts_about(table, meanings, reading, options)
    about_codes = code_doubts(table, checks.suspected_codes(table, reading, options))
    if not doubts and not about_codes:
        return
    readings = [reading] if reading.groups or reading.layout != "roster" else []
    if doubts:
        readings[:0] = islice(_other_readings(table, meanings, reading, options), _MOST_READINGS)
    says_layout = not table.has_header or len({each.layout for each in readings}) > 1
    answers = []
    for each in readings:
        codes = checks.suspected_codes(table, each, options)
        answers += with_code_answers(
            _answer(table, each, options, says_layout), table, codes, options.missing
        )
    raise question(table, doubts + about_codes, answers)


def _answer(table: Table, reading: Reading, options: ReadOptions, says_layout: bool) -> Answer:
    """Describe a reading, with those of its flags that the user has not given yet."""
    people = ",".join(person.flag(table) for person in reading.people)
    if reading.layout in ("roster", "rota"):
        words = f"a {reading.layout} with {counted(len(set(reading.people[0].cells)), 'id')}"
        groups = ",".join(map(table.name_of, reading.groups if reading.layout == "roster" else ()))
        flags = {"layout": "roster" * says_layout, "person-column": people, "group-columns": groups}
    elif table.has_header:
        words, flags = "pairs who met", {"pair-columns": "" if options.person_column else people}
    else:
        words = "pairs who met" if reading.layout == "edges" else "a time, then a pair who met"
        flags = {"layout": reading.layout}
    return words, {
        name: value for name, value in flags.items() if value and not getattr(options, name.replace("-", "_"))
    }


def _other_readings(
    table: Table, meanings: Meanings, guess: Reading, options: ReadOptions
) -> Iterator[Reading]:
    """Yield the readings that keep what the user chose, and in which nobody is merged with anyone else."""
    is_roster = guess.layout in ("roster", "rota")
    if not (options.layout or options.person_column or options.group_columns):
        yield from _networks(table, meanings, guess, options)
    is_sure = is_roster and (options.person_column or not any(checks.id_doubts(table, meanings, guess)))
    for person in guess.people if is_sure else _possible_ids(table, meanings, guess.people[0]):
        is_settled = guess.layout == "rota" or options.group_columns
        for groups in [guess.groups] if is_settled else _possible_groups(table, meanings, person, options):
            reading = Reading(guess.layout if is_roster else "roster", (person,), groups)
            if is_sure or not any(checks.signs_of_merging(table, meanings, reading)):
                yield reading


def _networks(table: Table, meanings: Meanings, guess: Reading, options: ReadOptions) -> list[Reading]:
    columns = [joined_id(table, column) for column in range(min(len(table.headers), 3))]
    if not table.has_header:
        found = [Reading("edges", tuple(columns[:2]))] if checks.overlap(*table.columns[:2]) else []
        if (
            len(columns) > 2
            and all(map(str.isdigit, columns[0].cells[:100]))
            and checks.overlap(*table.columns[1:3])
        ):
            found.append(Reading("contacts", tuple(columns[1:])))
    elif len(twins := list(meanings.twins())) > 1:  # such as h1, m1, h2, m2
        found = [Reading("edges", tuple(joined_id(table, *side) for side in zip(*twins[:2], strict=True)))]
    else:
        pairs = list(combinations(_plain_columns(table, meanings)[:8], 2))
        pairs = [(a, b) for a, b in pairs if not names_a_group(table.headers[a] + " " + table.headers[b])]
        shares = {pair: checks.overlap(*(table.columns[k] for k in pair)) for pair in pairs}
        likeliest = sorted((pair for pair in pairs if shares[pair] > 0), key=shares.__getitem__)[-1:]
        found = [Reading("edges", (joined_id(table, a), joined_id(table, b))) for a, b in likeliest]
    return [each for each in found if not checks.doubts_about(table, meanings, each, options)]


def _plain_columns(table: Table, meanings: Meanings) -> list[int]:
    """Return the columns that could hold ids, or parts of them."""

    def is_plain(column: int) -> bool:
        header, cells = table.headers[column], table.columns[column]
        is_trait = is_personal(header) or holds_written_dates(cells) or holds_measurements(cells)
        return (
            header != ROW_NUMBER and meanings.of(column) in (None, "person") and not is_trait and all(cells)
        )

    return list(filter(is_plain, range(min(len(table.headers), _MOST_COLUMNS))))


def _possible_ids(table: Table, meanings: Meanings, guess: IdColumn) -> Iterator[IdColumn]:
    """Yield the columns, alone or joined, that could name the people, the likeliest first."""
    columns = _plain_columns(table, meanings)
    own = [joined_id(table, column) for column in columns if not names_a_group(table.headers[column])]
    own.sort(key=lambda each: (each.columns != guess.columns, -len(set(each.cells))))
    yield from filter(IdColumn.is_unique, own)
    shared = [column for column in columns if not joined_id(table, column).is_unique()]
    repeating = [each for each in own if not each.is_unique()][:4]
    pairs = [
        (k, *each.columns) for each in repeating for k in shared if checks.is_numbered_within(table, each, k)
    ]
    joins = [joined_id(table, *parts) for parts in pairs]
    if table.has_header and not any(each.is_unique() for each in joins):
        wider = [(k, *parts) for parts in pairs[-1:] or [guess.columns] for k in shared if k not in parts]
        joins += [joined_id(table, *parts) for parts in wider if joined_id(table, *parts).is_unique()][:2]
    yield from (
        each
        for each in joins
        if ROW_NUMBER not in each.header(table) and (table.has_header or each.is_unique())
    )
    longest = [each for each in repeating[:2] if len(set(each.cells)) > 2]
    rows = [] if any(each.is_unique() for each in own) else [joined_id(table, table.chosen(ROW_NUMBER))]
    yield from (*longest, *rows) if len(table.headers) <= 3 or table.has_header else (*rows, *longest)


def _possible_groups(
    table: Table, meanings: Meanings, person: IdColumn, options: ReadOptions
) -> list[tuple[int, ...]]:
    """Return the columns that are named as groups if they pass the checks, and else each choice of columns."""
    named = find_group_columns(table, meanings, person, (), options.with_year_groups)[0]
    named = [column for column in named if "+" not in table.headers[column]]  # added for another reading
    outer = person.columns[:-1] if person.is_joined() else ()
    if len(outer) > 1:  # households that are numbered within villages
        outer = outer[0], chosen_group_column(table, "+".join(map(table.name_of, outer)))
        named = [*(column for column in named if column not in person.columns), *outer]
    is_clear = not any(checks.group_doubts(table, meanings, Reading("roster", (person,), tuple(named))))
    if is_clear and all(names_a_group(table.headers[column]) for column in named):
        return [tuple(named)]
    possible = [
        k for k in possible_group_columns(table, meanings, person) if k not in (*person.columns, *outer)
    ]
    choices = [each for size in range(4) for each in combinations(possible[:3], size)]
    likeliest = tuple(column for column in possible if column in named) or tuple(possible)
    choices = [likeliest, *choices, *((k,) for k in possible[3:6])] if table.has_header else choices
    return list(filter(None, dict.fromkeys((*outer, *each) for each in choices)))


def guess_id(table: Table, meanings: Meanings, options: ReadOptions) -> IdColumn:
    """Return the id that the user chose, or else the likeliest. Without any, each row is a person."""
    if options.person_column:
        return chosen_id(table, meanings, options.person_column)
    if not table.has_header:
        # The first column, unless only the second differs in every row: groups of one would be no groups.
        first, second = joined_id(table, 0), joined_id(table, 1)
        if first.is_unique() or (all(first.cells) and not second.is_unique()):
            return first
        return second if second.is_unique() else joined_id(table, table.chosen(ROW_NUMBER))
    found = [each for each in id_columns(table, meanings) if _can_identify(table, each)]
    if not found:
        return joined_id(table, _unique_column(table))
    # Under "Name, Surname", two people may share the first.
    whole = [each for each in found if found[0].columns[0] in each.columns][-1]
    return whole if whole is not found[0] and len(set(whole.cells)) > len(set(found[0].cells)) else found[0]


def _can_identify(table: Table, person: IdColumn) -> bool:
    """Tell whether a column can be the id. `Staff` may hold yes and no, and a pupil's `Teacher` is no pupil."""
    if key_of(table.headers[person.columns[0]]) not in header_words("other_role"):
        return True
    has_names = any(may_mean(header, "first_name", "last_name") for header in table.headers)
    return not has_names and not all(map(values.is_flag, person.cells))


def _unique_column(table: Table) -> int:
    """Return a column such as `study_id`, or the unnamed first one of R and pandas, or else the rows' numbers."""
    named = [k for k, header in enumerate(table.headers) if "id" in key_of(header).split("_")]
    for column in (*named, *([] if table.headers[0] else [0])):
        is_filled = all(table.columns[column]) and not names_a_group(table.headers[column])
        if is_filled and joined_id(table, column).is_unique():
            return column
    return table.chosen(ROW_NUMBER)


def whole_id(table: Table, meanings: Meanings, person: IdColumn) -> IdColumn:
    """Return the id joined to the household or class within which it counts, if only that pair is unique."""
    for column, header in enumerate(table.headers[:_MOST_COLUMNS]):
        if person.is_name or column in person.columns or not names_a_group(header):
            continue
        if not checks.is_numbered_within(table, person, column):
            continue
        # The same pupils may be in several classes, unless their names or ages say otherwise.
        alone = Reading("roster", (person,), (column,))
        if is_household(header) or checks.contradiction(table, meanings, alone):
            pair = joined_id(table, column, *person.columns)
            days = (
                cells
                for top, cells in zip(table.headers, table.columns, strict=True)
                if words_of(top) & header_words("occasion")
                and not is_personal(top)
                and not may_mean(top, "onset_date")
            )
            if len(set(zip(pair.cells, *days, strict=True))) == len(pair.cells):
                return pair
    return person
