"""A policy for a vector env takes a batch of observations, and returns a batch of actions."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any, cast

import numpy as np
from gymnasium.vector import VectorEnv

from epigym import compat
from epigym.data.task import Briefing, Task
from epigym.env.spaces import as_scores, check_morning
from epigym.errors import InputError, brief
from epigym.policies.briefings import Follower, briefing_for, same_briefing
from epigym.policies.policy import PolicyFactory
from epigym.support.arrays import Array, Observation


class Environments:
    """Answers what a policy may ask of a vector env, be it epigym's own or Gymnasium's over single envs."""

    def __init__(self, envs: VectorEnv[Any, Any, Any]) -> None:
        self._core = cast(Any, envs.unwrapped)
        self._is_native: bool = hasattr(envs.unwrapped, "briefings")
        self.threads: int | None = None  # by default, as many as are useful
        if self._is_native:
            self.threads = self._core.simulator.threads
        elif not hasattr(self._core, "call") or not all(self._core.call("has_wrapper_attr", "briefing")):
            raise InputError('make_policy needs epigym environments, from gym.make_vec("EpiTest-v0", ...)')

    def briefings(self) -> list[Briefing]:
        return list(self._core.briefings if self._is_native else self._core.call("briefing"))

    def task(self) -> Task:
        task: Task = self._core.task if self._is_native else self._core.call("task")[0]
        return task

    def simulator(self, env: int) -> Any:
        """Return one environment's simulator, which only `clairvoyant` may read."""
        if self._is_native:
            return _OneOfBatch(self._core.simulator, env)
        if not hasattr(self._core, "envs"):
            raise InputError("clairvoyant reads the simulator, so it cannot play envs in other processes")
        return self._core.envs[env].unwrapped.simulator


class _OneOfBatch:
    """Makes the methods of a batch's simulator answer for one environment."""

    def __init__(self, simulator: Any, env: int) -> None:
        for name in ("day", "stages", "records", "undiscovered", "positive_chances", "onward_infections"):
            setattr(self, name, partial(getattr(simulator, name), env=env))


class BatchPolicy(ABC):
    """Plays a vector env. An env's day 0 begins its next episode, so every mode of autoreset is followed."""

    unread: frozenset[str] = frozenset()  # the keys of the observation that the policy is not shown

    def __init__(self, envs: Environments) -> None:
        self._envs = envs
        self.briefings = envs.briefings()
        self._has_begun = [False] * len(self.briefings)

    def reset(self, seed: int | Sequence[int | None] | None = None) -> None:
        """Forget the last episodes. The environments get the seeds `seed`, `seed` + 1, ..., or one each."""
        n_envs = len(self.briefings)
        if seed is None or isinstance(seed, int | np.integer):
            seed = [None if seed is None else int(seed) + env for env in range(n_envs)]
        if not isinstance(seed, Sequence | np.ndarray) or len(seed) != n_envs:
            raise InputError(
                f"seed: expected one number, or one per environment ({n_envs}), got {brief(seed)}"
            )
        self._has_begun = [False] * n_envs
        self.reseed([None if each is None else int(each) for each in seed])

    def act(self, obs: Observation) -> Array:
        """Return the actions, with a row for each environment."""
        check_morning(obs, (len(self.briefings), 1))
        elapsed = np.ravel(obs["day"]).tolist()
        starting = [env for env, begun in enumerate(self._has_begun) if elapsed[env] == 0 or not begun]
        told = self._envs.briefings() if starting else []
        for env in starting:
            briefing = briefing_for(told[env], observation_of(obs, env))
            if not same_briefing(briefing, self.briefings[env]):
                self.briefings[env] = briefing
            self.begin_episode(env, self.briefings[env])
            self._has_begun[env] = True
        if self.unread:
            obs = {key: values for key, values in obs.items() if key not in self.unread}
        return self.act_on_all(obs)

    @abstractmethod
    def reseed(self, seeds: list[int | None]) -> None:
        """Take each environment's seed, as part of `reset`."""

    @abstractmethod
    def begin_episode(self, env: int, briefing: Briefing) -> None:
        """Prepare for an episode's first observation. While nothing changes, the briefing is the same object."""

    @abstractmethod
    def act_on_all(self, obs: Observation) -> Array:
        """Return the actions, once `act` has begun the new episodes."""


def observation_of(obs: Observation, env: int) -> Observation:
    return {key: values[env] for key, values in obs.items()}


class PolicyPerEnv(BatchPolicy):
    """Plays any policy on a batch, with one instance in `policies` for each environment."""

    def __init__(self, envs: Environments, factories: Sequence[PolicyFactory]) -> None:
        super().__init__(envs)
        self._followers = [Follower(*pair) for pair in zip(factories, self.briefings, strict=True)]
        self.policies = [follower.policy for follower in self._followers]
        self.reset()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "_followers" in state else compat.batch_policy_state(state))

    def reseed(self, seeds: list[int | None]) -> None:
        self._seeds = seeds

    def begin_episode(self, env: int, briefing: Briefing) -> None:
        follower = self._followers[env]
        was_reset = follower.brief(briefing)
        if not self._has_begun[env]:
            follower.reset(seed=self._seeds[env])
        elif not was_reset:
            follower.restart()

    def act_on_all(self, obs: Observation) -> Array:
        n_people, stay_home = obs["quarantined"].shape[-1], self.briefings[0].stay_home
        actions = np.zeros((len(self.policies), 2 * n_people if stay_home else n_people), np.float32)
        for env, follower in enumerate(self._followers):
            if obs["day"][env, 0] < 1:  # an episode's last observation needs no action
                action = as_scores(follower.act(observation_of(obs, env)), (n_people,), stay_home)
                actions[env, : len(action)] = action
        return actions
