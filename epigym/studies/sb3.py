"""Playing models that have Stable-Baselines3's `predict`. The library is imported only if it is in use."""

import copy
import inspect
import warnings
from itertools import takewhile
from typing import Any

import numpy as np
from gymnasium import spaces

from epigym.errors import InputError


def is_model(agent: Any) -> bool:
    return callable(getattr(agent, "predict", None)) and not isinstance(agent, type)


def is_vec_env(env: Any) -> bool:
    return hasattr(type(env), "step_wait") and hasattr(type(env), "env_method")


def is_vec_normalize(wrapper: Any) -> bool:
    return hasattr(type(wrapper), "normalize_obs")


def normalized(env: Any, statistics: Any) -> Any:
    """Put `env` under a frozen copy of a `VecNormalize`."""
    from stable_baselines3.common.vec_env import DummyVecEnv

    batch = env if is_vec_env(env) else DummyVecEnv([lambda: env])
    if not statistics.norm_obs:
        return batch
    _check_observations(statistics.observation_space, batch.observation_space)
    normalizer = copy.copy(statistics)  # this leaves its env behind
    normalizer.training = False
    normalizer.set_venv(batch)
    return normalizer


def _layers(env: Any) -> list[Any]:
    """List a `VecEnv` and the ones that it wraps, outermost first."""
    return [env, *_layers(vars(env).get("venv"))] if is_vec_env(env) else []


def _normalizers(env: Any) -> list[Any]:
    return list(filter(is_vec_normalize, _layers(env)))


class Model:
    """A model, and how it expects to be played."""

    def __init__(self, model: Any, deterministic: bool) -> None:
        self.predictor, self.deterministic = model, deterministic
        self.keywords = set(inspect.signature(model.predict).parameters)
        if not deterministic and "deterministic" not in self.keywords:
            raise InputError("deterministic=False: this model's predict() takes no such argument")
        self._normalizer = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
        above = takewhile(lambda each: not is_vec_normalize(each), _layers(getattr(model, "env", None)))
        self._above_normalizer = {type(each).__name__ for each in above}
        self._saw_normalized = _last_saw_normalized_observations(model)

    def __getstate__(self) -> dict[str, Any]:
        """Send only the network to a worker: an algorithm holds its envs and open logs."""
        is_stock = self.predictor.predict.__module__.startswith(("stable_baselines3.", "sb3_contrib."))
        explores = not self.deterministic and hasattr(self.predictor, "exploration_rate")
        if not is_stock or explores:  # then the network alone would play differently
            return vars(self)
        return vars(self) | {"predictor": getattr(self.predictor, "policy", self.predictor)}

    def as_in_training(self, env: Any) -> Any:
        """Put the model's own `VecNormalize` back where it lay among the env's wrappers."""
        if _normalizers(env):
            return env
        if self._normalizer is not None:
            if not self._normalizer.norm_obs:  # scaled rewards do not change how it plays
                return env
            above = list(
                takewhile(lambda each: type(each).__name__ in self._above_normalizer, _layers(env)[:-1])
            )
            if not above:
                return normalized(env, self._normalizer)
            above[-1].venv = normalized(above[-1].venv, self._normalizer)
            return env
        if self._saw_normalized is None:
            warnings.warn(
                "this model was trained under VecNormalize, and load(path, env) has dropped the sign of whether that"
                " scaled its observations. If it did, pass"
                " wrap=lambda env: VecNormalize.load(PATH, DummyVecEnv([lambda: env]))",
                stacklevel=2,
            )
        if self._saw_normalized:
            raise InputError(
                "this model was trained under VecNormalize, whose statistics are not in its file: pass"
                " wrap=lambda env: VecNormalize.load(PATH, DummyVecEnv([lambda: env]))"
            )
        return env


def _last_saw_normalized_observations(model: Any) -> bool | None:
    """Look at the last observations that a model's file keeps, its only trace of `VecNormalize`. None if unsure."""
    if getattr(model, "_last_original_obs", None) is None:
        return False
    last = getattr(model, "_last_obs", None)
    return None if last is None else not model.observation_space.contains(_first(last))


