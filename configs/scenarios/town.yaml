format: 1
description: Households, schools and workplaces. Ask for any size as town:100000.
generator: {kind: town, people: 10000}
seed: 1
days: 150
