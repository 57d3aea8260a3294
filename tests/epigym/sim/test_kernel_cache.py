"""The cache, tried with tiny kernels."""

import io
import os
import shutil
import subprocess
import sys

import numba
import pytest
from rich.console import Console

from epigym.sim._jit import cache as kernel_cache
from epigym.sim._jit import compiled
from epigym.sim._jit.warm_up import compiling_beside
from epigym.support import terminal
from epigym.support.threads import usable_cores
from helpers import ROOT, write_files

SOURCES = {
    "tables.py": "import numpy as np\nSTEP = 1\nWEIGHTS = np.array([10, 20])\n",
    "steps.py": "import tables\nfrom epigym.sim._jit.compiled import inlined\n"
    "@inlined\ndef step(x): return x + tables.STEP\n",
    "main.py": "from steps import step\nfrom tables import WEIGHTS\nfrom epigym.sim._jit.compiled import entry\n"
    "@entry\ndef total(x): return step(x) + WEIGHTS[1]\n",
}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, and a process that has said nothing yet."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    kernel_cache.root.cache_clear()
    kernel_cache.say_once.cache_clear()
    yield tmp_path / "cache" / "epigym"
    kernel_cache.root.cache_clear()


@pytest.fixture
def folder(tmp_path):
    return write_files(tmp_path / "kernels", SOURCES)


def run(folder):
    """The kernel's result as a new process would get it, and whether it had to be compiled."""
    kernel_cache._hash_of_sources.cache_clear()
    sys.path.insert(0, str(folder))
    try:
        total = __import__("main").total
        return total(100), bool(compiled._dispatcher(total.__wrapped__, (numba.int64,)).stats.cache_misses)
    finally:
        sys.path.pop(0)
        for name in SOURCES:
            sys.modules.pop(name.removesuffix(".py"))


def test_a_kernel_is_compiled_once_and_numbas_own_setting_is_left_alone(folder, cache, caplog):
    assert kernel_cache.is_cold()
    assert [run(folder), run(folder)] == [(121, True), (121, False)]
    assert not kernel_cache.is_cold()
    assert caplog.text.count("compiling") == 1
    assert str(cache.parent) == numba.config.CACHE_DIR  # as NUMBA_CACHE_DIR says


@pytest.mark.parametrize(
    ("file", "old", "new", "result"),
    [("tables.py", "= 1", "= 2", 122), ("tables.py", "20", "30", 131), ("steps.py", "x +", "x -", 119)],
)
def test_an_edit_to_anything_compiled_in_is_noticed(folder, cache, file, old, new, result):
    run(folder)
    write_files(folder, {file: SOURCES[file].replace(old, new)})
    assert run(folder) == (result, True)


@pytest.mark.parametrize("edited", ["sim/backends/native/disease.py", "data/model.py"])
def test_an_edit_to_the_simulator_or_its_constants_is_noticed(tmp_path, folder, cache, monkeypatch, edited):
    (path := tmp_path / "package" / edited).parent.mkdir(parents=True)
    monkeypatch.setattr(kernel_cache, "_SIM", tmp_path / "package/sim")
    path.write_text("RECOVERED = 6")
    run(folder)
    path.write_text("RECOVERED = 7")
    assert run(folder) == (121, True)


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("name", ["*.nbc", "*.nbi", "checksum"])
@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: b"\xff" * 9, flipped])
def test_a_damaged_file_is_mended(folder, cache, name, damage):
    run(folder)
    (stored,) = cache.rglob(name)
    stored.write_bytes(damage(stored.read_bytes()))
    assert [run(folder), run(folder)] == [(121, True), (121, False)]


def test_bounds_checks_have_their_own_files(folder, cache, monkeypatch):
    run(folder)
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    assert run(folder) == (121, True)


def test_only_our_own_kernels_are_removed_after_a_month_without_use(folder, cache, tmp_path):
    run(folder)
    (used,) = cache.iterdir()
    old, recent, shared = (shutil.copytree(used, cache / (digit * 20)) for digit in "012")
    elsewhere = shutil.copytree(used, tmp_path / "elsewhere")
    (link := cache / ("3" * 20)).symlink_to(elsewhere)
    users = [cache / "notes.txt", cache / "results/checksum", cache / ("4" * 20) / "a.nbi", shared / "mine"]
    users.append(next(shared.glob("*/checksum")).with_name("mine.csv"))
    for path in users:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    for path in set(cache.iterdir()) - {used, recent}:
        os.utime(path, (0, 0))
    write_files(folder, {"tables.py": SOURCES["tables.py"].replace("20", "30")})
    run(folder)
    assert all(path.read_text() == "mine" for path in users)
    assert not old.exists() and not list(shared.rglob("*.nbc"))
    assert list(recent.rglob("*.nbc")) and list(elsewhere.rglob("*.nbc")) and link.exists()


def test_of_workers_that_start_together_one_compiles_and_says_so(folder, cache):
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


def test_kernels_work_where_no_cache_can_be_written(folder, cache, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *_: False)
        assert kernel_cache.root() is None
    assert run(folder) == (121, True)
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_kernels_work_when_the_disk_fills_up(folder, cache, monkeypatch, caplog):
    def full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert run(folder) == (121, True)
    assert "compile again: No space" in caplog.text
    assert [run(folder), run(folder)] == [(121, True), (121, False)]


def test_the_cache_stays_out_of_the_package(tmp_path, cache, monkeypatch):
    """Left there after an uninstall, it would shadow an editable install."""
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert not kernel_cache.root().is_relative_to(ROOT)


def test_a_terminal_shows_what_is_compiling_beneath_a_progress_bar(folder, cache, monkeypatch):
    console = Console(file=io.StringIO(), force_terminal=True, width=80)
    monkeypatch.setattr(terminal, "error_console", lambda: console)
    with terminal.progress_bar("Episodes"):
        run(folder)
    assert "Compiling the simulator" in console.file.getvalue() and "Episodes" in console.file.getvalue()
    console.file = io.StringIO()
    run(folder)
    assert not console.file.getvalue()


@pytest.mark.skipif(usable_cores() == 1, reason="it compiles beside the caller only if a core is free")
def test_a_second_process_compiles_beside_the_caller_only_on_a_cold_cache(folder, cache, monkeypatch):
    write_files(folder, {"warm.py": "def warm():\n    import main\n    main.total(100)\n"})
    monkeypatch.syspath_prepend(folder)
    started, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *given, **named: started.append(start(*given, **named)) or started[-1]
    )
    for _ in range(2):
        with compiling_beside(__import__("warm").warm):
            assert started[-1].wait() == 0
    assert len(started) == 1 and run(folder) == (121, False)
