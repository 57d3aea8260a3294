"""A guessed reading that passes the checks is taken. Otherwise the user is offered the likely ones."""

from collections.abc import Iterator
from itertools import combinations, islice

from epigym.readers.communities import checks, group_columns
from epigym.readers.communities.checks import Reading
from epigym.readers.communities.group_columns import is_household, is_personal, names_a_group
from epigym.readers.options import ReadOptions
from epigym.readers.tables import values
from epigym.readers.tables.meanings import (
    Meanings,
    header_has,
    holds_measurements,
    holds_written_dates,
    may_mean,
)
from epigym.readers.tables.missing import code_doubts, with_code_answers
from epigym.readers.tables.people import IdColumn, chosen_id, id_columns, joined_id
from epigym.readers.tables.questions import Answer, question
from epigym.readers.tables.table import ROW_NUMBER, Table
from epigym.readers.tables.vocabulary import header_words, key_of
from epigym.support.text import counted

_MOST_READINGS = 12  # that a question offers
_MOST_COLUMNS = 30  # that are tried for them


def guess_id(table: Table, meanings: Meanings, options: ReadOptions) -> IdColumn:
    """Return the id that the user chose, or else the likeliest. Without any, each row is a person."""
    if options.person_column:
        return chosen_id(table, meanings, options.person_column)
    found = [each for each in id_columns(table, meanings) if _can_identify(table, each)]
    if not found:
        return joined_id(table, _unnamed_id(table))
    # Under "Name, Surname", two people may share the first.
    whole = [each for each in found if found[0].columns[0] in each.columns][-1]
    return whole if len(set(whole.cells)) > len(set(found[0].cells)) else found[0]


def _can_identify(table: Table, person: IdColumn) -> bool:
    """Tell whether a column can be the id. `Staff` may hold yes and no, and a `Teacher` is no pupil."""
    if key_of(table.headers[person.columns[0]]) not in header_words("other_role"):
        return True
    has_names = any(may_mean(header, "first_name", "last_name") for header in table.headers)
    return not has_names and not all(map(values.is_flag, person.cells))


def _unnamed_id(table: Table) -> int:
    """Return a column such as `study_id`, or the first of R, pandas or a file without a header."""
    if table.has_header:
        likely = [k for k, header in enumerate(table.headers) if "id" in key_of(header).split("_")]
        likely = [k for k in likely if not names_a_group(table.headers[k])] + [0] * (not table.headers[0])
        found = [k for k in likely if table.is_unique(k) and all(table.columns[k])]
    else:  # the first may repeat, unless the second differs in every row: groups of one would be no groups
        found = [k for k in (0, 1) if table.is_unique(k)] + [0] * all(table.columns[0])
    return found[0] if found else table.chosen(ROW_NUMBER)


def whole_id(table: Table, meanings: Meanings, person: IdColumn) -> IdColumn:
    """Return the id joined to the household or class within which it counts, if only that pair is unique."""
    occasions = [k for k, header in enumerate(table.headers) if header_has(header, "occasion")]
    occasions = [k for k in occasions if not may_mean(table.headers[k], "onset_date", "other_date")]
    for column, header in enumerate(table.headers[:_MOST_COLUMNS]):
        if (
            person.is_name
            or not names_a_group(header)
            or not checks.is_numbered_within(table, person, column)
        ):
            continue
        # The same pupils may be in several classes, unless their names or ages say otherwise.
        alone, pair = Reading(table, meanings, "roster", person, (column,)), (column, *person.columns)
        if (is_household(header) or any(checks.contradictions(alone))) and table.is_unique(*pair, *occasions):
            return joined_id(table, *pair)
    return person


def confirm(guess: Reading, options: ReadOptions) -> None:
    """Refuse a reading that is in doubt, with the flags of each likely one."""
    table, doubts = guess.table, checks.doubts_about(guess, options)
    readings = list(islice(_other_readings(guess, options), _MOST_READINGS)) if doubts else []
    doubts += code_doubts(table, checks.suspected_codes(guess, options))
    if not doubts:
        return
    if guess.groups or guess.layout != "roster":
        readings.append(guess)
    says_layout = not table.has_header or len({each.layout for each in readings}) > 1
    answers = []
    for each in readings:
        answer, codes = _answer(each, options, says_layout), checks.suspected_codes(each, options)
        joined = each.person.columns if each.person.is_joined() else ()
        answers += with_code_answers(answer, table, codes, options.missing, joined)
    raise question(table, doubts, answers)


def _answer(reading: Reading, options: ReadOptions, says_layout: bool) -> Answer:
    """Describe a reading, with those of its flags that the user has not given yet."""
    table, person = reading.table, reading.person.flag(reading.table)
    words = "a time, then a pair who met" if reading.layout == "contacts" else "pairs who met"
    if reading.partner is None:
        words = f"a {reading.layout} with {counted(len(set(reading.person.cells)), 'id')}"
        groups = ",".join(map(table.name_of, reading.groups if reading.layout == "roster" else ()))
        flags = {"layout": "roster" if says_layout else "", "person_column": person, "group_columns": groups}
    elif table.has_header:
        flags = {"pair_columns": f"{person},{reading.partner.flag(table)}"}
    else:
        flags = {"layout": reading.layout}
    return words, {name: value for name, value in flags.items() if value and not getattr(options, name)}


