"""This module leaves out what a lab's export holds besides this outbreak: other diseases, and withdrawn rows."""

import re
from collections import defaultdict
from dataclasses import replace

from epigym.errors import InputError, brief, listed, unknown
from epigym.readers.logs.entries import RESULTS
from epigym.readers.options import LogOptions
from epigym.readers.tables.meanings import Meanings, holds_results
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import (
    disease_names,
    diseases_in,
    event_of,
    is_withdrawn,
    only_names_a_test,
)

_RESULT_COLUMNS = ("event", "result", "maybe_result", "positive", "positive_date", "ct")
_NOTHING = "n/a"  # in place of a cell's results, as a blank would be a sample that awaits one


def without_withdrawn(table: Table, meanings: Meanings) -> Table:
    """Leave out the rows that the lab marks as removed or entered in error."""
    for column in meanings.all("result_status", "status"):
        cells = table.columns[column]
        words = set(filter(is_withdrawn, set(cells)))
        rows = [row for row, cell in enumerate(cells) if cell in words]
        table = table.without(rows, f"Left out as {listed(map(brief, sorted(words)))}")
    return table


def of_one_disease(table: Table, meanings: Meanings, options: LogOptions) -> Table:
    """Keep one disease's results. A column of tests, a header or a result itself may name the disease."""
    if options.disease and options.disease not in disease_names():
        raise InputError(f"--disease: {unknown('disease', options.disease, disease_names())}")
    results = meanings.all("result") if "result" in options.columns else meanings.all(*_RESULT_COLUMNS)
    results = [
        each for each in results if meanings.of(each) != "maybe_result" or holds_results(table.columns[each])
    ]
    tests = meanings.all("test_name")
    texts = [table.headers[column] for column in results]
    texts += [cell for column in (*results, *tests) for cell in set(table.columns[column])]
    named = set[str]().union(*map(diseases_in, texts))
    disease = options.disease or _likeliest(named, table, options)
    if disease is None:
        return _of_one_test(table, tests, results, None)

    def is_other(text: str) -> bool:
        return bool(diseases_in(text)) and disease not in diseases_in(text)

    if others := sorted(named - {disease}):
        note = f"{table.place}: only {disease} is read, and results for {listed(others)} are left out."
        table.notes.append(note if options.disease else f"Warning: {note} Choose with --disease.")
    columns = list(table.columns)
    for column in meanings.all(*_RESULT_COLUMNS, "vaccinated_date"):
        if is_other(table.headers[column]):
            meanings.forget(column)
        elif others and column in results:
            kept = {
                cell: "; ".join(part for part in re.split("[;,]", cell) if not is_other(part)) or _NOTHING
                for cell in set(columns[column])
                if diseases_in(cell) - {disease}
            }
            columns[column] = [kept.get(cell, cell) for cell in columns[column]]
    table = replace(table, columns=columns)
    for column in tests:
        if left_out := set(filter(is_other, set(table.columns[column]))):
            table = table.only(
                [row for row, cell in enumerate(table.columns[column]) if cell not in left_out]
            )
    results = [column for column in results if meanings.of(column)]
    if others and disease not in named and not results:
        raise InputError(
            f"{table.place}: --disease: it has no results for {disease}, only for {listed(others)}"
        )
    return _of_one_test(table, tests, results, disease)


def _likeliest(named: set[str], table: Table, options: LogOptions) -> str | None:
    """Return the only disease that is named, or else the model's."""
    if len(named) == 1 and options.usual_disease not in named:
        table.notes.append(
            f"Warning: {table.place} has results for {min(named)}, which are taken to be this outbreak's. "
            "Say which disease that is with --disease, and choose its --model."
        )
    if len(named) < 2:
        return next(iter(named), None)
    if options.usual_disease not in named:
        raise InputError(f"{table.place} has results for {listed(sorted(named))}; choose one with --disease")
    return options.usual_disease


def _of_one_test(table: Table, tests: list[int], results: list[int], disease: str | None) -> Table:
    """Leave out a test that never has a result we know, such as a temperature, and warn of other doubts."""
    for column in tests if results else ():
        cells = table.columns[column]
        kinds = set(cells) - {""}
        unclear = {kind for kind in kinds if disease not in diseases_in(kind) and not only_names_a_test(kind)}
        if len(kinds) < 2 or not unclear:
            continue
        said = defaultdict(set)
        for kind, *own in zip(cells, *(table.columns[each] for each in results), strict=True):
            if kind in unclear:
                said[kind].update(own)
        measures = {kind for kind in unclear if not any(event_of(cell) in RESULTS for cell in said[kind])}
        if measures and kinds != unclear:
            names = listed(map(brief, sorted(measures)), 6)
            table.notes.append(f"Warning: {table.place}: left out as no test for this disease: {names}.")
            table = table.only([row for row, cell in enumerate(cells) if cell not in measures])
            kinds, unclear = kinds - measures, unclear - measures
        if unclear and len(kinds) > 1:
            table.notes.append(
                f"Warning: {brief(table.headers[column])} names several tests "
                f"({listed(map(brief, sorted(kinds)), 6)}), and all are taken to be for this disease. "
                "Choose one with --only-rows COLUMN=VALUE."
            )
    return table
