"""The checks that any guessed reading of a table must pass. Each doubt is a sentence for the user."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from epigym.errors import brief, listed
from epigym.readers.communities.group_columns import (
    ABOUT_ILLNESS,
    is_household,
    is_personal,
    is_ticks,
    names_a_group,
    possible_group_columns,
)
from epigym.readers.options import Layout, ReadOptions
from epigym.readers.tables import values
from epigym.readers.tables.meanings import (
    Meanings,
    holds_measurements,
    holds_written_dates,
    may_mean,
    sample_of,
    words_of,
)
from epigym.readers.tables.missing import NO_OTHER, Codes, likely_codes
from epigym.readers.tables.people import IdColumn, id_columns, joined_id
from epigym.readers.tables.table import ROW_NUMBER, Table
from epigym.readers.tables.vocabulary import cell_words, event_of, header_words, key_of
from epigym.support.text import counted

_SAMPLE = 20_000  # rows that show a pattern which runs through the whole table
_CLEAR_RANKS = 4  # of the person's phrases; two columns that fit one of these equally leave a doubt


class Reading(NamedTuple):
    """A reading says what a table is, and which columns name its people and its groups."""

    layout: Layout | Literal["rota"]
    people: tuple[IdColumn, ...]  # a network has two
    groups: tuple[int, ...] = ()


def doubts_about(table: Table, meanings: Meanings, reading: Reading, options: ReadOptions) -> list[str]:
    """Return the reasons to doubt a reading. What the user chose is believed."""
    if reading.layout in ("edges", "contacts"):
        is_chosen = options.layout or options.pair_columns or options.weight_column or options.person_column
        return [] if is_chosen else list(_network_doubts(table, reading))
    doubts: list[str] = []
    if not options.person_column:
        doubts += id_doubts(table, meanings, reading)
    if not options.group_columns and reading.layout == "roster":
        doubts += group_doubts(table, meanings, reading)
    if not (options.layout or options.person_column or options.group_columns):
        person = reading.people[0]
        if (other := contact_column(table, meanings, person)) is not None and not person.is_unique():
            doubts.append(f"{brief(table.headers[other])} names the same people, as in a list of contacts.")
    return doubts


def id_doubts(table: Table, meanings: Meanings, reading: Reading) -> Iterator[str]:
    (person,), name = reading.people, brief(reading.people[0].header(table))
    if person.header(table) == ROW_NUMBER and not _is_a_row_per_person(table, meanings, reading):
        yield "No column is known to name the person (--person-column), or two who met (--pair-columns)."
        if not reading.groups:
            yield "The top row is taken for a header. If it is data, pass --layout roster."
    ranks = [meanings.rank(k) for k in meanings.all("person") if not any(map(str.isdigit, table.headers[k]))]
    if ranks and min(ranks) < _CLEAR_RANKS and ranks.count(min(ranks)) > 1:
        yield f"Another column is as likely as {name} to name the person."
    yield from signs_of_merging(table, meanings, reading)


def signs_of_merging(table: Table, meanings: Meanings, reading: Reading) -> Iterator[str]:
    """Yield the signs that one id stands for several people."""
    (person,), name = reading.people, brief(reading.people[0].header(table))
    distinct, rows = set(person.cells), len(person.cells)
    if len(distinct) == rows:
        return
    if clash := contradiction(table, meanings, reading):
        yield clash
    households = [k for k, header in enumerate(table.headers) if is_household(header)]
    for column in dict.fromkeys([*households, *(reading.groups if reading.layout == "roster" else ())]):
        if column not in person.columns and is_numbered_within(table, person, column):
            yield f"{name} begins again in each {brief(table.headers[column])}, so it may not be a whole id."
    for column in meanings.all("person") if table.has_header else reading.groups:
        if column not in person.columns and _counts_up_within(table.columns[column], person.cells, 5):
            yield f"{brief(table.headers[column])} begins again for each {name}, which may be a group."
    if _has_few_values(table, meanings, reading, distinct):
        yield f"{name} takes only {counted(len(distinct), 'value')} in {rows:,} rows."


def _is_a_row_per_person(table: Table, meanings: Meanings, reading: Reading) -> bool:
    """Tell whether people share named groups, and every other column is one such as an age or an onset."""

    def describes_a_person(column: int) -> bool:
        if meanings.of(column) is not None:
            return meanings.of(column) not in ("weight", "date", "time", "step", "event", "person")
        header = table.headers[column]
        is_trait = is_personal(header) or is_ticks(table, column) or holds_measurements(table.columns[column])
        return is_trait or may_mean(header, "onset_date", "absent_date")

    groups = [column for column in reading.groups if names_a_group(table.headers[column])]
    others = set(range(len(table.headers))) - {*reading.people[0].columns, *groups}
    return all(map(describes_a_person, others)) and not all(joined_id(table, k).is_unique() for k in groups)


def _has_few_values(table: Table, meanings: Meanings, reading: Reading, distinct: set[str]) -> bool:
    """Tell whether an id has more rows than its groups and dates account for."""
    cells = reading.people[0].cells
    reasons = [table.columns[k] for k in (*reading.groups, *meanings.all("date", "time", "step"))]
    if not table.has_header and len(cells) >= max(2 * len(distinct), 6):
        has_more_groups = any(len(set(column)) > len(distinct) for column in reasons)
        return (
            len(table.headers) > 2
            or has_more_groups
            or len(cells) > 1.2 * len(set(zip(cells, *reasons, strict=True)))
        )
    if len(cells) < 6 or len(distinct) ** 2 > 2 * len(cells):
        return False
    return all(map(values.is_flag, distinct)) or len(cells) >= 3 * len(set(zip(cells, *reasons, strict=True)))


def contradiction(table: Table, meanings: Meanings, reading: Reading) -> str | None:
    """Describe the first id that has two names, sexes or ages, if there is one."""
    person = reading.people[0]
    names = [k for each in id_columns(table, meanings) if each.is_name for k in each.columns]
    for column, (header, cells) in enumerate(zip(table.headers, table.columns, strict=True)):
        words = words_of(header)
        is_fixed = column in names or (words & header_words("fixed") and not words & header_words("contact"))
        if not is_fixed or column in person.columns or _belongs_to_a_group(table, cells, reading.groups):
            continue
        first: dict[str, str] = {}
        for who, cell in zip(person.cells, cells, strict=True):
            if not values.is_missing(cell) and _differ(first.setdefault(who, cell), cell, "age" in words):
                both = f"{brief(first[who])} and {brief(cell)}"
                return f"{brief(who)} in {brief(person.header(table))} has {brief(header)} {both}."
    return None


def _belongs_to_a_group(table: Table, cells: list[str], groups: Sequence[int]) -> bool:
    """Tell whether a column has one value for each group, as the name of a class's teacher does."""
    columns = (table.columns[k][:_SAMPLE] for k in groups)
    return any(len(set(zip(own, cells, strict=False))) == len(set(own)) < len(own) - 1 for own in columns)


