import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from safetensors.numpy import load_file
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import epigym
from epigym.agents import FeatureObservation
from epigym.agents.card import read_card
from epigym.agents.checkpoints import Checkpoints
from epigym.agents.settings import TrainingSettings
from epigym.agents.trained import Agent
from epigym.agents.training import Trainer
from epigym.baselines.belief.control import BY_CALENDAR
from epigym.policies.registry import SHIPPED_AGENTS, agent_folder
from helpers import DATA, make, metrics_of, needs_data, write_files

TINY = """tasks: [{scenario: "random:40", days: 20, envs: 2}, {scenario: "town:30", days: 15}]
rollout_days: 10
imitation_steps: 30
steps: 60
evaluate_every: 30
validation_episodes: 2
baselines: [rfg]
"""


def test_an_agent_learns_a_small_task_by_imitation(tmp_path):
    task = {"scenario": "single-school", "days": 30, "budget": 3}
    settings = {
        "tasks": [task | {"envs": 8}],
        "features": "graph",
        "baselines": [],
        "validation_episodes": 2,
    }

    def infections(name, changes):
        Trainer(TrainingSettings.parse(settings | changes)).run(tmp_path / name)
        return metrics_of(make(**task), tmp_path / name, range(30))["infected_internal"].mean()

    rand = metrics_of(make(**task), "rand", range(30))["infected_internal"].mean()
    assert infections("trained", {"steps": 0, "imitation_steps": 1500}) < 0.5 * min(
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
    cli("train", "--out=agent", "--resume")  # the folder knows its settings
    after = load_file("agent/latest.safetensors")
    assert (after["steps"], after["optimizer.0.step"]) == (90, 2 * before["optimizer.0.step"])
    curves = EventAccumulator("agent/tensorboard").Reload()
    assert {"total_morbidity_per_100/agent", "total_morbidity_per_100/rfg"} <= set(curves.Tags()["scalars"])
    assert "agent" in cli("compare", "--policies=agent", "--episodes=1", "--days=5", "--out=out").out
    shutil.copytree(agent_folder("ppo"), "agent", dirs_exist_ok=True)
    again = cli("compare", "--policies=agent", "--episodes=1", "--days=5", "--out=out")
    assert "agent changed and will be played again" in again.err


def test_without_the_extra_there_is_a_hint(cli, monkeypatch):
    monkeypatch.setattr("epigym.cli.training.find_spec", lambda name: None)
    assert 'pip install ".[train]"' in cli("train", code=2).err


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("agent.json", '{"format": 3}', "upgrade"),
        ("agent.json", "{", "JSON"),
        ("weights.safetensors", "junk", "damaged"),
    ],
)
def test_a_damaged_agent_is_refused(tmp_path, name, content, message):
    shutil.copytree(agent_folder("ppo"), tmp_path / "agent")
    with pytest.raises(epigym.InputError, match=message):
        epigym.make_policy(write_files(tmp_path / "agent", {name: content}), make())


@pytest.mark.parametrize("name", SHIPPED_AGENTS)
def test_a_shipped_agent_is_small_and_made_by_its_config(name):
    folder = agent_folder(name)
    assert sum(path.stat().st_size for path in folder.iterdir()) < 1e6
    training = {key: value for key, value in read_card(folder).training.items() if key != "communities"}
    settings = TrainingSettings.read(name.removeprefix("ppo-"))
    assert TrainingSettings.parse(training) == settings
    for spec in (*settings.tasks, *settings.search.tasks, *settings.validation):
        task = spec.load()
        assert (task.world, task.model == epigym.load_model("influenza")) == ("epigym", False)


