format: 1
description: The single school, with five pairs of friends between adjacent classes.
generator: {kind: schools, people: 150, mobile_schools: [1]}
seed: 1
days: 150
