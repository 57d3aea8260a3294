"""This package estimates a community's risks from a recorded outbreak. docs/fitting.md explains the method."""
