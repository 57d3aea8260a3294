"""What the network reads. All of it comes from briefings and observations.

Stored agents depend on these definitions: change them only under a new format.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from epigym.data.course import course_of
from epigym.data.meetings import meeting_calendar
from epigym.data.model import Model, State
from epigym.data.task import Briefing
from epigym.env.spaces import testable
from epigym.support.arrays import Array, Observation

from ..common.filtering import BatchFilter, rows
from ..common.graph import Graph, roles_in
from ..common.scales import even_budget, is_new_case, log_scale
from .case_counts import CaseCounts
from .network import N_COMMUNITY_INPUTS, N_OUTPUTS, N_PERSON_INPUTS, OUTPUTS, Architecture, Levels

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
    "lost_tomorrow": 0.01,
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
_N_DAILY = 9  # of the community's inputs; the rest describe its task


class Inputs:
    """The network's inputs for a batch of episodes. Give it each morning once, in order."""

    def __init__(self, briefings: Sequence[Briefing], architecture: Architecture) -> None:
        self.briefings = list(briefings)
        self.filter = BatchFilter(briefings, threads=1) if architecture.reads_filter else None
        self._episodes = [_Episode(briefing) for briefing in briefings]
        communities = [briefing.community for briefing in briefings]
        self._case_counts = (
            CaseCounts(communities) if architecture.reads_filter and architecture.keeps_tallies else None
        )

    def restart(self, env: int, briefing: Briefing) -> None:
        self.briefings[env], self._episodes[env] = briefing, _Episode(briefing)
        if self.filter:
            self.filter.restart(env, briefing)
        if self._case_counts:
            self._case_counts.restart(env, briefing.community)

    def __call__(self, obs: Observation) -> Levels:
        communities = np.array([episode.task for episode in self._episodes])
        columns = [*_seen(obs), *np.stack([episode.people for episode in self._episodes], axis=1)]
        people = np.zeros((N_PERSON_INPUTS, *obs["quarantined"].shape), np.float32)
        for row, column in enumerate(columns):
            people[row] = column
        if self.filter and self._case_counts:  # before the filter hears of this morning
            counts = self._case_counts.update(obs, self.filter.estimates)
            people[len(columns) : len(columns) + len(counts.people)] = counts.people
            communities[:, 3:_N_DAILY] = counts.communities
        if self.filter:
            inferred = _inferred(obs, self.filter)
            people[-len(inferred) :] = inferred
        days = np.rint(obs["day"][:, 0] * [briefing.days for briefing in self.briefings]).astype(int)
        communities[:, 0] = log_scale(even_budget(self.briefings, obs)[:, 0], 0.02)
        communities[:, 1], communities[:, 2] = np.exp(-days / 8), np.exp(-days / 40)
        groups = [episode.groups(day) for episode, day in zip(self._episodes, days, strict=True)]
        return Levels(people.reshape(N_PERSON_INPUTS, -1).T, np.concatenate(groups), communities)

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


def _inferred(obs: Observation, belief: BatchFilter) -> list[Array]:
    """Update the filter, and return its estimates and how much today's news surprised it."""
    surprise = is_new_case(obs) * (1 - log_scale(belief.estimates[:, rows.ILL] + np.float32(1e-3), 0.1))
    missed = (obs["test_result"] < 0) * np.sqrt(belief.estimates[:, rows.DETECTED])
    belief.update(obs)
    estimates = belief.estimates.swapaxes(0, 1)
    logged = {name: estimates[row] for name, row in _FILTER_ROWS.items()}
    logged["lost_today"] = np.maximum(estimates[rows.GAIN_NOW] - estimates[rows.GAIN_TOMORROW], 0)
    logged["lost_tomorrow"] = np.maximum(estimates[rows.GAIN_TOMORROW] - estimates[rows.GAIN_LATER], 0)
    return [
        surprise,
        4 * missed,
        estimates[rows.SUSCEPTIBLE],
        2 * estimates[rows.ILL],
        2 * estimates[rows.CONTAGIOUS],
        *(log_scale(logged[name], typical) for name, typical in _TYPICAL.items()),
    ]


def filter_initialisation() -> tuple[Array, Array]:
    """Return the weights and biases of a layer that turns the inputs into the filter's guess of each output."""
    factors = {
        "urgent_gain": ("lost_today", "reach"),
        "total_gain": ("gain", "reach"),
        "next_gain": ("lost_tomorrow", "reach"),
        "onward": ("reach", "reach"),
    }
    columns = {name: column for column, name in enumerate(_TYPICAL, start=N_PERSON_INPUTS - len(_TYPICAL))}
    weights, biases = np.zeros((N_OUTPUTS, N_PERSON_INPUTS)), np.zeros(N_OUTPUTS)
    for row, output in enumerate(OUTPUTS):
        for name in factors.get(output, (output,)):
            weights[row, columns[name]] += 2  # undoes `log_scale`
            biases[row] += math.log(_TYPICAL[name])
    return weights, biases


class _Episode:
    """The inputs that one briefing fixes."""

    def __init__(self, briefing: Briefing) -> None:
        community = briefing.community
        self._calendar = meeting_calendar(community, briefing.frictions, briefing.days)
        sizes, risks = log_scale(community.group_sizes, 8), log_scale(community.group_risk, 0.2)
        self._groups = np.column_stack([sizes, risks, np.zeros_like(sizes)])
        n_groups = np.bincount(community.members, minlength=community.n_people)
        self.people = np.array([np.log1p(n_groups) - 1, roles_in(community) / 2 - 1], np.float32)
        self.task = np.zeros(N_COMMUNITY_INPUTS, np.float32)
        self.task[_N_DAILY:] = _described(briefing)

    def groups(self, day: int) -> Array:
        """Return each group's size and risk, and whether it is shut today."""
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
    """Return the mean days of an illness that are latent, that are pre-symptomatic, and that follow."""
    days = course_of(model).states(model.p_symp).sum(axis=1)
    latent, later = (
        days[State.INFECTED] + days[State.DETECTABLE],
        days[State.ASYMPTOMATIC] + days[State.SYMPTOMATIC],
    )
    return float(latent), float(days[State.PRESYMPTOMATIC]), float(later)
