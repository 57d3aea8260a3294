"""The observation as a graph, for graph networks."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from epigym.errors import InputError
from epigym.sim.keys import KEYS
from epigym.support.arrays import Array, Observation

TO_GROUP, TO_PERSON = 0, 1  # an edge's kind
_ADDED_KEYS = {"picked": "person"}  # by `OnePickPerStep`


class GraphObservation(
    gymnasium.ObservationWrapper[spaces.GraphInstance, Any, Observation],
    gymnasium.utils.RecordConstructorArgs,
):
    """The observation as a `gymnasium.spaces.Graph` of people, groups and memberships.

    - `nodes`, (N + G, features): the people in the action's order, then the groups. `feature_names` names
      the columns: `is_person`, then the env's keys. A person's keys are 0 for groups, and a group's are 0
      for people; keys of the whole day, such as `budget`, are the same for all.
    - `edge_links`, (2 x memberships, 2): from and to. Each membership has an edge either way.
    - `edges`: 0 from a person to a group, 1 from a group to a person.

    Where each episode has its own community, the numbers of groups and edges change with it.
    """

    def __init__(self, env: gymnasium.Env[Observation, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        inner = env.observation_space
        if not isinstance(inner, spaces.Dict) or "quarantined" not in inner.spaces:
            raise InputError(
                "GraphObservation needs the env's own observations: apply it before other wrappers"
            )
        boxes: dict[str, Any] = {key: box for key, box in inner.items() if not key.startswith("member_")}
        self.feature_names: tuple[str, ...] = ("is_person", *boxes)
        low = np.array([0, *(box.low.min() for box in boxes.values())], np.float32)
        high = np.array([1, *(box.high.max() for box in boxes.values())], np.float32)
        self.observation_space = spaces.Graph(spaces.Box(np.minimum(low, 0), high), spaces.Discrete(2))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[spaces.GraphInstance, dict[str, Any]]:
        inner: gymnasium.Env[Any, Any] = self.env
        obs, info = inner.reset(seed=seed, options=options)
        community = self.env.get_wrapper_attr("briefing").community
        self._n_people, self._n_groups = community.n_people, community.n_groups
        people, groups = community.incidence.nonzero()
        to_groups = np.column_stack([people, self._n_people + groups]).astype(np.int64)
        self._links: Array = np.vstack([to_groups, to_groups[:, ::-1]])
        self._kinds: Array = np.repeat(np.array([TO_GROUP, TO_PERSON], np.int64), len(to_groups))
        return self.observation(obs), info

    def observation(self, observation: Observation) -> spaces.GraphInstance:
        nodes = np.zeros((self._n_people + self._n_groups, len(self.feature_names)), np.float32)
        people, groups = nodes[: self._n_people], nodes[self._n_people :]
        people[:, 0] = 1
        for column, key in enumerate(self.feature_names[1:], start=1):
            values = observation[key]
            per = (
                KEYS[key].per
                if key in KEYS
                else _ADDED_KEYS.get(key, "day" if len(values) == 1 else "person")
            )
            if per == "group":
                groups[:, column] = values[: self._n_groups]  # the rest is padding
            elif per == "day":
                nodes[:, column] = values
            else:
                people[:, column] = values
        return spaces.GraphInstance(nodes, self._kinds.copy(), self._links.copy())
