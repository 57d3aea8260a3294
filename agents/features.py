"""Per-person features for a network that all people share. They come from observations alone.

Stored agents depend on these definitions: change them only under a new kind's name.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import gymnasium
import numpy as np
from gymnasium import spaces

from epigym.data.r0 import meeting_risk
from epigym.data.task import Briefing
from epigym.env.policy import places_today
from epigym.env.spaces import check_observation, observed_community, testable
from epigym.errors import InputError, unknown
from epigym.support.arrays import Array, Observation

if TYPE_CHECKING:  # a type checker knows the folder by its own name
    from baselines import belief, belief_filter, belief_kernels
else:
    from epigym.baselines import belief, belief_filter, belief_kernels

Kind = Literal["graph", "belief"]
GRAPH_FEATURES = (
    *("testable", "risk_ext", "risk_int", "weighted_contacts", "contact_cases", "group_positives"),
    *("since_negative", "since_positive", "since_symptoms", "recent_negative", "since_sample", "vaccinated"),
    *("budget", "false_positive", "delay", "pool_size", "waning"),
)
BELIEF_FEATURES = (
    *(
        "score",
        "score_over_bar",
        "detected",
        "gain_now",
        "lost_today",
        "lost_tomorrow",
        "contagious",
        "susceptible",
    ),
    *("reach", "hazard", "saveable_reach", "second_reach", "contacts_ill", "contacts_score"),
    *("blame_for_positives", "blame_for_symptoms", "old_blame", "surprise", "bar", "prevalence"),
)
FEATURES = {"graph": GRAPH_FEATURES, "belief": GRAPH_FEATURES + BELIEF_FEATURES}
BOUND = 10.0


def _log(values: Array | float, typical: float) -> Array:
    """0 at `typical`, about 1 more per factor of 7, and flat below a thousandth of it."""
    scaled: Array = 0.5 * np.log(np.asarray(values, np.float32) / np.float32(typical) + np.float32(1e-3))
    return scaled


class PersonFeatures:
    """Turns each morning's observation into an (N, features) array. Day 0 starts a new episode."""

    def __init__(self, briefing: Briefing, kind: Kind = "belief") -> None:
        if kind not in FEATURES:
            raise InputError(unknown("kind of features", kind, FEATURES))
        self.kind = kind
        self._use(briefing)

    def _use(self, briefing: Briefing) -> None:
        self.briefing, community = briefing, briefing.community
        self._incidence = community.incidence.astype(np.float32)
        self._by_group = self._incidence.T.tocsr()
        self._risk = meeting_risk(community).astype(np.float32)
        self._own_risk = self._incidence @ self._risk
        self._risk_int = community.risk_int.astype(np.float32)
        self._weighted_contacts = self._over_contacts([self._risk_int])[0]
        self._filter = belief_filter.BeliefFilter(briefing) if self.kind == "belief" else None
        self._traces = np.zeros((4, community.n_people), np.float32)

    def _over_contacts(self, columns: list[Array]) -> Array:
        """One round of message passing: each column summed over a person's colleagues, by group risk."""
        values = np.stack(columns, axis=1)
        sums = self._incidence @ (self._risk[:, None] * (self._by_group @ values))
        others: Array = (sums - self._own_risk[:, None] * values).T
        return others

    def __call__(self, obs: Observation) -> Array:
        check_observation(self.briefing, obs)
        if obs["day"][0] == 0:
            if "member_person" in obs:
                self._use(replace(self.briefing, community=observed_community(obs)))
            if self._filter:
                self._filter.reset()
            self._traces[:] = 0
        columns = self._graph_features(obs) + (
            self._belief_features(obs, self._filter) if self._filter else []
        )
        table = np.empty((len(columns), len(self._risk_int)), np.float32)
        for row, column in zip(table, columns, strict=True):
            row[:] = column
        return table.clip(-BOUND, BOUND, out=table).T

    def _graph_features(self, obs: Observation) -> list[Array | float]:
        briefing, frictions = self.briefing, self.briefing.frictions
        positives = self._incidence @ (obs["group_positives"][: len(self._risk)] * self._risk)
        return [
            testable(obs),
            _log(obs["risk_ext"], 0.01),
            _log(self._risk_int, 0.06),
            _log(np.maximum(self._weighted_contacts, 0), 1),
            2 * obs["contact_cases"],
            _log(positives * self._risk_int + 1e-4, 0.002),
            2 * obs["since_negative"] - 1,
            1 - obs["since_positive"],
            1 - obs["since_symptoms"],
            np.maximum(2 - 6 * obs["since_negative"], 0),
            1 - obs["since_sample"] if "since_sample" in obs else 0.0,
            obs.get("vaccinated", 0.0),
            _log(places_today(briefing, obs) / len(positives), 0.02),
            min(20 * briefing.positive_rates[0], 2),
            min(frictions.result_delay / 2, 2),
            min(np.log2(frictions.pool_size) / 2, 2),
            float(frictions.immunity_days is not None),
        ]

    def _belief_features(self, obs: Observation, tracker: belief_filter.BeliefFilter) -> list[Array | float]:
        self._trace_news(obs, tracker)
        tracker.update(obs)
        rows, estimates = belief_kernels, tracker.estimates
        free, scores = testable(obs), belief.belief_scores(tracker)
        places = min(max(places_today(self.briefing, obs), 1), len(scores))
        bar = float(np.partition(scores * free, -places)[-places]) + 1e-6
        exposure = estimates[rows.SUSCEPTIBLE] * self._risk_int * free
        saveable = exposure * np.exp(-30 * obs["risk_ext"])  # not about to be infected from outside anyway
        sent = [
            saveable,
            saveable * estimates[rows.REACH],
            tracker.ill * free,
            scores * self._risk_int * free,
        ]
        received = self._over_contacts([*sent, *self._traces])
        counts = np.maximum(received[:-1], 0)
        return [
            _log(scores, 0.003),
            _log(scores, bar),
            _log(tracker.detected, 0.03),
            _log(estimates[rows.GAIN_NOW], 0.2),
            _log(np.maximum(estimates[rows.GAIN_NOW] - estimates[rows.GAIN_TOMORROW], 0), 0.02),
            _log(np.maximum(estimates[rows.GAIN_TOMORROW] - estimates[rows.GAIN_LATER], 0), 0.02),
            _log(estimates[rows.CONTAGIOUS], 0.02),
            2 * estimates[rows.SUSCEPTIBLE] - 1,
            _log(estimates[rows.REACH], 0.15),
            _log(estimates[rows.HAZARD], 0.005),
            _log(counts[0], 1),
            _log(counts[1], 0.15),
            _log(counts[2], 0.5),
            _log(counts[3], 0.004),
            *(0.5 * np.log1p(counts[4:])),
            np.arcsinh(20 * received[-1]),
            _log(bar, 0.005),
            _log(float(tracker.ill.mean()), 0.03),
        ]

    def _trace_news(self, obs: Observation, tracker: belief_filter.BeliefFilter) -> None:
        """Fading traces of what the filter did not expect. An unexplained case points to a source nearby."""
        new_case = (obs["quarantine_time"] > 0) & (obs["quarantine_time"] < 0.25)  # day 1 or 2
        onset, positive = obs["since_symptoms"] == 0, new_case & (obs["test_result"] > 0)
        blame = self._risk_int / (tracker.ill + np.float32(0.003))
        tested = (obs["test_result"] != 0) & (new_case | (obs["since_positive"] == 1))
        self._traces *= np.array([[0.75], [0.75], [0.93], [0.85]], np.float32)
        self._traces[self._traces**2 < 1e-12] = 0
        self._traces[0] += (
            blame * positive * (1 - self.briefing.positive_rates[0] / (tracker.ill + 0.04)).clip(0)
        )
        self._traces[1] += blame * onset
        self._traces[2] += blame * (onset | positive)
        self._traces[3] += (
            self._risk_int * tested * (positive - tracker.detected - self.briefing.positive_rates[0])
        )


