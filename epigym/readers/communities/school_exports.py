"""This module reads School Data Sync and OneRoster exports, using only the enrolments' ids and dates."""

from collections.abc import Collection

from epigym.data.default_risks import with_risks
from epigym.readers.communities.folder import TableSource
from epigym.readers.communities.memberships import from_ids
from epigym.readers.communities.stays import read_stays
from epigym.readers.options import ReadOptions
from epigym.readers.register import Read, Register
from epigym.readers.tables import values
from epigym.readers.tables.meanings import Meanings
from epigym.readers.tables.table import Table
from epigym.support.text import counted

# File, then the names of the person's column and of the group's. The second names are those of
# School Data Sync's UK layout. OneRoster and School Data Sync v2 share the last file.
_ENROLMENTS = (
    ("studentenrollment", ("sis_id", "id"), ("section_sis_id", "section_id")),
    ("teacherroster", ("sis_id", "id"), ("section_sis_id", "section_id")),
    ("enrollments", ("user_sourced_id",), ("class_sourced_id",)),
)
EXPECTED = {
    *("sis_id", "section_sis_id", "section_id"),
    *("sourced_id", "user_sourced_id", "class_sourced_id", "usersourcedid", "classsourcedid"),
}


def is_school_export(names: Collection[str]) -> bool:
    return any(file in names for file, _, _ in _ENROLMENTS)


def enrolment_file(table: Table) -> str | None:
    """Return which of an export's files a table is, whatever it is called."""
    fits = (file for file, *names in _ENROLMENTS if all(table.find(keys[0]) is not None for keys in names))
    return next(fits, None)


def read_school_export(tables: TableSource, place: str, options: ReadOptions) -> Read:
    people, groups, notes, moves = [], [], [], []
    leavers: list[str] = []
    for file, person_keys, group_keys in _ENROLMENTS:
        if (table := tables(file)) is None:
            continue
        ids, classes = (
            table.parsed(table.require(*keys), values.identifier) for keys in (person_keys, group_keys)
        )
        stays = read_stays(table, Meanings(table), ids, (), options)
        own_people, own_groups = [ids[row] for row in stays.rows], [classes[row] for row in stays.rows]
        people += own_people
        groups += own_groups
        moves += stays.moves
        leavers += stays.leavers
        counts = f"{len(own_people)} enrolments of {len(set(own_people))} people in "
        counts += counted(len(set(own_groups)), "class")
        if left_out := len(ids) - len(own_people):
            counts += f", leaving out {left_out} that have ended or are marked inactive or to be deleted"
        notes += [*table.notes, f"{table.place}: {counts}.", *stays.notes]
    community, remarks = from_ids(place, people, people, groups)
    community, assumed = with_risks(community, {})
    register = Register(moves=moves, leavers=tuple(sorted(set(leavers) - set(people))))
    return Read(community, [*notes, "Only ids, statuses and dates were read.", *remarks, *assumed], register)
