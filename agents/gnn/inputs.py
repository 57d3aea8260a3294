"""What the network reads. All of it comes from briefings and observations.

Stored agents depend on these definitions: change them only under a new format.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from epigym.data.calendar import meeting_calendar
from epigym.data.course import course_of
from epigym.data.model import Model, State
from epigym.data.task import Briefing
from epigym.env.spaces import testable
from epigym.support.arrays import Array, Observation

from ..filtering import BatchFilter, rows
from ..graph import Graph
from ..scales import is_new_case, log_scale
from .network import DETECTED, ILL, N_COMMUNITY_INPUTS, N_OUTPUTS, N_PERSON_INPUTS, TOTAL, URGENT, Rows

_AS_THEY_ARE = ("quarantined", "symptomatic", "quarantine_time", "contact_cases", "contacts")
_FROM_FRICTIONS = ("pending", "follow_up", "vaccinated", "result_age")  # 0 where the key is absent
_TIMES = ("since_negative", "since_positive", "since_symptoms")
# The last inputs of a person are the logs of these estimates, each over a typical value.
_TYPICAL = {
    "ill": 0.03,
    "contagious": 0.02,
    "detected": 0.02,
    "gain": 0.1,
    "lost_today": 0.01,
    "reach": 0.15,
    "hazard": 0.003,
}
_FILTER_ROWS = {
    "ill": rows.ILL,
    "contagious": rows.CONTAGIOUS,
    "detected": rows.DETECTED,
    "gain": rows.GAIN_NOW,
    "reach": rows.REACH,
    "hazard": rows.HAZARD,
}
_N_DAILY = 3  # of the community's inputs; the rest describe its task


class Inputs:
    """For a batch of episodes with equally many people. Give it each morning's observations once, in order."""

    def __init__(self, briefings: Sequence[Briefing], reads_filter: bool) -> None:
        self.briefings = list(briefings)
        self.filter = BatchFilter(briefings, threads=1) if reads_filter else None
        self._episodes = [_Episode(briefing) for briefing in briefings]

    def restart(self, env: int, briefing: Briefing) -> None:
        self.briefings[env], self._episodes[env] = briefing, _Episode(briefing)
        if self.filter:
            self.filter.restart(env, briefing)

    def __call__(self, obs: Observation) -> Rows:
        columns = _seen(obs)
        columns += _inferred(obs, self.filter) if self.filter else [0.0] * (N_PERSON_INPUTS - len(columns))
        people = np.empty((N_PERSON_INPUTS, *obs["quarantined"].shape), np.float32)
        for row, column in zip(people, columns, strict=True):
            row[:] = column
        days = np.rint(obs["day"][:, 0] * [briefing.days for briefing in self.briefings]).astype(int)
        communities = np.array([episode.task for episode in self._episodes])
        communities[:, 0] = log_scale(obs["budget"][:, 0], 0.02)
        communities[:, 1], communities[:, 2] = np.exp(-days / 8), np.exp(-days / 40)
        groups = [episode.groups(day) for episode, day in zip(self._episodes, days, strict=True)]
        return Rows(people.reshape(N_PERSON_INPUTS, -1).T, np.concatenate(groups), communities)

    def graph(self) -> Graph:
        return Graph([briefing.community for briefing in self.briefings])


def _seen(obs: Observation) -> list[Array | float]:
    return [
        testable(obs),
        *(obs[key] for key in _AS_THEY_ARE),
        *(obs.get(key, 0.0) for key in _FROM_FRICTIONS),
        *(1 - obs[key] for key in _TIMES),
        obs["test_result"] > 0,
        obs["test_result"] < 0,
        obs.get("pool_result", 0.0),
        obs["since_symptoms"] == 0,
        is_new_case(obs),
        np.maximum(2 - 6 * obs["since_negative"], 0),
        log_scale(obs["risk_ext"] + np.float32(2e-5), 0.001),
        log_scale(obs["risk_int"], 0.15),
    ]