def feature_space(n_people: int, kind: Kind) -> spaces.Space[Any]:
    people = spaces.Box(-BOUND, BOUND, (n_people, len(FEATURES[kind])))
    return spaces.Dict({"people": people, "places": spaces.Box(0, n_people, (1,))})


def feature_observation(features: PersonFeatures, obs: Observation) -> Observation:
    places = min(places_today(features.briefing, obs), len(obs["quarantined"]))
    return {"people": features(obs), "places": np.array([places], np.float32)}


class FeatureObservation(
    gymnasium.ObservationWrapper[Observation, Array, Observation], gymnasium.utils.RecordConstructorArgs
):
    """Observations for `TopBPolicy`: `people`, an (N, features) table, and `places`, how many to pick.

    `kind` is "belief" or the cheaper "graph". `feature_names` names the columns; the first is 1 for
    the people who can be tested.
    """

    def __init__(self, env: gymnasium.Env[Observation, Array], kind: Kind = "belief") -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, kind=kind)
        super().__init__(env)
        self._features = PersonFeatures(env.get_wrapper_attr("briefing"), kind)
        self.feature_names = FEATURES[kind]
        self.observation_space = feature_space(self._features.briefing.community.n_people, kind)

    def observation(self, observation: Observation) -> Observation:
        return feature_observation(self._features, observation)
