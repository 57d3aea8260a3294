# `epigym reproduce leaderboard`: every policy on the released scenarios, at several budgets.
format: 1
title: Leaderboard
experiments:
  - scenarios: [single-school, single-school-mobility, multischool-families, multischool-friends]
    variants: [{}, {test_errors: true}]
    policies:
      [none, symptom, rand, trace, rfg, optimization, rfg-published, optimization-published, belief, ppo, clairvoyant]
    budgets: [1%, 2%, 4%]
    episodes: 100
  - scenarios: [care-home, random, pooled-school, multischool-delayed, endemic-year]
    policies: [none, symptom, rand, trace, rfg, optimization, belief, ppo, clairvoyant]
    episodes: 100
