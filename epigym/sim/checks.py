"""Checks of a task before it is played. Kernels check no bounds, and a community may have been edited by hand."""

import inspect
import warnings

import numpy as np

from epigym.data.calendar import EVERY_DAY
from epigym.data.community import Community
from epigym.data.model import State
from epigym.data.task import Task
from epigym.errors import InputError, listed
from epigym.sim.backends.protocol import EPIDEMIC_FRICTIONS, require_method
from epigym.sim.observation import capacity
from epigym.support import limits

_OPTIONAL = ("spread", "status", "p_symp", "vaccinated")
_MAY_HAVE_GAPS = ("spread", "p_symp")
_WHOLE = ("group_start", "members", "meets", "status")


def check_batch_size(task: Task, n_envs: int) -> None:
    """Refuse a batch that would not fit in memory, before any of it is allocated."""
    limits.check(n_envs, limits.ENVS, "environments", "num_envs")
    n_groups, n_memberships = capacity(task)
    limits.check(
        n_envs * task.community.n_people, limits.BATCH_PEOPLE, "people in all environments", "num_envs"
    )
    copied = n_groups + (n_memberships if task.varies else 0)
    limits.check(
        n_envs * copied, limits.BATCH_GROUPS, "groups and memberships in all environments", "num_envs"
    )


def check_community(community: Community) -> None:
    """Refuse a community whose arrays do not fit together."""
    for name in ("risk_ext", "group_risk", "members"):
        if np.ndim(getattr(community, name)) != 1:
            raise InputError(f"community: {name}: expected a one-dimensional array")
    n_people, n_groups, n_memberships = community.n_people, community.n_groups, len(community.members)
    if n_people == 0:
        raise InputError("the community has no people")
    _check_column(community, "group_start", n_groups + 1, n_memberships)
    _check_column(community, "members", n_memberships, n_people - 1)
    _check_column(community, "group_risk", n_groups, 1)
    _check_column(community, "meets", n_groups, EVERY_DAY)
    _check_column(community, "status", n_people, max(State))
    for name in ("risk_ext", "risk_int", "spread", "p_symp", "vaccinated"):
        _check_column(community, name, n_people, 1)
    starts = community.group_start
    if starts[0] != 0 or starts[-1] != n_memberships or (starts[1:] < starts[:-1]).any():
        raise InputError(f"community: group_start must rise from 0 to the {n_memberships} memberships")
    if not np.array_equal(community.group_sizes, np.diff(starts)):
        raise InputError("community: group_start was changed in place; build a new one with from_groups")


def _check_column(community: Community, name: str, size: int, highest: int) -> None:
    column = getattr(community, name)
    if column is None and name in _OPTIONAL:
        return
    kinds, numbers = ("iu", "whole numbers") if name in _WHOLE else ("biuf", "numbers")
    if not isinstance(column, np.ndarray) or column.shape != (size,) or column.dtype.kind not in kinds:
        raise InputError(f"community: {name}: expected an array of {size} {numbers}")
    allowed = (column >= 0) & (column <= highest)
    if name in _MAY_HAVE_GAPS:
        allowed |= np.isnan(column)
    if not allowed.all():
        place = allowed.argmin()
        raise InputError(f"community: {name}[{place}] is {column[place]}, outside [0, {highest:d}]")


def check_world(task: Task) -> None:
    """Refuse a user's class that cannot be a backend, and warn of the frictions that it would ignore."""
    if not task.has_own_world:
        return
    for name in ("morning", "transmit"):
        require_method(task, name, "world: the env")
    backend = task.backend
    try:
        inspect.signature(backend).bind("task", "seed", "protection")
    except TypeError:
        raise InputError(
            f"world: {backend.__name__}.__init__ must take (self, task, seed, protection)"
        ) from None
    given = task.frictions.model_dump(include=set(EPIDEMIC_FRICTIONS), exclude_defaults=True)
    if ignored := [name for name in given if name not in getattr(backend, "applies", ())]:
        warnings.warn(
            f"world: {backend.__name__} does not say that it applies {listed(ignored)}, so that may have no effect."
            " Read it from task.frictions in your class, and name it in the class's attribute `applies`",
            stacklevel=2,
        )
