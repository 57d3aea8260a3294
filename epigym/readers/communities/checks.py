"""Any guessed reading of a table must pass these checks. Each doubt is a sentence for the user."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from epigym.errors import brief
from epigym.readers.communities import group_columns
from epigym.readers.communities.group_columns import is_household, is_personal, is_ticks, names_a_group
from epigym.readers.options import Layout, ReadOptions
from epigym.readers.tables import values
from epigym.readers.tables.meanings import (
    Meanings,
    header_has,
    holds_measurements,
    holds_written_dates,
    may_mean,
)
from epigym.readers.tables.missing import NO_OTHER, Codes, likely_codes
from epigym.readers.tables.people import IdColumn, id_columns
from epigym.readers.tables.table import ROW_NUMBER, Table
from epigym.readers.tables.vocabulary import cell_words, event_of, key_of
from epigym.support.text import counted

_SAMPLE = 20_000  # rows that show a pattern which runs through the whole table
_CLEAR_RANKS = 4  # of the person's phrases; two columns that fit one of these equally leave a doubt


class Reading(NamedTuple):
    """A reading says what a table is, and which of its columns name the people and the groups."""

    table: Table
    meanings: Meanings
    layout: Layout | Literal["rota"]
    person: IdColumn
    groups: tuple[int, ...] = ()
    partner: IdColumn | None = None  # in a network, whom the person met


def doubts_about(reading: Reading, options: ReadOptions) -> list[str]:
    """Return the reasons to doubt a reading. What the user chose is believed."""
    is_guess = not (options.layout or options.person_column or options.pair_columns or options.weight_column)
    if reading.partner:
        return list(_network_doubts(reading, reading.partner)) if is_guess else []
    doubts = [] if options.person_column else list(id_doubts(reading))
    if not options.group_columns and reading.layout == "roster":
        doubts += group_doubts(reading)
    if is_guess and not options.group_columns and not reading.person.is_unique():
        doubts += _unused_partners(reading)
    return doubts


def id_doubts(reading: Reading) -> Iterator[str]:
    """Yield the reasons to doubt that the id is the right one."""
    table, meanings, name = reading.table, reading.meanings, reading.person.header(reading.table)
    if name == ROW_NUMBER and not _is_a_row_per_person(reading):
        yield "No column is known to name the person (--person-column), or two who met (--pair-columns)."
        if not reading.groups:
            yield "The top row is taken for a header. If it is data, pass --layout roster."
    ranks = [meanings.rank(k) for k in meanings.all("person") if not any(map(str.isdigit, table.headers[k]))]
    if ranks and min(ranks) < _CLEAR_RANKS and ranks.count(min(ranks)) > 1:
        yield f"Another column is as likely as {brief(name)} to name the person."
    yield from signs_of_merging(reading)


def _is_a_row_per_person(reading: Reading) -> bool:
    """Tell whether people share named groups, and every other column is one such as an age or an onset."""
    table = reading.table

    def describes_a_person(column: int) -> bool:
        if meaning := reading.meanings.of(column):
            return meaning not in ("weight", "date", "time", "step", "event", "person")
        header = table.headers[column]
        is_trait = is_personal(header) or is_ticks(table, column) or holds_measurements(table.columns[column])
        return is_trait or may_mean(header, "onset_date", "absent_date")

    groups = [column for column in reading.groups if names_a_group(table.headers[column])]
    others = set(range(len(table.headers))) - {*reading.person.columns, *groups}
    return all(map(describes_a_person, others)) and not all(map(table.is_unique, groups))


def signs_of_merging(reading: Reading) -> Iterator[str]:
    """Yield the signs that one id stands for several people."""
    table, person, name = reading.table, reading.person, brief(reading.person.header(reading.table))
    if person.is_unique():
        return
    yield from contradictions(reading)
    households = [k for k, header in enumerate(table.headers) if is_household(header)]
    for column in dict.fromkeys([*households, *(reading.groups if reading.layout == "roster" else ())]):
        if is_numbered_within(table, person, column):
            yield f"{name} begins again in each {table.named(column)}, so it may not be a whole id."
    for column in reading.meanings.all("person") if table.has_header else reading.groups:
        if column not in person.columns and _counts_up_within(table.columns[column], person.cells, 5):
            yield f"{table.named(column)} begins again for each {name}, which may be a group."
    if _has_few_values(reading):
        yield f"{name} takes only {counted(len(set(person.cells)), 'value')} in {len(person.cells):,} rows."


def contradictions(reading: Reading) -> Iterator[str]:
    """Describe, for each column of names, sexes or ages, the first id that has two of them."""
    table, person = reading.table, reading.person
    names = [k for each in id_columns(table, reading.meanings) if each.is_name for k in each.columns]
    groups = [table.columns[column][:_SAMPLE] for column in reading.groups]
    for column, (header, cells) in enumerate(zip(table.headers, table.columns, strict=True)):
        is_fixed = column in names or (header_has(header, "fixed") and not header_has(header, "contact"))
        # A column with one value for each group, such as a teacher's name, is not about the person.
        per_group = (len({*zip(own, cells, strict=False)}) == len({*own}) < len(own) - 1 for own in groups)
        if not is_fixed or column in person.columns or any(per_group):
            continue
        first: dict[str, str] = {}
        for who, cell in zip(person.cells, cells, strict=True):
            if not values.is_missing(cell) and _differ(first.setdefault(who, cell), cell, header):
                yield f"The id {brief(who)} has {brief(header)} {brief(first[who])} and {brief(cell)}."
                break


def _differ(first: str, second: str, header: str) -> bool:
    """Tell whether two cells differ by more than a birthday, an abbreviation or the order of their words."""
    if first == second:
        return False
    if first.isdecimal() and second.isdecimal():
        return abs(float(first) - float(second)) > (1 if "age" in key_of(header) else 0)
    shorter, longer = sorted((key_of(first), key_of(second)), key=len)
    return not longer.startswith(shorter) and not {*shorter.split("_")} <= {*longer.split("_")}


def is_numbered_within(table: Table, person: IdColumn, column: int) -> bool:
    """Tell whether the ids begin again in each group of a column, as the members of households do."""
    ids, groups, header = person.cells[:_SAMPLE], table.columns[column][:_SAMPLE], table.headers[column]
    if column in person.columns or is_ticks(table, column):
        return False
    homes = {(who, group) for who, group in zip(ids, groups, strict=True) if not values.is_missing(group)}
    if is_household(header) and len(set(groups)) > 2 and len(homes) >= 2 * len(set(ids)):
        return True
    # Someone has one class or one ward, but may well be in several clubs.
    has_one = header_has(header, "inner_place", "outer_place", "household")
    return _counts_up_within(ids, groups, 2 if has_one else 5)


def _counts_up_within(ids: Sequence[str], groups: Sequence[str], fewest: int) -> bool:
    """Tell whether most groups, and at least `fewest`, number their members from 0 or 1 with hardly a gap."""
    members = defaultdict(set)
    for who, group in zip(ids[:_SAMPLE], groups, strict=False):
        members[group].add(int(who) if who.isdecimal() and len(who) < 6 else _SAMPLE)
    numbered = [own for own in members.values() if min(own) <= 1 and max(own) <= 1.2 * len(own)]
    return sum(len(own) > 1 for own in numbered) >= fewest and len(numbered) >= 0.7 * len(members)


def _has_few_values(reading: Reading) -> bool:
    """Tell whether an id has more rows than its groups and dates account for."""
    table, cells = reading.table, reading.person.cells
    rows, people = len(cells), len(set(cells))
    if rows < 6 or (people**2 > 2 * rows if table.has_header else 2 * people > rows):
        return False
    reasons = [table.columns[k] for k in (*reading.groups, *reading.meanings.all("date", "time", "step"))]
    repeats = rows / len(set(zip(cells, *reasons, strict=True)))
    if table.has_header:
        return repeats >= 3 or all(map(values.is_flag, set(cells)))
    return repeats > 1.2 or len(table.headers) > 2 or any(len(set(column)) > people for column in reasons)


def group_doubts(reading: Reading) -> Iterator[str]:
    """Yield the reasons to doubt that the columns of groups are the right ones."""
    table, are_several = reading.table, len(reading.groups) > 1
    if not reading.groups:
        yield "No column is known to hold groups (--group-columns)."
        return
    for column in (column for column in reading.groups if not is_ticks(table, column)):
        key, cells = key_of(table.headers[column]), table.columns[column]
        is_each_persons_own = len(cells) > 3 and table.is_unique(column)
        if holds_written_dates(cells) and key != "group":
            yield f"The groups of {table.named(column)} are dates."
        elif not names_a_group(key) and (holds_measurements(cells) or is_each_persons_own):
            yield f"{table.named(column)} holds measurements, or differs for everyone, as no groups do."
        elif are_several and not table.has_header and values.are_numbers(cells):
            yield f"The numbers in {table.named(column)} may be groups, ages or days."
        elif are_several and key.endswith("code") and len(set(cells)) == 1:
            yield f"{table.named(column)} is the same for everyone, and may be a label rather than a group."
    yield from _unused_groups(reading)


def _unused_groups(reading: Reading) -> Iterator[str]:
    """Doubt one group, a group for each row, and yes/no columns that may be traits, if there are others."""
    table, groups, are_groups = reading.table, reading.groups, False
    columns = [table.columns[column][:_SAMPLE] for column in groups]
    if all(is_ticks(table, column) for column in groups):
        has_everyone = all(any(map(values.flag, row)) for row in zip(*columns, strict=True))
        are_groups = len(groups) > 1 and (
            has_everyone or any(names_a_group(table.headers[k]) for k in groups)
        )
        if not are_groups and any(is_ticks(table, k) for k in reading.meanings.all(*group_columns.ILLNESS)):
            yield f"Beside yes/no columns about an illness, {table.named(*groups)} may be no groups either."
    elif {len(set(cells) - {""}) for cells in columns} not in ({1}, {len(columns[0])}):
        return
    unused = [
        k for k in group_columns.possible_groups(table, reading.meanings, reading.person) if k not in groups
    ]
    if likelier := [k for k in unused if not are_groups or header_has(table.headers[k], "id")]:
        yield f"The groups are only from {table.named(*groups)}, while {table.named(*likelier)} is not used."


def names_same_people(table: Table, person: IdColumn, column: int) -> bool:
    """Tell whether a column holds the people's ids. Numbers prove little, as person 1 may be in group 1."""
    header, cells = table.headers[column], table.columns[column]
    if column in person.columns or names_a_group(header) or cells == person.cells:
        return False
    shared = values.overlap(person.cells, cells)
    if header_has(header, "contact"):
        return shared > 0
    return shared >= 0.5 and len(set(cells)) >= 20 if values.are_numbers(person.cells) else shared >= 0.25


