# What `epigym train SCENARIO` does: PPO from random weights on that one scenario.
format: 1
tasks:
  - {scenario: single-school, envs: 32}
steps: 100000
rollout_days: 16
epochs: 1  # new episodes cost less than a second pass over old ones
learning_rate: 0.003
baselines: [rand, trace, optimization, belief]
