"""Features that need no filter and no memory: this morning's observation, and messages over the groups.

Stored agents depend on these definitions: change them only under a new kind's name.
"""

from collections.abc import Callable, Sequence

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import testable
from epigym.support.arrays import Array, Observation

from .common.graph import Graph
from .common.scales import Column, as_table, even_budget, log_scale


def _days(times: Array) -> Array:
    """Turn one of the observation's times into about that many days, levelling off at 35 for "never"."""
    days: Array = 7 * times / (1.2 - times)
    return days


def _days_untested(obs: Observation) -> Array:
    return _days(obs.get("since_sample", np.minimum(obs["since_negative"], obs["since_positive"])))


def _since_case(obs: Observation) -> Array:
    times: Array = np.minimum(obs["since_positive"], obs["since_symptoms"])
    return times


def _share(people: Array) -> Array:
    share: Array = people.mean(axis=1, keepdims=True, dtype=np.float32)
    return share


RAW: dict[str, Callable[[Observation], Column]] = {
    "testable": testable,
    "risk_ext": lambda obs: log_scale(obs["risk_ext"] + 5e-5, 0.002),
    "risk_int": lambda obs: log_scale(obs["risk_int"], 0.15),
    "contacts": lambda obs: 4 * obs["contacts"] - 2,
    "contact_cases": lambda obs: 3 * obs["contact_cases"],
    "days_untested": lambda obs: np.log(_days_untested(obs) + 0.1) - 2.5,
    "was_positive": lambda obs: obs["since_positive"] < 1,
    "had_symptoms": lambda obs: obs["since_symptoms"] < 1,
    "since_case": lambda obs: 2 - 2 * _since_case(obs),
    "vaccinated": lambda obs: obs.get("vaccinated", 0.0),
    # The rest are the same for everyone in a community.
    "day": lambda obs: 2 * obs["day"] - 1,
    "budget": lambda obs: log_scale(obs["budget"] + 0.002, 0.02),
    "stock": lambda obs: 4 * (obs["stock"] + obs["day"] - 1) if "stock" in obs else 0.0,
    "recent_cases": lambda obs: log_scale(_share(obs["quarantined"]) + 0.003, 0.03),
    "past_cases": lambda obs: 4 * _share(_since_case(obs) < 1) - 1,
    "mean_risk_ext": lambda obs: log_scale(_share(obs["risk_ext"] * (_since_case(obs) == 1)) + 5e-5, 0.002),
}
MESSAGES = ("reach", "onsets_nearby", "positives_nearby", "risk_ext_nearby", "cases_further")


def raw_columns(obs: Observation) -> list[Column]:
    return [feature(obs) for feature in RAW.values()]


class RawFeatures:
    """The features of a batch of episodes. With `messages`, some are also summed over each person's colleagues."""

    filter = None

    def __init__(self, briefings: Sequence[Briefing], messages: bool) -> None:
        self.briefings, self._sends_messages = list(briefings), messages
        self.names = (*RAW, *MESSAGES) if messages else tuple(RAW)
        self._graph: Graph | None = None

    def restart(self, env: int, briefing: Briefing) -> None:
        if briefing is not self.briefings[env]:
            self.briefings[env], self._graph = briefing, None

    def __call__(self, obs: Observation) -> Array:
        """Return the features, of shape (environments, N, features)."""
        obs = obs | {"budget": even_budget(self.briefings, obs)}
        messages = self._messages(obs) if self._sends_messages else []
        return as_table([*raw_columns(obs), *messages], obs["quarantined"].shape)

    def _messages(self, obs: Observation) -> list[Column]:
        """Pass two rounds of messages, in which a case counts for less as the days go by."""
        if self._graph is None:
            self._graph = Graph([briefing.community for briefing in self.briefings])
        openness = obs["risk_int"] * (_since_case(obs) == 1)  # a known case is probably immune
        untested = _days_untested(obs).clip(0, 10) / 10 * (obs["since_symptoms"] == 1)
        onset, positive = (np.exp(_days(obs[key]) / -4) for key in ("since_symptoms", "since_positive"))
        sent = [openness, onset, positive, obs["risk_ext"] * untested * (_since_case(obs) == 1)]
        reach, onsets, positives, outside = self._graph.pass_messages(sent).clip(0)
        (further,) = self._graph.pass_messages([(onsets + positives) * openness * untested]).clip(0)
        return [
            log_scale(reach + 0.02, 1),
            log_scale(onsets + 0.003, 0.05),
            log_scale(positives + 0.003, 0.05),
            log_scale(outside + 3e-4, 0.005),
            log_scale(further + 0.003, 0.1),
        ]
