"""A policy of your own. Run this file, or from its folder:

epigym compare --policies rand,rfg,own_policy:Tracer
"""

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

import epigym


class Tracer(epigym.Policy):
    """Tests the contacts of recent cases and those exposed outside, unless they were just negative."""

    def act(self, obs: dict[str, NDArray[np.float32]]) -> NDArray[np.float32]:
        suspicion = 0.05 * obs["contact_cases"] + obs["risk_ext"]
        never_a_case = (obs["since_positive"] == 1) & (obs["since_symptoms"] == 1)
        days_untested = np.minimum(epigym.in_days(obs["since_negative"]), 7)
        return self.pick(suspicion * days_untested * never_a_case, obs)


if __name__ == "__main__":
    env = gym.make("EpiTest-v0", scenario="single-school", budget=3)
    policy = epigym.make_policy("own_policy:Tracer", env)
    obs, info = env.reset(seed=0)
    policy.reset(seed=0)
    done = False
    while not done:
        obs, reward, done, _, info = env.step(policy.act(obs))
    print("total morbidity:", info["metrics"]["total_morbidity"])
