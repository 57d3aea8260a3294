"""epigym: whom to test each day? Importing it registers `EpiTest-v0` and the suite with Gymnasium.

The names in `__all__` are the public interface. They load on first use.
"""

import sys
from importlib import import_module
from importlib.util import spec_from_file_location
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium

from epigym import compat

if TYPE_CHECKING:
    from epigym.baselines.world_model import WorldModel  # type: ignore[import-not-found]
    from epigym.data.community import Community
    from epigym.data.configs import load_model
    from epigym.data.task import Briefing
    from epigym.env.graph import GraphObservation
    from epigym.env.rewards import Cost, DayOutcome
    from epigym.env.spaces import in_days
    from epigym.env.wrappers import IndexActions, OnePickPerStep
    from epigym.errors import InputError, SolverError
    from epigym.fitting import Fit, fit
    from epigym.planning import PlanResult, plan
    from epigym.policies.policy import Policy
    from epigym.policies.registry import make_policy
    from epigym.readers.sources import load_community
    from epigym.readers.writers import save_community
    from epigym.scoring import BenchmarkResult, Evaluation, benchmark, evaluate
    from epigym.sim.backends.protocol import Backend, Health, Infections
    from epigym.studies.benchmark_tasks import benchmark_tasks, training_tasks

__version__ = "0.4.0"
__all__ = [
    "Backend",
    "BenchmarkResult",
    "Briefing",
    "Community",
    "Cost",
    "DayOutcome",
    "Evaluation",
    "Fit",
    "GraphObservation",
    "Health",
    "IndexActions",
    "Infections",
    "InputError",
    "OnePickPerStep",
    "PlanResult",
    "Policy",
    "SolverError",
    "WorldModel",
    "benchmark",
    "benchmark_tasks",
    "evaluate",
    "fit",
    "in_days",
    "load_community",
    "load_model",
    "make_policy",
    "plan",
    "save_community",
    "training_tasks",
]
_HOMES = {
    "Backend": "sim.backends.protocol",
    "BenchmarkResult": "scoring",
    "Briefing": "data.task",
    "Community": "data.community",
    "Cost": "env.rewards",
    "DayOutcome": "env.rewards",
    "Evaluation": "scoring",
    "Fit": "fitting",
    "GraphObservation": "env.graph",
    "Health": "sim.backends.protocol",
    "IndexActions": "env.wrappers",
    "Infections": "sim.backends.protocol",
    "InputError": "errors",
    "OnePickPerStep": "env.wrappers",
    "PlanResult": "planning",
    "Policy": "policies.policy",
    "SolverError": "errors",
    "WorldModel": "baselines.world_model",
    "benchmark": "scoring",
    "benchmark_tasks": "studies.benchmark_tasks",
    "training_tasks": "studies.benchmark_tasks",
    "evaluate": "scoring",
    "fit": "fitting",
    "in_days": "env.spaces",
    "load_community": "readers.sources",
    "load_model": "data.configs",
    "make_policy": "policies.registry",
    "plan": "planning",
    "save_community": "readers.writers",
}

# Each id's scenario is in configs/scenarios/. They are listed here so that importing reads no YAML.
_SCENARIO_OF_ID = {
    "EpiTest-v0": "single-school",
    "EpiTestCareHome-v0": "care-home",
    "EpiTestRandom-v0": "random",
    "EpiTestPooled-v0": "pooled-school",
    "EpiTestDelayed-v0": "multischool-delayed",
    "EpiTestEndemic-v0": "endemic-year",
    "EpiTestUnknown-v0": "unknown",
    "EpiTestInfluenza-v0": "influenza-school",
    "EpiTestCovasim-v0": "covasim",
    "EpiTestControl-v0": "control",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epigym' has no attribute {name!r}")
    return getattr(import_module(f"epigym.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])


class _CheckoutFinder:
    """In a checkout, three sub-packages lie beside this folder instead of inside it."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> Any:
        if name not in ("epigym.agents", "epigym.baselines", "epigym.configs"):
            return None
        source = Path(__file__).parent.parent / name.removeprefix("epigym.") / "__init__.py"
        return spec_from_file_location(name, source) if source.exists() else None


if not (Path(__file__).parent / "baselines").is_dir():
    sys.meta_path.insert(0, _CheckoutFinder)

sys.meta_path.append(compat.MovedModules())

for _id, _scenario in _SCENARIO_OF_ID.items():
    gymnasium.register(
        _id,
        entry_point="epigym.env.single:EpiTestEnv",
        vector_entry_point="epigym.env.vector:EpiTestVectorEnv",
        # Covasim's id stays in its world when it is given another roster.
        kwargs={"scenario": _scenario} | ({"world": "covasim"} if _scenario == "covasim" else {}),
    )
