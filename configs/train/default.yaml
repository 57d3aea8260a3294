# What `epigym train SCENARIO` does: PPO from random weights on that one scenario.
format: 1
tasks:
  - {scenario: single-school, envs: 8}
steps: 100000
