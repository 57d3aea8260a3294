# The shipped agent ppo-raw:  epigym train --config raw --out runs/raw
# It keeps the rules of the division `scratch`: no filter, no labels, and only infections as the reward.
# Its communities are small, since that is cheap and no weight depends on their size.
format: 1
tasks:
  # Told everything.
  - {scenario: "single-school:70", budget: 1, days: 50, r0: 4, redraw_risks: true, envs: 28}
  - {scenario: "random:70", budget: 2, days: 50, envs: 32}
  - {scenario: "random:70", budget: 2, days: 50, test_errors: true, envs: 32}
  - {scenario: "unknown:70", budget: 4, days: 50, knowledge: full, model: paper, introductions: 1.5, test_errors: true, frictions: {result_delay: 2}, envs: 36}
  - {scenario: "town:70", budget: 4, days: 50, r0: 4, introductions: 1.5, redraw_risks: true, test_errors: true, frictions: {result_delay: 1, vaccinated: 0.3}, envs: 48}
  # Told only the roster.
  - {scenario: "unknown:70", budget: 3, days: 50, model: paper, introductions: 1, envs: 32}
  - {scenario: "single-school:70", budget: 4, days: 50, r0: 4, introductions: 1, knowledge: roster, redraw_risks: true, test_errors: true, frictions: {result_delay: 1}, envs: 32}
validation:
  - {scenario: random, days: 70}
  - {scenario: care-home, days: 70, introductions: 6, knowledge: roster}
features: groups
hidden: [16, 16]
reward: internal
steps: 2400000
gamma: 0.88
gae_lambda: 1     # a critic takes a case that is found for bad news, and would teach the agent not to look
rollout_days: 50  # whole episodes, for the same reason
batch_size: 600
epochs: 1
learning_rate: 0.003
evaluate_every: 600000
validation_episodes: 30
keep: last
baselines: [trace, belief]
