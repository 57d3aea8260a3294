"""This module words the refusal of a table in doubt: its first rows, the doubts, and the flags that answer."""

import shlex
from collections.abc import Iterable, Mapping

from epigym.errors import InputError, printable
from epigym.readers.tables.table import ROW_NUMBER, Table

Answer = tuple[str, Mapping[str, str]]  # a reading in words, and its flags, spelled as keywords
_ROWS, _COLUMNS, _CHARACTERS, _DOUBTS = 5, 12, 18, 8  # that are shown


def question(table: Table, doubts: list[str], answers: Iterable[Answer]) -> InputError:
    """Return the error that asks the user how a table is to be read."""
    lines = [f"{table.place}: not read, as its meaning is in doubt. It begins:", *_first_rows(table)]
    lines += ["In doubt:", *(f"  - {doubt}" for doubt in doubts[:_DOUBTS])]
    choices = {" ".join(map(_flag, flags, flags.values())): words for words, flags in answers if flags}
    if choices:
        lines.append("Add the flags of the right reading, or name other columns in the same way:")
        lines += [f"  {words}:  {flags}" for flags, words in choices.items()]
    return InputError(printable("\n".join(lines)))


def _flag(name: str, value: str) -> str:
    return f"--{name.replace('_', '-')}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"


def _first_rows(table: Table) -> list[str]:
    columns = []
    for header, cells in zip(table.headers[:_COLUMNS], table.columns, strict=False):
        if header == ROW_NUMBER:
            continue
        shown = [" ".join(cell.split())[:_CHARACTERS] for cell in (header, *cells[:_ROWS])]
        columns.append([cell.ljust(max(map(len, shown))) for cell in shown])
    more = "  ..." if len(table.headers) > _COLUMNS else ""
    return [f"  {'  '.join(row)}{more}".rstrip() for row in zip(*columns, strict=True)]
