"""Stock Stable-Baselines3 PPO, with no wrapper. Needs the `train` extra.

python examples/stock_ppo.py [STEPS]; then: tensorboard --logdir runs/stock-ppo
"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

env = gym.make("epigym:EpiTest-v0", scenario="single-school", budget=3)
# The seed is large so that training does not meet the small seeds that comparisons use.
model = PPO(
    "MultiInputPolicy", env, n_steps=300, batch_size=100, tensorboard_log="runs/stock-ppo", seed=2**31
)
model.learn(int(sys.argv[1]) if len(sys.argv) > 1 else 30_000)

obs, info = env.reset(seed=0)
done = False
while not done:
    obs, reward, done, _, info = env.step(model.predict(obs)[0])
print("total morbidity:", info["metrics"]["total_morbidity"])
