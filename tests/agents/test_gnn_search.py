"""The considerations in `gnn`'s score, and the search that weighs them."""

import numpy as np
import pytest
import torch
from safetensors.numpy import load_file

import epigym
from epigym.agents.checkpoints import weights_of
from epigym.agents.gnn.in_torch import TorchNetwork
from epigym.agents.gnn.network import CONSIDERATIONS, ILL, N_OUTPUTS, Design
from epigym.agents.gnn.priorities import considerations, situations, weighed
from epigym.agents.gnn.search import Search, even_directions
from epigym.agents.graph import Graph
from epigym.agents.settings import TrainingSettings
from epigym.agents.training import Trainer
from helpers import make, scripted

SMALL = {"width": 8, "person_memory": 4, "channels": 2}
WAIT = CONSIDERATIONS.index("days_untested")


def test_the_considerations_by_hand():
    """A chain 0 - 1 - 2, in which 0 is ill with a chance of a half, and 2 was tested two days ago."""
    community = epigym.Community.from_groups([[0, 1], [1, 2]], 0, 1, [0.1, 0.3])
    obs = scripted(make(community, days=3, budget=1), {1: [2]})[0][-1]
    outputs = np.full((3, N_OUTPUTS), -30, np.float32)
    outputs[0, ILL] = 0
    batch = {key: value[None] for key, value in obs.items()}
    table = considerations(batch, outputs, np.zeros(3, np.float32), Graph([community]))
    value = dict(zip(CONSIDERATIONS, np.exp(table[0].T), strict=True))
    assert value["days_untested"] == pytest.approx([20, 20, 2], rel=1e-3)
    assert value["ill_nearby"] - 3e-3 == pytest.approx([0, 0.5 / 4, 0], abs=1e-4)
    assert value["ill_further"] - 3e-3 == pytest.approx([0.5 / 4, 0, 0.5 / 4], abs=1e-4)
    stale, fresh = np.exp([-20 / 6, -2 / 6])
    assert value["tested_nearby"] - 0.01 == pytest.approx([stale, (stale + 3 * fresh) / 4, stale], abs=1e-3)


def test_each_episode_is_weighed_by_its_own_powers():
    gain, considered = np.log([1.0, 1, 1, 1]), np.log([[[1.0], [4]], [[1], [4]]])
    worth = np.exp(weighed(gain, considered, powers=np.array([[0], [-1]])))
    assert worth == pytest.approx(np.array([[1, 1], [2, 0.5]]))


def test_a_situation_is_the_knowledge_and_whether_the_test_can_miss():
    briefings = [make().briefing, make(knowledge="roster").briefing, make(test_errors=True).briefing]
    assert situations(briefings).tolist() == [[-1, -1], [1, -1], [-1, 1]]


def test_the_directions_are_nearly_even_and_independent():
    covariance = np.array([[4, 6], [6, 100]])
    directions = even_directions(covariance)
    assert directions @ covariance @ directions.T == pytest.approx(0.8 * np.eye(2), abs=0.1)


def searched(updates, threads):
    """From a score that prefers those who were just tested. Returns the search, and each update's infections."""
    torch.manual_seed(0)
    design = Design(**SMALL)
    weights = weights_of(TorchNetwork(design))
    weights["priorities.bias"][WAIT] = -1
    rooms = epigym.Community.from_groups(np.arange(40).reshape(5, 8).tolist(), 0.02, 1, 0.15)
    tasks = [(make(rooms, days=25, budget=8, test_errors=errors).task, 12) for errors in (False, True)]
    search = Search(tasks, design, weights, threads, np.random.default_rng(0))
    return search, [search.update(rate=0.02) for _ in range(updates)]


def test_the_search_mends_a_bad_score():
    search, infections = searched(updates=10, threads=1)
    assert search.bias[WAIT] > -0.8
    assert np.mean(infections[-4:]) < 0.8 * infections[0]


def test_threads_do_not_change_the_search():
    (alone, _), (shared, _) = searched(2, threads=1), searched(2, threads=2)
    assert alone.weight.any()
    assert (alone.weight.tolist(), alone.bias.tolist()) == (shared.weight.tolist(), shared.bias.tolist())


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
