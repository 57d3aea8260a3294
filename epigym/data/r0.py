"""A community's reproduction number and introductions, and scaling it to chosen ones."""

import numpy as np

from epigym.data.community import Community
from epigym.data.course import course_of
from epigym.data.model import Model
from epigym.errors import InputError
from epigym.support.arrays import Floats

_MOST_FOR_DENSE = 120  # people or groups; beyond that, iterating on the sparse matrix is quicker
_NO_CONTACT = 1e-12


def meeting_risk(community: Community) -> Floats:
    """Return each group's risk, averaged over the days of a week."""
    risk: Floats = community.group_risk * np.bitwise_count(community.meets) / 7
    return risk


def reproduction_number(community: Community, model: Model) -> float:
    """Return R0, the leading eigenvalue of the expected infectious contacts of Eq. 8 over one illness."""
    spread = (
        model.spread.mean
        if community.spread is None
        else np.nan_to_num(community.spread, nan=model.spread.mean)
    )
    # The matrix diag(risk_int) A diag(spread) has the eigenvalues of a symmetric one, with this scale on both sides.
    scale = np.sqrt(community.risk_int * spread)
    is_small = max(community.n_people, community.n_groups) <= _MOST_FOR_DENSE
    leading = (_dense_eigenvalue if is_small else _sparse_eigenvalue)(community, scale)
    return round(leading * course_of(model).contagious_days(model.p_symp), 6)


def _dense_eigenvalue(community: Community, scale: Floats) -> float:
    from scipy.linalg import eigvalsh

    scaled = np.zeros((community.n_people, community.n_groups))
    scaled[community.members, community.member_groups] = scale[community.members]
    contacts = (scaled * meeting_risk(community)) @ scaled.T
    np.fill_diagonal(contacts, 0)
    if contacts.sum(axis=1).max() < _NO_CONTACT:
        return 0.0
    return float(eigvalsh(contacts, subset_by_index=[len(contacts) - 1] * 2, check_finite=False)[0])


def _sparse_eigenvalue(community: Community, scale: Floats) -> float:
    from scipy.sparse.linalg import LinearOperator, eigsh

    size, incidence, risk = community.n_people, community.incidence, meeting_risk(community)
    by_group, own = incidence.T, incidence @ risk

    def next_generation(cases: Floats) -> Floats:
        sources = scale * cases.ravel()
        infected: Floats = scale * (incidence @ (risk * (by_group @ sources)) - own * sources)
        return infected

    if next_generation(np.ones(size)).max() < _NO_CONTACT:
        return 0.0
    operator = LinearOperator((size, size), matvec=next_generation, dtype=np.float64)
    return float(eigsh(operator, k=1, which="LA", v0=np.ones(size), tol=1e-6, return_eigenvectors=False)[0])


def weekly_introductions(community: Community) -> float:
    """Return the expected outside infections a week while everyone is susceptible."""
    return 7 * float(community.risk_ext.sum())


def with_r0(community: Community, model: Model, r0: float, or_nearest: bool = False) -> Community:
    """Scale the group risks, then `risk_int` once a group's risk is 1, and only then let groups saturate.

    An R0 that is out of reach is refused, or with `or_nearest` gives the highest that there is.
    """
    from scipy.optimize import brentq

    current = reproduction_number(community, model)
    if current == 0:
        if r0 == 0 or or_nearest:
            return community
        raise InputError(f"r0: nobody can infect anybody in this community, so it cannot reach {r0:g}")
    factor, risks = r0 / current, community.group_risk
    on_people = min(max(factor * risks.max(), 1), 1 / community.risk_int.max())
    if on_people > 1:
        community = community.updated(risk_int=np.minimum(community.risk_int * on_people, 1))

    def scaled(by: float) -> Community:
        return community.updated(group_risk=np.minimum(risks * by, 1).round(12))

    if factor / on_people * risks.max() <= 1 + 1e-9:
        return scaled(factor / on_people)
    saturating = 1 / risks[risks > 0].min()
    if (highest := reproduction_number(scaled(saturating), model)) < r0:
        if or_nearest:
            return scaled(saturating)
        raise InputError(f"r0: {r0:g} would take risks above 1; this community reaches {highest:.3g} at most")
    return scaled(
        round(brentq(lambda by: reproduction_number(scaled(by), model) - r0, 0, saturating, rtol=1e-7), 6)
    )


def with_introductions(community: Community, per_week: float, or_nearest: bool = False) -> Community:
    """Scale `risk_ext`, or share the introductions evenly if nobody has any."""
    shares = community.risk_ext if community.risk_ext.any() else np.ones(community.n_people)
    risk = shares * per_week / (7 * shares.sum())
    if risk.max() > 1 and not or_nearest:
        highest = per_week / risk.max()
        raise InputError(f"introductions: {per_week:g} would take a risk above 1; the most is {highest:.3g}")
    return community.updated(risk_ext=np.minimum(risk, 1))