def _unused_partners(reading: Reading) -> Iterator[str]:
    for column, header in enumerate(reading.table.headers[:50]):
        is_free = reading.meanings.of(column) in (None, "person") and not is_personal(header)
        if is_free and names_same_people(reading.table, reading.person, column):
            yield f"{brief(header)} names the same people, as in a list of contacts."


def _network_doubts(reading: Reading, partner: IdColumn) -> Iterator[str]:
    table, first, second = reading.table, reading.person.cells, partner.cells
    alone = [one for one, other in zip(first, second, strict=True) if one == other]
    # A matrix's diagonal, or a list of those who met nobody, names each person once.
    if len(alone) >= max(3, len(first) / 5, 1.5 * len(set(alone))):
        yield f"In {len(alone):,} of {len(first):,} rows, someone would meet themselves."
    homes = [k for k, header in enumerate(table.headers) if is_household(header) and k not in partner.columns]
    if homes and is_numbered_within(table, reading.person, homes[0]):
        yield f"The ids begin again in each {table.named(homes[0])}, so they may not be whole ids."
    if table.has_header or len(first) < 10 or not values.are_numbers(first):
        return
    if reading.layout == "contacts" and not _begins_with_times(table, first, second):
        yield "The first column may hold ids or groups rather than times."
    is_no_slip = len(alone) >= max(2, len(first) / 20) and 2 * len(set(alone)) <= len({*first, *second})
    if is_no_slip or (alone and _counts_up_within(second, first, 3)):
        yield "Some pairs are one number twice, as a household's and a member's or a class's can be."
    fewer, more = sorted((set(first), set(second)), key=len)
    is_lopsided = 3 * len(fewer) <= len(more) or values.overlap(first, second) < 0.3
    # So is a star or a tree, but its inner people are at both ends, and nobody meets themselves.
    may_be_classes = fewer != set(first) and 1 < len(fewer) ** 2 <= 2 * len(more)
    if reading.layout == "edges" and is_lopsided and (alone or len(fewer - more) > 1 or may_be_classes):
        yield "The first two columns share few values, as people and their groups would."


