# The benchmark's tasks, each named TRACK-NAME. Scores compare only within one version, so any change to a track
# needs a new one.
#
# - An episode ends when its epidemic has nearly run its course, also under `trace` and `belief`, which slow it.
#   `endemic` never ends. It is cut once its wave has passed, and under `control` it lasts its year.
# - Where introductions are rare, an episode mostly measures when the first one came. Those tasks get 6 a
#   week, three or four times their scenario's.
# - Noisy, short tasks get more episodes, and none gets fewer than 30.
# - Budgets leave every built-in policy well below a score of 90.
format: 1
version: 2
tracks:
  told:
    single-school: {scenario: single-school, budget: 1, days: 60, episodes: 120}
    care-home: {scenario: care-home, budget: 8, days: 120, introductions: 6, episodes: 40}
    random: {scenario: random, budget: 4, days: 90, episodes: 110}
    pooled: {scenario: pooled-school, budget: 4, days: 100, introductions: 6, episodes: 55}
    delayed: {scenario: multischool-delayed, budget: 20, days: 120, episodes: 30}
    endemic: {scenario: endemic-year, budget: 15, days: 280, introductions: 6, episodes: 30}
    families: {scenario: multischool-families, budget: 10, days: 60, test_errors: true, episodes: 30}
  roster:
    single-school: {scenario: single-school, budget: 4, days: 60, model: covid-pcr, knowledge: roster, redraw_risks: true, episodes: 130}
    care-home: {scenario: care-home, budget: 16, days: 120, introductions: 6, model: covid-antigen, knowledge: roster, redraw_risks: true, episodes: 30}
    random: {scenario: random, budget: 4, days: 90, knowledge: roster, episodes: 110}
    pooled: {scenario: pooled-school, budget: 4, days: 100, introductions: 6, knowledge: roster, redraw_risks: true, episodes: 50}
    delayed: {scenario: multischool-delayed, budget: 20, days: 120, knowledge: roster, redraw_risks: true, episodes: 30}
    endemic: {scenario: endemic-year, budget: 15, days: 280, introductions: 6, knowledge: roster, redraw_risks: true, episodes: 30}
    families: {scenario: multischool-families, budget: 10, days: 60, test_errors: true, knowledge: roster, redraw_risks: true, episodes: 30}
    unknown: {scenario: unknown, budget: 8, days: 90, episodes: 90}
  transfer:
    covasim: {scenario: covasim, budget: 20, episodes: 40}
    influenza: {scenario: influenza-school, budget: 27, episodes: 150}
  control:
    care-home: {scenario: control, redraw_risks: true, episodes: 60}
    delayed: {scenario: multischool-delayed, budget: 160, days: 120, stay_home: true, frictions: {stock: 2400}, knowledge: roster, redraw_risks: true, episodes: 30}
    endemic: {scenario: endemic-year, budget: 100, stay_home: true, frictions: {stock: 4500}, knowledge: roster, redraw_risks: true, episodes: 30}
    unknown: {scenario: unknown, budget: 48, stay_home: true, frictions: {stock: 800}, episodes: 100}
  # An agent sees only today's events and the roster. The tasks run from easy to hard.
  memory:
    small: {scenario: "random:60", budget: 3, days: 50, introductions: 2, knowledge: roster, history: false, fixed_obs: true, episodes: 300}
    large: {scenario: "random:300", budget: 15, days: 50, introductions: 10, knowledge: roster, history: false, fixed_obs: true, episodes: 60}
    delayed: {scenario: "random:60", budget: 3, days: 50, introductions: 2, test_errors: true, frictions: {result_delay: 2}, knowledge: roster, history: false, fixed_obs: true, episodes: 300}
    unknown: {scenario: "unknown:200", budget: 10, days: 60, history: false, fixed_obs: true, episodes: 100}
    huge: {scenario: "random:1000", budget: 40, days: 60, introductions: 20, model: covid, frictions: {result_delay: 1, other_illness: 0.002}, knowledge: roster, history: false, fixed_obs: true, episodes: 30}

# What `epigym.training_tasks` returns. No score depends on these.
training:
  told:
    - {scenario: "random:60", budget: 2, days: 50}
    - {scenario: "random:60", budget: 3, days: 50, test_errors: true, frictions: {result_delay: 2}}
    - {scenario: "random:60", budget: 1, days: 50, frictions: {pool_size: 5}}
    - {scenario: "unknown:100", budget: 4, days: 60, knowledge: full}
  roster:
    - {scenario: "random:60", budget: 3, days: 50, knowledge: roster}
    - {scenario: "random:60", budget: 3, days: 50, test_errors: true, frictions: {result_delay: 2}, knowledge: roster}
    - {scenario: "random:60", budget: 1, days: 50, frictions: {pool_size: 5}, knowledge: roster}
    - {scenario: "unknown:100", budget: 4, days: 60}
  control:
    - {scenario: "random:60", budget: 10, days: 60, stay_home: true, frictions: {stock: 72}, knowledge: roster}
    - {scenario: "random:60", budget: 10, days: 60, stay_home: true, test_errors: true, frictions: {stock: 72, result_delay: 2}, knowledge: roster}
    - {scenario: "unknown:100", budget: 16, days: 60, stay_home: true, frictions: {stock: 160}}
  memory:
    - {scenario: "random:60", budget: 3, days: 50, introductions: 2, knowledge: roster, history: false, fixed_obs: true}
    - {scenario: "random:60", budget: 3, days: 50, introductions: 2, test_errors: true, frictions: {result_delay: 2}, knowledge: roster, history: false, fixed_obs: true}
    - {scenario: "unknown:60", budget: 3, days: 50, history: false, fixed_obs: true}
