"""Policies by name. This is the only way that epigym reaches baselines/ and agents/."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

import gymnasium

from epigym.data.task import Briefing
from epigym.env.policy import Policy
from epigym.env.spaces import observed_community
from epigym.errors import InputError, unknown
from epigym.support.arrays import Array, Observation
from epigym.support.shipped import exists

POLICIES = {
    "none": "epigym.baselines.simple:NoPolicy",
    "symptom": "epigym.baselines.simple:SymptomBased",
    "rand": "epigym.baselines.simple:Rand",
    "rota": "epigym.baselines.tracing:Rota",
    "trace": "epigym.baselines.tracing:Trace",
    "rfg": "epigym.baselines.greedy:RiskFactorGreedy",
    "optimization": "epigym.baselines.optimization:Optimization",
    "rfg-published": "epigym.baselines.greedy:PublishedRiskFactorGreedy",
    "optimization-published": "epigym.baselines.optimization:PublishedOptimization",
    "belief": "epigym.baselines.belief:Belief",
    "clairvoyant": "epigym.baselines.clairvoyant:Clairvoyant",
}
SHIPPED_AGENTS = ("ppo",)
CLAIRVOYANT = "clairvoyant"
PolicyFactory = Callable[[Briefing], Policy]


def make_policy(name: str | PathLike[str] | PolicyFactory, env: gymnasium.Env[Any, Any]) -> Policy:
    """The policy `name` for `env`: a built-in, a trained agent's folder, `module:Class`, or the class itself."""
    core: Any = env.unwrapped
    if not hasattr(core, "briefing") or isinstance(core, gymnasium.vector.VectorEnv):
        raise InputError('make_policy needs a single epigym environment, from gym.make("EpiTest-v0")')
    factory = name if callable(name) else find_policy(name)
    if core.task.quarantine_symptomatic and not getattr(factory, "quarantine_symptomatic", True):
        gymnasium.logger.warn(f"the policy {name} is meant for an env with quarantine_symptomatic=False")
    return build_policy(factory, core)


def build_policy(factory: Any, core: Any) -> Policy:
    if getattr(factory, "__module__", "") == POLICIES[CLAIRVOYANT].partition(":")[0]:
        factory = partial(factory, simulator=core.simulator)
    policy: Policy = (
        _PerCommunity(core.briefing, factory) if core.task.scenario.redraw else factory(core.briefing)
    )
    return policy


def find_policy(name: str | PathLike[str]) -> Any:
    """What builds the policy from a `Briefing`."""
    text = str(name)
    if isinstance(name, str) and text.lower() in POLICIES:
        return _imported(POLICIES[text.lower()])
    if folder := agent_folder(name):
        return _imported("epigym.agents.trained:load_agent")(folder)
    if ":" not in text:
        raise InputError(
            f"{unknown('policy', text, [*POLICIES, *SHIPPED_AGENTS])} (or an agent's folder, or module:Class)"
        )
    if str(Path.cwd()) not in sys.path:  # a console script does not look there; worker processes inherit this
        sys.path.append(str(Path.cwd()))
    try:
        factory = _imported(text)
    except Exception as error:  # importing runs the user's code
        raise InputError(f"policy {text!r}: cannot import it: {error}") from error
    if not all(callable(getattr(factory, method, None)) for method in ("reset", "act")):
        raise InputError(
            f"policy {text!r}: expected a class with reset(seed) and act(obs), like epigym.Policy"
        )
    return factory


def agent_folder(name: str | PathLike[str]) -> Path | None:
    """Where the policy's weights are, if it is an agent."""
    if isinstance(name, str) and name.lower() in POLICIES:
        return None
    if isinstance(name, str) and name.lower() in SHIPPED_AGENTS:
        return Path(import_module("epigym.agents").__path__[0]) / "shipped" / name.lower()
    return Path(name) if str(name) and exists(Path(name)) else None


def _imported(target: str) -> Any:
    module, _, attribute = target.partition(":")
    return getattr(import_module(module), attribute)


class _PerCommunity(Policy):
    """Where each episode has its own community, builds the policy anew from the first observation."""

    def __init__(self, briefing: Briefing, factory: PolicyFactory) -> None:
        super().__init__(briefing)
        self._factory = factory
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._seed = seed
        self._policy: Policy | None = None

    def act(self, obs: Observation) -> Array:
        if self._policy is None:
            self._policy = self._factory(replace(self.briefing, community=observed_community(obs)))
            self._policy.reset(seed=self._seed)
        return self._policy.act(obs)
