"""Other styles of action, for algorithms that cannot give a score per person."""

import copy
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium import spaces

from epigym.data.task import Briefing
from epigym.env.spaces import places_today, testable
from epigym.errors import InputError, brief
from epigym.scenarios.loading import load_task
from epigym.support.arrays import Array, Observation

Env = gymnasium.Env[Observation, Array]


def _people(action: Any, n_people: int) -> Array:
    indices = np.ravel(action)
    if indices.size and (indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= n_people):
        raise InputError(f"action: expected person indices from 0 to {n_people - 1}, got {brief(action)}")
    return indices.astype(np.int64)


def _scores(people: Array, n_people: int) -> Array:
    """Earlier picks score higher; a repeated person keeps their first place."""
    scores = np.zeros(n_people, np.float32)
    np.maximum.at(scores, people, np.arange(len(people), 0, -1) / max(len(people), 1))
    return scores


def _most_picks(briefing: Briefing) -> int:
    """On the day with the most tests; at least 1, as a space cannot be empty."""
    tests = int(briefing.frictions.daily_budgets(briefing.budget, briefing.days).max())
    return max(min(tests * briefing.frictions.pool_size, briefing.community.n_people), 1)


class IndexActions(gymnasium.ActionWrapper[Observation, Array, Array], gymnasium.utils.RecordConstructorArgs):
    """The action is B person indices. A repeated or quarantined person wastes that test.

    If `reset(options=...)` lowers the budget, the first indices count. It cannot rise above B.
    """

    def __init__(self, env: Env) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        briefing = env.get_wrapper_attr("briefing")
        self._n_people = briefing.community.n_people
        self._length = self._counted = _most_picks(briefing)
        self.action_space = spaces.MultiDiscrete([self._n_people] * self._length)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if changes := {
            key: value for key, value in (options or {}).items() if key in ("budget", "frictions")
        }:
            needed = _most_picks(load_task(self.env.get_wrapper_attr("task"), **changes))
            if needed > self._length:
                raise InputError(
                    f"options: an action would need {needed} indices, and its space has {self._length}."
                    " Make the env with its largest budget, and lower it from there"
                )
        started = self.env.reset(seed=seed, options=options)
        self._counted = _most_picks(self.env.get_wrapper_attr("briefing"))
        return started

    def action(self, action: Array) -> Array:
        people = _people(action, self._n_people)
        return _scores(people[: self._counted] if self._counted < self._length else people, self._n_people)


class OnePickPerStep(
    gymnasium.Wrapper[Observation, Any, Observation, Array], gymnasium.utils.RecordConstructorArgs
):
    """The action is one person. The day passes, with its reward, once the budget is spent.

    The observation gains `picked` and `picks_left`. `action_masks()` marks the useful picks, as
    MaskablePPO expects; any other pick wastes that test, so unmasked agents such as DQN work too.
    """

    def __init__(self, env: Env) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._briefing = env.get_wrapper_attr("briefing")
        self._n_people = self._briefing.community.n_people
        self.action_space = spaces.Discrete(self._n_people)
        if (
            not isinstance(env.observation_space, spaces.Dict)
            or "quarantined" not in env.observation_space.spaces
        ):
            raise InputError(
                "OnePickPerStep needs the env's own observations: apply it before other wrappers"
            )
        added = {"picked": spaces.Box(0, 1, (self._n_people,)), "picks_left": spaces.Box(0, 1, (1,))}
        self.observation_space = spaces.Dict({**env.observation_space.spaces, **added})
        self._picks: list[int] = []
        self._idle_info: dict[str, Any] = {}  # as at the reset: empty, or with `fixed_info` the same keys

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        obs, info = self.env.reset(seed=seed, options=options)
        self._briefing = self.env.get_wrapper_attr("briefing")
        self._idle_info = copy.deepcopy(info)
        if getattr(self.env.unwrapped, "_cost", None):
            self._idle_info["cost"] = np.float64(0)
        self._begin_day(obs)
        return self._observation(), info

    def step(self, action: Any) -> tuple[Observation, SupportsFloat, bool, bool, dict[str, Any]]:
        self._picks.append(_people(action, self._n_people).item())
        if len(self._picks) < self._places:
            space = (
                self.env.get_wrapper_attr("reward_space")
                if self.env.has_wrapper_attr("reward_space")
                else None
            )
            nothing: Any = 0.0 if space is None else np.zeros(space.shape, space.dtype)
            return self._observation(), nothing, False, False, copy.deepcopy(self._idle_info)
        obs, reward, terminated, truncated, info = self.env.step(
            _scores(np.array(self._picks), self._n_people)
        )
        self._begin_day(obs)
        return self._observation(), reward, terminated, truncated, info

    def action_masks(self) -> Array:
        """All true when no pick is useful: a day still takes one step."""
        mask = testable(self._morning)
        mask[self._picks] = False
        return mask if mask.any() else ~mask

    def _begin_day(self, obs: Observation) -> None:
        self._morning, self._picks = obs, []
        self._places = min(places_today(self._briefing, obs), int(testable(obs).sum()))

    def _observation(self) -> Observation:
        picked = np.zeros(self._n_people, np.float32)
        picked[self._picks] = 1
        left = np.array([1 - len(self._picks) / self._places if self._places else 0], np.float32)
        return {name: values.copy() for name, values in self._morning.items()} | {
            "picked": picked,
            "picks_left": left,
        }
