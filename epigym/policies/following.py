"""Keeping a policy's briefing true when its env changes task, or draws a new community for each episode."""

import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from inspect import getattr_static, isfunction
from typing import Any

import gymnasium
import numpy as np

from epigym.data.community import Community
from epigym.data.task import Briefing
from epigym.env.spaces import check_morning, observed_community
from epigym.policies.policy import Policy, seeded_generator
from epigym.support.arrays import Array, Observation

PolicyFactory = Callable[[Briefing], Policy]


def same_briefing(first: Briefing, second: Briefing) -> bool:
    """Whether they tell the same, though `env.briefing` is a new object each time."""
    names = [each.name for each in fields(Briefing) if each.name != "community"]
    if any(getattr(first, name) != getattr(second, name) for name in names):
        return False
    columns = [each.name for each in fields(Community) if each.name != "features"]
    if all(getattr(first.community, name) is getattr(second.community, name) for name in columns):
        return True
    return first.community.digest() == second.community.digest()


def observed_briefing(told: Briefing, obs: Observation) -> Briefing:
    """Where each episode draws its community: the briefing with the one that the observation shows."""
    return replace(told, community=observed_community(obs))


class _EnvLink:
    """A policy's link to its env, which neither keeps the env alive nor goes into a pickle of the policy."""

    def __init__(self, core: Any = None) -> None:
        self._reference = None
        with suppress(TypeError):  # None, or a stand-in for an env
            self._reference = weakref.ref(core)

    def __call__(self) -> Any:
        return self._reference() if self._reference else None

    def __reduce__(self) -> Any:
        return _EnvLink, ()

    def __deepcopy__(self, copies: dict[int, Any]) -> "_EnvLink":
        core = self()
        return _EnvLink(copies.get(id(core), core))


def following(core: Any, factory: PolicyFactory) -> Policy:
    """The policy for a single env, which stays true to the env's briefing."""
    if core.task.scenario.redraw:
        return PerCommunity(core, factory)
    policy = factory(core.briefing)
    # Users get an instance of their own class, so the check goes before its methods and not around it.
    if hasattr(policy, "__dict__") and all(_is_plain_method(policy, name) for name in ("act", "reset")):
        follower = _Follower(policy, core, factory)
        vars(policy).update(act=follower.act, reset=follower.reset)
    return policy


def _is_plain_method(policy: Policy, name: str) -> bool:
    return name not in vars(policy) and isfunction(getattr_static(policy, name, None))


class _Follower:
    """A policy's `act` and `reset`. If the env's options have changed the briefing, they first build it anew."""

    def __init__(self, policy: Policy, core: Any, factory: PolicyFactory) -> None:
        self._policy, self._env, self._factory = policy, _EnvLink(core), factory
        self._task, self._told = weakref.ref(core.task), core.briefing
        self._seed: int | None = None
        self._has_acted = False  # since its last reset

    def reset(self, *arguments: Any, **named: Any) -> None:
        self._rebuild_if_stale()
        self._seed, self._has_acted = arguments[0] if arguments else named.get("seed"), False
        type(self._policy).reset(self._policy, *arguments, **named)

    def act(self, obs: Observation, *more: Any, **named: Any) -> Array:
        rng = getattr(self._policy, "rng", None)
        if self._rebuild_if_stale():
            if self._has_acted:
                restart(self._policy, rng, int(seeded_generator(self._seed).integers(2**31)))
            else:  # the user reset the policy before the env
                self._policy.reset(seed=self._seed)
        self._has_acted = True
        return type(self._policy).act(self._policy, obs, *more, **named)

    def _rebuild_if_stale(self) -> bool:
        core = self._env()
        if core is None or core.task is self._task():
            return False
        briefing = core.briefing
        is_stale = not same_briefing(briefing, self._told)
        if is_stale:
            vars(self._policy).update(vars(self._factory(briefing)))
        self._task, self._told = weakref.ref(core.task), briefing
        return is_stale

    def __getstate__(self) -> dict[str, Any]:
        # A factory may be a lambda, and a copy that has no env never needs it.
        return vars(self) | {"_task": _EnvLink(), "_env": _EnvLink(), "_factory": None}


def restart(policy: Policy, rng: np.random.Generator | None, seed: int) -> None:
    """Reset a policy for an episode that its user has not seeded. Its `rng` goes on where `rng` is."""
    policy.reset(seed=seed)
    if rng is not None:
        policy.rng = rng


class PerCommunity(Policy):
    """Where each episode has its own community, builds the policy anew from the first observation.

    So it can act on recorded episodes too. Only a disease that is drawn and told must come from the env.
    """

    def __init__(self, core: Any, factory: PolicyFactory) -> None:
        super().__init__(core.briefing)
        self._env, self._factory = _EnvLink(core), factory
        self._policy: Policy | None = None
        self._seed: int | None = None

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._seed, self._policy = seed, None

    def act(self, obs: Observation) -> Array:
        if self._policy is None or obs["day"][0] == 0:
            check_morning(obs)
            earlier, self.briefing = self._policy, observed_briefing(self._told(obs), obs)
            self._policy = self._factory(self.briefing)
            if earlier is None:
                self._policy.reset(seed=self._seed)
            else:
                restart(self._policy, getattr(earlier, "rng", None), int(self.rng.integers(2**31)))
        return self._policy.act(obs)

    def _told(self, obs: Observation) -> Briefing:
        core = self._env()
        if core is None:
            return self.briefing
        told: Briefing = core.briefing
        is_told_each_disease = core.task.named_model is not None and told.knowledge == "full"
        if is_told_each_disease and not np.array_equal(told.community.risk_ext.astype("f4"), obs["risk_ext"]):
            gymnasium.logger.warn(
                "this observation is not from the env's present episode, so its disease is not known: "
                "the policy assumes the scenario's named one"
            )
            told = core.task.briefing()
        return told

    def __getattr__(self, name: str) -> Any:
        """Such as `filter`, of this episode's policy."""
        if name.startswith("_") or self._policy is None:
            raise AttributeError(f"{name}: this policy is built anew from each episode's first observation")
        return getattr(self._policy, name)
