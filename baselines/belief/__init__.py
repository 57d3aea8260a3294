"""The `belief` policy tests where the filter expects a test to avert most infections."""

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import places_of, places_today
from epigym.policies.batch_policy import BatchPolicy, Environments
from epigym.policies.policy import Policy, seeded_generator
from epigym.support.arrays import Array, Observation

from .filters import BatchFilter, BeliefFilter
from .picking import TopB
from .records import GAIN_NOW, GAIN_TOMORROW, REACH

__all__ = ["BatchBelief", "BatchFilter", "Belief", "BeliefFilter", "belief_scores"]

# The share of what tomorrow's test would gain that is not credited to today's. It is the best of
# 0, 0.5, 0.75, 0.9, 0.95, 0.98 and 1 on seeds that no evaluation uses. Stored agents see the score too.
PATIENCE = np.float32(0.98)
_LEAST_REACH = np.float32(1e-6)  # so that people without colleagues are still ranked


def belief_scores(belief: BeliefFilter | BatchFilter) -> Array:
    """Return, for each person, the infections that testing them tomorrow instead of today would cost."""
    estimates = belief.estimates
    scores: Array = estimates[..., GAIN_NOW, :] - PATIENCE * estimates[..., GAIN_TOMORROW, :]
    scores *= estimates[..., REACH, :] + _LEAST_REACH
    return scores


def _tie_key(rng: np.random.Generator) -> int:
    """Draw the key that breaks an episode's ties, once the day is added to it."""
    return int(rng.integers(2**62))


class BatchBelief(BatchPolicy):
    """This is `Belief` for a vector env. Each env acts as a single one does, on any number of threads."""

    def __init__(self, envs: Environments) -> None:
        super().__init__(envs)
        self.filter = BatchFilter(self.briefings, envs.threads)
        self._top_b = TopB(self.briefings[0].community.n_people)
        self.reset()

    def reseed(self, seeds: list[int | None]) -> None:
        self._generators = [seeded_generator(seed) for seed in seeds]
        self._tie_keys = [0] * len(seeds)

    def begin_episode(self, env: int, briefing: Briefing) -> None:
        self.filter.restart(env, briefing)
        self._tie_keys[env] = _tie_key(self._generators[env])

    def act_on_all(self, obs: Observation) -> Array:
        self.filter.update(obs)
        keys = [key + day for key, day in zip(self._tie_keys, self.filter.days, strict=True)]
        return self._top_b(belief_scores(self.filter), obs, places_of(self.briefings, obs), keys)


class Belief(Policy):
    """Tests by a Bayesian filter. After `act`, `filter.ill` is each person's chance of being ill."""

    batched = BatchBelief

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.filter, self._top_b = BeliefFilter(briefing), TopB(briefing.community.n_people)
        self._tie_key: int | None = None

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.filter.reset()
        self._tie_key = None

    def assume_outbreak(self, prevalence: float) -> None:
        """Make day 0 find about this share of the people without symptoms ill. Call it after `reset`."""
        self.filter.assume_outbreak(prevalence)

    def act(self, obs: Observation) -> Array:
        self.filter.update(obs)
        day = self.filter.day
        if self._tie_key is None or day == 0:
            self._tie_key = _tie_key(self.rng)
        places = places_today(self.briefing, obs)
        return self._top_b(belief_scores(self.filter), obs, [places], [self._tie_key + day])
