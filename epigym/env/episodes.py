"""What the env does between episodes, singly or in a batch: seeds, reset options, briefings and fixed infos."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from epigym.data.levels import Levels
from epigym.data.model import Model
from epigym.data.task import Briefing, Task
from epigym.errors import InputError, brief, is_number, listed
from epigym.scenarios.loading import load_task
from epigym.sim.simulator import Simulator
from epigym.support.arrays import Array

OPTIONS = ("budget", "r0", "introductions", "test_errors", "frictions")
_RESEEDING = 0x7265  # sets `reseed(s)` apart from `reset(seed=s)`


class Noticeboard:
    """Where an env posts the present episode's briefing. A policy reads this, and so never holds the env itself."""

    briefing: Briefing | None = None
    named_model: Model | None = None  # the scenario's, where each episode's own disease is drawn and told

    def post(self, episode: Task) -> None:
        self.briefing = episode.briefing()
        self.named_model = episode.named_model if episode.knowledge == "full" else None


def next_seed(rng: np.random.Generator) -> int:
    """Draw the seed of an episode that was given none. It is never one of the small seeds that evaluations use."""
    return int(rng.integers(2**32, 2**63))


def checked_count(name: str, value: Any, least: int) -> int:
    if not is_number(value, Integral) or value < least:
        raise InputError(f"{name}: expected a whole number, {least} or more, got {brief(value)}")
    return int(value)


def checked_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}: expected True or False, got {brief(value)}")
    return bool(value)


def reseed_environment(simulator: Simulator, env: int, seed: int | None) -> np.random.Generator:
    """Redraw the future. Returns the generator that will seed the episodes that are given no seed."""
    # With the day in it, a planner that uses one seed every day does not get the same luck every day.
    rng = np.random.default_rng(None if seed is None else [seed, simulator.day(env), _RESEEDING])
    simulator.reseed(env, rng)
    return rng


def as_options(options: Any) -> dict[str, Any]:
    if options is not None and not isinstance(options, Mapping):
        raise InputError(f"options: expected a mapping such as {{'budget': 10}}, got {brief(options)}")
    return dict(options or {})


def checked_level(task: Task, level: Any) -> int:
    """Refuse a `level` option that is not the index of one of the task's communities."""
    if not isinstance(task.scenario.redraw, Levels):
        raise InputError("options: level needs a list of communities as the scenario")
    return task.scenario.redraw.checked(level)


def apply_options(simulator: Simulator, options: Mapping[str, Any]) -> None:
    """Change the simulator's task. If that is refused, the present episode can go on."""
    for name in options:
        if name not in OPTIONS:
            raise InputError(f"options: a reset cannot change {brief(name)}, only {listed(OPTIONS)}")
    if options:
        simulator.change_task(load_task(simulator.task, **options))


def tested_masks(simulator: Simulator) -> Array:
    """Return, for each environment, a mask of who was tested from the budget on the last day played."""
    tested, n_people = simulator.all_tested(), simulator.task.community.n_people
    masks = np.zeros((len(tested), n_people + 1), bool)  # the padding, -1, lands in the spare column
    np.put_along_axis(masks, tested, True, axis=1)
    return masks[:, :n_people].copy()


def numpy_metrics(simulator: Simulator, env: int = 0) -> dict[str, Any]:
    """Return the metrics as int64 and float64, whatever their values."""
    metrics = simulator.metrics(env).items()
    return {
        name: np.float64(value) if isinstance(value, float) else np.int64(value) for name, value in metrics
    }


def blank_metrics(simulator: Simulator) -> dict[str, Any]:
    """Return what a fixed info holds until the last day. The true counts so far would show hidden state."""
    return {name: type(value)(0) for name, value in numpy_metrics(simulator).items()}
