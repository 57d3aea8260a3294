"""Features for an agent that also keeps people at home and paces a stock: `belief`'s rule, and what it may miss.

Stored agents depend on these definitions: change them only under a new kind's name.
"""

from collections.abc import Sequence

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import testable
from epigym.support.arrays import Array, Observation

from .common.filtering import BatchFilter, control, rows
from .common.scales import as_table, log_scale, lowest_picked, places_column
from .raw_features import RAW

CONTROL_FEATURES = (
    *("testable", "test_margin", "home_margin", "ill", "reach", "hazard", "days_untested", "at_home"),
    *("day", "stock_left", "prevalence", "susceptible", "reproduction_number", "delay", "waning"),
)
MARGINS = (1, 2)  # the columns that are positive where `belief` would test, and where it would keep at home


class ControlFeatures:
    """The features of a batch of episodes with equally many people. Give it each morning once, in order."""

    names: tuple[str, ...] = CONTROL_FEATURES

    def __init__(self, briefings: Sequence[Briefing]) -> None:
        self.filter = BatchFilter(briefings, threads=1)
        self.briefings = self.filter.briefings

    def restart(self, env: int, briefing: Briefing) -> None:
        self.filter.restart(env, briefing)

    def __call__(self, obs: Observation) -> Array:
        """Return the features, of shape (environments, N, features)."""
        self.filter.update(obs)
        estimates, free = self.filter.estimates.swapaxes(0, 1), testable(obs)
        for_tests = control.margins_for_tests(self.filter, obs) * free
        tested = for_tests >= lowest_picked(for_tests, places_column(self.briefings, obs, evenly=False))
        if "stock" in obs:
            tested &= for_tests > 1
        frictions = [briefing.frictions for briefing in self.briefings]
        columns = [
            free,
            0.5 * np.log(for_tests.clip(1e-3)),
            0.5 * np.log(control.margins_for_home(self.filter, tested).clip(1e-3)),
            log_scale(estimates[rows.ILL] + 1e-3, 0.05),
            log_scale(estimates[rows.REACH] + 0.01, 0.2),
            log_scale(estimates[rows.HAZARD] + 3e-4, 0.005),
            0.5 * RAW["days_untested"](obs),
            obs.get("at_home", 0.0),
            RAW["day"](obs),
            RAW["stock"](obs),  # above 0 while it is ahead of an even pace
            log_scale(estimates[rows.ILL].mean(axis=1, keepdims=True) + 1e-3, 0.02),
            4 * estimates[rows.SUSCEPTIBLE].mean(axis=1, keepdims=True) - 3,
            log_scale(self.filter.reproduction_numbers()[:, None] + 0.1, 2),
            np.array([[min(each.result_delay / 2, 2)] for each in frictions]),
            np.array([[each.immunity_days is not None] for each in frictions]),
        ]
        return as_table(columns, free.shape)