def _differ(first: str, second: str, is_age: bool) -> bool:
    """Tell whether two cells differ by more than a birthday, an abbreviation or the order of their words."""
    if first == second:
        return False
    if first.isdecimal() and second.isdecimal():
        return abs(float(first) - float(second)) > is_age
    shorter, longer = sorted((key_of(first), key_of(second)), key=len)
    return not longer.startswith(shorter) and not {*shorter.split("_")} <= {*longer.split("_")}


def is_numbered_within(table: Table, person: IdColumn, column: int) -> bool:
    """Tell whether the ids begin again in each group of a column, as the members of households do."""
    ids, groups = person.cells[:_SAMPLE], table.columns[column][:_SAMPLE]
    homes = {(who, group) for who, group in zip(ids, groups, strict=True) if not values.is_missing(group)}
    if is_household(table.headers[column]) and len(set(groups)) > 2 and len(homes) >= 2 * len(set(ids)):
        return True
    # Someone has one class or one ward, but may well be in several clubs.
    places = header_words("inner_place") | header_words("outer_place") | header_words("household")
    fewest = 2 if words_of(table.headers[column]) & places else 5
    return (
        column not in person.columns
        and not is_ticks(table, column)
        and _counts_up_within(ids, groups, fewest)
    )


def _counts_up_within(ids: Sequence[str], groups: Sequence[str], fewest: int) -> bool:
    """Tell whether most groups, and at least `fewest`, number their members from 0 or 1 with hardly a gap."""
    members = defaultdict(set)
    for who, group in zip(ids[:_SAMPLE], groups, strict=False):
        members[group].add(int(who) if who.isdecimal() and len(who) < 6 else _SAMPLE)
    counted = [own for own in members.values() if min(own) <= 1 and max(own) <= 1.2 * len(own)]
    return sum(len(own) > 1 for own in counted) >= fewest and len(counted) >= 0.7 * len(members)


