"""The names of the estimates' rows in release 0.1."""

from .belief.records import (
    CONTAGIOUS,
    DETECTED,
    GAIN_LATER,
    GAIN_NOW,
    GAIN_TOMORROW,
    HAZARD,
    ILL,
    REACH,
    SUSCEPTIBLE,
)

__all__ = [
    "CONTAGIOUS",
    "DETECTED",
    "GAIN_LATER",
    "GAIN_NOW",
    "GAIN_TOMORROW",
    "HAZARD",
    "ILL",
    "REACH",
    "SUSCEPTIBLE",
]
