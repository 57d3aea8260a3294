"""Experiments: running episodes, storing them and their statistics."""