class ModelPlayer:
    def __init__(self, model: Model, env: Any) -> None:
        self._model, self._env = model, env
        _check_actions(getattr(model.predictor, "action_space", None), env.action_space)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._state: Any = None
        self._starting = True
        if isinstance(space := getattr(self._model.predictor, "action_space", None), spaces.Space):
            space.seed(seed)  # DQN explores with this generator

    def act(self, obs: Any) -> Any:
        offered = {
            "state": self._state,
            "episode_start": np.array([self._starting]),
            "deterministic": self._model.deterministic,
        }
        arguments = {name: value for name, value in offered.items() if name in self._model.keywords}
        if "action_masks" in self._model.keywords and self._env.has_wrapper_attr("action_masks"):
            arguments["action_masks"] = self._env.get_wrapper_attr("action_masks")()
        try:
            predicted = self._model.predictor.predict(obs, **arguments)
        except Exception:
            # Only now, as some networks work on other sizes than their own.
            own_space = getattr(self._model.predictor, "observation_space", None)
            _check_observations(own_space, self._env.observation_space)
            raise
        action, self._state = predicted if isinstance(predicted, tuple) else (predicted, None)
        self._starting = False
        return action


def _check_actions(trained: Any, offered: Any) -> None:
    both_scores = isinstance(trained, spaces.Box) and isinstance(offered, spaces.Box)
    if trained is None or both_scores or trained == offered:
        return
    if type(trained) is type(offered):
        raise InputError(
            f"this model's weights fit one size only: its actions are {trained}, and here they are {offered}"
        )
    raise InputError(
        f"this model's actions are {type(trained).__name__}, and the env's are {type(offered).__name__}: pass the"
        " wrappers that it was trained under, such as wrap=epigym.OnePickPerStep or wrap=epigym.IndexActions"
    )


def _check_observations(trained: Any, offered: Any) -> None:
    if trained is None:
        return
    old, new = _shapes(trained), _shapes(offered)
    for key in old:
        if key in new and old[key] != new[key]:
            raise InputError(
                f"this model's weights fit one size only: it was trained where {key} has shape {old[key]}, and here"
                f" it has {new[key]}. Train one for each size, or use a network that scores each person alike,"
                " such as epigym.agents.TopBPolicy"
            ) from None
    if old.keys() != new.keys():
        odd = ", ".join(sorted(old.keys() ^ new.keys())[:4])
        raise InputError(
            f"this model was trained on other observations (only one side has {odd}): pass the wrappers that it"
            " was trained under as wrap=, and give the env the same frictions"
        ) from None


def _shapes(space: Any) -> dict[str, Any]:
    if isinstance(space, spaces.Dict):
        return {key: part.shape for key, part in space.items()}
    return {"the flat observation": space.shape}


def _first(batch: Any) -> Any:
    return {key: values[0] for key, values in batch.items()} if isinstance(batch, dict) else batch[0]


class OneEnv:
    """A `VecEnv` of one environment, with Gymnasium's methods. Its `VecNormalize` stops learning."""

    def __init__(self, batch: Any) -> None:
        if batch.num_envs != 1:
            raise InputError(f"wrap: expected a VecEnv of the one env that it is given, got {batch.num_envs}")
        for normalizer in _normalizers(batch):
            normalizer.training = False
        self._batch = batch
        self.observation_space, self.action_space = batch.observation_space, batch.action_space

    def reset(self, *, seed: int) -> tuple[Any, dict[str, Any]]:
        self._batch.seed(seed)
        return _first(self._batch.reset()), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        obs, rewards, ended, infos = self._batch.step(np.asarray(action)[None])
        return _first(obs), float(rewards[0]), bool(ended[0]), False, infos[0]

    def has_wrapper_attr(self, name: str) -> bool:
        return bool(self._batch.has_attr(name))

    def get_wrapper_attr(self, name: str) -> Any:
        return self._batch.get_attr(name)[0]
