"""A planner that tries a few actions on copies of the env, and takes the best.

    python examples/planner.py [EPISODES]

`reseed` keeps a copy from foreseeing the real future. But a copy still holds who is ill now, so this planner
sees hidden state: it shows what planning could gain, and it is no entry for the leaderboard.
"""

import copy
import sys
from typing import Any

import gymnasium as gym
import numpy as np

import epigym

EPISODES = int(sys.argv[1]) if len(sys.argv) > 1 else 10
CANDIDATES, FUTURES, HORIZON = 6, 2, 10
TASK: dict[str, Any] = {"scenario": "single-school", "budget": 3, "days": 40}


def imagined_return(env: Any, action: Any, future: int) -> float:
    """The rewards of this action and then of testing nobody, in one possible future."""
    imagined = copy.deepcopy(env)
    imagined.reseed(future)
    total = 0.0
    for _ in range(HORIZON):
        _, reward, done, _, _ = imagined.step(action)
        total, action = total + reward, np.zeros_like(action)
        if done:
            break
    return total


env = gym.make("EpiTest-v0", **TASK).unwrapped
rng = np.random.default_rng(0)
infections = []
for seed in range(EPISODES):
    obs, info = env.reset(seed=seed)
    done = False
    while not done:
        candidates = [rng.random(len(obs["quarantined"])) * obs["since_negative"] for _ in range(CANDIDATES)]
        futures = rng.integers(2**32, 2**63, FUTURES).tolist()  # all candidates meet the same ones
        returns = [sum(imagined_return(env, action, future) for future in futures) for action in candidates]
        obs, _, done, _, info = env.step(candidates[np.argmax(returns)])
    infections.append(info["metrics"]["infected_internal"])

print(f"the planner (sees hidden state): {np.mean(infections):.1f} infected inside")
print(
    epigym.evaluate("rand", TASK["scenario"], budget=3, days=40, episodes=EPISODES, against=["clairvoyant"])
)