def _other_readings(guess: Reading, options: ReadOptions) -> Iterator[Reading]:
    """Yield the readings that keep what the user chose, and in which nobody is merged with anyone else."""
    is_sure = not guess.partner and (options.person_column or not any(checks.id_doubts(guess)))
    is_chosen = options.layout or options.person_column or options.group_columns
    if not is_chosen and not (is_sure and guess.person.is_unique()):
        yield from (each for each in _networks(guess) if not checks.doubts_about(each, options))
    roster = guess._replace(layout="roster", partner=None) if guess.partner else guess
    for person in [guess.person] if is_sure else _possible_ids(guess):
        reading = roster._replace(person=person)
        is_settled = guess.layout == "rota" or options.group_columns
        for groups in [guess.groups] if is_settled else _possible_groups(reading, options):
            if is_sure or not any(checks.signs_of_merging(reading._replace(groups=groups))):
                yield reading._replace(groups=groups)


def _networks(guess: Reading) -> Iterator[Reading]:
    """Yield the readings of the table as pairs who met, by which columns share their values."""
    table = guess.table

    def network(first: IdColumn, second: IdColumn, is_timed: bool = False) -> Reading:
        return Reading(table, guess.meanings, "contacts" if is_timed else "edges", first, partner=second)

    def shared(pair: tuple[int, int]) -> float:
        return values.overlap(table.columns[pair[0]], table.columns[pair[1]])

    if len(twins := list(guess.meanings.twins())) > 1 and table.has_header:  # such as h1, m1, h2, m2
        yield network(joined_id(table, twins[0][0], twins[1][0]), joined_id(table, twins[0][1], twins[1][1]))
        return
    if table.has_header:
        columns = [k for k in _plain_columns(guess) if not names_a_group(table.headers[k])]
        pairs = sorted(combinations(columns[:8], 2), key=shared)[-1:]
    else:
        pairs = (
            [(0, 1), (1, 2)] if len(table.headers) > 2 and values.are_numbers(table.columns[0]) else [(0, 1)]
        )
    for first, second in filter(shared, pairs):
        yield network(joined_id(table, first), joined_id(table, second), first == 1 and not table.has_header)


def _plain_columns(guess: Reading) -> list[int]:
    """Return the columns that could hold ids, or parts of them."""

    def is_plain(column: int) -> bool:
        header, cells = guess.table.headers[column], guess.table.columns[column]
        if header == ROW_NUMBER or guess.meanings.of(column) not in (None, "person") or not all(cells):
            return False
        return not (is_personal(header) or holds_written_dates(cells) or holds_measurements(cells))

    return list(filter(is_plain, range(min(len(guess.table.headers), _MOST_COLUMNS))))


def _possible_ids(guess: Reading) -> list[IdColumn]:
    """Return the columns, alone or joined, that could name the people, the likeliest first."""
    table, columns = guess.table, _plain_columns(guess)
    own = [k for k in columns if not names_a_group(table.headers[k])]
    own.sort(key=lambda k: (k not in guess.person.columns, -len(set(table.columns[k]))))
    unique, shared = [k for k in own if table.is_unique(k)], [k for k in columns if not table.is_unique(k)]
    repeating = [joined_id(table, k) for k in own if k in shared][:4]
    joins = [
        (k, *each.columns) for each in repeating for k in shared if checks.is_numbered_within(table, each, k)
    ]
    if not table.has_header:
        joins = [parts for parts in joins if table.is_unique(*parts)]
    elif not any(table.is_unique(*parts) for parts in joins) and not guess.person.is_unique():
        inner = joins[-1] if joins else guess.person.columns
        joins += [(k, *inner) for k in shared if k not in inner and table.is_unique(k, *inner)][:2]
    rows = [] if unique else [joined_id(table, table.chosen(ROW_NUMBER))]
    longest = [each for each in repeating[:2] if len(set(each.cells)) > 2]
    last = longest + rows if table.has_header or len(table.headers) <= 3 else rows + longest
    return [*(joined_id(table, k) for k in unique), *(joined_id(table, *parts) for parts in joins), *last]


def _possible_groups(reading: Reading, options: ReadOptions) -> list[tuple[int, ...]]:
    """Return the columns that are named as groups if they pass the checks, and else each choice of columns."""
    table, meanings, person = reading.table, reading.meanings, reading.person
    named = group_columns.find_groups(table, meanings, person, (), options.with_year_groups)[0]
    named = [column for column in named if "+" not in table.headers[column]]  # added for another reading
    outer = person.columns[:-1] if person.is_joined() else ()
    if len(outer) > 1:  # households that are numbered within villages
        outer = outer[0], group_columns.chosen_column(table, "+".join(map(table.name_of, outer)))
        named = [*(column for column in named if column not in person.columns), *outer]
    is_clear = not any(checks.group_doubts(reading._replace(groups=tuple(named))))
    if is_clear and all(names_a_group(table.headers[column]) for column in named):
        return [tuple(named)]
    others = [
        k
        for k in group_columns.possible_groups(table, meanings, person)
        if k not in (*person.columns, *outer)
    ]
    others = others or [
        k for k in _plain_columns(reading) if k not in person.columns and not table.is_unique(k)
    ]
    choices = [each for size in range(4) for each in combinations(others[:3], size)]
    if table.has_header:
        choices = [tuple(k for k in others if k in named) or tuple(others), *choices, *zip(others[3:6])]
    return list(filter(None, dict.fromkeys((*outer, *each) for each in choices)))
