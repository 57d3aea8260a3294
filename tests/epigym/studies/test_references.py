"""The shipped reference episodes are whole and current. If not, run benchmarks/references.py."""

import zlib
from dataclasses import replace

import pytest

import epigym
from epigym.studies.benchmark_tasks import TasksFile
from epigym.studies.entrants import named
from epigym.studies.jobs import Job, run_job
from epigym.studies.references import References
from helpers import ROOT

SHIPPED = sorted(path.stem for path in ROOT.glob("configs/benchmark/*.csv"))
SAMPLED = ("told-single-school", "told-pooled", "roster-single-school", "roster-unknown")


@pytest.fixture(scope="module")
def tasks():
    return {task.name: task for task in TasksFile.read().tasks() if not task.obstacle()}


@pytest.mark.parametrize("policy", SHIPPED)
def test_they_are_whole_and_a_sample_repeats(tasks, policy):
    entrant = named(policy)
    references, repeated = References(entrant), []
    for name, task in tasks.items():
        rows = references.rows(task)
        assert [row["seed"] for row in rows] == list(range(task.episodes)), name
        if policy == "rand" or name in SAMPLED:
            row = rows[zlib.crc32(f"{policy} {name}".encode()) % len(rows)]
            fresh = run_job(Job((name, policy, row["budget"], row["seed"]), task.task, entrant))
            repeated.append(fresh["metrics"] == pytest.approx(row["metrics"]))
    # Another processor may round a near tie the other way. A changed policy would repeat next to none.
    assert repeated.count(False) <= (0 if policy == "rand" else 1)


def test_those_of_another_revision_or_budget_are_not_used(tasks):
    task, entrant = tasks["told-care-home"], named("rand")
    assert References(entrant).rows(task)
    assert not References(replace(entrant, fingerprint="revision 0")).rows(task)
    assert not References(entrant).rows(replace(task, arguments=task.arguments | {"budget": 1}))


def test_built_in_policies_cost_nothing_and_leave_room_above_them(monkeypatch):
    monkeypatch.setattr("epigym.studies.executors.run_job", None)
    result = epigym.benchmark(SHIPPED)
    by_task = result.task_scores.set_index("policy")["score"]
    assert set(by_task["rand"]) == {0}
    assert set(by_task["clairvoyant"]) == {100}
    assert (by_task.drop("clairvoyant") < 90).all()
    scores = result.scores[result.scores["track"] != "transfer"]
    assert (scores["high"] - scores["score"]).max() <= 3
    assert (scores["score"] - scores["low"]).max() <= 3
