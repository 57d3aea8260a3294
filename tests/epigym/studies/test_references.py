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
from epigym.studies.episode import task_for
from epigym.studies.jobs import Job, run_job
from epigym.studies.policy_specs import BUILT_IN, is_protocol, named
from epigym.studies.references import References
from helpers import ROOT

OF_VERSION_1 = sorted(path.stem for path in ROOT.glob("configs/benchmark-v1/*.csv"))
SAMPLED = ("told-single-school", "told-pooled", "roster-single-school", "roster-unknown", "control-unknown")
SAMPLED += ("memory-small",)
FREE_OF_ROUNDING = ("symptom", "rand", "rota")
INTERNAL = "infected_internal"


@pytest.fixture(scope="module")
def tasks():
    return {task.name: task for task in TasksFile.read().every_task() if not task.obstacle()}


@pytest.fixture(scope="module")
def old_tasks():
    return [task for task in TasksFile.read(1).every_task() if not task.obstacle()]


@pytest.fixture(scope="module")
def scored():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("epigym.studies.executors.run_job", None)  # so playing an episode is an error
        return epigym.benchmark(["rand", "trace", "belief", "clairvoyant"], tracks="told,roster,control")


def replayed(task, spec, row):
    key = (task.name, spec.name, row["budget"], row["seed"])
    with_summaries = replace(task.task, history=True, fixed_obs=False)
    metrics = run_job(Job(key, task_for(with_summaries, spec.agent, own_settings=False), spec))["metrics"]
    return {name: metrics[name] for name in row["metrics"]}


def fresh_episodes_agree(tasks, spec, references):
    """Whether a sample repeats. Where rounding can turn a near tie, the same mean result will do instead."""
    repeated = []
    sampled = [name for name in SAMPLED if name in tasks]
    for name in tasks if spec.name == "rand" else sampled:
        rows = references.rows(tasks[name])
        row = rows[zlib.crc32(f"{spec.name} {name}".encode()) % len(rows)]
        repeated.append(replayed(tasks[name], spec, row) == pytest.approx(row["metrics"]))
    if all(repeated) or spec.name in FREE_OF_ROUNDING:
        return all(repeated)
    differences = [
        replayed(tasks[name], spec, row)[INTERNAL] - row["metrics"][INTERNAL]
        for name in sampled
        for row in references.rows(tasks[name])[:10]
    ]
    return abs(np.mean(differences)) <= 4 * stats.sem(differences)


@pytest.mark.parametrize("policy", [name for name in BUILT_IN if name != "exclude-unvaccinated"])
def test_they_are_whole_and_fresh_ones_agree(tasks, policy):
    spec = named(policy)
    references = References(spec)
    only_control = policy == "ppo-control" or is_protocol(spec.agent)
    tasks = {name: task for name, task in tasks.items() if task.track == "control" or not only_control}
    if policy not in ("symptom", "rand", "trace", "belief", "clairvoyant"):
        tasks = {name: task for name, task in tasks.items() if task.track != "memory"}
    for name, task in tasks.items():
        assert [row["seed"] for row in references.rows(task)] == list(range(task.episodes)), name
    assert fresh_episodes_agree(tasks, spec, references)


@pytest.mark.parametrize("policy", OF_VERSION_1)
def test_those_of_version_1_are_whole_too(old_tasks, policy):
    references = References(named(policy), version=1)
    assert [len(references.rows(task)) for task in old_tasks] == [task.episodes for task in old_tasks]
    row = references.rows(old_tasks[0])[0]
    assert policy not in FREE_OF_ROUNDING or replayed(old_tasks[0], named(policy), row) == row["metrics"]


def test_version_2_keeps_each_task_and_its_people_and_has_fewer_days_to_play(tasks, old_tasks):
    for old in old_tasks:
        assert tasks[old.name].task.community.n_people == old.task.community.n_people
    old_tasks = [task for task in old_tasks if task.track != "transfer"]
    old, new = (
        sum(task.episodes * task.task.days for task in each)
        for each in (old_tasks, [tasks[task.name] for task in old_tasks])
    )
    assert new <= 0.6 * old


def test_that_check_notices_the_episodes_of_another_policy(tasks):
    tasks = {name: task for name, task in tasks.items() if task.track != "memory"}  # rota does not play it
    assert not fresh_episodes_agree(tasks, named("rota"), References(named("rand")))
    assert not fresh_episodes_agree(tasks, named("trace"), References(named("rota")))


def test_the_leaderboard_page_has_their_scores(scored):
    page = (ROOT / "docs/leaderboard.md").read_text(encoding="utf-8")
    for row in scored.scores.itertuples():
        line, *_ = re.findall(rf"(?m)^\| {row.policy} .*", page)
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
    scores = scored.scores[scored.scores["track"] != "control"]
    assert (scores["high"] - scores["score"]).max() <= 3
    assert (scores["score"] - scores["low"]).max() <= 3


def test_a_benchmark_of_shipped_episodes_alone_gets_its_report(cli):
    cli("benchmark", "--policies=trace,gnn", "--tracks=told", "--episodes=5", "--out=out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "gnn" in page
    assert "Milliseconds" not in page
