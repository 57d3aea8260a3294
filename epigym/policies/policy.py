"""A policy is built from a briefing, and turns each day's observation into an action."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import places_today, testable
from epigym.errors import InputError
from epigym.support.arrays import Array, Observation

_SEED_MASK = 0x5A3C96E1  # below 2**31, so a small seed's twin still fits every library's generator


def policy_seed(world_seed: int) -> int:
    """Return the seed for a policy that plays this env seed. A simulator, given it, makes another epidemic."""
    return world_seed ^ _SEED_MASK


def seeded_generator(seed: int | None) -> np.random.Generator:
    """Return one stream for an env's seed and its policy seed, so that a user's loop repeats a study's picks."""
    if seed is None:
        return np.random.default_rng()
    return np.random.default_rng([min(seed, policy_seed(seed)), 1])


class Policy(ABC):
    """A policy is built from a `Briefing`, and then given each day's observation, in order, and nothing else."""

    quarantine_symptomatic: ClassVar[bool] = True  # False asks a study to turn rule SQ off

    def __init__(self, briefing: Briefing) -> None:
        if not isinstance(briefing, Briefing):
            raise InputError("a policy is built from a Briefing: use epigym.make_policy(YourClass, env)")
        self.briefing = briefing
        self.rng = np.random.default_rng()

    def __copy__(self) -> Self:
        """Make a shallow copy. That of a policy from `make_policy` must not share the original's follower."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        follower = getattr(vars(self).get("act"), "__self__", None)
        if follower is not None and hasattr(follower, "copied_for"):
            follower.copied_for(twin)
        return twin

    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode and seed `rng`."""
        self.rng = seeded_generator(seed)

    def update_briefing(self, briefing: Briefing) -> None:
        """Take the briefing of an episode whose task or community has changed, before its first `act`.

        Override it to keep what the policy has learned, and work out anew what it took from the old briefing.
        A class that does not override it is built anew instead.
        """
        self.briefing = briefing

    @abstractmethod
    def act(self, obs: Observation) -> Array:
        """Return the action for this morning's observation: a score per person."""

    def pick(self, priorities: Array, obs: Observation) -> Array:
        """Return the action that spends today's tests on the free people of highest priority.

        Ties are broken by `rng`. A stock of tests is spread evenly over the episode, and nobody is kept at home.
        """
        return ranked_action(
            priorities, testable(obs), places_today(self.briefing, obs, evenly=True), self.rng
        )


PolicyFactory = Callable[[Briefing], Policy]


def ranked_action(priorities: Array, eligible: Array, places: int, rng: np.random.Generator) -> Array:
    """Give the best `places` of the eligible distinct positive scores, best first, and the rest 0."""
    action = np.zeros(len(eligible), np.float32)
    places = min(places, int(np.count_nonzero(eligible)))
    if places == 0:
        return action
    priorities = np.where(eligible, priorities, -np.inf)
    ordered = priorities.copy()
    ordered.partition(-places)
    if np.isnan(ordered[-places:]).any():  # NaN sorts last
        raise ValueError(f"the priority of person {np.isnan(priorities).argmax()} is NaN")
    cutoff = ordered[-places]
    above = (priorities > cutoff).nonzero()[0]
    tied = ((priorities == cutoff) & eligible).nonzero()[0]
    rng.shuffle(above)  # so that equal priorities above the cutoff are in random order too
    if len(tied) > 1:
        tied = tied[rng.choice(len(tied), places - len(above), replace=False)]
    chosen = np.concatenate([above, tied])
    best_first = chosen[(-priorities[chosen]).argsort(kind="stable")]
    action[best_first] = np.arange(places, 0, -1) / places
    return action
