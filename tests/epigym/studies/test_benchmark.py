"""`epigym.benchmark` and its command, on a few short tasks that stand in for the real ones."""

import copy
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from browser import open_page  # noqa: F401
from scipy.stats import trim_mean

import epigym
from epigym.sim.observation import KEYS
from epigym.studies.benchmark_tasks import TasksFile
from helpers import ROOT, metrics_of, write_files

SHORT = {"scenario": "single-school", "days": 25, "r0": 8, "episodes": 3}
TRACKS = {
    "told": {"a": SHORT | {"budget": 3}, "b": SHORT | {"budget": 9, "episodes": 4}},
    "roster": {"a": SHORT | {"knowledge": "roster"}},
    "transfer": {"a": SHORT, "b": SHORT | {"scenario": "not-installed"}},
    "control": {"a": SHORT | {"budget": 9, "stay_home": True, "frictions": {"stock": 75}}},
}


@pytest.fixture(autouse=True)
def short_tasks(monkeypatch):
    monkeypatch.setattr(TasksFile, "read", lambda version=2: TasksFile(version=version, tracks=TRACKS))


def risky(obs):
    return obs["since_negative"] * obs["risk_ext"]


def idle(obs):
    return np.zeros_like(obs["risk_ext"])


def test_the_score_is_the_formula_and_a_track_that_cannot_run_whole_gets_none():
    result = epigym.benchmark("rfg", against=["rand", "clairvoyant"], seed=2)
    by_hand = []
    for arguments, seeds in zip(
        epigym.benchmark_tasks("told").values(), ([2, 3, 4], [2, 3, 4, 5]), strict=True
    ):
        env = gym.make("EpiTest-v0", **arguments)
        rand, rfg, best = (
            metrics_of(env, name, seeds)["infected_internal"].mean()
            for name in ("rand", "rfg", "clairvoyant")
        )
        by_hand.append(100 * (rand - rfg) / (rand - best))
    scores = result.scores.set_index(["policy", "track"])["score"]
    assert scores["rfg", "told"] == pytest.approx(np.mean(by_hand))
    assert scores["rand"].to_dict() == {"told": 0, "roster": 0}
    assert scores["clairvoyant"].to_dict() == {"told": 100, "roster": 100}
    assert "transfer-b cannot run" in result.unscored["transfer"]
    assert "transfer gets no score" in str(result)
    with pytest.raises(epigym.InputError, match="transfer-b cannot run"):
        epigym.benchmark("rand", tracks="transfer")


def test_several_runs_and_agents_per_task():
    alone = epigym.benchmark(risky, against=[idle, "rfg"], tracks=["told"]).task_scores
    (runs,) = epigym.benchmark([risky, idle, "rfg"], name="ours", tracks="told").scores.itertuples()
    assert (runs.policy, runs.runs) == ("ours", 3)
    assert (runs.score, runs.iqm) == pytest.approx((alone["score"].mean(), trim_mean(alone["score"], 0.25)))
    mixed = epigym.benchmark({"told-a": risky, "told-b": idle}, tracks="told").task_scores
    assert mixed["score"].tolist() == alone["score"][[0, 3]].tolist()
    assert epigym.benchmark(["rand", "rfg"], tracks="told").scores["policy"].tolist() == ["rand", "rfg"]


def test_resuming_plays_only_what_is_missing(tmp_path):
    calls, crash_at = [], 25 * 5

    def fragile(obs):
        calls.append(1 / (len(calls) != crash_at))
        return risky(obs)

    with pytest.raises(epigym.InputError, match=r"seed 2, day 0 \(told-b"):
        epigym.benchmark(fragile, tracks="told", out=tmp_path)
    calls, crash_at = [], None
    resumed = epigym.benchmark(fragile, tracks="told", out=tmp_path, resume=True)
    assert len(calls) == 25 * 2
    assert resumed.scores["score"].equals(epigym.benchmark(risky, tracks="told").scores["score"])
    assert (tmp_path / "scores.csv").exists()


