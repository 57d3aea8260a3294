format: 1
description: The seven schools with steady introductions, test errors and results that take two days.
generator:
  kind: schools
  people: 1000
  schools: 7
  mobile_schools: [2, 4, 6]
  families: 300
  features: school-steady
seed: 1
days: 150
budget: 20
test_errors: true
frictions: {result_delay: 2}
