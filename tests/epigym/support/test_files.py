"""A command writes all of its files or none, and of two at once one is refused."""

import errno
import os
from itertools import count
from pathlib import Path

import pytest

import epigym
from epigym.support.files import resumable, staged, write_file
from helpers import ROOT, write_files

SCHOOL = ROOT / "examples/school.csv"
RECOMMEND = ("recommend", SCHOOL, "--policy=rota", "--out=out/list.csv")
WRITERS = {
    "init": (("init", SCHOOL, "--out=out"), ("init", "single-school", "--out=out")),
    "recommend": ((*RECOMMEND, "--budget=2"), (*RECOMMEND, "--budget=5")),
}


def tree(folder="."):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def failing(function, calls, error):
    numbers = count()

    def call(*arguments):
        if next(numbers) == calls:
            raise error
        return function(*arguments)

    return call


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "Full"), KeyboardInterrupt()])
def test_a_failure_at_any_rename_leaves_all_as_it_was(tmp_path, monkeypatch, overwrite, error):
    if overwrite:
        write_files(tmp_path / "out", {"a": "old", "b": "old", "notes": "mine"})
    before = tree(tmp_path)
    for calls in count():
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", failing(Path.replace, calls, error))
            try:
                with staged(tmp_path / "out", overwrite) as place:
                    for name in ("a", "b", "deep/c"):
                        write_file(place / name, "new")
                break
            except (epigym.InputError, KeyboardInterrupt) as raised:
                assert "partial" not in str(raised)
        assert tree(tmp_path) == before
    assert calls == (6 if overwrite else 4)
    contents = {path.name: content for path, content in tree(tmp_path).items() if content}
    assert contents == dict.fromkeys("abc", b"new") | ({"notes": b"mine"} if overwrite else {})


@pytest.mark.parametrize("command", WRITERS)
def test_a_disk_that_fills_at_the_last_file_changes_nothing(cli, monkeypatch, command):
    first, second = WRITERS[command]
    for arguments in (first, (*second, "--overwrite")):
        before = tree()
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", failing(os.fsync, 2, OSError(errno.ENOSPC, "No space left")))
            assert "No space left" in cli(*arguments, code=2).err
        assert tree() == before
        cli(*arguments)
        assert tree() != before


@pytest.mark.parametrize("exists", [False, True])
def test_of_two_writers_one_is_refused(cli, exists):
    if exists:
        cli("init", SCHOOL, "--out=out")
    with staged(Path("out"), overwrite=True) as place:
        write_file(place / "groups.csv", "first")
        assert "out: another run" in cli("init", SCHOOL, "--out=out", "--overwrite", code=2).err
    assert Path("out/groups.csv").read_text() == "first"
    assert not list(Path().rglob(".*"))


def test_a_folder_in_the_way_of_one_file_stops_all(cli):
    cli("init", SCHOOL, "--out=out")
    Path("out/scenario.yaml").unlink()
    write_files(Path("out/scenario.yaml"), {"notes": "mine"})
    before = tree()
    assert "in the way" in cli("init", "single-school", "--out=out", "--overwrite", code=2).err
    assert tree() == before


@pytest.mark.parametrize("work", ["", "one episode"])
def test_ctrl_c_claims_only_work_that_is_saved(tmp_path, work):
    def interrupted():
        with resumable(tmp_path / "journal", "go on"):
            write_file(tmp_path / "journal", work)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as raised:
        interrupted()
    assert hasattr(raised.value, "__notes__") == bool(work)


def test_no_file_is_ever_missing_while_a_folder_is_replaced(tmp_path, monkeypatch):
    """A process may be killed after any rename."""
    for name in "abc":
        (tmp_path / name).write_text("old")
    rename, seen = os.replace, []

    def rename_and_look(source, place):
        rename(source, place)
        seen.append(sorted((tmp_path / name).read_text() for name in "abc"))

    with staged(tmp_path, overwrite=True) as place:
        for name in "abc":
            write_file(place / name, "new")
        monkeypatch.setattr(os, "replace", rename_and_look)
    assert seen == [["new"] * done + ["old"] * (3 - done) for done in (1, 2, 3)]
