"""School Data Sync and OneRoster exports. Only the enrolment files' id columns are read."""

from collections.abc import Collection

from epigym.data.community import Community
from epigym.data.default_risks import with_risks
from epigym.readers.communities.folder import TableSource
from epigym.readers.communities.memberships import from_ids
from epigym.readers.tables import values
from epigym.readers.tables.table import Table

# File, the person's column, the group's column. OneRoster and School Data Sync v2 share the last.
_ENROLMENTS = (
    ("studentenrollment", "sis_id", "section_sis_id"),
    ("teacherroster", "sis_id", "section_sis_id"),
    ("enrollments", "user_sourced_id", "class_sourced_id"),
)
_GONE = ("tobedeleted", "inactive")
EXPECTED = {
    "sis_id",
    "section_sis_id",
    "sourced_id",
    "user_sourced_id",
    "class_sourced_id",
    "usersourcedid",
    "classsourcedid",
}


def is_school_export(names: Collection[str]) -> bool:
    return any(file in names for file, _, _ in _ENROLMENTS)


def enrolment_file(table: Table) -> str | None:
    """Which of an export's files a table is, whatever it is called."""
    fits = (file for file, *keys in _ENROLMENTS if all(table.find(key) is not None for key in keys))
    return next(fits, None)


def read_school_export(tables: TableSource, place: str) -> tuple[Community, list[str]]:
    people, groups, notes = [], [], []
    for file, person_key, group_key in _ENROLMENTS:
        if (table := tables(file)) is None:
            continue
        status = table.find("status")
        kept = [
            status is None or table.columns[status][row].lower() not in _GONE
            for row in range(len(table.row_numbers))
        ]
        own = [
            [text for text, keep in zip(table.parsed(column, values.identifier), kept, strict=True) if keep]
            for column in (table.require(person_key), table.require(group_key))
        ]
        people += own[0]
        groups += own[1]
        left_out = (
            f", leaving out {kept.count(False)} marked inactive or to be deleted" if not all(kept) else ""
        )
        counts = f"{len(own[0])} enrolments of {len(set(own[0]))} people in {len(set(own[1]))} classes"
        notes += [*table.notes, f"{table.place}: {counts}{left_out}."]
    community, remarks = from_ids(place, people, people, groups)
    community, assumed = with_risks(community, {})
    return community, [*notes, "Only ids were read.", *remarks, *assumed]
