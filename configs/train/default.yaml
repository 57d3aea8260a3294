# What `epigym train SCENARIO` does: PPO from random weights on that one scenario.
format: 1
tasks:
  - {scenario: single-school, envs: 32}
steps: 100000
rollout_days: 16
baselines: [rand, trace, optimization, belief]
epochs: 2
