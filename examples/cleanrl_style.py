"""A training loop in one file, as CleanRL writes them: REINFORCE on a batch of envs. Needs the `train` extra.

    python examples/cleanrl_style.py [UPDATES]

One small network scores each person alike, so the trained agent plays a community of any size.
"""

import sys
from typing import Any

import gymnasium as gym
import torch
from torch import Tensor, nn

import epigym

UPDATES = int(sys.argv[1]) if len(sys.argv) > 1 else 60
ENVS, BUDGET, DAYS = 32, 3, 60
KEYS = ("since_negative", "since_positive", "since_symptoms", "contact_cases", "risk_ext", "risk_int")

torch.manual_seed(0)
network = nn.Sequential(nn.Linear(len(KEYS), 16), nn.Tanh(), nn.Linear(16, 1))
optimizer = torch.optim.Adam(network.parameters(), lr=0.03)


def logits_of(obs: dict[str, Any]) -> Tensor:
    """For one observation or a batch. Nobody in quarantine can be picked."""
    features = torch.stack([torch.as_tensor(obs[key]) for key in KEYS], dim=-1)
    logits: Tensor = network(features).squeeze(-1)
    return logits.masked_fill(torch.as_tensor(obs["quarantined"]) > 0, -1e9)


# The reward "averted" pays on the day of a find, so a day's picks need no credit from later days.
envs = gym.make_vec("EpiTest-v0", num_envs=ENVS, budget=BUDGET, days=DAYS, reward="averted")
envs.reset(seed=2**31)  # far from the small seeds that evaluations use
for update in range(UPDATES):
    obs, _ = envs.reset()
    loss, averted = torch.zeros(()), 0.0
    for _day in range(DAYS):
        distribution = torch.distributions.Categorical(logits=logits_of(obs))
        picks = distribution.sample((BUDGET,))  # (BUDGET, ENVS); a repeated pick wastes a test
        action = torch.zeros_like(distribution.logits).scatter(1, picks.T, 1.0)
        obs, rewards, _, _, _ = envs.step(action.numpy())
        advantages = torch.as_tensor(rewards - rewards.mean(), dtype=torch.float32)
        loss -= (advantages * distribution.log_prob(picks).sum(0)).mean()
        averted += rewards.mean()
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()
    if update % 10 == 0:
        print(f"update {update}: {averted:.1f} infections averted in an episode")


@torch.no_grad()
def reinforce(obs: dict[str, Any]) -> Any:
    return logits_of(obs).softmax(-1).numpy()  # the env tests the highest positive scores


print(epigym.evaluate(reinforce, "EpiTest-v0", budget=BUDGET, days=DAYS, against=["rand", "trace"]))
