"""Stable-Baselines3's `VecEnv` interface over the native vector env."""

import time
from collections.abc import Sequence
from inspect import signature
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvObs, VecEnvStepReturn

from epigym.data.scenario import Settings
from epigym.data.task import Briefing
from epigym.env.vector import EpiTestVectorEnv, Seeds
from epigym.errors import InputError
from epigym.support.arrays import Array, Observation

from .features import any_size_actions, check_history, feature_space
from .person_features import BatchFeatures, FeatureMaker, Kind, batch_features, limits_of

# Setting one of these from outside would change nothing in the episodes.
_FIXED = {*Settings.model_fields, *signature(EpiTestVectorEnv).parameters, "briefing", "task", "features"}


class _WholeBatch(VecEnv):
    """There are no env objects inside, so attributes and methods are the batch's own."""

    render_mode = None

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if attr_name in _FIXED:
            raise InputError(
                f"set_attr cannot change {attr_name}: pass it when you make the env, "
                "or call set_options({...}) and then reset()"
            )
        if len(set(self._get_indices(indices))) < self.num_envs:
            raise InputError(
                "set_attr: the environments of a native batch share their attributes; leave out indices"
            )
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise AttributeError(
            f"the environments of a native batch have no method {method_name!r} of their own"
        )

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


class EpiTestVecEnv(_WholeBatch):
    """The native batch as a Stable-Baselines3 `VecEnv`. Its keywords are those of `gym.make_vec`.

    `features` names a kind of features, such as "belief", and makes the observations those of `FeatureObservation`.
    An ended episode restarts in the same step, and its info has `terminal_observation` and, as under `Monitor`,
    `episode`.
    """

    def __init__(
        self, num_envs: int, *, features: Kind | FeatureMaker | None = None, **env_arguments: Any
    ) -> None:
        if "autoreset_mode" in env_arguments:
            raise InputError("autoreset_mode: a VecEnv always restarts an episode in the step that ends it")
        self.env = EpiTestVectorEnv(num_envs, **env_arguments, autoreset_mode=AutoresetMode.DISABLED)
        if getattr(self.env, "reward_dim", 1) > 1:
            raise InputError("reward: Stable-Baselines3 needs one number a step, not a vector")
        observation_space, action_space = self.env.single_observation_space, self.env.single_action_space
        self._returns, self._made_at = np.zeros(num_envs), time.time()
        self._features: BatchFeatures | None = None
        if features is not None:
            self.use_features(features)
        if self._features is not None:
            observation_space = feature_space(self._features)
            action_space = any_size_actions(self.env.briefing)
        super().__init__(num_envs, observation_space, action_space)

    @property
    def briefing(self) -> Briefing:
        """What a policy may know about the first environment's episode."""
        return self.env.briefing

    def use_features(self, features: Kind | FeatureMaker) -> None:
        """Compute the observations with these features, from the next reset on."""
        check_history(self.env.task)
        self._features = batch_features(self.env.briefings, features)
        self.feature_names = self._features.names

    def reset(self) -> VecEnvObs:
        options = self._options[0]
        if any(other != options for other in self._options):
            raise InputError("set_options: the environments of a native batch share one set of options")
        self._reset_options()
        obs = self._begin_episodes(self._seeds, options)
        self._reset_seeds()
        return obs

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards, terminated, truncated, info = self.env.step(self._actions)
        obs, infos = self._observed(obs), self._infos(info)
        ended = terminated | truncated
        self._returns += rewards
        if ended.any():  # the episodes began together, so they all end together
            length, seconds = self.env.simulator.day(0), round(time.time() - self._made_at, 6)
            for env, own in enumerate(infos):
                own["episode"] = {"r": float(self._returns[env]), "l": length, "t": seconds}  # as Monitor's
                own["terminal_observation"] = {key: values[env] for key, values in obs.items()}
                own["TimeLimit.truncated"] = not terminated[env]
            obs = self._begin_episodes()
        return obs, rewards.astype(np.float32), ended, infos

    def _begin_episodes(self, seeds: Seeds = None, options: dict[str, Any] | None = None) -> Observation:
        obs, _ = self.env.reset(seed=seeds, options=options)
        self._returns[:] = 0
        if self._features:
            # An unchanged briefing spares the filter from working out its tables again.
            is_new = options or self.env.task.varies
            for env, briefing in enumerate(self.env.briefings if is_new else self._features.briefings):
                self._features.restart(env, briefing)
        return self._observed(obs)

    def _observed(self, obs: Observation) -> Observation:
        if self._features is None:
            return obs
        return {"people": self._features(obs), **limits_of(self._features, obs)}

    def _infos(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        """Split the batch's info into those that single envs would give."""
        if not self.env.fixed_info:
            info["tested"] = [[person for person in row if person >= 0] for row in info["tested"].tolist()]
        if "metrics" in info:
            info["metrics"] = [self.env.simulator.metrics(env) for env in range(self.num_envs)]
        columns = {
            key: values for key, values in info.items() if not key.startswith("_")
        }  # the rest are masks
        columns["TimeLimit.truncated"] = [False] * self.num_envs
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def close(self) -> None:
        self.env.close()


class MixedVecEnv(_WholeBatch):
    """Batches of different tasks side by side, all with the same kind of features.

    Smaller communities are padded with people who cannot be tested. Rewards are divided by the
    budget, so that tasks weigh alike.
    """

    def __init__(self, batches: Sequence[EpiTestVecEnv]) -> None:
        if len({batch.env.task.stay_home for batch in batches}) > 1:
            raise InputError("tasks: either all of them have stay_home, or none")
        self.batches = batches
        ends = np.cumsum([batch.num_envs for batch in batches]).tolist()
        self._rows = [slice(end - batch.num_envs, end) for batch, end in zip(batches, ends, strict=True)]
        self._sizes = [batch.env.task.community.n_people for batch in batches]
        budgets = [max(batch.env.task.budget, 1) for batch in batches for _ in range(batch.num_envs)]
        self._budgets = np.array(budgets, np.float32)
        self._table_shape = (ends[-1], max(self._sizes), len(batches[0].feature_names))
        largest = batches[self._sizes.index(max(self._sizes))]
        super().__init__(ends[-1], largest.observation_space, largest.action_space)

    def reset(self) -> VecEnvObs:
        for batch, rows in zip(self.batches, self._rows, strict=True):
            batch._seeds = self._seeds[rows]
        self._reset_seeds()
        return self._padded([batch.reset() for batch in self.batches])

    def step_wait(self) -> VecEnvStepReturn:
        halves = self._actions.reshape(self.num_envs, -1, max(self._sizes))  # one, or two under `stay_home`
        steps = [
            batch.step(halves[rows, :, :size].reshape(batch.num_envs, -1))
            for batch, rows, size in zip(self.batches, self._rows, self._sizes, strict=True)
        ]
        obs, rewards, ended, infos = zip(*steps, strict=True)
        flat_infos = [info for part in infos for info in part]
        return self._padded(obs), np.concatenate(rewards) / self._budgets, np.concatenate(ended), flat_infos

    def _padded(self, parts: Sequence[Any]) -> Observation:
        people = np.zeros(self._table_shape, np.float32)
        for rows, size, obs in zip(self._rows, self._sizes, parts, strict=True):
            people[rows, :size] = obs["people"]
        rest = {key: np.concatenate([obs[key] for obs in parts]) for key in parts[0] if key != "people"}
        return {"people": people, **rest}

    def close(self) -> None:
        for batch in self.batches:
            batch.close()
