"""What every kind of features offers for a batch, and the same for one episode at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, Protocol

import gymnasium
import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import check_observation, day_of
from epigym.errors import InputError, unknown
from epigym.support.arrays import Array, Observation

from .common.filtering import BatchFilter
from .common.scales import places_column
from .control_features import ControlFeatures
from .group_features import GroupFeatures
from .hand_features import BELIEF_FEATURES, GRAPH_FEATURES, HandFeatures
from .raw_features import RawFeatures


class BatchFeatures(Protocol):
    """A kind of features for a batch. The first is 1 for the people who can be tested."""

    names: tuple[str, ...]
    briefings: list[Briefing]

    @property
    def filter(self) -> BatchFilter | None: ...

    def restart(self, env: int, briefing: Briefing) -> None: ...

    def __call__(self, obs: Observation) -> Array: ...


FeatureMaker = Callable[[Sequence[Briefing]], BatchFeatures]
Kind = Literal["raw", "groups", "graph", "belief", "control"]
# Each kind's names of features, and what computes them.
KINDS: dict[str, tuple[tuple[str, ...], FeatureMaker]] = {
    "raw": (RawFeatures.names, RawFeatures),
    "groups": (GroupFeatures.names, GroupFeatures),
    "graph": (GRAPH_FEATURES, partial(HandFeatures, reads_filter=False)),
    "belief": (GRAPH_FEATURES + BELIEF_FEATURES, HandFeatures),
    "control": (ControlFeatures.names, ControlFeatures),
}


def batch_features(briefings: Sequence[Briefing], kind: Kind | FeatureMaker) -> BatchFeatures:
    if callable(kind):
        return kind(briefings)
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(unknown("kind of features", kind, KINDS))
    _, make = KINDS[kind]
    return make(briefings)


def paces_stock(features: BatchFeatures) -> bool:
    """Say whether an agent on these features decides how fast to spend a stock. The others spread it evenly."""
    return isinstance(features, ControlFeatures)


def limits_of(features: BatchFeatures, obs: Observation) -> Observation:
    """Return `places`, how many people each action can pick, and `stock` if the agent may pick fewer to save it."""
    if not paces_stock(features):
        return {"places": places_column(features.briefings, obs)}
    return {
        "places": places_column(features.briefings, obs, evenly=False),
        "stock": obs.get("stock", np.zeros_like(obs["day"])),
    }


def _as_batch(obs: Observation) -> Observation:
    return {key: np.asarray(values)[None] for key, values in obs.items()}


class PersonFeatures:
    """This turns each morning's observation of one episode into an (N, features) array.

    Showing a day again changes nothing, and going back in time starts a new episode.
    """

    def __init__(self, briefing: Briefing, kind: Kind | FeatureMaker = "belief") -> None:
        self.batch = batch_features([briefing], kind)
        self.briefing = briefing
        self._day, self._prevalence = -1, 0.0
        self._table: Array = np.zeros(0, np.float32)

    def reset(self, briefing: Briefing) -> None:
        """The next observation begins an episode with this briefing."""
        self.briefing, self._day, self._prevalence = briefing, -1, 0.0

    def assume_outbreak(self, prevalence: float) -> None:
        """The next episode opens with about this share of the people ill."""
        self._prevalence = prevalence

    def __call__(self, obs: Observation) -> Array:
        check_observation(self.briefing, obs)
        day = day_of(self.briefing, obs)
        if day == self._day > 0:
            return self._table.copy()
        if day <= self._day or self._day < 0:
            self._begin()
        if day > self._day + 1:
            gymnasium.logger.warn("an agent was not shown every day's observation, and will play less well")
        self._table, self._day = self.batch(_as_batch(obs))[0], day
        return np.array(self._table)

    def limits(self, obs: Observation) -> Observation:
        """Return `limits_of` this morning."""
        return {key: values[0] for key, values in limits_of(self.batch, _as_batch(obs)).items()}

    def _begin(self) -> None:
        self.batch.restart(0, self.briefing)
        self._day = -1
        if self._prevalence and self.batch.filter:
            self.batch.filter.assume_outbreak(0, self._prevalence)
