"""Sizes past which input is refused. docs/communities.md lists them."""

from epigym.errors import InputError

PEOPLE = 5_000_000
GROUPS = 10_000_000
MEMBERSHIPS = 30_000_000
DAYS = 3650
ENVS = 100_000
BATCH_PEOPLE = 50_000_000
BATCH_GROUPS = 200_000_000
FILE_BYTES = 256 * 2**20  # unpacked
SHEET_CELLS = 20_000_000
COLUMNS = 20_000
LOG_ENTRIES = 10_000_000
XML_BYTES = 64 * 2**20
XML_ELEMENTS = 1_000_000
YAML_BYTES = 2**20
YAML_ALIASES = 50
YAML_VALUES = 100_000  # with aliases expanded
NESTING = 32


def check(count: int, limit: int, what: str, place: str = "") -> None:
    if count > limit:
        prefix = f"{place}: " if place else ""
        raise InputError(f"{prefix}too many {what}: {count:,} is over the limit of {limit:,}")
