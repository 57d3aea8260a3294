"""Features that pass this morning's observation over the groups, with no filter and no memory.

Stored agents depend on these definitions: change them only under a new kind's name.
"""

from collections.abc import Sequence

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import in_days, since_sample
from epigym.support.arrays import Array, Observation

from .common.graph import Graph
from .common.scales import Column, fading, log_scale, since_case
from .raw_features import RawFeatures

_ILLNESS_DAYS = 10  # about how long an infection is worth finding


def _susceptibility(obs: Observation, days_untested: Array) -> Array:
    """Give each person a rough weight, from 1 for someone who can surely be infected to 0 for a recent case."""
    weights = ((in_days(since_case(obs)) - 60) / 60).clip(0, 1)  # immunity may wane
    may_be_false_alarm = (obs["since_symptoms"] == 1) & (obs["quarantined"] == 0)
    weights = np.maximum(weights, np.float32(0.3) * may_be_false_alarm)
    weights *= 1 - 0.5 * obs.get("vaccinated", 0.0)
    # Someone at high risk who went untested for long has probably been ill unnoticed.
    weights *= np.exp(-obs["risk_ext"] * (days_untested - _ILLNESS_DAYS).clip(0))
    return np.asarray(weights, np.float32)


class GroupFeatures(RawFeatures):
    """The raw features, and two rounds of messages, each a sum over a person's colleagues."""

    names = (
        *RawFeatures.names,
        *("susceptible", "days_at_risk", "outside_exposure", "reach", "outside_exposure_nearby"),
        *("onsets_nearby", "new_cases_nearby", "cases_nearby", "cases_further"),
        *("tested_nearby", "immune_nearby"),
    )

    def __init__(self, briefings: Sequence[Briefing]) -> None:
        super().__init__(briefings)
        self._graph: Graph | None = None

    def restart(self, env: int, briefing: Briefing) -> None:
        if briefing is not self.briefings[env]:
            self.briefings[env], self._graph = briefing, None

    def columns(self, obs: Observation) -> list[Column]:
        if self._graph is None:
            self._graph = Graph([briefing.community for briefing in self.briefings])
        day = obs["day"] * np.array([[briefing.days] for briefing in self.briefings], np.float32)
        days_at_risk = np.minimum(in_days(since_sample(obs)), day, dtype=np.float32)
        susceptible = _susceptibility(obs, days_at_risk)
        unchecked = susceptible * (days_at_risk / _ILLNESS_DAYS).clip(0, 1)
        sent = {
            "colleagues": np.ones_like(susceptible),
            "reach": obs["risk_int"] * susceptible,
            "outside": obs["risk_ext"] * unchecked,
            "onsets": fading(obs["since_symptoms"], 5),
            # A quarantine dates a case better than its last positive, which retests renew.
            "new_cases": obs["quarantined"] * fading(obs["quarantine_time"], 2.5),
            "cases": obs["quarantined"] * fading(obs["quarantine_time"], 10),
            "tested": (1 - obs["quarantined"]) * fading(since_sample(obs), 3),
            "immune": 1 - susceptible,
        }
        nearby = dict(zip(sent, self._graph.pass_messages(list(sent.values())).clip(0), strict=True))
        (further,) = self._graph.pass_messages([nearby["cases"] * obs["risk_int"] * unchecked]).clip(0)
        colleagues = nearby["colleagues"] + 1e-3
        return [
            *super().columns(obs),
            2 * susceptible - 2,
            np.log(days_at_risk + 0.5) - 2,
            log_scale(sent["outside"] + 1e-4, 0.002),
            log_scale(nearby["reach"] + 0.02, 1),
            log_scale(nearby["outside"] + 3e-4, 0.005),
            log_scale(nearby["onsets"] + 0.003, 0.05),
            log_scale(nearby["new_cases"] + 0.003, 0.05),
            log_scale(nearby["cases"] + 0.003, 0.1),
            log_scale(further + 0.003, 0.1),
            4 * nearby["tested"] / colleagues,
            4 * nearby["immune"] / colleagues - 1,
        ]
