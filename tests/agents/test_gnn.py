import subprocess
import sys
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import A2C

import epigym
from epigym.agents import MemoryObservation
from epigym.agents.checkpoints import load_weights, weights_of
from epigym.agents.common.graph import Graph
from epigym.agents.common.labels import true_labels
from epigym.agents.gnn.in_numpy import NumpyNetwork, adjacency_of, zero_memory
from epigym.agents.gnn.in_torch import TorchIncidence, TorchNetwork
from epigym.agents.gnn.inputs import Inputs
from epigym.agents.gnn.network import ILL, Architecture, Levels, _aggregate, step
from epigym.agents.settings import TrainingSettings
from epigym.agents.trained import load_agent
from epigym.agents.training import Trainer
from epigym.policies.registry import find_policy
from helpers import ROOT, episode, make, metrics_of

ON_CPU = partial(TorchIncidence, device=torch.device("cpu"))
COMMUNITY = epigym.Community.from_groups([[0, 1, 2], [], [2, 3]], group_risk=[0.5, 1, 0.25], n_people=5)


@pytest.mark.parametrize("name", ["EpiTestUnknown-v0", "EpiTestPooled-v0", "EpiTestEndemic-v0"])
def test_the_play_without_torch_equals_the_torch_networks(name):
    agent, envs = find_policy("gnn"), gym.make_vec(name, 2, days=30)
    obs, _ = envs.reset(seed=0)
    played, inputs = agent.features(envs.briefings), Inputs(envs.briefings, agent.architecture)
    network, graph = TorchNetwork(agent.architecture), inputs.graph()
    load_weights(network, agent.weights, "memory.")
    adjacency = adjacency_of(graph, agent.architecture, ON_CPU, torch.as_tensor)
    memory = Levels(*map(torch.as_tensor, zero_memory(agent.architecture, graph)))
    for _ in range(30):
        table = played(obs)
        with torch.no_grad():
            outputs, memory = step(network, adjacency, Levels(*map(torch.tensor, inputs(obs))), memory)
        np.testing.assert_allclose(played.ill.ravel(), outputs[:, ILL].sigmoid(), atol=1e-3)
        remembered = table[..., played.names.index("memory_0") :]
        np.testing.assert_allclose(remembered.reshape(memory.people.shape), memory.people, atol=1e-3)
        obs = envs.step(np.exp(agent.scores(table)))[0]


def test_a_person_hears_their_colleagues_but_not_themself():
    architecture = Architecture(channels=2)
    network, adjacency = (
        NumpyNetwork(architecture, weights_of(TorchNetwork(architecture))),
        adjacency_of(Graph([COMMUNITY]), architecture),
    )
    sent = np.float32([[1, 1], [2, 2], [4, 4], [8, 8], [16, 16]])
    received = _aggregate(
        network, adjacency, sent, adjacency.memberships.sum_members(sent), np.zeros((3, 2), np.float32)
    )
    by_risk, by_size = [3, 2.5, 1.5 + 2, 1, 0], [2, 5 / 3, 1 + 4, 2, 0]
    assert np.exp(2 * received.T) - 1e-3 == pytest.approx(np.array([by_risk, by_size]), abs=1e-4)


def test_it_learns_from_raw_observations(tmp_path):
    """Without the filter, so that all it knows is learned."""
    task = {"scenario": "single-school", "days": 30, "budget": 3}
    settings = {
        "tasks": [task | {"envs": 3}],
        "features": "memory",
        "memory": {"width": 16, "person_memory": 8, "channels": 4, "reads_filter": False},
        "window": 5,
        "imitation_steps": 1800,
        "imitation_learning_rate": 0.02,
        "steps": 0,
        "baselines": [],
        "validation_episodes": 1,
    }
    Trainer(TrainingSettings.parse(settings)).run(tmp_path)
    learned, rand = (
        metrics_of(make(**task), name, range(20))["infected_internal"] for name in (tmp_path, "rand")
    )
    assert learned.mean() < 0.5 * rand.mean()


def test_fine_tuning_starts_from_the_shipped_agent_and_resumes(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(
        "tasks: [{days: 10, envs: 2}]\nimitation_steps: 40\nrollout_days: 5\nvalidation_episodes: 1\n"
        "baselines: []\nimitation_learning_rate: 0.000001\nlearning_rate: 0.000001\n"
    )
    command = ("train", "care-home", "--config=c.yaml", "--init=gnn", "--out=mine")
    cli(*command, "--steps=0")
    cli(*command, "--steps=10", "--resume")
    mine, shipped = load_agent(tmp_path / "mine"), find_policy("gnn")
    assert mine.architecture == shipped.architecture
    for name, weights in shipped.weights.items():
        assert mine.weights[name] == pytest.approx(weights, abs=1e-4)
    assert "agent's folder" in cli("train", "--init=belief", code=2).err


@pytest.mark.parametrize("groups", [[], [[0]], [[0, 1], []]])
def test_it_plays_communities_with_next_to_no_groups(groups):
    steps = episode(make(epigym.Community.from_groups(groups, [0.01] * 3), days=5), "gnn")
    assert [len(info["tested"]) for _, _, info in steps] == [1] * 5


def test_its_chance_of_illness_is_calibrated_on_unknown():
    envs = gym.make_vec("EpiTestUnknown-v0", 30)
    agent, (obs, _) = find_policy("gnn"), envs.reset(seed=0)
    features, expected, true = agent.features(envs.briefings), 0, 0
    for _ in range(60):
        scores, free = agent.scores(features(obs)), obs["quarantined"] == 0
        expected += features.ill[free].sum()
        true += true_labels(envs).ill[free].sum()
        obs = envs.step(np.exp(scores))[0]
    assert expected == pytest.approx(true, rel=0.25)


def test_it_plays_without_torch():
    code = """import sys, gymnasium as gym, epigym
env = gym.make("EpiTest-v0")
print(int((epigym.make_policy("gnn", env).act(env.reset(seed=0)[0]) > 0).sum()), "torch" in sys.modules)"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["3", "False"]


def test_recommend_gives_its_chances_of_illness(cli):
    files = (ROOT / "examples/school.csv", f"--log={ROOT / 'examples/log.csv'}")
    printed = cli("recommend", *files, "--date=2026-03-11", "--budget=5", "--policy=gnn").out
    assert printed.count("likely to be ill") == 5


def test_a_stock_algorithm_learns_on_its_memory():
    model = A2C("MultiInputPolicy", MemoryObservation(make("random:20", days=10)), seed=0)
    before = torch.nn.utils.parameters_to_vector(model.policy.parameters()).clone()
    assert (torch.nn.utils.parameters_to_vector(model.learn(20).policy.parameters()) != before).any()
