"""Features for an agent that also keeps people at home and paces a stock: `belief`'s rule, and what it may miss.

Stored agents depend on these definitions: change them only under a new kind's name.
"""

from collections.abc import Sequence

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import testable
from epigym.support.arrays import Array, Observation

from .common.filtering import BatchFilter, control, rows
from .common.graph import Graph, roles_in
from .common.scales import Column, as_table, community_mean, fading, log_scale, lowest_picked, places_column
from .raw_features import RAW

MARGINS = (1, 2)  # the columns that are positive where `belief` would test, and where it would keep at home


def _large_groups(briefing: Briefing) -> Array:
    """Return each person's number of large groups, in standard deviations from their community's mean."""
    counts = roles_in(briefing.community)
    scaled: Array = (counts - counts.mean()) / (counts.std() + 0.2)
    return scaled.clip(-2, 2)


class ControlFeatures:
    """The features of a batch of episodes with equally many people. Give it each morning once, in order."""

    names: tuple[str, ...] = (
        *("testable", "test_margin", "home_margin"),
        *("ill", "reach", "hazard", "days_untested", "own_positive", "large_groups", "onsets_nearby"),
        *("day", "stock_left", "prevalence", "susceptible", "recent_onsets", "recent_positives", "waning"),
        *("delay", "delay_by_day", "delay_by_large_groups", "delay_by_onsets_nearby"),
    )

    def __init__(self, briefings: Sequence[Briefing]) -> None:
        self.filter = BatchFilter(briefings, threads=1)
        self.briefings = self.filter.briefings
        self._large_groups = np.array([_large_groups(briefing) for briefing in briefings], np.float32)
        self._graph: Graph | None = None

    def restart(self, env: int, briefing: Briefing) -> None:
        self.filter.restart(env, briefing)
        self._large_groups[env], self._graph = _large_groups(briefing), None

    def __call__(self, obs: Observation) -> Array:
        """Return the features, of shape (environments, N, features)."""
        self.filter.update(obs)
        return as_table([*self._beliefs_rule(obs), *self._corrections(obs)], obs["quarantined"].shape)

    def _beliefs_rule(self, obs: Observation) -> list[Column]:
        free = testable(obs)
        for_tests = control.margins_for_tests(self.filter, obs, control.BY_CALENDAR) * free
        tested = for_tests >= lowest_picked(for_tests, places_column(self.briefings, obs, evenly=False))
        if "stock" in obs:
            tested &= for_tests > 1
        for_home = control.margins_for_home(self.filter, tested, control.BY_CALENDAR)
        return [free, 0.5 * np.log(for_tests.clip(1e-3)), 0.5 * np.log(for_home.clip(1e-3))]

    def _corrections(self, obs: Observation) -> list[Column]:
        if self._graph is None:
            self._graph = Graph([briefing.community for briefing in self.briefings])
        estimates = self.filter.estimates.swapaxes(0, 1)
        onsets, positives = fading(obs["since_symptoms"], 6), fading(obs["since_positive"], 6)
        onsets_nearby = log_scale(self._graph.pass_messages([onsets])[0].clip(0) + 0.02, 0.1)
        day, frictions = RAW["day"](obs), [briefing.frictions for briefing in self.briefings]
        delay = np.array([[min(each.result_delay / 2, 2)] for each in frictions], np.float32)
        return [
            log_scale(estimates[rows.ILL] + 1e-3, 0.05),
            log_scale(estimates[rows.REACH] + 0.01, 0.2),
            log_scale(estimates[rows.HAZARD] + 3e-4, 0.005),
            0.5 * RAW["days_untested"](obs),
            2 * positives,
            self._large_groups,
            onsets_nearby,
            # These are the same for everyone in a community.
            day,
            RAW["stock"](obs),  # above 0 while it is ahead of an even pace
            log_scale(community_mean(estimates[rows.ILL]) + 1e-3, 0.02),
            4 * community_mean(estimates[rows.SUSCEPTIBLE]) - 3,
            log_scale(community_mean(onsets) + 0.003, 0.01),
            log_scale(community_mean(positives) + 0.003, 0.02),
            np.array([[each.immunity_days is not None] for each in frictions]),
            # These let a linear score follow another rule where results come late.
            *(delay * column for column in (1, day, self._large_groups, onsets_nearby)),
        ]
