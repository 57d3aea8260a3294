"""This package holds the interface of a policy, its form for batches, and the registry of names."""
