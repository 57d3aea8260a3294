"""`epigym.load_community`, which takes the flags for reading a file as keywords."""

from collections.abc import Sequence
from os import PathLike

from epigym.data.community import Community
from epigym.data.scenario import Settings
from epigym.data.task import Task
from epigym.readers.options import Layout, Order, ReadOptions, as_names
from epigym.scenarios.loading import load_scenario


def load_community(
    path: str | PathLike[str],
    *,
    person_column: str | None = None,
    group_columns: Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    pair_columns: Sequence[str] | None = None,
    weight_column: str | None = None,
    layout: Layout | None = None,
    date_order: Order | None = None,
    missing: Sequence[str | int] | int | None = None,
) -> Community:
    """Read a community from any file or folder of docs/communities.md, or generate a named one.

    A table whose reading is in doubt raises an `InputError` with the flags of each likely reading. Each flag is
    a keyword here: `--person-column hh+member --missing 99` is `person_column="hh+member", missing="99"`.
    """
    options = ReadOptions(
        person_column=person_column,
        group_columns=as_names(group_columns),
        pair_columns=as_names(pair_columns),
        weight_column=weight_column,
        layout=layout,
        sheet=sheet,
        encoding=encoding,
        date_order=date_order,
        missing=as_names(missing),
    )
    return Task.of(load_scenario(path, options), Settings()).community
