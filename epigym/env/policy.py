"""Stored pickles look for `Policy` here. It is defined in `epigym.policies.policy`."""

from epigym.policies.policy import Policy

__all__ = ["Policy"]
