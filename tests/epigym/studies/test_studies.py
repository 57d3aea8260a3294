"""Results folders: resuming, refusing, crashes and workers."""

import base64
import errno
import io
import logging
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epigym
from epigym.studies import executors, statistics
from epigym.studies.claims import paper_claims, verdict
from epigym.studies.reports import report
from epigym.studies.results import Results
from epigym.studies.runner import run_study
from epigym.studies.statistics import Estimate
from epigym.studies.study import load_study
from epigym.support.files import locked
from helpers import make, metrics_of, write_files

SMALL = ("compare", "--policies=rand,optimization", "--days=20", "--episodes=3", "--out=out")
POLICIES = """import time, epigym
from epigym.policies.policy import policy_seed

class Slow(epigym.Policy):
    def act(self, obs):
        time.sleep(0.004)
        return self.rng.random(len(obs["quarantined"]))

class Fragile(Slow):
    def reset(self, seed=None):
        super().reset(seed)
        self.left = 4 if seed == policy_seed(1) else 99

    def act(self, obs):
        self.left -= 1
        return super().act(obs) * (1 // (self.left + 1))
"""
SLOW = ("compare", "--policies=mine:Slow,optimization,ppo", "--days=20", "--episodes=20")


def journal(folder="out"):
    path = Path(folder, "episodes.jsonl")
    return path.read_bytes() if path.exists() else b""


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def running(*command, cwd=None):
    # Tests started in the background ignore Ctrl-C, and so would their children, unless we handle it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(
        [sys.executable, "-m", *command], cwd=cwd, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def unbroken(cli, tmp_path, no_figures):
    write_files(tmp_path, {"mine.py": POLICIES})
    cli(*SLOW, "--out=unbroken")
    return Path("unbroken/episodes.csv").read_text()


def test_compare_writes_what_the_env_gives(cli):
    printed = cli(*SMALL, "--seed=5", "--budgets=2,4%")
    episodes, summary = pd.read_csv("out/episodes.csv"), pd.read_csv("out/summary.csv")
    expected = metrics_of(make(days=20, budget=6), "optimization", [5, 6, 7])
    assert list(episodes) == ["scenario", "policy", "budget", "seed", *expected]
    for name, values in expected.items():
        assert episodes[name][-3:].tolist() == pytest.approx(values)
    low, high = stats.ttest_1samp(expected["gqe"], 0).confidence_interval()
    assert summary[["gqe_low", "gqe_high"]].iloc[-1].tolist() == pytest.approx([low, high], abs=1e-6)
    assert f"{expected['gqe'].mean():.3f} ± {(high - low) / 2:.3f}" in printed.out
    assert "Tests a day that keep total morbidity" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("width", "columns"), [(80, 5), (50, 2)])
def test_a_narrow_terminal_keeps_the_names_and_whole_numbers(cli, monkeypatch, no_figures, width, columns):
    monkeypatch.setattr("epigym.cli.console.out.width", width)
    line = next(line for line in cli(*SMALL).out.splitlines() if line.startswith("optimization "))
    assert len(re.findall(r"\d\.\d+ ?± ?\d+\.\d", line)) == columns


def test_a_folder_extends_but_refuses_other_settings(cli, no_figures):
    cli(*SMALL)
    before = journal()
    Path("out/episodes.jsonl").write_bytes(before + b'{"scenario":"single-sch')
    cli(*SMALL, "--budgets=3,5")
    assert journal().startswith(before)
    assert journal().count(b"\n") == len(pd.read_csv("out/episodes.csv")) == 12
    before = journal()
    for change, words in [
        ("--test-errors", "test_errors was False, now True"),
        ("--model=published-code", "model.t4.rate was 0.5, now 1.0"),
        ("--r0=2", "the community differs"),
        ("--knowledge=roster", "knowledge was 'full', now 'roster'"),
        ("--seed=1", "seed was 0, now 1"),
        ("care-home", "scenario was 'single-school', now 'care-home'"),
    ]:
        assert words in cli(*SMALL, change, code=2).err
    with locked(Path("out")):
        assert "another run" in cli(*SMALL, code=2).err
    assert journal() == before
    Path("out/report.html").unlink()
    cli("report", "out")
    assert Path("out/report.html").exists()


def test_a_folder_of_other_files_is_left_alone(cli, tmp_path):
    write_files(tmp_path / "out", {"summary.csv": "mine"})
    assert "holds other files" in cli(*SMALL, code=2).err
    assert Path("out/summary.csv").read_text() == "mine"