def test_the_command(cli, tmp_path, open_page):  # noqa: F811
    for folder in ("one/told-a", "one/told-b", "two/told-a", "two/told-b"):
        shutil.copytree(ROOT / "tests/stored/format-1/agent", folder)
    picky = """import epigym
class P(epigym.Policy):
    def act(self, obs):
        assert self.briefing.budget == 3
        return obs["risk_ext"]
"""
    write_files(tmp_path, {"picky.py": picky})
    printed = cli(
        "benchmark", "--policies=rfg,one/{task}+two/{task},picky:P", "--tracks=told", "--out=out", code=1
    )
    assert "picky:P gets no score on told: episodes of told-b are missing" in printed.out
    scores = pd.read_csv("out/scores.csv")
    assert list(scores)[:5] == ["policy", "track", "score", "low", "high"]
    assert scores[["policy", "runs"]].to_numpy().tolist() == [["rfg", 1], ["one/{task}+two/{task}", 2]]
    assert f"{scores['score'][0]:.1f} ({scores['low'][0]:.1f} to {scores['high'][0]:.1f})" in printed.out
    saved = Path("out/scores.csv").read_text()
    Path("out/scores.csv").unlink()
    cli("report", "out")
    assert Path("out/scores.csv").read_text() == saved
    assert "told-b" in open_page("out/report.html").inner_text("body")


@pytest.mark.parametrize(
    ("agent", "arguments", "words"),
    [
        ([], {}, "empty"),
        ({"told-a": risky}, {"tracks": "told"}, "none for told-b"),
        ({"tolda": risky}, {}, "did you mean 'told-a'"),
        ("rand", {"tracks": "rooster"}, "did you mean 'roster'"),
        ("rand", {"tasks": "tolda"}, "did you mean 'told-a'"),
        ("rand", {"tracks": "roster", "tasks": "told-a"}, "unknown task"),
        ("rand", {"resume": True}, "needs out="),
        (risky, {"against": [risky]}, "both called"),
    ],
)
def test_bad_input(agent, arguments, words):
    with pytest.raises(epigym.InputError, match=words):
        epigym.benchmark(agent, **arguments)


def test_quarantine_is_the_healthy_days_of_a_person():
    result = epigym.benchmark("rfg", tracks="told")
    own = result.episodes[result.episodes["policy"] == "rfg"]
    by_task = own.groupby("scenario")["healthy_quarantined"].mean() / 150
    assert result.scores["quarantine_days"].tolist() == pytest.approx([by_task.mean()])


def test_runs_that_were_trained_per_task_are_redrawn_within_each_task():
    """The same episodes: luck in training cancels across tasks only where each task had runs of its own."""
    runs = [risky, idle, "rfg"]
    whole, per_task = (
        epigym.benchmark(agent, tracks="told").scores.iloc[0]
        for agent in (runs, [{"told-a": run, "told-b": run} for run in runs])
    )
    assert per_task["score"] == pytest.approx(whole["score"])
    assert per_task["high"] - per_task["low"] < whole["high"] - whole["low"]


@pytest.mark.parametrize("agent", ["clairvoyant", {"told-a": "rand", "told-b": "clairvoyant"}])
def test_no_name_hides_sight_of_hidden_state(agent):
    scores = epigym.benchmark(agent, name="ours", tracks="told").scores
    assert scores["policy"].tolist() == ["ours (sees hidden state)"]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("symptom", "trace"),
        ({"told-a": "symptom", "told-b": "trace"}, {"told-a": "trace", "told-b": "symptom"}),
    ],
)
def test_one_name_for_other_agents_gets_no_stale_score(tmp_path, first, second):
    def score(agent, **more):
        return epigym.benchmark(agent, tracks="told", name="mine", **more).scores["score"][0]

    assert score(first, out=tmp_path) != score(second, out=tmp_path) == score(second)


def test_control_is_played_only_when_named_and_is_scored_on_burden():
    assert "control-a" not in epigym.benchmark_tasks()
    result = epigym.benchmark("trace", tracks="control")
    env = gym.make("EpiTest-v0", **epigym.benchmark_tasks("control")["control-a"])
    rand, trace, best = (
        metrics_of(env, name, range(3))["burden"].mean() for name in ("rand", "trace", "clairvoyant")
    )
    assert result.scores["score"].tolist() == pytest.approx([100 * (rand - trace) / (rand - best)])


