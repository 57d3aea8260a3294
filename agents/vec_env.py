"""Stable-Baselines3's `VecEnv` interface over the native vector env."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvObs, VecEnvStepReturn

from epigym.data.scenario import Settings
from epigym.data.task import Briefing
from epigym.env import spaces
from epigym.env.vector import EpiTestVectorEnv
from epigym.errors import InputError
from epigym.support.arrays import Array, Observation

from .common.scales import places_of
from .features import feature_space
from .person_features import FeatureMaker

# Setting one of these from outside would change nothing in the episodes.
_FIXED = {
    *Settings.model_fields,
    "scenario",
    "reward",
    "render_mode",
    "threads",
    "briefing",
    "task",
    "num_envs",
}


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
    """`EpiTestVecEnv(8, scenario=..., budget=...)`: the keywords are those of `gym.make_vec`.

    An ended episode restarts in the same step; its info has `terminal_observation` and `metrics`.
    """

    def __init__(self, num_envs: int, **env_arguments: Any) -> None:
        self.env = EpiTestVectorEnv(num_envs, **env_arguments, autoreset_mode=AutoresetMode.DISABLED)
        super().__init__(num_envs, self.env.single_observation_space, self.env.single_action_space)

    @property
    def briefing(self) -> Briefing:
        return self.env.briefing

    def reset(self) -> VecEnvObs:
        options = self._options[0]
        if any(other != options for other in self._options):
            raise InputError("set_options: the environments of a native batch share one set of options")
        self._reset_options()
        obs, _ = self.env.reset(seed=self._seeds, options=options or None)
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
    """Batches of different tasks side by side, seen through features.

    Smaller communities are padded with people who cannot be tested. Rewards are divided by the
    budget, so that tasks weigh alike.
    """

    def __init__(self, batches: Sequence[EpiTestVecEnv], make_features: FeatureMaker) -> None:
        self.batches = batches
        self.use_features(make_features)
        ends = np.cumsum([batch.num_envs for batch in batches]).tolist()
        self._rows = [slice(end - batch.num_envs, end) for batch, end in zip(batches, ends, strict=True)]
        self._sizes = [batch.env.task.community.n_people for batch in batches]
        budgets = [max(batch.env.task.budget, 1) for batch in batches for _ in range(batch.num_envs)]
        self._budgets = np.array(budgets, np.float32)
        self._table_shape = (ends[-1], max(self._sizes), len(self._features[0].names))
        super().__init__(
            ends[-1], feature_space(*self._table_shape[1:]), spaces.action_space(max(self._sizes))
        )

    def use_features(self, make_features: FeatureMaker) -> None:
        """From the next reset on."""
        self._features = [make_features(batch.env.briefings) for batch in self.batches]

    def reset(self) -> VecEnvObs:
        for batch, rows in zip(self.batches, self._rows, strict=True):
            batch._seeds = self._seeds[rows]
        self._reset_seeds()
        return self._observe([batch.reset() for batch in self.batches], np.ones(self.num_envs, bool))

    def step_wait(self) -> VecEnvStepReturn:
        steps = [
            batch.step(self._actions[rows, :size])
            for batch, rows, size in zip(self.batches, self._rows, self._sizes, strict=True)
        ]
        obs, rewards, endings, infos = zip(*steps, strict=True)
        ended, flat_infos = np.concatenate(endings), [info for part in infos for info in part]
        for info in flat_infos:
            info.pop("terminal_observation", None)  # it is in the raw form, and a true ending needs none
        return self._observe(obs, ended), np.concatenate(rewards) / self._budgets, ended, flat_infos

    def _observe(self, parts: Sequence[Any], restarted: Array) -> Observation:
        people, places = np.zeros(self._table_shape, np.float32), np.zeros((self.num_envs, 1), np.float32)
        for batch, features, rows, obs in zip(self.batches, self._features, self._rows, parts, strict=True):
            if restarted[rows].any():
                # An unchanged briefing spares the filter from working out its tables again.
                briefings = batch.env.briefings if batch.env.task.scenario.redraw else features.briefings
                for env in np.flatnonzero(restarted[rows]).tolist():
                    features.restart(env, briefings[env])
            table = features(obs)
            people[rows, : table.shape[1]], places[rows] = table, places_of(features.briefings, obs)
        return {"people": people, "places": places}

    def close(self) -> None:
        for batch in self.batches:
            batch.close()


def _one(obs: Observation, env: int) -> Observation:
    return {name: values[env] for name, values in obs.items()}