def _inferred(obs: Observation, tracker: BatchFilter) -> list[Array | float]:
    """The filter's estimates, and how much today's news surprised it."""
    surprise = is_new_case(obs) * (1 - log_scale(tracker.estimates[:, rows.ILL] + np.float32(1e-3), 0.1))
    missed = (obs["test_result"] < 0) * np.sqrt(tracker.estimates[:, rows.DETECTED])
    tracker.update(obs)
    estimates = tracker.estimates.swapaxes(0, 1)
    logged = {name: estimates[row] for name, row in _FILTER_ROWS.items()}
    logged["lost_today"] = np.maximum(estimates[rows.GAIN_NOW] - estimates[rows.GAIN_TOMORROW], 0)
    return [
        surprise,
        4 * missed,
        estimates[rows.SUSCEPTIBLE],
        2 * estimates[rows.ILL],
        2 * estimates[rows.CONTAGIOUS],
        *(log_scale(logged[name], typical) for name, typical in _TYPICAL.items()),
    ]


def filters_own_outputs() -> tuple[Array, Array]:
    """The weights and biases of a linear layer that turns the inputs into the filter's guess of each output."""
    factors = {
        URGENT: ("lost_today", "reach"),
        TOTAL: ("gain", "reach"),
        ILL: ("ill",),
        DETECTED: ("detected",),
    }
    weights, biases = np.zeros((N_OUTPUTS, N_PERSON_INPUTS)), np.zeros(N_OUTPUTS)
    for column, (name, typical) in enumerate(_TYPICAL.items(), start=N_PERSON_INPUTS - len(_TYPICAL)):
        for output, names in factors.items():
            if name in names:
                weights[output, column] = 2  # undoes `log_scale`
                biases[output] += math.log(typical)
    return weights, biases


class _Episode:
    """The inputs that one briefing fixes."""

    def __init__(self, briefing: Briefing) -> None:
        community = briefing.community
        self._calendar = meeting_calendar(community, briefing.frictions, briefing.days)
        sizes, risks = log_scale(community.group_sizes, 8), log_scale(community.group_risk, 0.2)
        self._groups = np.column_stack([sizes, risks, np.zeros_like(sizes)])
        self.task = np.zeros(N_COMMUNITY_INPUTS, np.float32)
        self.task[_N_DAILY:] = _described(briefing)

    def groups(self, day: int) -> Array:
        """Each one's size and risk, and whether it is shut today."""
        self._groups[:, 2] = 1 - self._calendar.is_open[self._calendar.row_of_group, day]
        return self._groups


def _described(briefing: Briefing) -> list[float]:
    model, frictions, positive = briefing.model, briefing.frictions, briefing.positive_rates
    latent, presymptomatic, later = _mean_days(model)
    return [
        briefing.knowledge == "roster",
        briefing.positive_by_age is not None,
        *(min(20 * positive[State.SUSCEPTIBLE], 2), min(8 * positive[State.RECOVERED], 2)),
        *(positive[State.DETECTABLE], positive[State.PRESYMPTOMATIC], positive[State.ASYMPTOMATIC]),
        *(math.log((latent + 1) / 4), math.log(presymptomatic / 4), math.log((later + 1) / 9)),
        2 * float(briefing.p_symp.mean()) * briefing.quarantine_symptomatic - 0.8,
        model.infects_on_first_quarantine_day,
        min(frictions.result_delay / 2, 2),
        min(math.log2(frictions.pool_size) / 2, 2),
        min(4 * frictions.noncompliance, 2),
        min(4 * frictions.unreported_symptoms, 2),
        min(200 * frictions.other_illness, 2),
        frictions.immunity_days is not None,
        frictions.release_after is not None,
    ]


@lru_cache(maxsize=64)
def _mean_days(model: Model) -> tuple[float, float, float]:
    """Before an illness is contagious, from then until symptoms could begin, and after that."""
    days = course_of(model).states(model.p_symp).sum(axis=1)
    latent, later = (
        days[State.INFECTED] + days[State.DETECTABLE],
        days[State.ASYMPTOMATIC] + days[State.SYMPTOMATIC],
    )
    return float(latent), float(days[State.PRESYMPTOMATIC]), float(later)
