"""The `belief` policy tests where the filter expects a test to avert most infections."""

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import check_morning, places_of
from epigym.policies.batch_policy import BatchPolicy, Environments
from epigym.policies.policy import Policy, seeded_generator
from epigym.support.arrays import Array, Observation

from .control import TUNED, Constants, fewest_tests, home_gains, margins_for_home, margins_for_tests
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


def _actions(
    belief: BatchFilter, obs: Observation, top_b: TopB, keys: list[int], constants: Constants
) -> Array:
    """Return the (envs, N) actions, or (envs, 2N) under `stay_home`. `keys` break each env's ties."""
    places, stay_home = places_of(belief.briefings, obs), belief.briefings[0].stay_home
    if not stay_home and "stock" not in obs:
        return top_b(belief_scores(belief), obs, places, keys)
    margins = margins_for_tests(belief, obs, constants)
    tests = top_b(margins, obs, places, keys)
    if "stock" in obs:
        is_wanted = margins > 1
        if (fewest := fewest_tests(belief, obs, constants)).max() >= 1:
            count = (tests > 0).sum(axis=1, keepdims=True)
            is_wanted |= (1 - tests) * count + 1 <= fewest  # the scores fall from 1 in steps of 1 / count
        tests *= is_wanted
    return np.hstack([tests, margins_for_home(belief, tests > 0, constants) > 1]) if stay_home else tests


class BatchBelief(BatchPolicy):
    """This is `Belief` for a vector env. Each env acts as a single one does, on any number of threads."""

    constants = TUNED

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
        return _actions(self.filter, obs, self._top_b, keys, self.constants)


class Belief(Policy):
    """Tests by a Bayesian filter. After `act`, `filter.ill` is each person's chance of being ill."""

    batched = BatchBelief
    constants = TUNED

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
        check_morning(obs)
        return _actions(self.filter.batch, obs, self._top_b, [self._tie_key + day], self.constants).ravel()

    def home_gains(self, action: Array) -> Array:
        """Return the infections that keeping each person at home today would avert, given today's `action`."""
        tested = action[: self.briefing.community.n_people] > 0
        gains: Array = home_gains(self.filter.batch, tested, self.constants)[0]
        return gains
