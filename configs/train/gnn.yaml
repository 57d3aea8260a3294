# The shipped agent:  epigym train --config gnn --out runs/gnn
# It never meets Covasim, influenza, two_clusters or recorded contacts, nor a named scenario under `roster`.
format: 1
tasks:
  # Told only the roster, and a disease and test that are wrong.
  - {scenario: unknown, days: 80, envs: 3}
  - {scenario: unknown, days: 80, budget: 4, told_model: paper, envs: 2}
  # Told only the roster, and the true disease and test.
  - {scenario: unknown, days: 80, budget: 4, model: paper, frictions: &obedient {noncompliance: 0, unreported_symptoms: 0}, envs: 5}
  - {scenario: unknown, days: 80, budget: 5, model: paper, test_errors: true, frictions: *obedient, envs: 4}
  - {scenario: "unknown:200", days: 80, budget: 8, model: covid-antigen, frictions: {result_delay: 1, other_illness: 0.002}}
  - {scenario: "unknown:200", days: 80, budget: 2, frictions: {pool_size: 4, vaccinated: 0.3, release_after: 7}}
  # Told everything.
  - {scenario: unknown, days: 80, budget: 6, knowledge: full}
  - {scenario: "random:150", days: 70, budget: 2, test_errors: true, model: published-code}
  - {scenario: single-school-mobility, budget: 2, days: 60}
  - {scenario: multischool-families, budget: 10, days: 60}
  - {scenario: multischool-families, budget: 10, days: 70, test_errors: true}
  - {scenario: care-home, days: 120}
  - {scenario: care-home, days: 120, test_errors: true}
  - {scenario: pooled-school, days: 100}
  - {scenario: "random:200", budget: 5, days: 80, test_errors: true, frictions: {result_delay: 2}}
  - {scenario: "endemic-year:300", budget: 8, days: 250}
validation:
  - {scenario: unknown}
  - {scenario: unknown, budget: 5, model: paper, test_errors: true}
  - {scenario: care-home, test_errors: true}
  - {scenario: multischool-families, budget: 10, days: 70}
features: memory
memory: {width: 40, person_memory: 16, channels: 8}
window: 10
imitation_steps: 800000
imitation_learning_rate: 0.003
search:
  steps: 2400000
  tasks:
    - {scenario: unknown, days: 80, budget: 6, model: paper, frictions: *obedient, envs: 10}
    - {scenario: unknown, days: 80, budget: 6, model: paper, test_errors: true, frictions: *obedient, envs: 8}
    - {scenario: unknown, days: 70, budget: 10, envs: 8}
    - {scenario: multischool-families, budget: 10, days: 70, test_errors: true, envs: 3}
    - {scenario: multischool-families, budget: 10, days: 55, envs: 3}
    - {scenario: care-home, days: 100, envs: 4}
    - {scenario: care-home, days: 100, test_errors: true, envs: 4}
    - {scenario: "random:200", budget: 8, days: 70, frictions: {result_delay: 1, pool_size: 2}, envs: 4}
hidden: [32]
steps: 50000
reward: infections
learning_rate: 0.0001
sharpness: 8
gamma: 0.95
gae_lambda: 0.9
epochs: 2
evaluate_every: 200000
validation_episodes: 30
keep: last
baselines: [belief]
