# The two plots of docs/reproduction.md: the paper's policies and numbers of episodes, over the days that matter.
format: 1
title: The paper's plots
experiments:
  - scenarios: &small [single-school, single-school-mobility]
    variants: [&as_run {model: published-code, days: 120}]
    policies: &published [none, symptom, rand, rfg-published, optimization-published]
    budgets: &few [1, 3, 5, 10, 15, 20, 30]
    episodes: 50
  - scenarios: *small
    variants: [&as_printed {model: paper, days: 120}]
    policies: &printed [none, symptom, rand, rfg, optimization]
    budgets: *few
    episodes: 50
  - scenarios: &large [multischool-families, multischool-friends]
    variants: [*as_run]
    policies: *published
    budgets: &many [5, 10, 15, 20, 30, 40, 50, 150]
    episodes: 10
  - scenarios: *large
    variants: [*as_printed]
    policies: *printed
    budgets: *many
    episodes: 10
