"""Told only the roster, the filter can learn how much of the default outside risk is real."""

import numpy as np

from epigym.support.arrays import Array

from .records import REVISED, FilterState

_PRIOR_INFORMATION = 2.0  # as if it had seen two outside infections at the default rate
_FOUND = 0.3  # about the share of outside infections that come to light as such
_MEMORY = 60  # days, so that it follows a wave
_BOUNDS = (0.05, 20)


def learn_outside_rate(state: FilterState, envs: Array) -> None:
    """Take a step of online Fisher scoring on the log of these environments' `outside_factor`."""
    n_people, settings = state.estimates.shape[-1], state.settings
    risks = state.people["risk_ext"].reshape(len(settings), -1)[:, :n_people]
    slopes = state.people["hazard_slope"].reshape(len(settings), -1)[:, :n_people]
    factor = settings["outside_factor"]
    score = factor * (risks * slopes).sum(axis=1) / (REVISED - 1)  # the slopes span so many days
    information = settings["information"] * (1 - 1 / _MEMORY) + _FOUND * factor * risks.sum(axis=1)
    step = np.clip(score / (_PRIOR_INFORMATION + information), -0.5, 0.5)
    settings["outside_factor"][envs] = np.clip(factor * np.exp(step), *_BOUNDS)[envs]
    settings["information"][envs] = information[envs]
