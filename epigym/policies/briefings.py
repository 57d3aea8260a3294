"""A policy's briefing is kept true when its env changes task, or draws a new community for each episode."""

from copy import deepcopy
from dataclasses import fields, replace
from inspect import isfunction
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector.utils import CloudpickleWrapper

from epigym.data.community import Community
from epigym.data.task import Briefing, Task
from epigym.env.spaces import check_morning, observed_community
from epigym.env.subscribers import Subscribers
from epigym.policies.policy import Policy, PolicyFactory
from epigym.support.arrays import Array, Observation


def same_briefing(first: Briefing, second: Briefing) -> bool:
    """Say whether two briefings hold the same facts, since `env.briefing` is a new object each time."""
    names = [each.name for each in fields(Briefing) if each.name != "community"]
    if any(getattr(first, name) != getattr(second, name) for name in names):
        return False
    columns = [each.name for each in fields(Community) if each.name != "features"]
    if all(getattr(first.community, name) is getattr(second.community, name) for name in columns):
        return True
    return first.community.digest() == second.community.digest()


def observed_briefing(told: Briefing, obs: Observation) -> Briefing:
    """Return the briefing with the community that the observation shows, where each episode draws one."""
    seen, named = observed_community(obs), told.community
    if np.array_equal(
        seen.members, named.members
    ):  # the env's present episode, whose groups' names are known
        spare = ("",) * (seen.n_groups - named.n_groups)
        kinds, labels = (names and names + spare for names in (named.group_kinds, named.group_labels))
        seen = replace(seen, group_kinds=kinds, group_labels=labels)
    return replace(told, community=seen)


def takes_updates(policy_or_class: object) -> bool:
    """Say whether a policy, or its class, has an `update_briefing` of its own."""
    kind = policy_or_class if isinstance(policy_or_class, type) else type(policy_or_class)
    return getattr(kind, "update_briefing", Policy.update_briefing) is not Policy.update_briefing


def rebriefed(policy: Policy | None, briefing: Briefing, factory: PolicyFactory) -> Policy:
    """Return the policy after its `update_briefing`, or a new one if there is no such policy or method."""
    if policy is not None and takes_updates(policy):
        policy.update_briefing(briefing)
        return policy
    has_state = getattr(policy, "__dict__", {}).keys() - {"briefing", "rng", "_subscription"}
    if has_state and not type(policy).__module__.startswith("epigym."):  # ours learn nothing across episodes
        gymnasium.logger.warn(
            f"the briefing has changed, so {type(policy).__name__} is built anew and loses what it has learned. "
            "To keep that, give it the method update_briefing(self, briefing)"
        )
    return factory(briefing)


def restart(policy: Policy, rng: np.random.Generator | None, seed: int) -> None:
    """Reset a policy for an episode that its user has not seeded, and let it go on drawing from `rng`."""
    policy.reset(seed=seed)
    if rng is not None:
        policy.rng = rng


def subscribed(core: Any, factory: PolicyFactory) -> Policy:
    """Build the policy for a single env, and have the env send it each new briefing."""
    briefing = core.briefing
    if core.task.scenario.redraw and not takes_updates(getattr(factory, "func", factory)):
        policy: Policy = PerCommunity(core.task, briefing, factory)
    else:
        policy = factory(briefing)
    if hasattr(policy, "__dict__") and hasattr(core, "subscribers"):
        vars(policy)["_subscription"] = Subscription(core.subscribers, policy, briefing, factory)
    return policy


class Subscription:
    """Passes an env's new briefings on to a policy. It lives as long as the policy, and is copied with it."""

    def __init__(
        self, subscribers: Subscribers, policy: Policy, briefing: Briefing, factory: PolicyFactory
    ) -> None:
        self._subscribers, self._policy, self._briefing = subscribers, policy, briefing
        self._factory: Any = CloudpickleWrapper(factory) if isfunction(factory) else factory  # a lambda too
        subscribers.add(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._subscribers.add(self)

    def notify(self, briefing: Briefing) -> None:
        if same_briefing(briefing, self._briefing):
            return
        self._briefing = briefing
        factory: Any = self._factory.fn if isinstance(self._factory, CloudpickleWrapper) else self._factory
        policy, rebuilt = self._policy, rebriefed(self._policy, briefing, factory)
        if rebuilt is not policy:
            # The user holds the old object, and may have seeded it already, so its generators go on.
            generators = {
                key: each for key, each in vars(policy).items() if type(each) is np.random.Generator
            }
            seeds = deepcopy(next(iter(generators.values()), np.random.default_rng(0)))
            vars(policy).update(vars(rebuilt))
            policy.reset(seed=int(seeds.integers(2**31)))
            vars(policy).update(generators)


class PerCommunity(Policy):
    """Builds a policy anew from each episode's first observation, where each episode has its own community.

    So it can act on recorded episodes too. Only a disease that is drawn and told must come from the env.
    """

    def __init__(self, task: Task, briefing: Briefing, factory: PolicyFactory) -> None:
        super().__init__(briefing)
        self._factory, self._told = factory, briefing
        self._named_model = task.named_model if task.knowledge == "full" else None
        self._policy: Policy | None = None
        self._seed: int | None = None
        self._has_acted = False  # since the last reset

    def update_briefing(self, briefing: Briefing) -> None:
        self._told = briefing

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._seed, self._has_acted = seed, False

    def act(self, obs: Observation) -> Array:
        if self._policy is not None and self._has_acted and obs["day"][0] > 0:
            return self._policy.act(obs)
        check_morning(obs)
        earlier, self.briefing = self._policy, self._briefing_of(obs)
        policy = rebriefed(earlier, self.briefing, self._factory)
        if self._has_acted:
            restart(policy, getattr(earlier, "rng", None), int(self.rng.integers(2**31)))
        else:
            policy.reset(seed=self._seed)
        self._policy, self._has_acted = policy, True
        return policy.act(obs)

    def _briefing_of(self, obs: Observation) -> Briefing:
        told = self._told
        if self._named_model and not np.array_equal(told.community.risk_ext.astype("f4"), obs["risk_ext"]):
            gymnasium.logger.warn(
                "this observation is not from the env's present episode, so its disease is not known: "
                "the policy assumes the scenario's named one"
            )
            told = replace(told, model=self._named_model)
        return observed_briefing(told, obs)

    def __getattr__(self, name: str) -> Any:
        """Look other attributes, such as `filter`, up in this episode's policy."""
        if name.startswith("_") or self._policy is None:
            raise AttributeError(f"{name}: this policy is built anew from each episode's first observation")
        return getattr(self._policy, name)
