format: 1
description: The seven schools and their families, with Covasim's disease. A policy is told only the roster.
generator: {kind: schools, people: 1000, schools: 7, mobile_schools: [2, 4, 6], families: 300}
seed: 1
world: covasim
days: 100
budget: 20
