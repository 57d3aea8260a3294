"""The interface of a policy, its form for batches, and policies by name."""
