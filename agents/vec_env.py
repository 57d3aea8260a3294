"""Stable-Baselines3's `VecEnv` interface over the native vector env."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvObs, VecEnvStepReturn

from epigym.env import spaces
from epigym.env.vector import EpiTestVectorEnv
from epigym.support.arrays import Array, Observation

from .features import Kind, PersonFeatures, feature_observation, feature_space


class _WholeBatch(VecEnv):
    """There are no env objects inside, so attributes and methods are the batch's own."""

    render_mode = None

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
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
    """`EpiTestVecEnv(8, scenario=..., budget=...)`: the keywords are those of `gym.make_vec`.

    An ended episode restarts in the same step; its info has `terminal_observation` and `metrics`.
    """

    def __init__(self, num_envs: int, **env_arguments: Any) -> None:
        self.env = EpiTestVectorEnv(num_envs, **env_arguments, autoreset_mode=AutoresetMode.DISABLED)
        self.briefing = self.env.briefing
        super().__init__(num_envs, self.env.single_observation_space, self.env.single_action_space)

    def reset(self) -> VecEnvObs:
        obs, _ = self.env.reset(seed=self._seeds)
        self._reset_seeds()
        return obs

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards, ended, _, info = self.env.step(self._actions)
        infos: list[dict[str, Any]] = [
            {"tested": row[row >= 0].tolist(), "TimeLimit.truncated": False} for row in info["tested"]
        ]
        for env in np.flatnonzero(ended).tolist():
            infos[env] |= {"terminal_observation": _one(obs, env), "metrics": self.env.simulator.metrics(env)}
        if ended.any():
            obs, _ = self.env.reset(options={"reset_mask": ended})
        return obs, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.env.close()


class MixedVecEnv(_WholeBatch):
    """Batches of different tasks side by side, seen through `PersonFeatures`.

    Smaller communities are padded with people who cannot be tested. Rewards are divided by the
    budget, so that tasks weigh alike.
    """

    def __init__(self, batches: Sequence[EpiTestVecEnv], kind: Kind) -> None:
        self.batches = batches
        self.places = [(batch, env) for batch in batches for env in range(batch.num_envs)]
        self._features = [PersonFeatures(batch.briefing, kind) for batch, _ in self.places]
        n_people = max(batch.briefing.community.n_people for batch in batches)
        self._space: Any = feature_space(n_people, kind)
        super().__init__(len(self.places), self._space, spaces.action_space(n_people))

    def reset(self) -> VecEnvObs:
        for (batch, env), seed in zip(self.places, self._seeds, strict=True):
            batch._seeds[env] = seed
        self._reset_seeds()
        return self._observe([batch.reset() for batch in self.batches])

    def step_wait(self) -> VecEnvStepReturn:
        actions = np.split(self._actions, np.cumsum([batch.num_envs for batch in self.batches]))
        steps = [
            batch.step(scores[:, : batch.briefing.community.n_people])
            for batch, scores in zip(self.batches, actions, strict=False)
        ]
        obs, rewards, ended, infos = zip(*steps, strict=True)
        budgets = np.array([max(batch.briefing.budget, 1) for batch, _ in self.places], np.float32)
        flat_infos = [info for part in infos for info in part]
        for info in flat_infos:
            info.pop("terminal_observation", None)  # it is in the raw form, and a true ending needs none
        return self._observe(obs), np.concatenate(rewards) / budgets, np.concatenate(ended), flat_infos

    def _observe(self, parts: Sequence[Any]) -> Observation:
        out = {
            name: np.zeros((self.num_envs, *(box.shape or ())), np.float32)
            for name, box in self._space.items()
        }
        each = (
            _one(obs, env)
            for obs, batch in zip(parts, self.batches, strict=True)
            for env in range(batch.num_envs)
        )
        for number, (features, obs) in enumerate(zip(self._features, each, strict=True)):
            for name, values in feature_observation(features, obs).items():
                out[name][number, : len(values)] = values
        return out

    def close(self) -> None:
        for batch in self.batches:
            batch.close()


def _one(obs: Observation, env: int) -> Observation:
    return {name: values[env] for name, values in obs.items()}