def test_differences_are_paired_printed_and_saved(tmp_path):
    def twin(obs):
        return risky(obs)

    result = epigym.benchmark(risky, against=[twin, "rand"], tracks="told", out=tmp_path)
    own, same, over_rand = result.scores.iloc[0], *result.differences.iloc[:2].itertuples(index=False)
    assert own["low"] < own["high"]
    assert tuple(same) == ("risky", "twin", "told", 0, 0, 0)
    assert over_rand[3:] == pytest.approx(own[["score", "low", "high"]].tolist())
    assert f"{own['score']:+.1f} ({own['low']:+.1f} to" in str(result)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "differences.csv"), result.differences, atol=1e-6)


def test_a_task_alone_gets_its_score_but_its_track_none(cli):
    whole = epigym.benchmark("rfg", tracks="told").task_scores
    alone = epigym.benchmark({"told-b": "rfg"}, tasks="told-b", against="rand")
    assert alone.task_scores.iloc[0, 1:].tolist() == whole.iloc[1, 1:].tolist()
    assert alone.scores.empty
    assert alone.differences["track"].tolist() == ["told-b"]
    assert (
        f"{whole['score'][1]:.1f} (" in cli("benchmark", "--policies=rfg", "--tasks=told-b", "--out=out").out
    )
    cli("benchmark", "--policies=rfg", "--tracks=told", "--out=out")
    assert len(pd.read_csv("out/scores.csv")) == 1


def test_versions_are_never_mixed_and_the_first_names_its_leak(tmp_path):
    assert "leak" in str(epigym.benchmark("rand", tracks="roster", version=1, out=tmp_path))
    assert "leak" not in str(epigym.benchmark("rand", tracks="roster"))
    with pytest.raises(epigym.InputError, match=r"holds version 1.*version=1"):
        epigym.benchmark("rand", tracks="roster", out=tmp_path)


@pytest.mark.parametrize(
    ("look", "is_labelled"),
    [
        (lambda env: env.unwrapped.state(), True),
        (lambda env: env.unwrapped.reseed(1), True),
        (copy.deepcopy, True),
        (lambda env: epigym.make_policy("clairvoyant", env), True),
        (lambda env: epigym.make_policy("belief", env), False),
        (epigym.GraphObservation, False),
    ],
)
def test_a_wrapper_that_looks_at_hidden_state_is_labelled(look, is_labelled):
    class Looking(gym.Wrapper):
        def reset(self, **arguments):
            started = self.env.reset(**arguments)
            if arguments["seed"] == 1:
                look(self.env)
            return started

    result = epigym.benchmark([risky, idle], name="ours", wrap=Looking, tracks="roster")
    assert result.scores["policy"].tolist() == ["ours" + " (sees hidden state)" * is_labelled]
    evaluation = epigym.evaluate(risky, wrap=Looking, days=2, episodes=2, against=[])
    assert ("sees hidden state" in str(evaluation)) == is_labelled


def test_wrappers_see_no_reward_in_the_benchmark():
    rewards = []

    def watching(env):
        return gym.wrappers.TransformReward(env, lambda reward: rewards.append(reward) or reward)

    epigym.benchmark(risky, wrap=watching, tracks="roster")
    assert set(rewards) == {0}
    epigym.evaluate(risky, wrap=watching, days=5, episodes=1, against=[])
    assert min(rewards) < 0


def test_a_submission_states_its_division_and_plays_the_benchmarks_own_seeds():
    def is_submission(runs=3, **more):
        stated = {"division": "scratch", "training_steps": 10} | more
        return epigym.benchmark([risky] * runs, name="ours", tracks="told", **stated).scores["is_submission"][
            0
        ]

    assert is_submission()
    assert not any(
        is_submission(**each) for each in ({"runs": 2}, {"seed": 1}, {"episodes": 1}, {"division": None})
    )
    for wrong in ({"division": "closed"}, {"training_steps": 5_000_001}, {"training_steps": -1}):
        with pytest.raises(epigym.InputError, match=next(iter(wrong))):
            is_submission(**wrong)


def test_with_fixed_obs_one_agent_sees_the_same_keys_in_every_task():
    seen = set()

    def agent(obs):
        seen.add(frozenset(obs))
        return risky(obs)

    fixed = epigym.benchmark(agent, tracks="told,roster", fixed_obs=True).scores["score"]
    assert seen == {frozenset(KEYS)}
    assert fixed.equals(epigym.benchmark(risky, tracks="told,roster").scores["score"])