def _begins_with_times(table: Table, first: Sequence[str], second: Sequence[str]) -> bool:
    """Tell whether the first column of a table without a header is more like times than ids or classes."""
    times = {int(cell) for cell in table.columns[0][:_SAMPLE] if cell.isdecimal() and len(cell) < 14}
    start, end = min(times, default=0), max(times, default=0)
    if end > 10**8 or not any((time - start) % 20 for time in times):  # as clocks and sensors count
        return len(times) > 2 or end >= 20
    rows, shared = min(len(first), _SAMPLE), values.overlap(first, second)
    # Ids differ in every row. So may the times of contacts between two sets of people, but they start at 0.
    are_ids = len(times) == rows and (end - start < 2 * rows or shared < 0.3) and (start > 0 or shared > 0)
    are_classes = len(times) <= min(rows / 3, 40) and (shared < 0.8 or len(set(first)) < 30)
    return len(table.headers) in (3, 5) and not are_ids and not are_classes


def suspected_codes(reading: Reading, options: ReadOptions) -> Codes:
    """Return each column and value that is read as a person or a group, but probably stands for none."""
    table, person, partner = reading.table, reading.person, reading.partner
    if NO_OTHER in options.missing:
        return []
    if partner:
        hubs = _hubs(person.cells, partner.cells)
        return [(each.columns[0], hub) for each in (person, partner) for hub in hubs if hub in each.cells]
    counts = Counter(person.cells if len(person.columns) == 1 else ())
    found = [(person.columns[0], code) for code in likely_codes(counts, 3) if code != "0" or not counts["1"]]
    for column in (column for column in reading.groups if not is_ticks(table, column)):
        counts = Counter(table.columns[column])
        found += [(column, name) for name, _ in counts.most_common(100) if event_of(name) == "left"]
        # There is a ground floor and a year 0, and in a rota 0 is a day off.
        if reading.layout == "roster" and not header_has(table.headers[column], "from_zero"):
            found += [(column, code) for code in likely_codes(counts, 3)]
    return found


def _hubs(first: Sequence[str], second: Sequence[str]) -> list[str]:
    """Return the people who meet so many others that they are probably a code for someone unknown."""
    step = len(first) // (5 * _SAMPLE) + 1
    pairs = set(zip(first[::step], second[::step], strict=True))
    contacts = Counter(who for pair in pairs for who in pair if who not in values.NOBODY_MET)
    reporting, named = set(first), set(second)
    hubs = set(likely_codes(contacts, 3))
    if "0" in reporting or len(named) == 1:
        hubs.discard("0")  # the first of a network's people is often its hub
    # In a diary, the people who are named keep one too, but a code does not.
    if len(contacts) > 5 and 2 * len(named & reporting) > len(named):
        most = max(contacts[who] for who in named & reporting)
        codes = (named ^ reporting) & cell_words("codes") - {"0"}
        hubs |= {who for who in codes if contacts[who] >= max(most, 3)}
        hubs |= {who for who in named - reporting if contacts[who] >= max(3 * most, len(contacts) / 2)}
    return sorted(hubs)
