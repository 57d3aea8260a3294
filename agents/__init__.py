"""Learned agents. The two wrappers and trained agents need no torch; the rest need the `train` extra."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .features import FeatureObservation, MemoryObservation
    from .top_b import TopBPolicy
    from .vec_env import EpiTestVecEnv

__all__ = ["EpiTestVecEnv", "FeatureObservation", "MemoryObservation", "TopBPolicy"]
_HOMES = {
    "EpiTestVecEnv": "vec_env",
    "FeatureObservation": "features",
    "MemoryObservation": "features",
    "TopBPolicy": "top_b",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