def group_doubts(table: Table, meanings: Meanings, reading: Reading) -> Iterator[str]:
    if not reading.groups:
        yield "No column is known to hold groups (--group-columns)."
        return
    for column in reading.groups:
        header, sample = table.headers[column], sample_of(table.columns[column])
        if holds_written_dates(sample) and key_of(header) != "group":
            yield f"The groups of {brief(header)} are dates."
        elif (
            len(reading.groups) > 1
            and not table.has_header
            and all(cell[0].isdigit() and cell[-1].isdigit() for cell in sample)
        ):
            yield f"The numbers in {brief(header)} may be groups, ages or days."
        elif len(reading.groups) > 1 and "code" in words_of(header) and len(set(table.columns[column])) == 1:
            yield f"{brief(header)} is the same for everyone, and may be a label rather than a group."
    used = listed(brief(table.headers[column]) for column in reading.groups)
    columns = [table.columns[column][:_SAMPLE] for column in reading.groups]
    if all(is_ticks(table, column) for column in reading.groups):
        has_everyone = all(any(map(values.flag, row)) for row in zip(*columns, strict=True))
        are_groups = len(columns) > 1 and (
            has_everyone or any(names_a_group(table.headers[k]) for k in reading.groups)
        )
        if not are_groups and any(is_ticks(table, column) for column in meanings.all(*ABOUT_ILLNESS)):
            yield f"Beside yes/no columns about an illness, {used} may be no groups either."
    elif {len(set(cells) - {""}) for cells in columns} in ({1}, {len(columns[0])}):
        are_groups = False  # there is one, or one for each row
    else:
        return
    possible = [
        k for k in possible_group_columns(table, meanings, reading.people[0]) if k not in reading.groups
    ]
    if likelier := [k for k in possible if not are_groups or "id" in words_of(table.headers[k])]:
        others = listed(brief(table.headers[column]) for column in likelier)
        yield f"The only groups are those of {used}, while {others} may hold likelier ones."


def overlap(first: Sequence[str], second: Sequence[str]) -> float:
    """Return the share of two columns' values that both have. The two ends of a network's edges share many."""
    ours, theirs = set(first) - {""}, set(second) - {""}  # whole, as a sorted list may begin with one hub
    return len(ours & theirs) / max(len(ours | theirs), 1)


def names_same_people(table: Table, person: IdColumn, column: int) -> bool:
    """Tell whether a column holds the people's ids. Numbers prove little, as person 1 may be in group 1."""
    header, cells = table.headers[column], table.columns[column]
    if column in person.columns or names_a_group(header) or cells == person.cells:
        return False
    if words_of(header) & header_words("contact"):
        return overlap(person.cells, cells) > 0
    if all(map(str.isdigit, sample_of(person.cells))):
        return len(set(cells)) >= 20 and overlap(person.cells, cells) >= 0.5
    return overlap(person.cells, cells) >= 0.25


def contact_column(table: Table, meanings: Meanings, person: IdColumn) -> int | None:
    """Return the column that names whom each row's person met, if there is one."""
    columns = (
        k
        for k, header in enumerate(table.headers[:50])
        if meanings.of(k) in (None, "person") and not is_personal(header) and header != ROW_NUMBER
    )
    return next((k for k in columns if names_same_people(table, person, k)), None)


