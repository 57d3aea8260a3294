"""How a policy gets a new briefing when its env changes task, or draws a new community for an episode.

There is one way. As an episode begins, the policy's `Follower` takes the env's briefing and passes it on.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import fields, replace
from functools import cached_property, partial
from inspect import isfunction
from numbers import Integral
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector.utils import CloudpickleWrapper

from epigym import compat
from epigym.data.calendar import EVERY_DAY
from epigym.data.community import Community, assemble
from epigym.data.model import Model
from epigym.data.task import Briefing
from epigym.env.episodes import Noticeboard
from epigym.env.spaces import check_morning
from epigym.policies.policy import Policy, PolicyFactory, seeded_generator
from epigym.support.arrays import Array, Observation
from epigym.support.digest import digest_of


class Follower:
    """Plays a policy, and keeps its briefing true.

    In a single env it reads the `noticeboard` itself. In a batch, `BatchPolicy` calls `brief`.
    """

    unread: frozenset[str] = frozenset()  # the keys of the observation that the policy is not shown

    def __init__(self, factory: PolicyFactory, briefing: Briefing, policy: Policy | None = None) -> None:
        policy = factory(briefing) if policy is None else policy
        sendable: Any = CloudpickleWrapper(factory) if isfunction(factory) else factory  # a lambda pickles so
        if not _can_follow(policy):
            policy, sendable = Holder(briefing, sendable, policy), partial(Holder, factory=sendable)
        self.policy, self.briefing = policy, briefing
        self.noticeboard = Noticeboard()
        self._posted = briefing  # what the noticeboard said when it was last read
        self._factory = None if _takes_updates(policy) else sendable
        self._reset_with: tuple[Any, Any] | None = None  # its user's arguments, until the policy next acts
        self._is_fresh = True  # it has not acted since it was built or reset
        self._has_acted = False
        self._seeds = seeded_generator(None)  # for the episodes that its user does not seed

    def reset(self, *arguments: Any, **named: Any) -> Any:
        seed = arguments[0] if arguments else named.get("seed")
        self._seeds = seeded_generator(seed if isinstance(seed, Integral) else None)  # type: ignore[arg-type]
        self._reset_with, self._is_fresh = (arguments, named), True
        posted = self.noticeboard.briefing
        if posted is not None and posted is not self._posted:
            self._posted = posted
            self._pass_on(posted)
        return _own_method(self.policy, "reset")(*arguments, **named)

    def act(self, obs: Observation, *arguments: Any, **named: Any) -> Array:
        posted = self.noticeboard.briefing
        if posted is not None and (self._is_fresh or _may_be_day_0(obs)):
            self._posted = posted
            self.brief(briefing_for(posted, obs, self.noticeboard.named_model))
        self._reset_with, self._is_fresh, self._has_acted = None, False, True
        if self.unread:
            obs = {key: values for key, values in obs.items() if key not in self.unread}
        action: Array = _own_method(self.policy, "act")(obs, *arguments, **named)
        return action

    def brief(self, briefing: Briefing) -> bool:
        """Give the policy a briefing. Return whether that built it anew, in which case it has been reset too."""
        if not self._pass_on(briefing):
            return False
        if self._reset_with is None:
            self.restart()
        else:
            _own_method(self.policy, "reset")(*self._reset_with[0], **self._reset_with[1])
        return True

    def _pass_on(self, briefing: Briefing) -> bool:
        """Pass a briefing that has changed to `update_briefing`, or else build the policy anew and return True."""
        if same_briefing(briefing, self.briefing):
            return False
        self.briefing = briefing
        if self._factory is None:
            self.policy.update_briefing(briefing)
            return False
        if self._has_acted:
            _warn_of_lost_state(self.policy)
        with _generators_kept(self.policy):
            _build_in_place(self.policy, self._factory, briefing)
        return True

    def restart(self) -> None:
        """Reset the policy for an episode that its user has not seeded."""
        with _generators_kept(self.policy):
            _own_method(self.policy, "reset")(seed=int(self._seeds.integers(2**31)))

    def copied_for(self, twin: Policy) -> Policy:
        """Attach a follower of its own to a shallow copy of the policy, and return that copy."""
        follower = copy(self)
        follower.policy = twin
        return follower.attach(self.noticeboard)

    def attach(self, noticeboard: Noticeboard) -> Policy:
        """Return the policy itself, with its `reset` and `act` going through this follower."""
        self.noticeboard = noticeboard
        vars(self.policy).update(reset=self.reset, act=self.act)
        return self.policy


def follower_of(policy: object) -> Follower | None:
    """Return the follower of a policy that came from `make_policy`, and otherwise None."""
    follower = getattr(getattr(policy, "__dict__", {}).get("act"), "__self__", None)
    return follower if isinstance(follower, Follower) else None


def same_briefing(first: Briefing, second: Briefing) -> bool:
    """Say whether two briefings hold the same facts, in every field."""
    if first is second:
        return True
    names = [each.name for each in fields(Briefing) if each.name != "community"]
    if any(getattr(first, name) != getattr(second, name) for name in names):
        return False
    return same_community(first.community, second.community)


def same_community(first: Community, second: Community) -> bool:
    """Say whether two communities agree in every field. Most that differ do so in their risks, which is quick."""
    return np.array_equal(first.risk_ext, second.risk_ext) and digest_of(first) == digest_of(second)


def _may_be_day_0(obs: Any) -> bool:
    """A wrapper may have hidden the day. Reading the noticeboard too often does no harm."""
    return not (isinstance(obs, dict) and "day" in obs and obs["day"][0] > 0)


def _takes_updates(policy: object) -> bool:
    return getattr(type(policy), "update_briefing", Policy.update_briefing) is not Policy.update_briefing


def _can_follow(policy: object) -> bool:
    """Say whether a follower can be attached to the object itself."""
    return hasattr(policy, "__dict__") and not vars(policy).keys() & {"reset", "act"}


def _own_method(policy: Any, name: str) -> Any:
    """Return the method that the policy would have without a follower."""
    for kind in type(policy).__mro__:
        if name in vars(kind):
            method = vars(kind)[name]
            return method.__get__(policy, type(policy)) if hasattr(method, "__get__") else method
    return policy.__getattr__(name)


def _build_in_place(policy: Any, factory: Any, briefing: Briefing) -> None:
    """Build the policy anew in the object that its user holds. Attributes that the user added stay."""
    cached = [name for name in vars(policy) if isinstance(getattr(type(policy), name, None), cached_property)]
    for name in cached:
        del vars(policy)[name]
    if factory is type(policy):
        type(policy).__init__(policy, briefing)
    elif isinstance(factory, partial) and factory.func is type(policy):
        type(policy).__init__(policy, *factory.args, briefing, **factory.keywords)
    else:  # only the function knows how to build it
        build: Any = factory.fn if isinstance(factory, CloudpickleWrapper) else factory
        built = build(briefing)
        if type(built) is not type(policy):
            policy.__class__ = type(built)
        vars(policy).update(vars(built))


@contextmanager
def _generators_kept(policy: Any) -> Iterator[None]:
    """Let the policy go on drawing from the generators that it has now, which its user may have seeded."""
    before = _attributes(policy)
    generators = {name: each for name, each in before.items() if type(each) is np.random.Generator}
    yield
    _attributes(policy).update(generators)


def _attributes(policy: Any) -> dict[str, Any]:
    return getattr(policy.held if isinstance(policy, Holder) else policy, "__dict__", {})


def _warn_of_lost_state(policy: Policy) -> None:
    own = policy.held if isinstance(policy, Holder) else policy
    has_state = _attributes(policy).keys() - {"briefing", "rng", "reset", "act"}
    if has_state and not type(own).__module__.startswith("epigym."):  # ours learn nothing across episodes
        gymnasium.logger.warn(
            f"the briefing has changed, so {type(own).__name__} is built anew and loses what it has learned. "
            "To keep that, give it the method update_briefing(self, briefing)"
        )


class Holder(Policy):
    """Stands in for a policy that cannot take a follower, because it has slots or already has one."""

    held: Policy

    def __init__(self, briefing: Briefing, factory: Any, built: Policy | None = None) -> None:
        build: Any = factory.fn if isinstance(factory, CloudpickleWrapper) else factory
        vars(self)["held"] = build(briefing) if built is None else built

    def reset(self, seed: int | None = None) -> None:
        self.held.reset(seed)

    def act(self, obs: Observation) -> Array:
        return self.held.act(obs)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "held" in state:
            vars(self).update(state)
        else:
            compat.restore_holder(self, state)

    def __getattr__(self, name: str) -> Any:
        if name == "held" or name.startswith("__"):  # while it is being copied
            raise AttributeError(name)
        return getattr(self.held, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.held, name, value)


# Observations that are not the env's own, such as those of a recorded episode


def briefing_for(told: Briefing, obs: Any, named_model: Model | None = None) -> Briefing:
    """Return the env's briefing, unless an episode's first observation shows another community.

    Such an observation was recorded, or comes from a second env. It tells only memberships, risks and weekdays.
    """
    if not isinstance(obs, dict) or "member_person" not in obs or _shows(obs, told.community):
        return told
    check_morning(obs)
    unknown = "this observation is not from the env's present episode, so its"
    if named_model:
        gymnasium.logger.warn(f"{unknown} disease is not known: the policy assumes the scenario's named one")
    seen = observed_community(obs, told.community)
    if loses_homes(told, seen):
        gymnasium.logger.warn(
            f"{unknown} home groups are not known: make the policy for the env that it plays"
        )
    return replace(told, community=seen, model=named_model or told.model)


def loses_homes(told: Briefing, seen: Community) -> bool:
    """Say whether groups go on meeting at home, while the observed community cannot name them."""
    return told.stay_home and bool(told.home_groups.any()) and not (seen.group_labels or seen.group_kinds)


def _memberships(obs: Observation) -> tuple[Array, Array]:
    used = obs["member_person"] > 0
    people = np.rint(obs["member_person"][used].astype(float) * len(obs["risk_ext"])) - 1
    groups = np.rint(obs["member_group"][used].astype(float) * len(obs["group_risk"])) - 1
    return people, groups


def _has_groups_of(obs: Observation, community: Community) -> bool:
    people, groups = _memberships(obs)
    return np.array_equal(people, community.members) and np.array_equal(groups, community.member_groups)


def _observed_columns(obs: Observation, n_groups: int) -> dict[str, Array]:
    meets = np.rint(obs["group_meets"][:n_groups] * EVERY_DAY)
    return {
        "risk_ext": obs["risk_ext"],
        "risk_int": obs["risk_int"],
        "group_risk": obs["group_risk"][:n_groups],
        "meets": meets,
    }


def _shows(obs: Observation, community: Community) -> bool:
    columns = _observed_columns(obs, community.n_groups).items()
    is_alike = all(
        np.array_equal(getattr(community, name).astype(np.float32), seen) for name, seen in columns
    )
    return is_alike and _has_groups_of(obs, community)


def observed_community(obs: Observation, known: Community) -> Community:
    """Rebuild a community from its observation. If the memberships are those of `known`, it keeps the rest of that."""
    if _shows(obs, known):
        return known
    if len(obs["risk_ext"]) != known.n_people or not _has_groups_of(obs, known):
        people, groups = _memberships(obs)
        is_used = (obs["group_size"] > 0) | (obs["group_meets"] > 0) | (obs["group_risk"] > 0)
        known = assemble(people, groups, len(obs["risk_ext"]), len(np.trim_zeros(is_used, "b")))
    return known.updated(gaps=False, **_observed_columns(obs, known.n_groups))


def __getattr__(name: str) -> Any:
    """Find the classes that pickles from earlier releases look for here."""
    if name not in ("Subscription", "PerCommunity"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return Holder if name == "PerCommunity" else compat.Subscription
