"""The hidden state that `state()` gives to critics and labels."""

from typing import Any

import numpy as np
from gymnasium import spaces

from epigym.data.model import State
from epigym.data.task import Task
from epigym.sim.backends.protocol import require_method
from epigym.sim.observation import capacity
from epigym.sim.simulator import Simulator
from epigym.support.arrays import Array, Observation

_UNBOUNDED = float(np.finfo(np.float32).max)


def state_space(task: Task) -> spaces.Space[Any]:
    """Return the space of one environment's state."""
    highest = {
        "stage": max(State),
        "days_since_infection": _UNBOUNDED,
        "spread": _UNBOUNDED,  # Covasim's can pass 1
        "risk_ext": 1,
        "risk_int": 1,
        "p_positive": 1,
        "averted": _UNBOUNDED,
    }
    boxes = {key: spaces.Box(0, high, (task.community.n_people,)) for key, high in highest.items()}
    return spaces.Dict({**boxes, "group_risk": spaces.Box(0, 1, (capacity(task)[0],))})


def hidden_state(simulator: Simulator, days_late: int) -> Observation:
    """Return the state of every environment, along a first axis."""
    task, communities = simulator.task, simulator.communities
    require_method(task, "onward_infections", "state()")
    group_risk = np.zeros((len(communities), capacity(task)[0]))
    for row, community in zip(group_risk, communities, strict=True):
        row[: community.n_groups] = community.group_risk
    p_positive = simulator.positive_chances(None) * simulator.undiscovered(None)
    onward = simulator.onward_infections(task.frictions.wait_for_quarantine() + days_late, None)
    state: dict[str, Array] = {
        "stage": simulator.stages(None),
        "days_since_infection": simulator.days_since_infection(None),
        "spread": simulator.spreads(None),
        "risk_ext": np.stack([community.risk_ext for community in communities]),
        "risk_int": np.stack([community.risk_int for community in communities]),
        "group_risk": group_risk,
        "p_positive": p_positive,
        "averted": p_positive * onward * ~simulator.quarantined(None),
    }
    return {key: values.astype(np.float32) for key, values in state.items()}
