# The shipped agent ppo-control:  epigym train --config control --out runs/control
# It starts as `belief`'s rule, and trains on the tasks of the track `control`.
format: 1
tasks:
  - {scenario: control, redraw_risks: true, envs: 32}
  - {scenario: unknown, budget: 48, stay_home: true, frictions: {stock: 800}, envs: 10}
  - {scenario: endemic-year, budget: 100, stay_home: true, frictions: {stock: 4500}, knowledge: roster, redraw_risks: true, envs: 2}
  - {scenario: multischool-delayed, budget: 160, days: 120, stay_home: true, frictions: {stock: 2400}, knowledge: roster, redraw_risks: true, envs: 6}
features: control
hidden: [4]
sharpness: 20
search: {steps: 6000000, rate: 0.002, sigma: 0.11, threads: 1}
steps: 0
reward: burden
evaluate_every: 750000
validation_episodes: 200
keep: last
baselines: [belief]
