"""An env's `spec` that comes back from JSON whole, or says why it cannot."""

import os
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from enum import Enum
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from epigym.data.model import Model
from epigym.data.worlds import name_of
from epigym.env.rewards import REWARDS, Cost
from epigym.errors import InputError, brief
from epigym.support.schema import Schema

_ADVICE = {
    "scenario": "write it with epigym.save_community, and pass that path",
    "world": "define the class at the top of a module other than __main__",
    "reward": "use a reward's name or an epigym.Cost",
}


class NotJsonError(InputError, TypeError):
    """A `TypeError` too, which is what libraries expect of `to_json`."""


class JsonSpec(EnvSpec):
    def to_json(self) -> str:
        plain = {name: _plain(name, value) for name, value in self.kwargs.items()}
        return EnvSpec.to_json(replace(self, kwargs=plain))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EnvSpec) and vars(self) == vars(other)


class HasJsonSpec:
    """Gymnasium assigns `spec` once the env is made."""

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec is not None:
            spec = JsonSpec(**{each.name: getattr(spec, each.name) for each in fields(spec) if each.init})
        self._spec = spec


def _plain(argument: str, value: Any) -> Any:
    """The value in a form that JSON holds, and that the env reads as it reads the value itself."""
    if isinstance(value, Enum):
        value = value.value
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    elif isinstance(value, Schema):  # settings that were not given must still give way to a scenario's
        value = value.model_dump(mode="json", exclude_unset=not isinstance(value, Model))
    elif isinstance(value, os.PathLike):
        value = os.fspath(value)
    elif argument == "world" and isinstance(value, type) and _is_importable(value):
        value = name_of(value)
    elif type(value) is Cost:
        value = asdict(value)
    if isinstance(value, Mapping):
        return {_plain(argument, key): _plain(argument, item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(argument, item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    for name, reward in REWARDS.items():
        if value is reward:
            return name
    advice = _ADVICE.get(argument, "pass plain numbers, text, lists and mappings")
    raise NotJsonError(f"{argument}: JSON cannot hold {brief(value)}; {advice}")


def _is_importable(kind: type) -> bool:
    """Say whether another program would find the class by its name."""
    return kind.__module__ != "__main__" and "<locals>" not in kind.__qualname__
