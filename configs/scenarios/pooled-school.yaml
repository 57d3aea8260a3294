format: 1
description: Two schools that close at weekends and test in pools of five, with errors.
generator: {kind: schools, people: 300, schools: 2, families: 90, features: school-steady}
seed: 1
days: 150
budget: 4
r0: 3
test_errors: true
frictions:
  pool_size: 5
  budget_pattern: [1, 1, 1, 1, 1, 0, 0]
  meets: {"class-*": Mon-Fri, "management-*": Mon-Fri}
