"""The observation as a graph, for graph networks."""

from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from epigym.data.community import Community
from epigym.errors import InputError
from epigym.sim.observation import CONSTANT_KEYS, KEYS
from epigym.support.arrays import Array, Observation

TO_GROUP, TO_PERSON = 0, 1  # an edge's kind
Graphs = tuple[spaces.GraphInstance, ...]


class _Structure(NamedTuple):
    """This part of the graph stays the same all episode."""

    n_people: int
    n_groups: int
    links: Array
    kinds: Array


def _structure(community: Community) -> _Structure:
    people, groups = community.incidence.nonzero()
    to_groups = np.column_stack([people, community.n_people + groups]).astype(np.int64)
    kinds = np.repeat(np.array([TO_GROUP, TO_PERSON], np.int64), len(to_groups))
    return _Structure(
        community.n_people, community.n_groups, np.vstack([to_groups, to_groups[:, ::-1]]), kinds
    )


def _features_and_space(inner: gymnasium.Space[Any]) -> tuple[tuple[str, ...], spaces.Graph]:
    if not isinstance(inner, spaces.Dict) or "quarantined" not in inner.spaces:
        raise InputError("GraphObservation needs the env's own observations: apply it before other wrappers")
    boxes: dict[str, Any] = {key: box for key, box in inner.items() if not key.startswith("member_")}
    low = np.array([0, *(box.low.min() for box in boxes.values())], np.float32)
    high = np.array([1, *(box.high.max() for box in boxes.values())], np.float32)
    return ("is_person", *boxes), spaces.Graph(spaces.Box(np.minimum(low, 0), high), spaces.Discrete(2))


def _owner(key: str, values: Array) -> str:
    """Say whether a key is per person, per group or per day. A wrapper's key goes by its name and size."""
    if key in KEYS:
        return KEYS[key].per
    if key.startswith("group_"):
        return "group"
    return "day" if len(values) == 1 and key != "picked" else "person"


def _graph(obs: Observation, structure: _Structure, feature_names: tuple[str, ...]) -> spaces.GraphInstance:
    nodes = np.zeros((structure.n_people + structure.n_groups, len(feature_names)), np.float32)
    rows = {"person": nodes[: structure.n_people], "group": nodes[structure.n_people :], "day": nodes}
    rows["person"][:, 0] = 1
    for column, key in enumerate(feature_names[1:], start=1):
        owners = rows[_owner(key, obs[key])]
        owners[:, column] = obs[key][: len(owners)]  # a group key may be padded
    return spaces.GraphInstance(nodes, structure.kinds.copy(), structure.links.copy())


class GraphObservation(
    gymnasium.ObservationWrapper[spaces.GraphInstance, Any, Observation],
    gymnasium.utils.RecordConstructorArgs,
):
    """This wrapper gives the observation as a `gymnasium.spaces.Graph` of people, groups and memberships.

    - `nodes`, (N + G, features): the people in the action's order, then the groups. `feature_names` names
      the columns: `is_person`, then the env's keys. A person's keys are 0 for groups, and a group's are 0
      for people; keys of the whole day, such as `budget`, are the same for all.
    - `edge_links`, (2 x memberships, 2): from and to. Each membership has an edge either way.
    - `edges`: 0 from a person to a group, 1 from a group to a person.

    Where each episode has its own community, the numbers of groups and edges change with it. On a batch from
    `gym.make_vec`, it gives a tuple with a graph for each environment.
    """

    def __new__(cls, env: Any = None, *arguments: Any, **named: Any) -> Any:
        return _BatchOfGraphs(env) if isinstance(env, VectorEnv) else super().__new__(cls)

    def __init__(self, env: gymnasium.Env[Observation, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.feature_names, self.observation_space = _features_and_space(env.observation_space)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[spaces.GraphInstance, dict[str, Any]]:
        inner: gymnasium.Env[Any, Any] = self.env
        obs, info = inner.reset(seed=seed, options=options)
        self._structure = _structure(self.env.get_wrapper_attr("briefing").community)
        return self.observation(obs), info

    def observation(self, observation: Observation) -> spaces.GraphInstance:
        return _graph(observation, self._structure, self.feature_names)


class _BatchOfGraphs(VectorWrapper):
    """This is `GraphObservation` on a batch."""

    def __init__(self, envs: VectorEnv[Any, Any, Any]) -> None:
        super().__init__(envs)
        self.feature_names, self.single_observation_space = _features_and_space(envs.single_observation_space)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._structures: dict[int, _Structure] = {}

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Graphs, dict[str, Any]]:
        return self._converted(*self.env.reset(seed=seed, options=options))

    def step(self, actions: Any) -> tuple[Graphs, Any, Any, Any, dict[str, Any]]:
        obs, rewards, terminated, truncated, info = self.env.step(actions)
        graphs, info = self._converted(obs, info)
        return graphs, rewards, terminated, truncated, info

    def _converted(self, obs: Observation, info: dict[str, Any]) -> tuple[Graphs, dict[str, Any]]:
        ended = self._structures  # a final observation belongs to the episode before
        if not ended or not obs["day"].all():
            self._begin_episodes(obs)
        for env, final in enumerate(info.get("final_obs", ())):
            if final is not None:
                info["final_obs"][env] = _graph(final, (ended or self._structures)[env], self.feature_names)
        nodes = self._constants.copy()
        for column, key, rows in self._changing:
            nodes[:, rows, column] = obs[key][:, : nodes.shape[1] - (rows.start or 0)]
        return tuple(
            spaces.GraphInstance(table[: each.n_people + each.n_groups], each.kinds.copy(), each.links.copy())
            for table, each in zip(nodes, self._structures.values(), strict=True)
        ), info

    def _begin_episodes(self, obs: Observation) -> None:
        """Take the new episodes' structures, and fill the columns that stay the same until the next reset."""
        core: Any = self.env.unwrapped
        briefings, starting = (
            core.call("briefing"),
            np.flatnonzero((obs["day"][:, 0] == 0) | (not self._structures)),
        )
        self._structures = self._structures | {
            env: _structure(briefings[env].community) for env in starting.tolist()
        }
        n_people, n_groups = (
            obs["quarantined"].shape[1],
            max(each.n_groups for each in self._structures.values()),
        )
        rows_of = {"person": slice(n_people), "group": slice(n_people, None), "day": slice(None)}
        self._constants = np.zeros((self.num_envs, n_people + n_groups, len(self.feature_names)), np.float32)
        self._constants[:, :n_people, 0] = 1
        self._changing: list[tuple[int, str, slice]] = []
        for column, key in enumerate(self.feature_names[1:], start=1):
            rows = rows_of[_owner(key, obs[key][0])]
            if key in CONSTANT_KEYS:
                self._constants[:, rows, column] = obs[key][:, : n_people + n_groups - (rows.start or 0)]
            else:
                self._changing.append((column, key, rows))
