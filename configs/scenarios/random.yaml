format: 1
description: A new random community of 300 people in every episode.
generator: {kind: random, people: 300}
redraw: true
days: 100
budget: 4
