"""The filter's name in release 0.1."""

from .belief import BeliefFilter

__all__ = ["BeliefFilter"]
