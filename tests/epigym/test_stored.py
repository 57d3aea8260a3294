"""What must never change: golden episodes, and samples of each stored format. Add to them; do not edit them."""

import gzip
import hashlib
import importlib
import json
import pickle
import shutil

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.envs.registration import EnvSpec

import epigym
from epigym.agents import FeatureObservation
from epigym.agents.hand_features import GRAPH_FEATURES
from epigym.agents.person_features import PersonFeatures
from epigym.agents.trained import load_agent
from epigym.agents.validation import play_in_batches
from epigym.policies.registry import find_policy
from helpers import PAPER_SCENARIOS, ROOT, SUITE, described, make, metrics_of, scripted

STORED = ROOT / "tests" / "stored"
EPISODES = {
    **{name: (name, {}) for name in SUITE},
    **{name: ("EpiTest-v0", {"scenario": name, "test_errors": True}) for name in PAPER_SCENARIOS},
    "published-code": ("EpiTest-v0", {"model": "published-code", "retest": (9, 7)}),
}


def played(name):
    env_id, arguments = EPISODES[name]
    env, rng, digest = gym.make(env_id, **arguments), np.random.RandomState(0), hashlib.sha256()
    env.reset(seed=1)
    for _ in range(env.unwrapped.task.days):
        obs, reward, _, _, info = env.step(rng.randint(-2, 9, env.action_space.shape) / 8)
        digest.update(json.dumps([reward, info["tested"]]).encode())
        # Risks may differ in their last bit between machines; the metrics still depend on them.
        digest.update(b"".join(obs[key].tobytes() for key in sorted(obs) if "risk" not in key))
    return {
        "digest": digest.hexdigest()[:16],
        **{key: round(value, 9) for key, value in info["metrics"].items()},
    }


def agents_view():
    """Mean features, and the stored agent's mean score, over an episode."""
    env = make(days=25, test_errors=True)
    features, agent = PersonFeatures(env.briefing), epigym.make_policy(STORED / "format-1/agent", env)
    table = np.concatenate(
        [features(obs) for obs in scripted(env, {day: [day, 50 + day] for day in range(25)})[0]]
    )
    return [*table.mean(axis=0, dtype=float).round(4).tolist(), round(float(agent.scores(table).mean()), 4)]


def memorys_view():
    """The mean of each output and each number of the memory, and the mean score, over an episode."""
    env, agent = make(days=25, test_errors=True), load_agent(STORED / "format-2/agent")
    features = PersonFeatures(env.briefing, agent.features)
    mornings = scripted(env, {day: [day, 50 + day] for day in range(25)})[0]
    table = np.concatenate([features(obs) for obs in mornings])
    return [*table.mean(axis=0, dtype=float).round(4).tolist(), round(float(agent.scores(table).mean()), 4)]


@pytest.fixture
def golden():
    return json.loads((STORED / "golden.json").read_text())


@pytest.mark.parametrize("name", EPISODES)
def test_golden_episodes(golden, name):
    ours = played(name)  # metrics that were added later are not in the earlier episodes
    assert {key: ours[key] for key in golden[name]} == golden[name]


def test_an_agent_of_format_1_sees_and_scores_the_same(golden):
    """The features of the graph are fixed. Those from the filter keep their meaning as it is calibrated."""
    view, fixed = agents_view(), len(GRAPH_FEATURES)
    assert view[:fixed] == pytest.approx(golden["agent"][:fixed], abs=2e-3)
    assert view[fixed:] == pytest.approx(golden["agent"][fixed:], abs=0.12)


def test_an_agent_of_format_2_sees_and_scores_the_same(golden):
    """It reads the filter, whose estimates may shift a little as it is calibrated."""
    assert memorys_view() == pytest.approx(golden["agent with a memory"], abs=0.03)


def test_the_agent_that_was_released_plays_as_well_as_it_did():
    """On these seeds it left 24.2 +- 3.1."""
    played = play_in_batches(make(budget=2, test_errors=True).task, find_policy("ppo"), range(100))
    assert np.mean([each["infected_internal"] for each in played]) < 27.3


@pytest.mark.parametrize(
    ("folder", "study"), [("format-1", ["--policies=rand"]), ("format-2", ["unknown:60", "--policies=trace"])]
)
def test_results_open_and_extend(cli, tmp_path, folder, study):
    shutil.copytree(STORED / folder / "results", tmp_path / "out")
    saved = (tmp_path / "out/episodes.jsonl").read_text()
    assert "over 2 episodes" in cli("report", "out").out
    assert "over 3 episodes" in cli("compare", *study, "--days=10", "--episodes=3", "--out=out").out
    assert (tmp_path / "out/episodes.jsonl").read_text().startswith(saved)


@pytest.mark.parametrize("name", ["community", "community.hif"])
def test_communities_of_format_1_open(name):
    assert described(epigym.load_community(STORED / "format-1" / name)) == {
        "people": [("b", 0.1, 0.3), ("a", 0.2, 0.3)],
        "groups": [("=x", 0.5, ["b", "a"])],
    }


def test_an_sb3_model_of_format_1_loads_picks_the_same_and_trains_on():
    """It was saved with a `net_arch` that it did not use."""
    sb3 = pytest.importorskip("stable_baselines3")
    env = FeatureObservation(make("random:20", days=10, budget=3), kind="graph")
    model = sb3.PPO.load(STORED / "format-1/top-b.zip", env=env)
    action = model.predict(env.reset(seed=1)[0], deterministic=True)[0]
    assert np.argsort(-action)[:3].tolist() == [8, 18, 4]
    assert model.learn(16).num_timesteps == 16


