"""This module recognises a file or folder by its content, and hands it to its reader."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from epigym.data.configs import had_late_timing
from epigym.data.scenario import Scenario, Settings
from epigym.errors import InputError, listed
from epigym.readers.communities import authors, folder, graph_files, roster, school_exports, tabular
from epigym.readers.communities.hif import read_hif
from epigym.readers.communities.sheets import joined_sheets
from epigym.readers.options import FOR_TABLES, ReadOptions
from epigym.readers.register import Read, RegisteredScenario
from epigym.readers.tables.archives import Archive, is_zip
from epigym.readers.tables.files import decoded, read_table, rows_table, sheet_tables
from epigym.readers.tables.table import Table
from epigym.readers.tables.vocabulary import key_of
from epigym.readers.tables.workbooks import is_workbook, read_workbook
from epigym.scenarios.files import ScenarioFile, generate_scenario
from epigym.support.garbage import collector_paused
from epigym.support.safe_yaml import read_yaml
from epigym.support.text import decode, read_bytes

Files = dict[str, tuple[str, Callable[[], bytes]]]  # by lower-case name: its place, and how to read it
_TABLE_NAME = re.compile(r"(.+?)\.(csv|tsv|txt|xlsx|xls|ods)(\.gz)?")


def _expected(cell: str) -> bool:
    """Tell whether a cell reads as a header in the tables of a folder."""
    return key_of(cell) in folder.EXPECTED | school_exports.EXPECTED or roster.is_header(cell)


def _scenario(name: str, read: Read, settings: Settings | None = None) -> Scenario:
    settings = settings or read.settings or Settings()
    return RegisteredScenario(
        name,
        read.community,
        settings,
        tuple(read.notes),
        group_kinds=read.group_kinds,
        register=read.register,
    )


@collector_paused()
def read_path(path: Path, options: ReadOptions) -> Scenario:
    try:
        if path.is_dir():
            return _read_folder(path, options)
        content, place = read_bytes(path), str(path)
        if not is_zip(content) and not is_workbook(content, place):
            text, _ = decode(content, place, options.encoding or graph_files.declared_encoding(content))
            if lines := authors.inputs_lines(text):
                options.allow_only(path, "the authors' inputs file")
                return authors.read_inputs(lines, path)
            if path.suffix.lower() in (".yaml", ".yml") or re.search(r"(?m)^generator:", text[:10_000]):
                return _read_yaml(path, options)
            del text
        read = _read_content(content, place, path, options)
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot read it: {error.strerror}") from None
    return _scenario(path.name.lstrip(".").split(".")[0], read)


def _read_yaml(path: Path, options: ReadOptions) -> Scenario:
    if "coeff_ext_risk_kind" in read_yaml(path):
        raise InputError(f"{path}: this YAML has no people; pass the three-line inputs file that names it")
    file = ScenarioFile.read(path)
    if file.generator is not None:
        options.allow_only(path, "a generated scenario")
        return generate_scenario(file, path, {})
    return _read_folder(path.parent, options, file)


def _read_folder(path: Path, options: ReadOptions, file: ScenarioFile | None = None) -> Scenario:
    found = {each.name.lower(): each for each in sorted(path.iterdir()) if each.is_file()}
    settings = found.get("scenario.yaml") or found.get("scenario.yml")
    file = file or (ScenarioFile.read(settings) if settings else ScenarioFile())
    if file.generator is not None and settings:
        options.allow_only(path, "a generated scenario")
        return generate_scenario(file, settings, {})
    files: Files = {name: (str(each), partial(read_bytes, each)) for name, each in found.items()}
    read = _read_files(files, str(path), file, options)
    if "fit.csv" in found and not file.fitted_with and file.model and had_late_timing(file.model):
        read.notes.append(
            f"Warning: {path} was fitted when its disease's timing was a day late, so its risks no longer "
            "give back the outbreak. It should be fitted again with epigym fit."
        )
    scenario = _scenario(file.name or path.resolve().name, read, file)
    return replace(scenario, fitted="fit.csv" in found or bool(file.fitted_with))


def _read_files(files: Files, place: str, file: ScenarioFile, options: ReadOptions) -> Read:
    names: dict[str, list[str]] = {}
    for name in files:
        if match := _TABLE_NAME.fullmatch(name):
            names.setdefault(match[1], []).append(name)

    def table(stem: str) -> Table | None:
        if len(names.get(stem, ())) > 1:
            raise InputError(f"{place}: it holds both {' and '.join(names[stem])}; keep one")
        if stem not in names:
            return None
        own_place, read = files[names[stem][0]]
        return read_table(read(), own_place, _expected, options)

    has_workbook = any(name.endswith(("xlsx", "xls", "ods")) for name in files)
    options.allow_only(
        place, "a folder, whose columns have fixed names", *(["sheet"] if has_workbook else [])
    )
    if "memberships" in names:
        return folder.read_folder(table, file)
    if school_exports.is_school_export(names):
        return school_exports.read_school_export(table, place, options)
    raise InputError(
        f"{place}: found no memberships.csv, StudentEnrollment.csv or enrollments.csv"
        + (f"; to read one of its files, name it: {listed(files)}" if files else "")
    )


def _read_content(content: bytes, place: str, path: Path, options: ReadOptions) -> Read:
    if is_workbook(content, place):
        return _read_sheets(content, place, path, options)
    if is_zip(content):
        return _read_zip(Archive(content, place), path, options)
    notes: list[str] = []
    if declared := graph_files.declared_encoding(content):
        text, _ = decode(content, place, options.encoding or declared)
    else:
        text, notes = decoded(content, place, options)
    if graph_files.is_graph_file(text):
        options.allow_only(place, "a graph file")
        read = graph_files.read_graph_file(text, place)
    elif path.suffix.lower() in (".hif", ".json") or re.match(r"\s*(\{|\[\s*[\[{\]])", text):
        options.allow_only(place, "HIF")
        read = read_hif(text, place)
    else:
        options.allow_only(place, "a text file", *FOR_TABLES)
        read = tabular.read_text(text, place, path, options)
    return read._replace(notes=notes + read.notes)


def _read_sheets(content: bytes, place: str, path: Path, options: ReadOptions) -> Read:
    book = read_workbook(content, place)
    sheets = book.sheets
    names = {key_of(name): name for name in sheets}
    if options.sheet is None and authors.is_authors_workbook(sheets):
        options.allow_only(place, "the authors' workbook, unless --sheet chooses one table of it")
        return Read(*authors.read_sheets(sheets, place))
    if options.sheet is None and "memberships" in names and {"people", "groups"} & set(names):

        def table(key: str) -> Table | None:
            if key not in names:
                return None
            return rows_table(sheets[names[key]], f"{place}, sheet {names[key]!r}", _expected)

        options.allow_only(place, "a community workbook, unless --sheet chooses one table of it")
        return folder.read_folder(table, ScenarioFile())
    tables = sheet_tables(book, place, tabular.expected_headers(options), options)
    if len(tables) > 1:
        return roster.read_roster(joined_sheets(tables, place, options), options)
    return tabular.read_tabular(next(iter(tables.values())), path, options)


def _read_zip(archive: Archive, path: Path, options: ReadOptions) -> Read:
    names = archive.by_file_name()
    if "scenario.yaml" in names:
        raise InputError(
            f"{archive.place}: unpack a community folder first, so that its scenario.yaml is read"
        )
    files: Files = {
        name: (f"{archive.place}/{name}", partial(archive.read, inner)) for name, inner in names.items()
    }
    if len(files) != 1:
        return _read_files(files, archive.place, ScenarioFile(), options)
    ((place, read),) = files.values()
    if is_zip(content := read()) and not is_workbook(content, place):
        raise InputError(f"{place}: a zip inside a zip is not read; unpack it first")
    return _read_content(content, place, path, options)
