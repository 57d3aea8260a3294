"""From the network's outputs to a score: what a test is worth beyond the infections that it averts directly.

Its worth is the direct gain times a power of each of `SCORE_TERMS`, and the score is the logarithm of that.
The layer `priorities`, which the search tunes, gives the powers from the task's flags.
"""

from collections.abc import Sequence

import numpy as np

from epigym.data.model import State
from epigym.data.task import Briefing
from epigym.env.spaces import in_days
from epigym.support.arrays import Array, Observation

from ..common.graph import Graph
from .in_numpy import sigmoid
from .network import HAZARD, ILL, NEXT, ONWARD, REACH, SCORE_TERMS, TOTAL, URGENT, Architecture

_LOWEST_LOG = -9.0  # or a negative power would favour those who are surely well
_LONGEST_WAIT = 20  # days; an older test says no more than none
_FRESH_DAYS = 6  # in which a test of a colleague fades to 1/e


def direct_gain(architecture: Architecture, outputs: Array) -> Array:
    """Return the log of the infections that a test of each person would avert directly."""
    gains = np.exp(outputs[:, [URGENT, TOTAL]].clip(-20, 20))
    logs: Array = np.log(gains[:, 0] + architecture.impatience * gains[:, 1])
    return logs


def task_flags(briefings: Sequence[Briefing]) -> Array:
    """Say for each briefing, by 1 or -1, whether its risks are guesses and whether its test can miss."""
    facts = [
        (each.knowledge == "roster", each.positive_rates[State.INFECTED : State.RECOVERED].min() < 1)
        for each in briefings
    ]
    return np.where(facts, 1, -1).astype(np.float32)


def score_terms(obs: Observation, outputs: Array, gain: Array, graph: Graph) -> Array:
    """Return the logs of the terms, of shape (environments, N, terms). `gain` is from `direct_gain`."""
    floored, gain = outputs.clip(_LOWEST_LOG, np.inf), gain.clip(_LOWEST_LOG, np.inf)
    since = obs.get("since_sample", np.minimum(obs["since_negative"], obs["since_positive"]))
    waited = in_days(since).clip(1, _LONGEST_WAIT).astype(np.float32).ravel()
    free_and_ill = sigmoid(outputs[:, ILL]) * (obs["quarantined"].ravel() == 0)
    ill_nearby, ill_further, tested_nearby = _nearby(
        graph, obs["risk_int"].ravel(), free_and_ill, np.exp(waited / -_FRESH_DAYS)
    )
    columns = {
        # Over the direct gain, so that worth stays in proportion to the chance of illness, whatever the powers.
        "total_gain": floored[:, TOTAL] - gain,
        "next_gain": floored[:, NEXT] - gain,
        "ill": floored[:, ILL] - gain,
        "hazard": floored[:, HAZARD] - gain,
        "reach": floored[:, REACH],
        "victims_reach": floored[:, ONWARD] - floored[:, REACH],
        "days_untested": np.log(waited),
        "outside_risk": np.log(obs["risk_ext"].ravel() + 3e-4),
        "ill_nearby": np.log(ill_nearby + 3e-3),
        "ill_further": np.log(ill_further + 3e-3),
        "tested_nearby": np.log(tested_nearby + 0.01),
    }
    table = np.array([columns[name] for name in SCORE_TERMS]).reshape(-1, *obs["risk_int"].shape)
    return np.moveaxis(table, 0, -1)


def _nearby(graph: Graph, risk_int: Array, ill: Array, tested: Array) -> tuple[Array, Array, Array]:
    """Average by risk `ill` over each person's colleagues and over theirs, and `tested` over the colleagues."""
    sums = graph.over_contacts(np.column_stack([risk_int, risk_int * ill, risk_int * tested])).clip(0, np.inf)
    total = sums[:, 0] + 1e-6
    ill_nearby = sums[:, 1] / total
    ill_further = graph.over_contacts((risk_int * ill_nearby)[:, None])[:, 0].clip(0, np.inf) / total
    return ill_nearby, ill_further, sums[:, 2] / total
