format: 1
description: The care home, where a policy also keeps people at home and decides when to spend a stock of tests.
generator: {kind: care-home}
seed: 1
days: 180
budget: 64
knowledge: roster
test_errors: true
stay_home: true
frictions: {stock: 1440}
