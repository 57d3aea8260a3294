format: 1
description: A year in a small town, with waning immunity, a winter wave and imperfect quarantine.
generator: {kind: town, people: 600, risk_ext: 0.0005, risk_int: 0.3}
seed: 1
days: 365
budget: 15
test_errors: true
frictions:
  result_delay: 1
  noncompliance: 0.15
  unreported_symptoms: 0.2
  other_illness: 0.002
  release_after: 10
  immunity_days: 90
  immunity_fade: 15
  vaccinated: 0.4
  budget_pattern: [1, 1, 1, 1, 1, 0.4, 0.4]
  wave: [200, 25, 4]
