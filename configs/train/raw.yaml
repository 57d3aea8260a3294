# The shipped agent ppo-raw:  epigym train --config raw --out runs/raw
# It keeps the rules of the division `scratch`: no filter, no labels, and only infections as the reward.
# Its communities are small, since that is cheap and no weight depends on their size.
format: 1
tasks:
  # Told everything.
  - {scenario: "single-school:100", budget: 1, days: 45, envs: 24}
  - {scenario: "single-school:100", budget: 2, days: 55, test_errors: true, envs: 24}
  - {scenario: "random:100", budget: 2, days: 85, envs: 20}
  - {scenario: "unknown:100", budget: 2, days: 75, knowledge: full, model: paper, envs: 32}
  - {scenario: "endemic-year:100", budget: 3, days: 130, envs: 20}
  # Told only the roster.
  - {scenario: "unknown:100", budget: 3, days: 65, model: paper, envs: 32}
  - {scenario: "unknown:100", budget: 4, days: 70, model: paper, test_errors: true, frictions: {result_delay: 1}, envs: 24}
  - {scenario: "town:100", budget: 3, days: 95, knowledge: roster, test_errors: true, envs: 24}
features: groups
hidden: [16, 16]
reward: infections
steps: 300000
gamma: 0.95
gae_lambda: 0.9
rollout_days: 24
batch_size: 400
epochs: 1
learning_rate: 0.005
evaluate_every: 100000
validation_episodes: 10
keep: last
baselines: []