def _network_doubts(table: Table, reading: Reading) -> Iterator[str]:
    first, second = (person.cells for person in reading.people)
    alone = [one for one, other in zip(first, second, strict=True) if one == other]
    # A matrix's diagonal, or a list of those who met nobody, names each person once.
    if len(alone) >= max(3, len(first) / 5, 1.5 * len(set(alone))):
        yield f"In {len(alone):,} of {len(first):,} rows, someone would meet themselves."
    homes = [
        k
        for k, header in enumerate(table.headers)
        if is_household(header) and k not in reading.people[1].columns
    ]
    if homes and is_numbered_within(table, reading.people[0], homes[0]):
        yield f"The ids begin again in each {brief(table.headers[homes[0]])}, so they may not be whole ids."
    if (
        table.has_header
        or len(first) < 10
        or not all(cell[-1].isdigit() and not cell[0].isalpha() for cell in sample_of(first))
    ):
        return
    if reading.layout == "contacts" and not _holds_a_clock(table, first, second):
        yield "The first column may hold ids or groups rather than times."
    if alone and _counts_up_within(second, first, 3):
        yield "The second number begins again for each first one, as the members of households do."
    fewer, more = sorted((set(first), set(second)), key=len)
    # A star or a tree is lopsided too, but its inner people are at both ends, and nobody meets themselves.
    is_tree = (
        not alone
        and len(fewer - more) <= 1
        and (fewer == set(first) or not 1 < len(fewer) ** 2 <= 2 * len(more))
    )
    is_lopsided = 3 * len(fewer) <= len(more) or overlap(first, second) < 0.2
    if reading.layout == "edges" and is_lopsided and not is_tree:
        yield "The first two columns share few values, as people and their groups would."


def _holds_a_clock(table: Table, first: Sequence[str], second: Sequence[str]) -> bool:
    """Tell whether the first column of a table without a header is more like times than like ids or classes."""
    times = {int(cell) for cell in table.columns[0][:_SAMPLE] if cell.isdecimal() and len(cell) < 14}
    if len(times) < 2 or max(times) > 10**8 or not any((time - min(times)) % 20 for time in times):
        return len(times) > 2 or max(times, default=0) >= 20
    rows, shared = min(len(first), _SAMPLE), overlap(first, second)
    # Ids differ in every row. So may the times of contacts between two sets of people, but they start at 0.
    are_ids = (
        len(times) == rows and (max(times) - min(times) < 2 * rows or shared < 0.3) and (min(times) or shared)
    )
    are_classes = len(times) <= min(rows / 3, 40) and (shared < 0.8 or len(set(first)) < 30)
    return len(table.headers) in (3, 5) and not are_ids and not are_classes


def suspected_codes(table: Table, reading: Reading, options: ReadOptions) -> Codes:
    """Return each column and value that is read as a person or a group, but probably stands for none."""
    if NO_OTHER in options.missing:
        return []
    if reading.layout in ("edges", "contacts"):
        hubs = _hubs(*(person.cells for person in reading.people))
        return [(each.columns[0], hub) for each in reading.people for hub in hubs if hub in each.cells]
    found, person = [], reading.people[0]
    if len(person.columns) == 1:
        counts = Counter(person.cells)
        found += [
            (person.columns[0], code) for code in likely_codes(counts, 3) if code != "0" or not counts["1"]
        ]
    for column in (column for column in reading.groups if not is_ticks(table, column)):
        counts = Counter(table.columns[column])
        found += [(column, name) for name, _ in counts.most_common(100) if event_of(name) == "left"]
        # There is a ground floor and a year 0, and in a rota 0 is a day off.
        if reading.layout == "roster" and not words_of(table.headers[column]) & {
            "floor",
            *header_words("year_group"),
        }:
            found += [(column, code) for code in likely_codes(counts, 3)]
    return found


def _hubs(first: Sequence[str], second: Sequence[str]) -> list[str]:
    """Return the people who meet so many others that they are probably a code for someone unknown."""
    pairs = set(zip(first, second, strict=True))
    contacts = Counter(who for pair in pairs for who in pair if who not in values.NOBODY_MET)
    reporting, named = set(first), set(second)
    hubs = [
        code
        for code in likely_codes(contacts, 3)
        if code != "0" or (code not in reporting and len(named) > 1)
    ]
    # In a diary, the people who are named keep one too, but a code does not.
    if len(contacts) > 5 and 2 * len(named & reporting) > len(named):
        most = max(contacts[who] for who in named & reporting)
        hubs += [who for who in named - reporting if contacts[who] >= max(3 * most, len(contacts) / 2)]
        hubs += [
            who for who in (named ^ reporting) & cell_words("codes") - {"0"} if contacts[who] >= max(most, 3)
        ]
    return sorted(set(hubs))
