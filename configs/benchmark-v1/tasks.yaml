# The benchmark's tasks, each named TRACK-NAME. Scores compare only within one version, so any change here needs
# a new one. Budgets leave every built-in policy well below a score of 90. Small communities are noisier and
# cheaper than large ones, so they get more episodes.
format: 1
version: 1
tracks:
  told:
    single-school: {scenario: single-school, budget: 1, episodes: 100}
    care-home: {scenario: care-home, budget: 8, episodes: 60}
    random: {scenario: random, budget: 4, episodes: 150}
    pooled: {scenario: pooled-school, budget: 4, episodes: 100}
    delayed: {scenario: multischool-delayed, budget: 20, episodes: 30}
    endemic: {scenario: endemic-year, budget: 15, episodes: 30}
    families: {scenario: multischool-families, budget: 10, test_errors: true, episodes: 30}
  roster:
    single-school: {scenario: single-school, budget: 4, knowledge: roster, model: covid-pcr, episodes: 100}
    care-home: {scenario: care-home, budget: 16, knowledge: roster, model: covid-antigen, episodes: 60}
    random: {scenario: random, budget: 4, knowledge: roster, episodes: 150}
    pooled: {scenario: pooled-school, budget: 4, knowledge: roster, episodes: 100}
    delayed: {scenario: multischool-delayed, budget: 20, knowledge: roster, episodes: 30}
    endemic: {scenario: endemic-year, budget: 15, knowledge: roster, episodes: 30}
    families: {scenario: multischool-families, budget: 10, knowledge: roster, test_errors: true, episodes: 30}
    unknown: {scenario: unknown, budget: 8, episodes: 150}
  transfer:
    covasim: {scenario: covasim, budget: 20, episodes: 40}
    influenza: {scenario: influenza-school, budget: 27, episodes: 150}
