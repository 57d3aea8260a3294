"""These functions convert between the fit's hazards, the pair rates that it reports, and the simulator's risks."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from epigym.data.community import Community
from epigym.data.course import course_of
from epigym.data.default_risks import as_bare_roster
from epigym.data.model import Model, Spread, State
from epigym.data.task import Briefing
from epigym.support.arrays import Floats

from .kinds import Kinds

_QUANTILES = 400
_LEAST = 1e-3  # of the usual risk: a case must be possible even where the roster says 0


def spreads(model: Model) -> Floats:
    """Return equally likely values of spread(x)."""
    high = round(model.spread.share * _QUANTILES)
    usual = (np.arange(_QUANTILES - high) + 0.5) / max(_QUANTILES - high, 1) * model.spread.usual_max
    return np.append(usual, np.full(high, model.spread.high))


def mean_spread(task: Briefing) -> float:
    own, usual = task.community.spread, task.model.spread.mean
    return usual if own is None else float(np.nan_to_num(own, nan=usual).mean())


def _relative_spreads(task: Briefing) -> Floats:
    own = task.community.spread
    values = spreads(task.model) if own is None or np.isnan(own).any() else own
    relative: Floats = values / values.mean()
    return relative


def free_days(task: Briefing) -> float:
    """Return the days that an average infection is contagious and not at home with symptoms."""
    p_symp, course = float(task.p_symp.mean()), course_of(task.model)
    days = course.contagious_days(p_symp)
    if not task.quarantine_symptomatic:
        return days
    at_home = course.with_symptoms[State.SYMPTOMATIC].sum()
    if task.model.infects_on_first_quarantine_day:
        at_home -= 1
    stays_home = p_symp * (1 - task.frictions.unreported_symptoms) * (1 - task.frictions.noncompliance)
    return float(days - stays_home * at_home)


def contact_days(task: Briefing, kinds: Kinds) -> Floats:
    """Return, by kind, the free days on which its groups meet. A pair rate is a daily hazard times these."""
    return free_days(task) * kinds.mean(task.community, np.bitwise_count(task.community.meets) / 7)


def _chance(task: Briefing, hazard: float) -> float:
    """Return the chance that a contagious person infects a contact in a day, averaged over their spread."""
    return float(-np.expm1(-hazard * _relative_spreads(task)).mean())


def daily_hazards(task: Briefing, kinds: Kinds) -> Floats:
    """Return the task's risks as each kind's hazard for a pair on a day of contact; last, for a day outside."""
    community = task.community
    chances = kinds.mean(community, community.group_risk) * community.risk_int.mean() * mean_spread(task)

    def hazard(chance: float) -> float:
        if chance >= _chance(task, 50):
            return 50
        return float(brentq(lambda hazard: _chance(task, hazard) - chance, 0, 50, xtol=1e-14))

    outside = -np.log1p(-min(community.risk_ext.mean(), 0.99))
    return np.array([*map(hazard, chances), outside])


@dataclass(frozen=True)
class Relative:
    """A fit keeps these differences in risk, which the roster itself states. Each averages 1."""

    risk_ext: Floats  # (N,)
    risk_int: Floats  # (N,)
    group_risk: Floats  # (G,) within its kind

    @classmethod
    def of(cls, community: Community, kinds: Kinds) -> "Relative":
        def evened(values: Floats, means: Floats | float) -> Floats:
            return np.maximum((values + 1e-15) / (means + 1e-15), _LEAST)

        risks = community.group_risk
        over_default = risks / as_bare_roster(community).group_risk
        if np.allclose(over_default, over_default[:1], rtol=1e-3):  # assumed from the sizes, not stated
            risks = np.ones(community.n_groups)
        return cls(
            evened(community.risk_ext, float(community.risk_ext.mean())),
            evened(community.risk_int, float(community.risk_int.mean())),
            evened(risks, kinds.mean(community, risks)[kinds.of_group]),
        )

    def differ(self) -> list[str]:
        return [name for name, values in vars(self).items() if not np.allclose(values, 1)]


def with_hazards(
    task: Briefing, kinds: Kinds, daily: Floats, by_size: Floats | float = 1.0
) -> tuple[Community, Model, list[str]]:
    """Return the community and model in which the simulator gives these hazards, and remarks on them.

    A day's chance is spread x group risk x risk_int, each at most 1. When a group's risk would pass
    1, risk_int is raised, and then spread.
    """
    community, model, relative = task.community, task.model, Relative.of(task.community, kinds)
    hazards, places = np.unique(daily[kinds.of_group] * by_size, return_inverse=True)
    chances = np.array([_chance(task, hazard) for hazard in hazards])
    products = chances[places] * relative.group_risk / mean_spread(task)
    needed = float(products.max(initial=1e-9))
    risk_int = min(max(float(community.risk_int.mean()), needed), 1 / float(relative.risk_int.max()))
    notes, boost = [], 1.0
    if needed > risk_int and community.spread is None:
        usual = model.spread
        factor = min(needed / risk_int, 1 / max(usual.usual_max, 1e-9))
        raised = Spread(
            share=usual.share, high=min(usual.high * factor, 1), usual_max=min(usual.usual_max * factor, 1)
        )
        model, boost = model.model_copy(update={"spread": raised}), raised.mean / usual.mean
        notes.append(
            f"The rates need risks above 1, so the folder's model has {boost:.2f} times the spread. "
            "Passing --model with the folder would undo that."
        )
    if needed > 1.1 * risk_int * boost:
        notes.append(
            "Some groups' rates are more than the simulator can give; their risk is 1 in the folder."
        )
    fitted = community.updated(
        risk_ext=rounded(np.minimum(-np.expm1(-daily[-1]) * relative.risk_ext, 1)),
        risk_int=rounded(np.minimum(risk_int * relative.risk_int, 1)),
        group_risk=rounded(np.minimum(products / (risk_int * boost), 1)),
    )
    return fitted, model, notes


def rounded(values: Floats, digits: int = 4) -> Floats:
    """Round to significant digits, as these numbers are written to files that people read."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.{digits}g}") for value in distinct])[places]
