format: 1
description: 150 people in four classes that share their teachers.
generator: {kind: schools, people: 150}
seed: 1
days: 150
