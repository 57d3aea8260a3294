import shutil
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import load_file
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import epigym
from epigym.agents.settings import TrainingSettings
from epigym.agents.training import Trainer
from epigym.env.registry import agent_folder
from helpers import DATA, make, metrics_of, needs_data, write_files

TINY = """tasks: [{scenario: "random:40", days: 20, envs: 2}, {scenario: "town:30", days: 15}]
rollout_days: 10
imitation_steps: 30
steps: 60
evaluate_every: 30
validation_episodes: 2
baselines: [rfg]
"""


@pytest.mark.parametrize(
    "how", [{"steps": 14_400}, {"steps": 0, "imitation_steps": 1500}], ids=["ppo", "imitation"]
)
def test_an_agent_learns_a_small_task(tmp_path, how):
    task = {"scenario": "single-school", "days": 30, "budget": 3}
    settings = {
        "tasks": [task | {"envs": 8}],
        "features": "graph",
        "rollout_days": 30,
        "baselines": [],
        "validation_episodes": 2,
    }

    def infections(name, changes):
        Trainer(TrainingSettings.parse(settings | changes)).run(tmp_path / name)
        return metrics_of(make(**task), tmp_path / name, range(30))["infected_internal"].mean()

    rand = metrics_of(make(**task), "rand", range(30))["infected_internal"].mean()
    assert infections("trained", how | {"learning_rate": 0.003}) < 0.5 * min(
        rand, infections("untrained", {"steps": 0})
    )


def test_a_killed_run_resumes_from_its_checkpoint(cli, tmp_path):
    write_files(tmp_path, {"tiny.yaml": TINY})

    def killed(steps, _):
        if steps > 60:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Trainer(TrainingSettings.read("tiny.yaml")).run(Path("agent"), progress=killed)
    before = load_file("agent/latest.safetensors")
    assert before["steps"] == 60
    command = ("train", "--config=tiny.yaml", "--out=agent")
    assert "--resume" in cli(*command, code=2).err
    assert "seed was 0, now 1" in cli(*command, "--resume", "--seed=1", code=2).err
    cli(*command, "--resume")
    after = load_file("agent/latest.safetensors")
    assert (after["steps"], after["optimizer.0.step"]) == (90, 2 * before["optimizer.0.step"])
    curves = EventAccumulator("agent/tensorboard").Reload()
    assert {"total_morbidity_per_100/agent", "total_morbidity_per_100/rfg"} <= set(curves.Tags()["scalars"])
    assert "agent" in cli("compare", "--policies=agent", "--episodes=1", "--days=5", "--out=out").out
    shutil.copytree(agent_folder("ppo"), "agent", dirs_exist_ok=True)
    assert (
        "policy agent have changed" in cli("compare", "--policies=agent", "--days=5", "--out=out", code=2).err
    )


def test_without_the_extra_there_is_a_hint(cli, monkeypatch):
    monkeypatch.setattr("epigym.cli.training.find_spec", lambda name: None)
    assert 'pip install ".[train]"' in cli("train", code=2).err


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("agent.json", '{"format": 2}', "upgrade"),
        ("agent.json", "{", "JSON"),
        ("weights.safetensors", "junk", "damaged"),
    ],
)
def test_a_damaged_agent_is_refused(tmp_path, name, content, message):
    shutil.copytree(agent_folder("ppo"), tmp_path / "agent")
    with pytest.raises(epigym.InputError, match=message):
        epigym.make_policy(write_files(tmp_path / "agent", {name: content}), make())


def test_the_shipped_agent_is_small_and_made_by_its_config():
    from epigym.agents.trained import AgentCard

    folder = agent_folder("ppo")
    assert sum(path.stat().st_size for path in folder.iterdir()) < 1e6
    training = {key: value for key, value in AgentCard.read(folder).training.items() if key != "communities"}
    assert TrainingSettings.parse(training) == TrainingSettings.read("ppo")


@pytest.mark.parametrize(
    ("scenario", "budget"),
    [("single-school", 2), pytest.param(DATA / "two_clusters/as_run", 3, marks=needs_data)],
)
def test_the_shipped_agent_beats_the_papers_policies(scenario, budget):
    env = make(scenario, budget=budget, days=60)
    ppo, *rivals = (
        metrics_of(env, name, range(50))["infected_internal"] for name in ("ppo", "rfg", "optimization")
    )
    assert ppo.mean() < np.mean(rivals, axis=1).min()
