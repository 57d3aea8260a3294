"""Labels for the hidden risks, from `state()`: how exposed each person is, and how far their illness would carry."""

from typing import NamedTuple

import numpy as np

from epigym.data.model import State, are_contagious
from epigym.env.vector import EpiTestVectorEnv
from epigym.support.arrays import Array, Observation

from ..common.graph import Graph


class Exposure(NamedTuple):
    """Each label has the shape (environments, N), and is for a day with the week's average meetings."""

    reach: Array  # the infections that they would cause on a contagious day, with the mean spread
    onward: Array  # the same, each counted by the reach of the one infected
    hazard: Array  # of being infected today


def true_graph(envs: EpiTestVectorEnv) -> Graph:
    """Return the present episodes' groups with their true risks."""
    told = [briefing.community for briefing in envs.briefings]
    risks = envs.state()["group_risk"]
    return Graph(
        [each.updated(group_risk=risk[: each.n_groups]) for each, risk in zip(told, risks, strict=True)]
    )


def true_exposure(envs: EpiTestVectorEnv, obs: Observation, graph: Graph) -> Exposure:
    """Work out the labels. They take everyone to obey quarantine, and immunity to wane from the day of infection."""
    state, frictions, days = envs.state(), envs.task.frictions, envs.task.days
    stage, free = state["stage"], obs["quarantined"] == 0
    waned = frictions.f_pos(days).take(state["days_since_infection"].astype(int), mode="clip")
    susceptibility = np.where(stage == State.RECOVERED, waned, stage == State.SUSCEPTIBLE) * free  # Eq. 3
    susceptibility *= 1 - frictions.vaccine_efficacy * obs.get("vaccinated", 0)
    shedding = state["spread"] * are_contagious(stage) * free
    openness, mean_spread = susceptibility * state["risk_int"], state["spread"].mean(axis=1, keepdims=True)

    targets, sources = graph.pass_messages([openness, shedding]).clip(0)
    reach = mean_spread * targets
    onward = mean_spread * graph.pass_messages([openness * reach])[0].clip(0)
    outside = state["risk_ext"] * frictions.outside_factors(days)[np.rint(obs["day"] * days).astype(int)]
    return Exposure(reach, onward, openness * sources + susceptibility * outside)
