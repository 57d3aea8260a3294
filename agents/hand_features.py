"""Hand-made features of each person, for a small network that all people share.

They come from briefings and observations alone. Stored agents depend on these definitions: change them
only under a new kind's name.
"""

from collections.abc import Sequence

import numpy as np

from epigym.data.task import Briefing
from epigym.env.spaces import is_free, testable
from epigym.support.arrays import Array, Observation

from .common.filtering import PATIENCE, BatchFilter, rows
from .common.graph import Graph
from .common.scales import (
    Column,
    as_table,
    community_mean,
    is_newly_quarantined,
    log_scale,
    lowest_picked,
    places_column,
)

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
_TRACE_FADING = np.array([0.75, 0.75, 0.93, 0.85], np.float32)[:, None, None]  # per day


class HandFeatures:
    """The features of a batch of episodes with equally many people. Give it each morning once, in order."""

    def __init__(self, briefings: Sequence[Briefing], reads_filter: bool = True) -> None:
        self.names: tuple[str, ...] = GRAPH_FEATURES + BELIEF_FEATURES if reads_filter else GRAPH_FEATURES
        self.briefings = list(briefings)
        self.filter = BatchFilter(briefings, threads=1) if reads_filter else None
        self._shape = (len(briefings), briefings[0].community.n_people)
        self._traces = np.zeros((len(_TRACE_FADING), *self._shape), np.float32)
        self._prepared = False

    def restart(self, env: int, briefing: Briefing) -> None:
        self.briefings[env], self._traces[:, env], self._prepared = briefing, 0, False
        if self.filter:
            self.filter.restart(env, briefing)

    def _prepare(self) -> None:
        """Work out the features that the briefings fix."""
        briefings = self.briefings
        self._graph = Graph([briefing.community for briefing in briefings])
        self._risk_int = np.array([briefing.community.risk_int for briefing in briefings], np.float32)
        self._weighted_contacts = self._graph.pass_messages([self._risk_int])[0]
        self._false_positive = np.array([briefing.positive_rates[:1] for briefing in briefings], np.float32)
        self._of_task = np.array([_task_features(briefing) for briefing in briefings], np.float32).T[
            ..., None
        ]
        self._prepared = True

    def __call__(self, obs: Observation) -> Array:
        """Return the features, of shape (environments, N, features)."""
        if not self._prepared:
            self._prepare()
        places = places_column(self.briefings, obs)
        columns = self._graph_features(obs, places)
        if self.filter:
            columns += self._belief_features(obs, places, self.filter)
        return as_table(columns, self._shape)

    def _graph_features(self, obs: Observation, places: Array) -> list[Column]:
        graph = self._graph
        positives = graph.by_person @ (graph.of_groups(obs["group_positives"]) * graph.risk)
        return [
            testable(obs),
            log_scale(obs["risk_ext"], 0.01),
            log_scale(self._risk_int, 0.06),
            log_scale(np.maximum(self._weighted_contacts, 0), 1),
            2 * obs["contact_cases"],
            log_scale(positives.reshape(self._shape) * self._risk_int + 1e-4, 0.002),
            2 * obs["since_negative"] - 1,
            1 - obs["since_positive"],
            1 - obs["since_symptoms"],
            np.maximum(2 - 6 * obs["since_negative"], 0),
            1 - obs["since_sample"] if "since_sample" in obs else 0.0,
            obs.get("vaccinated", 0.0),
            log_scale(places / self._shape[1], 0.02),
            *self._of_task,
        ]

    def _belief_features(self, obs: Observation, places: Array, belief: BatchFilter) -> list[Column]:
        self._trace_news(obs, belief.estimates[:, rows.ILL], belief.estimates[:, rows.DETECTED])
        belief.update(obs)
        estimates, free = belief.estimates.swapaxes(0, 1), is_free(obs)
        gain_now, gain_tomorrow, reach = estimates[[rows.GAIN_NOW, rows.GAIN_TOMORROW, rows.REACH]]
        scores = (gain_now - PATIENCE * gain_tomorrow) * (reach + 1e-6)  # as `belief` ranks people
        cut_off = lowest_picked(scores * testable(obs), places) + 1e-6
        exposure = estimates[rows.SUSCEPTIBLE] * self._risk_int * free
        saveable = exposure * np.exp(-30 * obs["risk_ext"])  # not about to be infected from outside anyway
        sent = [saveable, saveable * reach, estimates[rows.ILL] * free, scores * self._risk_int * free]
        received = self._graph.pass_messages([*sent, *self._traces])
        counts = np.maximum(received[:-1], 0)
        return [
            log_scale(scores, 0.003),
            log_scale(scores, cut_off),
            log_scale(estimates[rows.DETECTED], 0.03),
            log_scale(gain_now, 0.2),
            log_scale(np.maximum(gain_now - gain_tomorrow, 0), 0.02),
            log_scale(np.maximum(gain_tomorrow - estimates[rows.GAIN_LATER], 0), 0.02),
            log_scale(estimates[rows.CONTAGIOUS], 0.02),
            2 * estimates[rows.SUSCEPTIBLE] - 1,
            log_scale(reach, 0.15),
            log_scale(estimates[rows.HAZARD], 0.005),
            log_scale(counts[0], 1),
            log_scale(counts[1], 0.15),
            log_scale(counts[2], 0.5),
            log_scale(counts[3], 0.004),
            *(0.5 * np.log1p(counts[4:])),
            np.arcsinh(20 * received[-1]),
            log_scale(cut_off, 0.005),
            log_scale(community_mean(estimates[rows.ILL]), 0.03),
        ]

    def _trace_news(self, obs: Observation, ill: Array, detected: Array) -> None:
        """Keep fading traces of what the filter did not expect. An unexplained case points to a source nearby."""
        new_case = is_newly_quarantined(obs)
        onset, positive = obs["since_symptoms"] == 0, new_case & (obs["test_result"] > 0)
        blame = self._risk_int / (ill + np.float32(0.003))
        tested = (obs["test_result"] != 0) & (new_case | (obs["since_positive"] == 1))
        self._traces *= _TRACE_FADING
        self._traces[self._traces**2 < 1e-12] = 0
        self._traces[0] += blame * positive * np.maximum(1 - self._false_positive / (ill + 0.04), 0)
        self._traces[1] += blame * onset
        self._traces[2] += blame * (onset | positive)
        self._traces[3] += self._risk_int * tested * (positive - detected - self._false_positive)


def _task_features(briefing: Briefing) -> list[float]:
    frictions = briefing.frictions
    return [
        min(20 * briefing.positive_rates[0], 2),
        min(frictions.result_delay / 2, 2),
        min(np.log2(frictions.pool_size) / 2, 2),
        float(frictions.immunity_days is not None),
    ]