def test_flags_and_configs_change_only_the_frictions_that_they_name():
    config = {"tasks": [{"scenario": "pooled-school", "frictions": {"result_delay": 1, "pool_size": 1}}]}
    settings = (
        TrainingSettings.parse(config).on_task({"frictions": {"noncompliance": 0.1}}).merged({"seed": 1})
    )
    for each in (settings, TrainingSettings.parse(settings.record())):
        frictions = each.tasks[0].load().frictions
        assert (frictions.result_delay, frictions.pool_size, frictions.noncompliance) == (1, 1, 0.1)
        assert frictions.budget_pattern == (1, 1, 1, 1, 1, 0, 0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"memory": {"width": 8}}, "features: memory"),
        ({"tasks": [{"told_model": "paper"}]}, "told_model"),
        ({"init": "ppo", "hidden": [3]}, "another hidden"),
    ],
)
def test_a_setting_that_would_not_be_used_is_refused(settings, message):
    with pytest.raises(epigym.InputError, match=message):
        Trainer(TrainingSettings.parse({"tasks": [{}]} | settings))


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


@pytest.mark.parametrize(("keep", "kept"), [("best", 1), ("last", 2)])
def test_the_best_or_the_last_checkpoint_is_kept(tmp_path, keep, kept):
    checkpoints = Checkpoints(tmp_path, TrainingSettings.parse({"tasks": [{}], "keep": keep}), [], False)
    for number, score in enumerate([5.0, 3.0, 4.0]):
        checkpoints.save([], Agent("graph", {"number": np.array(number)}), number, score)
    assert load_file(tmp_path / "weights.safetensors")["number"] == kept


@pytest.mark.parametrize(("features", "home_bias"), [("groups", 0), ("control", 2)])
def test_the_play_without_torch_equals_the_torch_networks(features, home_bias):
    task = {
        "scenario": "single-school:60",
        "days": 20,
        "budget": 20,
        "stay_home": True,
        "test_errors": True,
        "frictions": {"stock": 200},
    }
    trainer = Trainer(TrainingSettings.parse({"tasks": [task], "features": features, "sharpness": 2}))
    for weights in trainer.policy.scorer.parameters():
        weights.data += 0.1 * torch.randn_like(weights)
    trainer.policy.scorer.head.bias.data[1] = home_bias
    env = FeatureObservation(make(**task), features)
    policy, obs, used = trainer.agent()(env.unwrapped.briefing), env.reset(seed=0)[0], []
    own_obs = env.unwrapped.reset(seed=0)[0]
    for _ in range(20):
        action, expected = policy.act(own_obs), trainer.policy.predict(obs, deterministic=True)[0]
        scores = policy.scores(obs["people"])  # people who tie may be picked in either order
        assert np.sort(scores[action[:60] > 0]) == pytest.approx(np.sort(scores[expected[:60] > 0]), abs=1e-5)
        assert action[60:].tolist() == expected[60:].tolist()
        used.append(action.reshape(2, 60).any(axis=1))
        own_obs = env.unwrapped.step(action)[0]
        obs = env.observation(own_obs)
    assert np.any(used, axis=0).all()


def test_an_agent_on_the_control_features_starts_as_beliefs_rule():
    task = {
        "scenario": "random:60",
        "days": 30,
        "budget": 20,
        "stay_home": True,
        "introductions": 3,
        "test_errors": True,
        "absence_price": 0.004,
        "frictions": {"stock": 100},
    }
    agent = Trainer(
        TrainingSettings.parse({"tasks": [task], "features": "control", "sharpness": 1e4})
    ).agent()
    env = make(**task)
    obs, at_home = env.reset(seed=0)[0], 0
    ours, belief = agent(env.briefing), epigym.make_policy("belief", env)
    belief.constants = BY_CALENDAR  # the features keep the rule without its pacing
    for _ in range(30):
        action, expected = ours.act(obs) > 0, belief.act(obs)
        assert action.tolist() == ((expected > 0) & np.tile(obs["quarantined"] == 0, 2)).tolist()
        obs, at_home = env.step(expected)[0], at_home + action[60:].sum()
    assert at_home > 0
