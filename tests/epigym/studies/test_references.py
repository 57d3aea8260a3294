"""The shipped reference episodes are whole and current. If not, run benchmarks/leaderboard.py --refresh."""

import re
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import epigym
from epigym.studies.benchmark_tasks import TasksFile
from epigym.studies.jobs import Job, run_job
from epigym.studies.policy_specs import named
from epigym.studies.references import References
from helpers import ROOT

SHIPPED = sorted(path.stem for path in ROOT.glob("configs/benchmark/*.csv"))
SAMPLED = ("told-single-school", "told-pooled", "roster-single-school", "roster-unknown")
FREE_OF_ROUNDING = ("symptom", "rand", "rota")
INTERNAL = "infected_internal"


@pytest.fixture(scope="module")
def tasks():
    return {task.name: task for task in TasksFile.read().tasks() if not task.obstacle()}


@pytest.fixture(scope="module")
def scored():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("epigym.studies.executors.run_job", None)  # so playing an episode is an error
        return epigym.benchmark(SHIPPED)


def replayed(task, spec, row):
    return run_job(Job((task.name, spec.name, row["budget"], row["seed"]), task.task, spec))["metrics"]


def fresh_episodes_agree(tasks, spec, references):
    """Whether a sample repeats. Where rounding can turn a near tie, the same mean result will do instead."""
    repeated = []
    for name in tasks if spec.name == "rand" else SAMPLED:
        rows = references.rows(tasks[name])
        row = rows[zlib.crc32(f"{spec.name} {name}".encode()) % len(rows)]
        repeated.append(replayed(tasks[name], spec, row) == pytest.approx(row["metrics"]))
    if all(repeated) or spec.name in FREE_OF_ROUNDING:
        return all(repeated)
    differences = [
        replayed(tasks[name], spec, row)[INTERNAL] - row["metrics"][INTERNAL]
        for name in SAMPLED
        for row in references.rows(tasks[name])[:10]
    ]
    return abs(np.mean(differences)) <= 4 * stats.sem(differences)


@pytest.mark.parametrize("policy", SHIPPED)
def test_they_are_whole_and_fresh_ones_agree(tasks, policy):
    spec = named(policy)
    references = References(spec)
    for name, task in tasks.items():
        assert [row["seed"] for row in references.rows(task)] == list(range(task.episodes)), name
    assert fresh_episodes_agree(tasks, spec, references)


def test_that_check_notices_the_episodes_of_another_policy(tasks):
    assert not fresh_episodes_agree(tasks, named("rota"), References(named("rand")))
    assert not fresh_episodes_agree(tasks, named("trace"), References(named("rota")))


def test_the_leaderboard_page_has_their_scores(scored):
    page = (ROOT / "docs/leaderboard.md").read_text(encoding="utf-8")
    for row in scored.scores.itertuples():
        (line,) = re.findall(rf"(?m)^\| {row.policy} .*", page)
        assert f"| {row.score:z.1f} ± " in line, (row.policy, row.track)


def test_those_of_another_revision_or_budget_are_not_used(tasks):
    task, spec = tasks["told-care-home"], named("rand")
    assert References(spec).rows(task)
    assert not References(replace(spec, fingerprint="revision 0")).rows(task)
    assert not References(spec).rows(replace(task, arguments=task.arguments | {"budget": 1}))


def test_built_in_policies_cost_nothing_and_leave_room_above_them(scored):
    by_task = scored.task_scores.set_index("policy")["score"]
    assert set(by_task["rand"]) == {0}
    assert set(by_task["clairvoyant"]) == {100}
    assert (by_task.drop("clairvoyant") < 90).all()
    scores = scored.scores[scored.scores["track"] != "transfer"]
    assert (scores["high"] - scores["score"]).max() <= 3
    assert (scores["score"] - scores["low"]).max() <= 3


def test_a_benchmark_of_shipped_episodes_alone_gets_its_report(cli):
    cli("benchmark", "--policies=trace,gnn", "--tracks=told", "--episodes=5", "--out=out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "gnn" in page
    assert "Milliseconds" not in page
