"""What a simulator of the epidemic must do to stand behind the env. docs/development.md has an example."""

from typing import NamedTuple, Protocol

import numpy as np

from epigym.data.task import Task
from epigym.support.arrays import Array, Floats


class Health(NamedTuple):
    """Each array has an entry for every person, as of this morning."""

    stages: Array  # their `State`
    reports: Array  # has symptoms and says so, which is where the friction `unreported_symptoms` applies
    spread: Floats  # how infectious they are, or would be


class Infections(NamedTuple):
    """These people, given by index, were infected today."""

    external: Array
    internal: Array
    sources: Array | None = None  # of the internal ones; without them, `infected_after_release` stays 0


class Backend(Protocol):
    """A backend runs one episode's epidemic. It never sees a test, an action or an observation.

    Each day has a call of `morning` and then one of `transmit`. `whereabouts` holds `MIXING`, `AT_HOME`,
    `LEAVING` or `ISOLATING` (from `epigym.sim.types`) for each person. Someone at home meets only
    `task.home_groups`, and is still exposed outside.
    """

    def __init__(self, task: Task, seed: int, protection: Floats) -> None:
        """Begin an episode. A vaccine multiplies each person's susceptibility by their `protection`."""

    def morning(self, day: int) -> Health:
        """Advance every illness to the morning of `day`."""

    def transmit(self, day: int, whereabouts: Array) -> Infections:
        """Infect people from outside and in their groups. They are ill from the next morning."""

    def onward_infections(self, day: int, whereabouts: Array, wait: int) -> Floats:
        """Return, for each person, the infections that isolating them `wait` days from now would avert."""

    def reseed(self, day: int, seed: int, rng: np.random.Generator) -> None:
        """Keep the present, and draw the future from the new `seed` or from `rng`."""
