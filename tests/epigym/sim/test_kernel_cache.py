"""The cache, tried with tiny kernels."""

import os
import shutil
import subprocess
import sys

import numba
import pytest

from epigym.sim import kernel_cache, numba_internals
from epigym.sim.compiled import entry, inlined
from epigym.sim.fingerprint import fingerprint
from helpers import ROOT, write_files

SOURCES = {
    "tables.py": "import numpy as np\nSTEP = 1\nWEIGHTS = np.array([10, 20])\n",
    "steps.py": "import tables\nfrom epigym.sim.compiled import inlined\n"
    "@inlined\ndef step(x): return x + tables.STEP\n",
    "main.py": "from steps import step\nfrom tables import WEIGHTS\nfrom epigym.sim.compiled import entry\n"
    "@entry\ndef total(x): return step(x) + WEIGHTS[1]\n",
}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, and a process that has said nothing yet."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernel_cache, "_said", set())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    kernel_cache.folder.cache_clear()
    yield tmp_path / "cache" / "epigym"
    kernel_cache.folder.cache_clear()


def imported(folder):
    """The kernel, as a new process would import it."""
    sys.path.insert(0, str(folder))
    try:
        return __import__("main").total
    finally:
        sys.path.pop(0)
        for name in SOURCES:
            sys.modules.pop(name.removesuffix(".py"))


def run(folder):
    """The kernel's result, and whether it had to be compiled."""
    total = imported(folder)
    sys.modules["main"] = sys.modules[__name__]  # Numba looks up a kernel's module when it loads it
    try:
        return total(100), bool(total.stats.cache_misses)
    finally:
        del sys.modules["main"]


def test_identical_checkouts_share_the_cache(tmp_path, cache):
    assert run(write_files(tmp_path / "one", SOURCES)) == (121, True)
    assert run(shutil.copytree(tmp_path / "one", tmp_path / "two")) == (121, False)


@pytest.mark.parametrize(
    ("file", "old", "new", "result"),
    [("tables.py", "= 1", "= 2", 122), ("tables.py", "20", "30", 131), ("steps.py", "x +", "x -", 119)],
)
def test_an_edit_to_anything_compiled_in_is_noticed(tmp_path, cache, file, old, new, result):
    run(write_files(tmp_path / "one", SOURCES))
    edited = write_files(tmp_path / "two", SOURCES | {file: SOURCES[file].replace(old, new)})
    assert run(edited) == (result, True)


def test_the_simulators_stamp_covers_constants_from_other_folders(monkeypatch):
    from epigym.sim import fused as batch
    from epigym.sim.backends.native import disease

    before = fingerprint(batch.run_commands)
    monkeypatch.setattr(disease, "RECOVERED", 7)
    assert fingerprint(batch.run_commands) != before


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:500], flipped])
def test_a_damaged_file_is_mended(tmp_path, cache, damage):
    folder = write_files(tmp_path / "one", SOURCES)
    run(folder)
    (stored,) = cache.glob("*.nbc")
    stored.write_bytes(damage(stored.read_bytes()))
    assert [run(folder), run(folder)] == [(121, True), (121, False)]


def test_bounds_checks_have_their_own_files(tmp_path, cache, monkeypatch):
    folder = write_files(tmp_path / "one", SOURCES)
    run(folder)
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    assert run(folder) == (121, True)


def test_files_unused_for_a_month_are_removed(cache):
    for name in ("old.nbc", "used.nbc"):
        kernel_cache.write(name, b"code")
    for name in ("old.nbc", "used.nbc"):
        os.utime(cache / name, (0, 0))
    assert kernel_cache.read("used.nbc") == b"code"
    kernel_cache.write("new.nbc", b"code")
    assert sorted(path.name for path in cache.iterdir()) == ["new.nbc", "used.nbc"]


def test_of_workers_that_start_together_one_compiles_and_says_so(tmp_path, cache):
    folder = write_files(tmp_path / "one", SOURCES)
    code = "import main; print(flush=True); input(); print(main.total(100))"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-c", code]
    workers = [subprocess.Popen(command, cwd=folder, text=True, **pipes) for _ in range(2)]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        print(file=worker.stdin, flush=True)
    results, messages = zip(*(worker.communicate() for worker in workers), strict=True)
    assert results == ("121\n", "121\n")
    assert "".join(messages).count("compiling") == 1


def test_compiling_is_announced_once(cache, caplog):
    assert [entry(lambda x: x + 1)(1), entry(lambda x: x + 2)(1)] == [2, 3]
    assert caplog.text.count("compiling") == 1


def test_kernels_work_where_no_cache_can_be_written(cache, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *_: False)
        assert kernel_cache.folder() is None
    assert entry(lambda x: 2 * x)(4) == 8
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_the_cache_stays_out_of_the_package(tmp_path, cache, monkeypatch):
    """Left there after an uninstall, it would shadow an editable install."""
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert not kernel_cache.folder().is_relative_to(ROOT)


@pytest.mark.parametrize("lost", ["compiler_lock", "serialize"])
def test_if_numba_changes_there_is_no_cache_and_a_message(cache, monkeypatch, caplog, lost):
    private = numba_internals._private
    monkeypatch.setattr(
        numba_internals, "_private", lambda module, name: private("gone" if module == lost else module, name)
    )
    assert entry(lambda x: 3 * x)(4) == 12
    assert "without a cache" in caplog.text
    assert not list(cache.glob("*.nbc"))


@pytest.mark.skipif(not numba_internals._Shortcut.is_open, reason="the shortcut is not taken on this Numba")
def test_if_the_shortcut_breaks_numba_compiles_the_ordinary_way(cache, monkeypatch, caplog):
    helper = inlined(lambda x: x + 1)
    monkeypatch.setattr(numba_internals._Shortcut, "is_open", True)
    with pytest.raises(numba.TypingError):
        entry(lambda x: helper(x).no_such_attribute)(1)
    assert numba_internals._Shortcut.is_open  # a kernel's own fault is not held against it

    helper = inlined(lambda x: x + 2)
    library = numba_internals._private("codegen", "JITCodeLibrary").__subclasses__()[0]
    monkeypatch.setattr(library, "_finalize_final_module", None)
    assert entry(lambda x: helper(x))(1) == 3
    assert "takes longer" in caplog.text
