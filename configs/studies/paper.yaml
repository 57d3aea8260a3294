# The experiments of the paper's section VI under both presets, with belief and ppo added.
# The paper repeats each small scenario 50 times and each large one 10 times; we double the latter.
format: 1
title: The paper's experiments
paper_claims: true
experiments:
  # Figs. 6 to 9, and Tables III and IV
  - scenarios: &small [single-school, single-school-mobility]
    variants: [{model: published-code}]
    policies: &published [none, symptom, rand, rfg-published, optimization-published, belief, ppo]
    budgets: &few [1, 3, 5, 10, 15, 20, 30]
    episodes: 50
    quick_budgets: [3, 10]
  - scenarios: *small
    variants: [{model: paper}]
    policies: &printed [none, symptom, rand, rfg, optimization, belief, ppo]
    budgets: *few
    episodes: 50
    quick_budgets: [3, 10]
  # Figs. 4 and 5 too
  - scenarios: &large [multischool-families, multischool-friends]
    variants: [{model: published-code}]
    policies: *published
    budgets: &many [5, 10, 15, 20, 30, 40, 50, 150]
    episodes: 20
    quick_budgets: [15, 40]
    quick_episodes: 2
  - scenarios: *large
    variants: [{model: paper}]
    policies: *printed
    budgets: *many
    episodes: 20
    quick_budgets: [15, 40]
    quick_episodes: 2
  # Fig. 10 (test errors), Figs. 11 and 12 (retesting)
  - scenarios: [multischool-families]
    variants: [{model: published-code, test_errors: true}, {model: published-code, retest: [9, 7]}]
    policies: *published
    budgets: [10, 20, 40]
    episodes: 20
    quick_budgets: [40]
    quick_episodes: 2
  - scenarios: [multischool-families]
    variants: [{model: paper, test_errors: true}, {model: paper, retest: [9, 7]}]
    policies: *printed
    budgets: [10, 20, 40]
    episodes: 20
    quick_budgets: [40]
    quick_episodes: 2