def unpickled(name):
    """Only these tests load a pickle, and only their own."""
    return pickle.loads((STORED / "format-1" / name).read_bytes())


def test_env_specs_of_format_1_make_the_same_envs():
    from_json = EnvSpec.from_json((STORED / "format-1/env-spec.json").read_text())
    for spec, action, rewards in [
        (from_json, np.arange(10), -8),
        (unpickled("env-spec.pickle"), np.ones(150), -23.82),
    ]:
        env = gym.make(spec)
        env.reset(seed=0)
        assert sum(env.step(action)[1] for _ in range(12)) == pytest.approx(rewards)


def test_a_pickled_community_of_format_1_opens():
    community = unpickled("community.pickle")
    assert described(community) == described(epigym.load_community("single-school"))
    assert make(community).reset(seed=0)[0]["risk_ext"] == pytest.approx(
        community.features["risk_ext"].risk()
    )


def test_a_benchmark_folder_of_version_1_opens_with_the_same_scores(cli, tmp_path):
    shutil.copytree(STORED / "format-2/benchmark", tmp_path / "out")
    saved = (tmp_path / "out/scores.csv").read_text()
    (tmp_path / "out/scores.csv").unlink()
    assert "version 1" in cli("report", "out").out
    assert (tmp_path / "out/scores.csv").read_text() == saved


def test_a_folder_that_was_fitted_by_release_0_2_opens_and_plays():
    with pytest.warns(UserWarning, match="should be fitted again"):
        env = make(STORED / "format-2/fitted", days=5)
    assert env.task.community.n_people == 60
    assert len(scripted(env)[1]) == 5


RELEASE_3 = STORED / "release-0.3.0"


@pytest.mark.parametrize("model", [["--model=paper"], []])
def test_a_plans_folder_of_format_1_goes_on_under_its_model_and_is_kept_under_the_new_default(
    cli, tmp_path, model
):
    shutil.copytree(RELEASE_3, tmp_path, dirs_exist_ok=True)
    saved, before = (
        (tmp_path / "plan/episodes.jsonl").read_text(),
        pd.read_csv("plan/plans.csv", index_col="plan"),
    )
    flags = ["--plans=symptom,protocol.yaml,trace", "--budgets=3", "--days=20", "--episodes=2", "--out=plan"]
    remarks = cli("plan", "roster.csv", *flags, *model).err
    assert (tmp_path / "plan/superseded/1/episodes.jsonl").read_text() == saved
    assert ("Reusing 12 saved" in remarks) == bool(
        model
    )  # the protocol's days were corrected, so it plays again
    after = pd.read_csv("plan/plans.csv", index_col="plan")[before.columns]
    same = before.drop(index="protocol", columns="unbeaten").equals(
        after.drop(index="protocol", columns="unbeaten")
    )
    assert same == bool(model)


def test_a_benchmark_folder_of_version_2_opens_with_the_same_scores_and_extends(cli, tmp_path):
    shutil.copytree(RELEASE_3 / "benchmark", tmp_path / "out")
    (tmp_path / "out/task_scores.csv").unlink()
    flags = [
        "--policies=trace",
        "--tracks=told,control",
        "--tasks=told-care-home,control-care-home",
        "--episodes=2",
    ]
    assert "Reusing 12 saved" in cli("benchmark", *flags, "--out=out").err
    assert (tmp_path / "out/task_scores.csv").read_text() == (
        RELEASE_3 / "benchmark/task_scores.csv"
    ).read_text()


@pytest.mark.parametrize(
    ("agent", "arguments", "metric", "at_release"),
    [
        ("agent-groups", {}, "infected_internal", 2.1),
        ("agent-control", {"stay_home": True, "budget": 20, "frictions": {"stock": 200}}, "burden", 5.346),
    ],
)
def test_agents_of_the_kinds_groups_and_control_play_as_they_did(agent, arguments, metric, at_release):
    """Random testing leaves about 50 on these seeds."""
    played = metrics_of(make(days=60, **arguments), RELEASE_3 / agent, range(40))
    assert played[metric].mean() == pytest.approx(at_release, abs=0.5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["env", "batch", "env-and-policy", "drawn-env-and-policy"])
def test_an_env_that_was_pickled_on_day_10_goes_on_as_it_would_have(name):
    stored = pickle.loads(gzip.decompress((RELEASE_3 / f"{name}.pickle.gz").read_bytes()))
    env, policy, obs = pickle.loads(pickle.dumps(stored))
    rewards = []
    for day in range(25):
        scores = np.random.RandomState(day).rand(*env.action_space.shape).astype("f4") - 0.7
        obs, reward, *_ = env.step(policy.act(obs) if policy else scores)
        rewards.append(np.sum(reward))
    assert rewards == json.loads((RELEASE_3 / "rewards.json").read_text())[name]
    if policy:
        policy.act(env.reset(seed=0, options={"budget": 7})[0])
        assert policy.briefing.budget == 7


@pytest.mark.parametrize(("module", "name"), [("env.policy", "Policy"), ("env.registry", "make_policy")])
def test_exported_names_are_still_where_earlier_pickles_look(module, name):
    assert getattr(importlib.import_module(f"epigym.{module}"), name) is getattr(epigym, name)
