# The paper's error-free test: positive from the morning after infection until recovery, and at no other time.
format: 1
sensitivity: 1
finds_latent: true
