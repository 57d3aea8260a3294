"""The terms of `gnn`'s score, and the evolution strategies."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from safetensors.numpy import load_file
from stable_baselines3.common.logger import configure

import epigym
from epigym.agents.common.graph import Graph
from epigym.agents.gnn.features import SCORE
from epigym.agents.gnn.network import ILL, N_OUTPUTS, SCORE_TERMS
from epigym.agents.gnn.score import score_terms, task_flags
from epigym.agents.settings import TrainingSettings
from epigym.agents.training import Trainer
from epigym.agents.validation import validate
from helpers import make, scripted

SMALL = {"width": 8, "person_memory": 4, "channels": 2}


def test_the_score_terms_by_hand():
    """A chain 0 - 1 - 2, in which 0 is ill with a chance of a half, and 2 was tested two days ago."""
    community = epigym.Community.from_groups([[0, 1], [1, 2]], 0, 1, [0.1, 0.3])
    obs = scripted(make(community, days=3, budget=1), {1: [2]})[0][-1]
    outputs = np.full((3, N_OUTPUTS), -30, np.float32)
    outputs[0, ILL] = 0
    batch = {key: value[None] for key, value in obs.items()}
    table = score_terms(batch, outputs, np.zeros(3, np.float32), Graph([community]))
    value = dict(zip(SCORE_TERMS, np.exp(table[0].T), strict=True))
    assert value["days_untested"] == pytest.approx([20, 20, 2], rel=1e-3)
    assert value["ill_nearby"] - 3e-3 == pytest.approx([0, 0.5 / 4, 0], abs=1e-4)
    assert value["ill_further"] - 3e-3 == pytest.approx([0.5 / 4, 0, 0.5 / 4], abs=1e-4)
    stale, fresh = np.exp([-20 / 6, -2 / 6])
    assert value["tested_nearby"] - 0.01 == pytest.approx([stale, (stale + 3 * fresh) / 4, stale], abs=1e-3)


def test_the_task_flags_are_the_knowledge_and_whether_the_test_can_miss():
    briefings = [make().briefing, make(knowledge="roster").briefing, make(test_errors=True).briefing]
    assert task_flags(briefings).tolist() == [[-1, -1], [1, -1], [-1, 1]]


def searched(updates, threads=1):
    """Returns the agent, and its agent's infections before and after."""
    task = {"scenario": "single-school", "days": 25, "budget": 4, "envs": 8}
    settings = {"tasks": [task, task | {"test_errors": True}], "features": "graph", "steps": 0}
    settings["search"] = {"steps": 800 * updates, "rate": 0.03, "sigma": 0.2, "threads": threads}
    trainer = Trainer(TrainingSettings.parse(settings))
    trainer.model.set_logger(configure(format_strings=[]))
    before = validate(trainer.validation, trainer.agent(), 20)["infected_internal"]
    list(trainer.updates(0))
    return trainer.agent(), before, validate(trainer.validation, trainer.agent(), 20)["infected_internal"]


def test_the_search_improves_a_random_network():
    _, before, after = searched(updates=10)
    assert after < 0.6 * before


def test_threads_do_not_change_the_search():
    alone, shared = (searched(1, threads)[0].weights["direct.weight"] for threads in (1, 2))
    assert alone.tolist() == shared.tolist()


def test_a_step_of_gnns_search_changes_its_score_as_the_perturbation_did():
    trainer = Trainer(TrainingSettings.parse({"tasks": [{}], "features": "memory", "memory": SMALL}))
    envs = gym.make_vec("EpiTest-v0", 1, test_errors=True)
    obs, change = envs.reset(seed=0)[0], np.random.default_rng(0).normal(0, 0.1, trainer.agent().linear_shape)
    features = trainer.agent().features(envs.briefings)
    expected = features(obs)[0, :, SCORE] + features.linear_inputs()[0] @ change[0]
    with torch.no_grad():
        trainer._memory.network.shift_powers(torch.tensor(change))
    shifted = trainer.agent().features(envs.briefings)(obs)[0, :, SCORE]
    assert np.ptp(shifted - expected) < 1e-4


def test_a_run_resumes_inside_the_search_which_changes_only_the_priorities(tmp_path):
    settings = {
        "tasks": [{"scenario": "unknown:60", "budget": 4, "days": 30, "envs": 2}],
        "features": "memory",
        "memory": SMALL,
        "imitation_steps": 40,
        "search": {"steps": 480},
        "steps": 0,
        "evaluate_every": 100,
        "validation_episodes": 1,
        "baselines": [],
        "keep": "last",
    }

    def killed(steps, _):
        if steps > 300:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Trainer(TrainingSettings.parse(settings)).run(tmp_path, progress=killed)
    assert load_file(tmp_path / "latest.safetensors")["steps"] == 280
    before = load_file(tmp_path / "weights.safetensors")
    Trainer(TrainingSettings.parse(settings)).run(tmp_path, resume=True)
    after = load_file(tmp_path / "weights.safetensors")
    assert load_file(tmp_path / "latest.safetensors")["steps"] == 520
    changed = {name for name in before if (before[name] != after[name]).any()}
    assert changed == {"memory.priorities.weight", "memory.priorities.bias"}
