format: 1
description: 1000 people in seven schools, linked by 300 families.
generator: {kind: schools, people: 1000, schools: 7, mobile_schools: [2, 4, 6], families: 300}
seed: 1
days: 300
