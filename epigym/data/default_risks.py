"""The risks that are assumed where a source gives none. docs/communities.md states them."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from epigym.data.community import DEFAULT_RISK_EXT, Community
from epigym.data.configs import load_model
from epigym.data.course import course_of
from epigym.support.arrays import Array, Floats

RISK_INT = 0.2
CLOSE_CONTACTS = 5  # a group's risk is 1 up to this many others, and is then shared out among them
AVERAGE_CASE_INFECTS = 2.5
HOW_TO_ADJUST = "Adjust with --r0 and --introductions."


def with_risks(
    community: Community, given: Mapping[str, Any], intensity: Floats | None = None
) -> tuple[Community, list[str]]:
    """Apply the `given` columns, in which NaN is a gap, and assume the rest. Returns what was assumed too.

    `intensity` is each group's relative contact time, where the source records it.
    """
    columns, notes = dict(given), []

    def fill(name: str, size: int, default: Floats | float, words: str) -> None:
        if not isinstance(values := columns.get(name, np.full(size, np.nan)), np.ndarray):
            return  # named features
        if gaps := int(np.isnan(values).sum()):
            whom = "" if gaps == size else f" for the {gaps} without one"
            notes.append(f"{words}{whom}")
        columns[name] = np.where(np.isnan(values), default, values)

    fill("risk_ext", community.n_people, DEFAULT_RISK_EXT, f"risk_ext {DEFAULT_RISK_EXT} a day")
    risk_int = RISK_INT if intensity is None else 1.0
    fill("risk_int", community.n_people, risk_int, f"risk_int {risk_int:g}")
    community = community.updated(
        gaps=True, **{name: columns[name] for name in columns if name != "group_risk"}
    )
    exposure: Array = np.bincount(
        community.member_groups, community.risk_int[community.members], community.n_groups
    )
    if intensity is None:
        risks = _risks_by_size(community, exposure)
        words = (
            f"group risks that fall with size, so that an average case infects at most {AVERAGE_CASE_INFECTS}"
        )
    else:
        risks = intensity * _scale_to_default(community, exposure, intensity)
        words = (
            f"group risks in proportion to contact, so that an average case infects {AVERAGE_CASE_INFECTS}"
        )
        words += f" ({(risks > 1).sum()} capped at 1)" if (risks > 1).any() else ""
    fill("group_risk", community.n_groups, np.minimum(risks, 1).round(8), words)
    assumed = [f"Assumed by default: {'; '.join(notes)}. {HOW_TO_ADJUST}"] if notes else []
    return community.updated(group_risk=columns["group_risk"]), assumed


def as_bare_roster(community: Community) -> Community:
    """Keep its memberships, meeting days and vaccinations, with the risks that a file of only those would get."""
    exposure = RISK_INT * community.group_sizes
    return Community(
        group_start=community.group_start,
        members=community.members,
        risk_ext=np.full(community.n_people, DEFAULT_RISK_EXT),
        risk_int=np.full(community.n_people, RISK_INT),
        group_risk=_risks_by_size(community, exposure).round(8),
        meets=community.meets,
        vaccinated=community.vaccinated,
        person_labels=community.person_labels,
        group_labels=community.group_labels,
        group_kinds=community.group_kinds,
        age=community.age,
    )


def _risks_by_size(community: Community, exposure: Floats) -> Floats:
    by_size: Floats = CLOSE_CONTACTS / np.maximum(community.group_sizes - 1, CLOSE_CONTACTS)
    return by_size * min(_scale_to_default(community, exposure, by_size), 1)


def _scale_to_default(community: Community, exposure: Floats, risks: Floats) -> float:
    """`exposure` is each group's summed `risk_int`."""
    per_day = float((risks * exposure * (community.group_sizes - 1)).sum()) / community.n_people
    mean_spread, contagious_days = _papers_illness()
    infects = per_day * mean_spread * contagious_days
    return AVERAGE_CASE_INFECTS / infects if infects > 0 else 1.0


@cache
def _papers_illness() -> tuple[float, float]:
    model = load_model("paper")
    return model.spread.mean, course_of(model).contagious_days(model.p_symp)
