format: 1
description: 200 residents and 200 staff, who steadily bring infection in.
generator: {kind: care-home}
seed: 1
days: 180
budget: 8
