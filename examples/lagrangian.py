"""Constrained RL: PPO with a Lagrange multiplier on `info["cost"]`. Needs the `train` extra.

    python examples/lagrangian.py [UPDATES]

The agent may use up to 12 tests on any day, but only 3 a day on average. The multiplier is the price of a test.
"""

import sys
from typing import Any

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from epigym.agents import EpiTestVecEnv, TopBPolicy  # type: ignore[import-not-found]

UPDATES = int(sys.argv[1]) if len(sys.argv) > 1 else 60
ENVS, DAYS, BUDGET, LIMIT = 32, 40, 12, 3


class Lagrangian(VecEnvWrapper):
    """This wrapper subtracts the multiplier times the cost from each reward."""

    def __init__(self, envs: VecEnv) -> None:
        super().__init__(envs)
        self.multiplier = 0.0
        self.costs: list[float] = []

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        obs, rewards, ended, infos = self.venv.step_wait()
        costs = np.array([info["cost"] for info in infos])
        self.costs.append(costs.mean())
        return obs, rewards - self.multiplier * costs, ended, infos


# With a stock, `TopBPolicy` also chooses how many tests to use. This one is too large to run out.
task: dict[str, Any] = {"scenario": "single-school:60", "days": DAYS, "frictions": {"stock": BUDGET * DAYS}}
envs = Lagrangian(EpiTestVecEnv(ENVS, **task, budget=BUDGET, reward="internal", cost="tests"))
model = PPO(
    TopBPolicy, envs, 0.003, n_steps=DAYS, batch_size=320, n_epochs=1, gamma=0.9, gae_lambda=1, seed=2**31
)
for update in range(UPDATES):
    model.learn(ENVS * DAYS, reset_num_timesteps=False)
    cost = np.mean(envs.costs[-DAYS:])
    envs.multiplier = max(0.0, envs.multiplier + 0.003 * float(cost - LIMIT))  # dual ascent
    if update % 10 == 0 or update == UPDATES - 1:
        print(f"update {update}: {cost:.1f} tests a day, at a price of {envs.multiplier:.3f}")
