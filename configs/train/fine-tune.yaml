# What `epigym train SCENARIO --init AGENT` does: more imitation, at a low rate, on that one scenario.
# The agent that it starts from is kept unless a later one does better on the validation seeds.
format: 1
tasks:
  - {scenario: single-school, envs: 8}
imitation_steps: 100000
imitation_learning_rate: 0.0005
steps: 0              # --steps adds PPO, with the settings below
learning_rate: 0.0001
sharpness: 8
gamma: 0.9
gae_lambda: 0.7
epochs: 2
evaluate_every: 50000
validation_episodes: 100
baselines: [trace, belief]
