"""A graph network on `GraphObservation` learns to predict test results. Needs the `train` extra.

    python examples/graph_network.py [EPISODES]

It trains on a new random community in each episode, and then tests whoever it expects to be positive.
"""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from gymnasium.spaces import GraphInstance
from torch import Tensor, nn

import epigym

EPISODES = int(sys.argv[1]) if len(sys.argv) > 1 else 60
WIDTH = 32


class GraphNetwork(nn.Module):
    """Two rounds of messages: from people to their groups, and back."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.embed = nn.Linear(features, WIDTH)
        self.rounds = nn.ModuleList(nn.Linear(2 * WIDTH, WIDTH) for _ in range(2))
        self.head = nn.Linear(WIDTH, 1)

    def forward(self, graph: Any) -> Tensor:
        """The logit of a positive test, for each person."""
        nodes = torch.as_tensor(graph.nodes)
        senders, receivers = torch.as_tensor(graph.edge_links).T
        states = self.embed(nodes).relu()
        for layer in self.rounds:
            received = torch.zeros_like(states).index_reduce(0, receivers, states[senders], "amax")
            states = states + layer(torch.cat([states, received], dim=1)).relu()
        is_person = nodes[:, 0] > 0
        logits: Tensor = self.head(states[is_person]).squeeze(1)
        return logits


torch.manual_seed(0)
rng = np.random.default_rng(0)
env = epigym.GraphObservation(gym.make("EpiTestRandom-v0", budget=12))  # more tests give more labels
result_column = env.feature_names.index("test_result")
network = GraphNetwork(len(env.feature_names))
optimizer = torch.optim.Adam(network.parameters(), lr=0.003)

for episode in range(EPISODES):
    graph: Any = env.reset(seed=2**31 + episode)[0]  # far from the small seeds that evaluations use
    done = False
    while not done:
        logits = network(graph)
        exploring = logits.detach() + torch.as_tensor(rng.gumbel(size=len(logits)))
        graph, _, done, _, info = env.step(exploring.softmax(0).numpy())
        positive = torch.as_tensor(graph.nodes[info["tested"], result_column] > 0).float()
        loss = nn.functional.binary_cross_entropy_with_logits(
            logits[info["tested"]], positive, reduction="sum"
        )
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()


@torch.no_grad()
def graph_network(graph: GraphInstance) -> Any:
    return network(graph).sigmoid().numpy()


print(
    epigym.evaluate(
        graph_network, "EpiTestRandom-v0", wrap=epigym.GraphObservation, against=["rand", "trace"]
    )
)
