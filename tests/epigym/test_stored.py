"""What must never change: golden episodes, and samples of each stored format. Add to them; do not edit them."""

import hashlib
import json
import shutil

import gymnasium as gym
import numpy as np
import pytest

import epigym
from epigym.agents.features import PersonFeatures
from helpers import PAPER_SCENARIOS, ROOT, SUITE, described, make, scripted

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


@pytest.fixture
def golden():
    return json.loads((STORED / "golden.json").read_text())


@pytest.mark.parametrize("name", EPISODES)
def test_golden_episodes(golden, name):
    assert played(name) == golden[name]


def test_an_agent_of_format_1_sees_and_scores_the_same(golden):
    assert agents_view() == pytest.approx(golden["agent"], abs=2e-3)


def test_results_of_format_1_open_and_extend(cli, tmp_path):
    shutil.copytree(STORED / "format-1/results", tmp_path / "out")
    saved = (tmp_path / "out/episodes.jsonl").read_text()
    assert "over 2 episodes" in cli("report", "out").out
    assert (
        "over 3 episodes" in cli("compare", "--policies=rand", "--days=10", "--episodes=3", "--out=out").out
    )
    assert (tmp_path / "out/episodes.jsonl").read_text().startswith(saved)


@pytest.mark.parametrize("name", ["community", "community.hif"])
def test_communities_of_format_1_open(name):
    assert described(epigym.load_community(STORED / "format-1" / name)) == {
        "people": [("b", 0.1, 0.3), ("a", 0.2, 0.3)],
        "groups": [("=x", 0.5, ["b", "a"])],
    }
