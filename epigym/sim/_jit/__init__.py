"""Numba's machinery. Nobody needs it in order to read or change the model."""
