# The shipped agent ppo-control:  epigym train --config control --out runs/control
# It starts as `belief`'s rule. Its tasks are the track `control`'s, some of them smaller or shorter.
format: 1
tasks:
  - {scenario: control, redraw_risks: true, envs: 8}
  - {scenario: unknown, budget: 48, stay_home: true, frictions: {stock: 800}, envs: 10}
  - {scenario: "endemic-year:300", budget: 50, stay_home: true, frictions: {stock: 2250}, knowledge: roster, envs: 3}
  - {scenario: multischool-delayed, budget: 160, days: 120, stay_home: true, frictions: {stock: 2400}, knowledge: roster, redraw_risks: true, envs: 3}
features: control
hidden: [4]
sharpness: 20
search: {steps: 620000, rate: 0.003, sigma: 0.12, threads: 1}
steps: 0
reward: burden
evaluate_every: 310000
validation_episodes: 20
keep: last
baselines: [belief]
