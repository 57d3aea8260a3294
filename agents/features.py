"""Wrappers that show a learner a table of features, with a row per person."""

from os import PathLike
from typing import Any

import gymnasium
from gymnasium import spaces

from epigym.data.task import Briefing, Task
from epigym.errors import InputError, brief
from epigym.policies.registry import agent_folder
from epigym.support.arrays import Array, Observation

from .common.scales import BOUND
from .person_features import BatchFeatures, FeatureMaker, Kind, PersonFeatures, paces_stock
from .trained import load_agent

Env = gymnasium.Env[Observation, Array]


class AnySizeBox(spaces.Box):
    """A box with a row per person, equal to such a box for any number of people.

    Stable-Baselines3 loads a model only into an env with equal spaces, and no weight of `TopBPolicy`
    depends on that number.
    """

    stay_home: bool | None = None  # of an action's box, if it is known: two scores a person are not one

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, spaces.Box) or {self.stay_home, getattr(other, "stay_home", None)} == {
            True,
            False,
        }:
            return False
        return (self.shape[1:], self.dtype, self.low.min()) == (other.shape[1:], other.dtype, other.low.min())


def check_history(task: Task) -> None:
    """Refuse a task whose observations the features cannot read."""
    if not task.history or task.fixed_obs:
        raise InputError(
            "features are made from the task's usual keys: leave out history=False and fixed_obs=True"
        )


def any_size_actions(briefing: Briefing) -> AnySizeBox:
    """Return the action's space, as one that is equal for any number of people."""
    space = AnySizeBox(-1, 1, (briefing.community.n_people * (1 + briefing.stay_home),))
    space.stay_home = briefing.stay_home
    return space


def feature_space(features: BatchFeatures) -> spaces.Dict:
    n_people = features.briefings[0].community.n_people
    boxes: dict[str, Any] = {
        "people": AnySizeBox(-BOUND, BOUND, (n_people, len(features.names))),
        "places": AnySizeBox(0, n_people, (1,)),
    }
    return spaces.Dict((boxes | {"stock": spaces.Box(0, 1, (1,))}) if paces_stock(features) else boxes)


class _PersonTable(gymnasium.ObservationWrapper[Observation, Array, Observation]):
    """The base of both wrappers. It passes on keys that wrappers below it add, such as `OnePickPerStep`."""

    def __init__(self, env: Env, kind: Kind | FeatureMaker) -> None:
        super().__init__(env)
        own: Any = env.unwrapped.observation_space
        shown: Any = env.observation_space.spaces if isinstance(env.observation_space, spaces.Dict) else {}
        if not hasattr(env.unwrapped, "briefing") or any(shown.get(key) != box for key, box in own.items()):
            raise InputError(
                f"{type(self).__name__} needs the env's own observations: apply it before other wrappers"
            )
        check_history(env.get_wrapper_attr("task"))
        self._features = PersonFeatures(env.get_wrapper_attr("briefing"), kind)
        self.feature_names: tuple[str, ...] = self._features.batch.names
        self._added = {key: box for key, box in shown.items() if key not in own.spaces}
        boxes = {**feature_space(self._features.batch), **self._added}
        self.observation_space: spaces.Space[Any] = spaces.Dict(boxes)
        if env.action_space == env.unwrapped.action_space:
            self.action_space = any_size_actions(env.get_wrapper_attr("briefing"))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        obs, info = self.env.reset(seed=seed, options=options)
        self._features.reset(self.env.get_wrapper_attr("briefing"))
        return self.observation(obs), info

    def observation(self, observation: Observation) -> Observation:
        people = self._features(
            {key: values for key, values in observation.items() if key not in self._added}
        )
        if "picked" in self._added:
            people[observation["picked"] > 0, 0] = 0
        added = {key: observation[key] for key in self._added}
        return {"people": people, **self._features.limits(observation), **added}


class FeatureObservation(_PersonTable, gymnasium.utils.RecordConstructorArgs):
    """Observations for `TopBPolicy`: `people`, an (N, features) table, and `places`, how many to pick.

    `kind` is "belief", "control", or one of "raw", "groups" and "graph", which need no filter. `feature_names`
    names the columns; the first is 1 for the people who can be tested.
    """

    def __init__(self, env: Env, kind: Kind = "belief") -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, kind=kind)
        super().__init__(env, kind)


class MemoryObservation(_PersonTable, gymnasium.utils.RecordConstructorArgs):
    """Like `FeatureObservation`, but `people` holds the outputs and the memory of a trained network.

    `agent` is "gnn", or the folder of an agent that was trained like it. Its weights stay fixed.
    """

    def __init__(self, env: Env, agent: str | PathLike[str] = "gnn") -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, agent=str(agent))
        folder = agent_folder(agent)
        stored = load_agent(folder) if folder else None
        if stored is None or stored.architecture is None:
            raise InputError(
                f"agent: expected gnn or the folder of an agent with a memory, got {brief(agent)}"
            )
        super().__init__(env, stored.features)
