"""A batch's `info`, in the form that Gymnasium's vector envs give it."""

from typing import Any

import numpy as np

from epigym.env import episodes
from epigym.env.rewards import outcome_of
from epigym.sim.simulator import Simulator
from epigym.support.arrays import Array, Observation

Info = dict[str, Any]


class BatchInfo:
    """This builds each step's info. With `same_step`, a last step goes under `final_obs` and `final_info`."""

    def __init__(self, simulator: Simulator, cost: str | None, same_step: bool) -> None:
        self._simulator, self._cost, self._same_step = simulator, cost, same_step
        self._blank_metrics = episodes.blank_metrics(simulator)

    def usual(self, obs: Observation, stepped: Array, ended: Array, terminated: Array) -> Info:
        """Give the metrics only when an episode terminates. A truncated one has none, as in a single env."""
        daily = {"tested": self._simulator.all_tested(), **self._costs()}
        info = _with_masks(daily, stepped)
        if not np.count_nonzero(ended):
            return info
        if terminated.any():
            info |= _with_masks({"metrics": _with_masks(self._metrics(terminated), terminated)}, terminated)
        if not self._same_step:
            return info
        final = {"final_obs": _final_obs(obs, ended), "final_info": info | _with_masks(daily, ended)}
        return _with_masks(daily, ~ended) | _with_masks(final, ended)

    def fixed(self, obs: Observation, ended: Array, terminated: Array) -> Info:
        """Give the same keys, shapes and dtypes on every step and reset."""
        values = {
            "tested": episodes.tested_masks(self._simulator),
            **self._metrics(terminated),
            **{name: np.array(column) for name, column in self._costs().items()},
        }
        everyone = np.ones_like(ended)
        info = _with_masks(values, everyone)
        if self._same_step:
            # Every env has an entry, and the mask says whose is final: TorchRL fails on a row of only None.
            final_info = _with_masks({name: column.copy() for name, column in values.items()}, ended)
            for column in values.values():  # an env that has ended shows its new episode's reset
                column[ended] = 0
            info |= _with_masks({"final_obs": _final_obs(obs, everyone), "final_info": final_info}, ended)
        return info

    def _costs(self) -> Info:
        return {"cost": getattr(outcome_of(self._simulator.all_counts()), self._cost)} if self._cost else {}

    def _metrics(self, terminated: Array) -> Info:
        columns = {name: np.full(len(terminated), blank) for name, blank in self._blank_metrics.items()}
        for env in np.flatnonzero(terminated).tolist():
            for name, value in self._simulator.metrics(env).items():
                columns[name][env] = value
        return columns


def _with_masks(info: Info, mask: Array) -> Info:
    """Beside each key, Gymnasium expects `_key`: which environments it holds a value for."""
    return info | {f"_{name}": mask.copy() for name in info}


def _final_obs(obs: Observation, ended: Array) -> Array:
    final_obs = np.full(len(ended), None, object)
    for env in np.flatnonzero(ended):
        final_obs[env] = {name: values[env] for name, values in obs.items()}
    return final_obs
