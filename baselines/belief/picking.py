"""`belief` picks with the simulator's compiled top-B, since `Policy.pick` would take as long as the filter."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epigym.env.spaces import testable
from epigym.sim._jit.compiled import entry
from epigym.sim.arrays import Scratch
from epigym.sim.layout import make_scratch
from epigym.sim.testing import choose_highest, sort_by_keys
from epigym.support.arrays import Array, Observation

from .arithmetic import compiled_once
from .observations import checked


@compiled_once
@entry
def _rank(bits: Array, eligible: Array, places: Array, keys: Array, scratch: Scratch, actions: Array) -> None:
    for env in range(len(actions)):
        if places[env] > 0:
            for person in range(len(scratch.ranks)):
                scratch.ranks[person] = max(bits[env, person], 0) + 1 if eligible[env, person] else 0
            count = choose_highest(scratch, places[env], np.uint64(keys[env]), True)
            sort_by_keys(scratch, count)
            for index in range(count):
                actions[env, scratch.people[index]] = (count - index) / count


class TopB:
    """Gives each env's best `places` of the free distinct positive scores, with ties broken by its key."""

    def __init__(self, n_people: int) -> None:
        self._n_people, self._scratch = n_people, make_scratch(n_people, 0)

    def __reduce__(self) -> Any:
        return TopB, (self._n_people,)  # the working space holds views, which a copy would part

    def __call__(self, scores: Array, obs: Observation, places: Sequence[int], keys: Sequence[int]) -> Array:
        """Return the actions for these (envs, N) float32 scores. A single env's observation has no first axis."""
        shape = scores.shape if np.ndim(obs["day"]) > 1 else scores.shape[1:]
        for key in ("quarantined", *(key for key in ("follow_up", "participates") if key in obs)):
            checked(obs, key, shape)
        bits = scores.view(np.int32)  # they order as float32 numbers do, where those are positive
        eligible = np.ascontiguousarray(testable(obs)).reshape(scores.shape)
        actions = np.zeros(scores.shape, np.float32)
        _rank(bits, eligible, np.array(places), np.array(keys), self._scratch, actions)
        return actions