def test_a_disk_that_fills_at_any_write_damages_nothing(cli, monkeypatch, no_figures):
    """Writes go through until the disk is full; the one that fills it is cut in half."""
    first = ("compare", "--policies=rand,rfg", "--days=20", "--episodes=1")
    second = (*first, "--budgets=9")
    cli(*first, "--out=start")
    shutil.copytree("start", "end")
    cli(*second, "--out=end")
    whole = {
        name: {path.name: path.read_bytes() for path in Path(name).iterdir()} for name in ("start", "end")
    }
    real_open, writes_left = Path.open, 0

    class Filling(io.FileIO):
        def write(self, content):
            nonlocal writes_left
            writes_left -= 1
            if writes_left < 0:
                super().write(content[: len(content) // 2])
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(content)

    def filling_open(path, mode="r", *more, **named):
        return Filling(path, mode) if mode in ("wb", "ab") else real_open(path, mode, *more, **named)

    for room in range(6):  # the manifest, two episodes, two tables and the page
        out, writes_left = Path(f"out-{room}"), room
        shutil.copytree("start", out)
        with monkeypatch.context() as patch:
            patch.setattr(Path, "open", filling_open)
            assert "No space left" in cli(*second, f"--out={out}", code=2).err
        assert {path.name for path in out.iterdir()} == whole["start"].keys()
        for name in whole["start"].keys() - {"episodes.jsonl"}:
            assert (out / name).read_bytes() in (whole["start"][name], whole["end"][name]), name
        cli(*second, f"--out={out}")
        assert journal(out).startswith(journal("start"))
        assert (out / "episodes.csv").read_bytes() == whole["end"]["episodes.csv"]


def test_a_policy_that_raises_is_named_and_the_rest_is_kept(cli, tmp_path):
    write_files(tmp_path, {"mine.py": POLICIES})
    message = cli(
        "compare", "--policies=mine:Fragile,rand", "--days=8", "--episodes=3", "--out=out", code=1
    ).err
    assert "policy mine:Fragile failed on seed 1, day 4" in message
    assert "ZeroDivisionError" in message
    assert pd.read_csv("out/episodes.csv")["seed"].tolist() == [0, 2, 0, 1, 2]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_interrupted_and_killed_runs_on_two_jobs_finish_as_an_unbroken_one(cli, unbroken):
    for stop, code in [(signal.SIGINT, 130), (signal.SIGKILL, -9)]:
        saved = journal()[: journal().rfind(b"\n") + 1]
        with running("epigym", *SLOW, "--out=out", "--jobs=2") as process:
            wait_until(lambda saved=saved: journal().count(b"\n") > saved.count(b"\n") + 3)
            process.send_signal(stop)
            assert process.wait(60) == code
        assert journal().startswith(saved)
    cli(*SLOW, "--out=out")
    assert Path("out/episodes.csv").read_text() == unbroken
    assert journal().count(b"\n") == 60


def test_a_dask_cluster_gives_the_same_although_a_worker_dies(unbroken, tmp_path_factory):
    from distributed import Client

    elsewhere, local = (
        tmp_path_factory.mktemp("workers"),
        ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"),
    )
    with ExitStack() as stack:
        stack.enter_context(
            running("dask", "scheduler", *local, "--port=0", "--scheduler-file=s.json", cwd=elsewhere)
        )
        command = ("dask", "worker", *local, "--scheduler-file=s.json", "--nthreads=1", "--no-nanny")
        workers = [stack.enter_context(running(*command, cwd=elsewhere)) for _ in range(2)]
        with Client(scheduler_file=str(elsewhere / "s.json"), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        run = stack.enter_context(running("epigym", *SLOW, "--out=out", f"--scheduler={address}"))
        wait_until(lambda: journal().count(b"\n") > 5 or run.poll() is not None)
        workers[0].kill()
        assert journal().count(b"\n") < 60
        assert run.wait(180) == 0
    assert Path("out/episodes.csv").read_text() == unbroken


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    import socket

    monkeypatch.setattr("epigym.studies.executors.CONNECT_SECONDS", 0.5)
    monkeypatch.setattr(logger := logging.getLogger("distributed"), "level", logging.INFO)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound but not listening
        assert (
            "cannot reach a Dask scheduler"
            in cli(*SMALL, f"--scheduler=127.0.0.1:{ours.getsockname()[1]}", code=2).err
        )
    assert logger.level == logging.INFO


def test_users_names_stay_text(cli, tmp_path):
    names = ["<script>", "=1+1", "$x_1$", "[bold]", "\x1b[31m"]
    community = epigym.Community.from_groups(
        [[k, 5] for k in range(5)], 0.3, person_ids=[*names, "p"], group_ids=names
    )
    epigym.save_community(community, tmp_path / "c")
    write_files(tmp_path / "c", {"scenario.yaml": "name: '<script>[bold]'\n"})
    assert "<script>[bold]" in cli("run", "c", "--days=20", "--out=out").out
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    plot = base64.b64decode(re.findall(r'base64,([^"]+)', page.replace("&#43;", "+"))[-1]).decode()
    assert all(f">{name}</text>" in plot for name in ["&lt;script&gt;", "=1+1", "$x_1$", "[bold]"])
    assert "\n'=1+1," in Path("out/groups_daily.csv").read_text()
    printed = cli("recommend", "c", "--budget=6").out
    assert all(name in printed for name in names[:4])
    assert "\x1b" not in printed


@pytest.mark.parametrize("flags", [[], ["--result-delay=2"], ["--release-after=4"]])
def test_a_runs_logs_agree_with_its_metrics(cli, no_figures, flags):
    cli("run", "--policy=rand", "--budget=10", "--days=60", "--test-errors", "--out=out", *flags)
    metrics, daily = pd.read_csv("out/episodes.csv").iloc[0], pd.read_csv("out/daily.csv")
    contagious = (
        pd.read_csv("out/states.csv", index_col=0)
        .isin(["presymptomatic", "asymptomatic", "symptomatic"])
        .to_numpy()
    )
    isolated = pd.read_csv("out/quarantine.csv", index_col=0).to_numpy() > 0
    both, either = contagious & isolated, contagious | isolated
    assert (contagious.any(axis=1).sum(), contagious.sum(axis=0).max()) == (
        metrics.total_morbidity,
        metrics.peak_morbidity,
    )
    assert both.sum() / either.sum() == pytest.approx(metrics.gqe)
    assert np.mean((both.sum(axis=1) + 1e-16) / (either.sum(axis=1) + 1e-16)) == pytest.approx(metrics.mpqe)
    assert daily["quarantined"].tolist() == isolated.sum(axis=0).tolist()


def test_a_users_study_with_the_papers_claims(cli, tmp_path):
    study = """paper_claims: true
experiments:
  - scenarios: [multischool-families]
    variants: [{test_errors: true, days: 25}]
    policies: [rand, rfg, optimization]
    budgets: [40]
    quick_episodes: 2
"""
    printed = cli(
        "reproduce", write_files(tmp_path, {"s.yaml": study}) / "s.yaml", "--quick", "--out=out"
    ).out
    means = pd.read_csv("out/episodes.csv").groupby("policy")["total_morbidity"].mean()
    assert re.search(
        rf"fewer cases than rand .* paper +fewer +{means['rand'] - means['optimization']:.0f} \(", printed
    )


def test_the_papers_study_checks_every_claim_under_both_presets(tmp_path):
    study = load_study("paper", quick=True)
    blocks = [
        replace(block, task=replace(block.task, days=6), policies=block.policies[:5])
        for block in study.blocks
    ]
    assert run_study(replace(study, blocks=tuple(blocks)), tmp_path) == []
    claims = paper_claims(Results.read(tmp_path))
    assert Counter(claim.preset for claim in claims) == {"published-code": 15, "paper": 15}
    assert sum(claim.basis == "fitted" for claim in claims) == 2
    assert claims[-1].verdict == "does not hold"  # six days do not infect 65%


def test_statistics():
    assert statistics.budget_for(np.array([5, 10, 20]), np.array([90, 70, 30]), 50) == 15
    assert statistics.budget_for(np.array([5, 10]), np.array([90, 70]), 50) == np.inf
    assert statistics.ratio([1, 2, 4], [2, 4, 8]) == (0.5, 0.5, 0.5)  # resampled in pairs
    intervals = [
        Estimate(0.4, 0.35, 0.45),
        Estimate(0.3, 0.25, 0.35),
        Estimate(0.2, 0.1, 0.29),
        Estimate(0.4, np.nan, np.nan),
    ]
    assert [verdict(each, 0.3, 0.5) for each in intervals] == [
        "holds",
        "undecided",
        "does not hold",
        "undecided",
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("compare --policies optimisation", "did you mean 'optimization'"),
        ("compare --policies nowhere:Class", "cannot import"),
        ("compare --budgets=-3", "budgets"),
        ("compare --episodes 0", "episodes"),
        ("compare --days soon", "soon"),
        ("compare --budgts 3", "--budgts"),
        ("compare --retest 4", "retest"),
        ("run missing.csv", "missing.csv"),
        ("run --seed=-1", "seed"),
        ("report .", "not a results folder"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_writes_nothing(cli, arguments, words):
    message = cli(*arguments.split(), code=2).err
    assert words in message
    assert message.count("error:") == 1
    assert not list(Path().iterdir())


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.setattr(executors.sys, "platform", "win32")
    monkeypatch.setattr(executors, "_processes", lambda count: count)
    with pytest.warns(UserWarning, match="Windows allows 61") as said:
        assert [executors.Workers(jobs).pool() for jobs in (61, 64)] == [61, 61]
    assert len(said) == 1


def test_a_report_is_drawn_again_only_if_it_is_out_of_date_or_incomplete(
    cli, tmp_path, monkeypatch, no_figures
):
    drawn, write = [], report.write_report
    monkeypatch.setattr(report, "write_report", lambda *given: drawn.append(1) or write(*given))

    def draws(*command):
        drawn.clear()
        cli(*command)
        return bool(drawn)

    compare = ["compare", "--policies=rand", "--days=5", "--out=out"]
    assert [draws(*compare, f"--episodes={count}") for count in (2, 2, 3, 3)] == [True, False, True, False]
    (tmp_path / "out/summary.csv").unlink()
    assert [draws(*compare, "--episodes=3"), draws(*compare, "--episodes=3"), draws("report", "out")] == [
        True,
        False,
        True,
    ]
