"""Opening pickles from earlier releases. Nothing else needs this file.

A pickle names each class by its module. `MovedModules` answers for the modules that have since moved or gone, and
the classes here turn what release 0.3.0 kept into what is kept now.
"""

from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module, and the one that has its names now. The classes of this file come first.
MOVED = {
    "epigym.env.policy": "epigym.policies.policy",
    "epigym.env.registry": "epigym.policies.registry",
    "epigym.env.subscribers": "epigym.env.episodes",
    "epigym.sim.fused": "epigym.sim.day",
    "epigym.sim.launcher": "epigym.sim._jit.launcher",
    "epigym.sim.stepped": "epigym.sim.backends.stepped",
    "epigym.sim.types": "epigym.sim.arrays",
    "epigym.baselines.known_cases": "epigym.baselines.tracing",
    "epigym.baselines.weights": "epigym.baselines.greedy",
    "epigym.sim.interventions": "epigym.sim",
    "epigym.sim.interventions.observed": "epigym.sim.resuming",
}


class MovedModules:
    """An import finder and loader for the modules in `MOVED`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        now = vars(import_module(MOVED[module.__name__]))
        vars(module).update({name: value for name, value in now.items() if not name.startswith("__")})
        vars(module).update(_AS_STORED.get(module.__name__, {}))
        if "Noticeboard" in now:
            vars(module)["Subscribers"] = now["Noticeboard"]


# The simulator. Its arrays were stored by their places in these tuples.

_HIDDEN = """seed behaviour state reports spread infected_on infections contagious_from sources duration_cdfs due
    changed drawn_days whereabouts protected defies unwell_until positive lab lab_pool lab_chance find_waits
    both_days either_days was_contagious today totals peaks"""
_VISIBLE = """day stock at_home was_at_home symptomatic quarantined vaccinated result result_sample pool pending
    follow_up last_sample last_negative last_positive last_onset last_case last_release quarantine_start recent
    group_positives group_change contact_cases tested"""
_COUNTS_AVERTED = -3  # its place in the rules


class _Parts(tuple[Any, ...]):
    """Stands for a class whose arguments were stored in order."""

    def __new__(cls, *parts: Any) -> "_Parts":
        return super().__new__(cls, parts)


class _SteppedDays:
    backends: dict[int, Any]


_AS_STORED: dict[str, dict[str, Any]] = {
    "epigym.sim.types": dict.fromkeys(("Batch", "Rules", "Graph", "Start", "Hidden", "Visible"), _Parts),
    "epigym.sim.launcher": {"Launcher": _Parts},
    "epigym.sim.fused": {"FusedDays": _Parts},
    "epigym.sim.stepped": {"SteppedDays": _SteppedDays},
}


def simulator_state(old: dict[str, Any]) -> dict[str, Any]:
    """Turn the attributes of a simulator of 0.3.0 into what `Simulator.__getstate__` returns."""
    (rules, _, _, hidden, visible, commands, _), threads = old["_launcher"]
    return {
        "arguments": (old["task"], old["_n_envs"], threads, rules[_COUNTS_AVERTED]),
        "episodes": old["episodes"],
        "hidden": dict(zip(_HIDDEN.split(), hidden, strict=True)),
        "visible": dict(zip(_VISIBLE.split(), visible, strict=True)),
        "commands": commands,
        "backends": getattr(old["days"], "backends", {}),
    }


# A policy from `make_policy`


class Subscription:
    """Gives the policy that it was stored with a follower."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.noticeboard = state["_subscribers"]
        if type(state["_policy"]).__name__ != "Holder":
            _follower(state["_factory"], state["_briefing"], state["_policy"]).attach(self.noticeboard)

    def __reduce__(self) -> Any:
        return tuple, ()  # its work is done


def restore_holder(holder: Any, old: dict[str, Any]) -> None:
    """Fill a `Holder` from the attributes of a `PerCommunity`, whose place it takes."""
    factory, told = old["_factory"], old["_told"]
    type(holder).__init__(holder, told, factory, old["_policy"])
    kind: Any = type(holder)
    _follower(partial(kind, factory=factory), told, holder).attach(old["_subscription"].noticeboard)


def batch_policy_state(old: dict[str, Any]) -> dict[str, Any]:
    """Give the policies of a `PolicyPerEnv` their followers."""
    return old | {"_followers": list(map(_follower, old["_factories"], old["_built_for"], old["policies"]))}


def _follower(factory: Any, briefing: Any, policy: Any) -> Any:
    follower = import_module("epigym.policies.briefings").Follower(
        getattr(factory, "fn", factory), briefing, policy
    )
    follower._is_fresh = False  # it may be in the middle of an episode
    return follower
