# The shipped agent:  epigym train --config ppo --out agents/shipped/ppo
# It never sees two_clusters or any recorded contact data.
format: 1
tasks:
  - {scenario: "random:100", budget: 1}
  - {scenario: "random:100", budget: 3, test_errors: true}
  - {scenario: "random:100", budget: 6, model: published-code}
  - {scenario: "random:200", budget: 2, test_errors: true}
  - {scenario: "random:200", budget: 4}
  - {scenario: "random:300", budget: 3}
  - {scenario: "random:300", budget: 12, test_errors: true}
  - {scenario: "random:200", budget: 5, frictions: {result_delay: 1, noncompliance: 0.1}}
  - {scenario: "random:200", budget: 6, test_errors: true, frictions: {result_delay: 2}}
  - {scenario: "random:200", budget: 3, frictions: {pool_size: 4}}
  - {scenario: single-school, budget: 2, days: 70}
  - {scenario: single-school-mobility, budget: 3, days: 70, test_errors: true}
  - {scenario: single-school-mobility, budget: 6, days: 60}
  - {scenario: multischool-families, budget: 10, days: 70}
  - {scenario: multischool-families, budget: 20, days: 70, test_errors: true}
  - {scenario: multischool-friends, budget: 20, days: 70}
  - {scenario: multischool-friends, budget: 30, days: 70, test_errors: true}
  - {scenario: care-home}
  - {scenario: pooled-school}
  - {scenario: multischool-delayed}
  - {scenario: endemic-year}
validation:
  - {scenario: "random:200", budget: 3}
  - {scenario: single-school, budget: 3, days: 80, test_errors: true}
  - {scenario: multischool-families, budget: 10, days: 80}
  - {scenario: multischool-friends, budget: 20, days: 80, test_errors: true}
hidden: [64, 64]
imitation_steps: 300000
steps: 100000
learning_rate: 0.0001
sharpness: 8
gamma: 0.9
gae_lambda: 0.7
epochs: 2
evaluate_every: 300000
validation_episodes: 60
baselines: [rfg, belief]
