"""Asymmetric actor-critic: the critic reads `state()`, and the actor only observations. Needs the `train` extra.

    python examples/state_critic.py [UPDATES]

A critic that knows who is ill can credit a find on the day that it is made, so the plain reward is enough.
"""

import sys
from typing import Any

import gymnasium as gym
import torch
from torch import Tensor, nn

import epigym

UPDATES = int(sys.argv[1]) if len(sys.argv) > 1 else 40
ENVS, BUDGET, DAYS, GAMMA = 32, 3, 50, 0.9
KEYS = ("since_negative", "since_positive", "since_symptoms", "contact_cases", "risk_ext", "risk_int")

torch.manual_seed(0)
actor = nn.Sequential(nn.Linear(len(KEYS), 16), nn.Tanh(), nn.Linear(16, 1))
critic = nn.Sequential(nn.Linear(3, 16), nn.ReLU(), nn.Linear(16, 1))
optimizer = torch.optim.Adam([*actor.parameters(), *critic.parameters()], lr=0.01)


def logits_of(obs: dict[str, Any]) -> Tensor:
    logits: Tensor = actor(torch.stack([torch.as_tensor(obs[key]) for key in KEYS], dim=-1)).squeeze(-1)
    return logits.masked_fill(torch.as_tensor(obs["quarantined"]) > 0, -1e9)


def value_of(state: dict[str, Any]) -> Tensor:
    """Judge a morning by what its undiscovered cases will cause, and by who can still be infected."""
    susceptible = state["stage"] == 0
    totals = [0.1 * state["averted"].sum(1), (state["risk_ext"] * susceptible).sum(1), susceptible.mean(1)]
    values: Tensor = critic(torch.stack([torch.as_tensor(each).float() for each in totals], dim=-1))
    return 10 * values.squeeze(-1)


envs: Any = gym.make_vec("EpiTest-v0", num_envs=ENVS, budget=BUDGET, days=DAYS, reward="internal")
envs.reset(seed=2**31)  # far from the small seeds that evaluations use
for _update in range(UPDATES):
    obs, _ = envs.reset()
    for _day in range(DAYS):
        value = value_of(envs.state())
        distribution = torch.distributions.Categorical(logits=logits_of(obs))
        picks = distribution.sample((BUDGET,))  # (BUDGET, ENVS); a repeated pick wastes a test
        action = torch.zeros_like(distribution.logits).scatter(1, picks.T, 1.0)
        obs, rewards, ended, _, _ = envs.step(action.numpy())
        target = torch.as_tensor(rewards + GAMMA * ~ended * value_of(envs.state()).detach().numpy())
        advantages = target - value
        loss = advantages**2 - advantages.detach() * distribution.log_prob(picks).sum(0)
        optimizer.zero_grad()
        loss.mean().backward()
        optimizer.step()


@torch.no_grad()
def actor_critic(obs: dict[str, Any]) -> Any:
    return logits_of(obs).softmax(-1).numpy()  # the env tests the highest positive scores


print(epigym.evaluate(actor_critic, "EpiTest-v0", budget=BUDGET, days=DAYS, against=["rand", "trace"]))
