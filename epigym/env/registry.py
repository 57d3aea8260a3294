"""Stored pickles look for `make_policy` here. It is defined in `epigym.policies.registry`."""

from epigym.policies.registry import make_policy

__all__ = ["make_policy"]
