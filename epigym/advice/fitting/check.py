"""A predictive check simulates the fitted scenario, to see whether its outbreaks look like the observed one."""

from dataclasses import dataclass

import numpy as np

from epigym.data.community import Community
from epigym.data.scenario import Scenario
from epigym.env.vector import EpiTestVectorEnv
from epigym.support.arrays import Array, Floats

from .kinds import Kinds
from .types import NEVER

_PEOPLE_AT_ONCE = 100_000  # over the environments of a batch
_FEWEST_GROUPS = 3  # for a spread between them


def simulated_case_days(scenario: Scenario, runs: int, seed: int, tests_a_day: int = 0) -> Array:
    """Return, by run and person, the day of the first symptoms or positive, or NEVER. Tests go out at random."""
    people = scenario.community.n_people
    batches = -(-runs * people // _PEOPLE_AT_ONCE)
    size = -(-runs // batches)
    env = EpiTestVectorEnv(
        size,
        scenario,
        tests_a_day,
        frictions={"pool_size": 1, "result_delay": 0, "participation": 1, "index_cases": 0},
    )
    anybody, found = np.ones((size, people), np.float32), []
    for first in range(0, runs, size):
        obs, _ = env.reset(seed=seed + first)
        days = np.full((size, people), NEVER, np.int32)
        for day in range(env.task.days):
            shows = obs["symptomatic"] > 0
            obs = env.step(anybody)[0]
            if tests_a_day:
                shows |= obs["test_result"] > 0
            np.minimum(days, day, out=days, where=shows)
        found.append(days)
    env.close()
    return np.concatenate(found)[:runs]


@dataclass(frozen=True)
class Band:
    """A band sets something observed beside the median and the middle 90% of its simulated values."""

    observed: Floats
    low: Floats
    median: Floats
    high: Floats

    @classmethod
    def of(cls, values: Array) -> "Band":
        """Make the band of `values`, whose first row is observed and whose other rows are simulated."""
        low, median, high = np.quantile(values[1:], [0.05, 0.5, 0.95], axis=0)
        return cls(values[0], low, median, high)

    @property
    def inside(self) -> Array:
        return np.asarray((self.low <= self.observed) & (self.observed <= self.high))

    @property
    def verdict(self) -> str:
        return "inside" if self.inside else "below" if self.observed < self.low else "above"


@dataclass(frozen=True)
class Clustering:
    """Clustering is how the share of members who were cases differs between the groups of one kind."""

    ranked: Band  # (groups,) from the worst hit
    sd: Band


@dataclass(frozen=True)
class Check:
    runs: int
    attack_rate: Band
    daily: Band  # (days,) new cases
    weekly: Band  # (weeks,)
    so_far: Band  # (days,)
    by_kind: dict[str, Clustering]


def compare(community: Community, kinds: Kinds, observed: Array, simulated: Array, days: int) -> Check:
    case_days = np.vstack([observed, simulated])
    is_case = case_days < days
    daily = np.array([np.bincount(row[row < days], minlength=days) for row in case_days])
    by_kind = {}
    for kind, name in enumerate(kinds.names):
        groups = np.flatnonzero((kinds.of_group == kind) & (community.group_sizes > 1))
        if len(groups) >= _FEWEST_GROUPS:
            rates = (is_case @ community.incidence[:, groups]) / community.group_sizes[groups]
            by_kind[name] = Clustering(Band.of(np.sort(rates)[:, ::-1]), Band.of(rates.std(axis=1)))
    return Check(
        runs=len(simulated),
        attack_rate=Band.of(is_case.mean(axis=1)),
        daily=Band.of(daily),
        weekly=Band.of(np.add.reduceat(daily, np.arange(0, days, 7), axis=1)),
        so_far=Band.of(daily.cumsum(axis=1)),
        by_kind=by_kind,
    )
