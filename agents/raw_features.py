"""Features that only rescale this morning's observation.

Stored agents depend on these definitions: change them only under a new kind's name.
"""

from collections.abc import Callable, Sequence

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import since_sample, testable
from epigym.support.arrays import Array, Observation

from .common.scales import Column, as_table, community_mean, even_budget, log_scale, since_case


def _days(times: Array) -> Array:
    """Turn one of the observation's times into about that many days, levelling off at 35 for "never"."""
    days: Array = 7 * times / (1.2 - times)
    return days


def _mean_risk_ext(obs: Observation) -> Array:
    """Return the outside risk of those who were never a case, per person of the community."""
    return community_mean(obs["risk_ext"] * (since_case(obs) == 1))


RAW: dict[str, Callable[[Observation], Column]] = {
    "testable": testable,
    "risk_ext": lambda obs: log_scale(obs["risk_ext"] + 5e-5, 0.002),
    "risk_int": lambda obs: log_scale(obs["risk_int"], 0.15),
    "contacts": lambda obs: 4 * obs["contacts"] - 2,
    "contact_cases": lambda obs: 3 * obs["contact_cases"],
    "days_untested": lambda obs: np.log(_days(since_sample(obs)) + 0.1) - 2.5,
    "was_positive": lambda obs: obs["since_positive"] < 1,
    "had_symptoms": lambda obs: obs["since_symptoms"] < 1,
    "since_case": lambda obs: 2 - 2 * since_case(obs),
    "vaccinated": lambda obs: obs.get("vaccinated", 0.0),
    # The rest are the same for everyone in a community.
    "day": lambda obs: 2 * obs["day"] - 1,
    "budget": lambda obs: log_scale(obs["budget"] + 0.002, 0.02),
    "stock": lambda obs: 4 * (obs["stock"] + obs["day"] - 1) if "stock" in obs else 0.0,
    "recent_cases": lambda obs: log_scale(community_mean(obs["quarantined"]) + 0.003, 0.03),
    "past_cases": lambda obs: 4 * community_mean(since_case(obs) < 1) - 1,
    "mean_risk_ext": lambda obs: log_scale(_mean_risk_ext(obs) + 5e-5, 0.002),
}


def raw_columns(obs: Observation) -> list[Column]:
    return [feature(obs) for feature in RAW.values()]


class RawFeatures:
    """The features of a batch of episodes with equally many people."""

    names: tuple[str, ...] = tuple(RAW)
    filter = None

    def __init__(self, briefings: Sequence[Briefing]) -> None:
        self.briefings = list(briefings)

    def restart(self, env: int, briefing: Briefing) -> None:
        self.briefings[env] = briefing

    def columns(self, obs: Observation) -> list[Column]:
        return raw_columns(obs | {"budget": even_budget(self.briefings, obs)})

    def __call__(self, obs: Observation) -> Array:
        """Return the features, of shape (environments, N, features)."""
        return as_table(self.columns(obs), obs["quarantined"].shape)
