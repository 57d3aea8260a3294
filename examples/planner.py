"""A planner that tries `belief`'s first choices in worlds sampled from what it has seen, and takes the best.

    python examples/planner.py [EPISODES]

`WorldModel` gets only the briefing and the observations, so the planner sees no hidden state.
"""

import copy
import sys
from typing import Any

import gymnasium as gym
import numpy as np
from scipy import stats

import epigym

EPISODES = int(sys.argv[1]) if len(sys.argv) > 1 else 10
CANDIDATES, WORLDS, HORIZON = 3, 48, 10
env = gym.make("EpiTest-v0", scenario="single-school", budget=1, days=25)
belief, model = epigym.make_policy("belief", env), epigym.WorldModel(env.get_wrapper_attr("briefing"))


def rollout(worlds: Any, person: int) -> float:
    """Return the mean reward of testing this person today, and nobody in the days after."""
    actions, total = np.zeros(worlds.action_space.shape, np.float32), 0.0
    actions[:, person] = 1
    for _ in range(HORIZON):
        _, rewards, ended, _, _ = worlds.step(actions)
        total, actions = total + rewards.mean(), np.zeros_like(actions)
        if ended.any():
            break
    return total


def plan(obs: Any) -> Any:
    model.update(obs)
    ranking = belief.act(obs | {"budget": obs["budget"] * CANDIDATES})
    candidates = np.argsort(-ranking)[:CANDIDATES]
    worlds, _ = model.sample(WORLDS, seed=0, reward="internal")
    returns = [rollout(copy.deepcopy(worlds), person) for person in candidates]  # all in the same worlds
    return (np.arange(len(ranking)) == candidates[np.argmax(returns)]).astype(np.float32)


def infections(act: Any, seed: int) -> float:
    obs, info = env.reset(seed=seed)
    belief.reset(seed=seed)
    while "metrics" not in info:
        obs, _, _, _, info = env.step(act(obs))
    return float(info["metrics"]["infected_internal"])


planned, plain = (np.array([infections(act, seed) for seed in range(EPISODES)]) for act in (plan, belief.act))
print(f"infected inside: {planned.mean():.1f} with the planner, {plain.mean():.1f} with belief")
if EPISODES > 1:
    margin = stats.sem(planned - plain) * stats.t.ppf(0.975, EPISODES - 1)
    print(f"paired difference: {np.mean(planned - plain):+.1f} +- {margin:.1f} (95%)")
