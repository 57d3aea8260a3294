"""Many environments stepped together in compiled code: what `gym.make_vec("EpiTest-v0")` returns."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from epigym.data.task import Briefing, Task
from epigym.env import spaces
from epigym.env.rewards import DayOutcome, Reward, find_reward, needs_averted, takes_arrays
from epigym.env.single import next_world
from epigym.errors import InputError, unknown
from epigym.readers.sources import ScenarioSource, load_task
from epigym.sim.simulator import Simulator
from epigym.sim.types import OBSERVE, RESET, STEP
from epigym.support.arrays import Array, Observation

_PEOPLE_PER_THREAD = 8000  # with fewer, handing work over costs what it saves


class EpiTestVectorEnv(VectorEnv[Observation, Array, Array]):
    """`num_envs` copies of `EpiTestEnv`, each bit-identical to a single env with its seed.

    `reset(seed=s)` gives them the seeds s, s + 1, ... `info["tested"]` has a row per environment,
    padded with -1. `threads` defaults to as many as the cores and the batch's size make useful.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSource | Task = "single-school",
        budget: int | str | None = None,
        days: int | None = None,
        model: object = None,
        test_errors: bool | None = None,
        retest: tuple[int, int] | None = None,
        quarantine_symptomatic: bool | None = None,
        reward: str | Reward = "infections",
        render_mode: str | None = None,
        *,
        r0: float | None = None,
        introductions: float | None = None,
        frictions: Mapping[str, Any] | None = None,
        knowledge: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
    ) -> None:
        for name, count in (("num_envs", num_envs), ("threads", 1 if threads is None else threads)):
            if not isinstance(count, int | np.integer) or count < 1:
                raise InputError(f"{name}: expected a whole number, 1 or more, got {count!r}")
        if render_mode is not None:
            raise InputError('render_mode: to render a batch, pass vectorization_mode="sync" to gym.make_vec')
        self.task = load_task(
            scenario,
            budget=budget,
            days=days,
            model=model,
            test_errors=test_errors,
            retest=retest,
            quarantine_symptomatic=quarantine_symptomatic,
            r0=r0,
            introductions=introductions,
            frictions=frictions,
            knowledge=knowledge,
        )
        self.num_envs, n_people = int(num_envs), self.task.community.n_people
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        useful = max(1, min(usable_cores(), num_envs * n_people // _PEOPLE_PER_THREAD))
        self._reward = find_reward(reward)
        threads = int(min(threads or useful, num_envs))
        self.simulator = Simulator(self.task, self.num_envs, threads, needs_averted(self._reward))
        self.single_observation_space = spaces.observation_space(self.simulator.fields)
        self.single_action_space = spaces.action_space(n_people)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._generators = [seeding.np_random()[0] for _ in range(num_envs)]
        self._ended = np.zeros(num_envs, bool)
        self._any_ended = self._started = False

    @property
    def briefing(self) -> Briefing:
        """That of the first environment. Where episodes draw their community, see `briefings`."""
        return self.simulator.episodes[0].briefing()

    @property
    def briefings(self) -> list[Briefing]:
        """What a policy may know about each environment's present episode."""
        return [episode.briefing() for episode in self.simulator.episodes]

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """`options={"reset_mask": mask}` resets only some environments."""
        if seed is None or isinstance(seed, int | np.integer):
            seed = [None if seed is None else int(seed) + env for env in range(self.num_envs)]
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs)), bool)
        if len(seed) != self.num_envs or mask.shape != (self.num_envs,):
            raise InputError(
                f"reset: expected one seed and one entry of reset_mask per environment ({self.num_envs})"
            )
        if not self._started and not mask.all():
            raise gymnasium.error.ResetNeeded("the first reset must reset every environment")
        self._begin(mask, seed, OBSERVE)
        self._started = True
        self._ended = self._ended & ~mask
        self._any_ended = bool(self._ended.any())
        return self._run(), {}

    def _begin(self, mask: Array, seeds: Sequence[int | None] | None, others: int) -> None:
        """Order the masked environments to reset on the next run."""
        for env in np.flatnonzero(mask).tolist():
            seed = seeds[env] if seeds is not None else None
            if seed is not None:
                self._generators[env] = seeding.np_random(int(seed))[0]
            self.simulator.seed(env, next_world(self._generators[env]) if seed is None else int(seed))
        self.simulator.batch.commands[:] = np.where(mask, RESET, others)

    def _run(self, *scores: Array) -> Observation:
        obs = self.simulator.run(*scores)
        self.simulator.batch.commands.fill(STEP)
        return obs

    def step(self, actions: Array) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        scores = spaces.as_scores(actions, (self.num_envs, self.task.community.n_people))
        if not self._started or (self._any_ended and self.autoreset_mode == AutoresetMode.DISABLED):
            raise gymnasium.error.ResetNeeded("an environment has no episode under way: call reset() first")
        stepped = ~self._ended
        if self._any_ended:
            if np.isnan(scores.reshape(self.num_envs, -1)[stepped]).any():  # before any new seed is drawn
                raise InputError("action: a score is NaN")
            self._begin(self._ended, None, STEP)
        obs, batch = self._run(scores), self.simulator.batch
        rewards = self._rewards(stepped)
        self._ended = batch.visible.day[:, 0] == self.task.days
        self._any_ended = bool(np.count_nonzero(self._ended))
        terminated = self._ended.copy()
        info: dict[str, Any] = {"tested": batch.visible.tested[:, 1:].copy(), "_tested": stepped}
        if self._any_ended:
            info |= {"metrics": self._metrics(terminated), "_metrics": terminated.copy()}
            if self.autoreset_mode == AutoresetMode.SAME_STEP:
                info = _moved_to_final(obs, info, terminated)
                obs, _ = self.reset(options={"reset_mask": terminated})
        return obs, rewards, terminated, np.zeros(self.num_envs, bool), info

    def _rewards(self, stepped: Array) -> Array:
        today = self.simulator.batch.hidden.today
        if takes_arrays(self._reward):  # a reset leaves the counts at 0, and so these rewards too
            return np.array(self._reward(DayOutcome._make(today.T)))
        days = zip(today.tolist(), stepped, strict=True)
        return np.array([self._reward(DayOutcome._make(day)) if ran else 0 for day, ran in days], float)

    def _metrics(self, ended: Array) -> dict[str, Array]:
        each = [self.simulator.metrics(env) for env in range(self.num_envs)]
        columns = {name: np.array([metrics[name] for metrics in each]) * ended for name in each[0]}
        return columns | {f"_{name}": ended.copy() for name in columns}

    def close_extras(self, **kwargs: Any) -> None:
        self.simulator.close()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    spelled = str(getattr(mode, "value", mode)).lower().replace("_", "").replace("-", "")
    for known in AutoresetMode:
        if known.value.lower() == spelled:
            return known
    raise InputError(unknown("autoreset_mode", mode, [known.value for known in AutoresetMode]))


def _moved_to_final(obs: Observation, info: dict[str, Any], ended: Array) -> dict[str, Any]:
    """Gymnasium's same-step convention: the last step goes under `final_obs` and `final_info`."""
    final_obs = np.full(len(ended), None, object)
    for env in np.flatnonzero(ended):
        final_obs[env] = {name: values[env] for name, values in obs.items()}
    return {
        "tested": info["tested"],
        "_tested": ~ended,
        "final_obs": final_obs,
        "_final_obs": ended.copy(),
        "final_info": info | {"_tested": ended.copy()},
        "_final_info": ended.copy(),
    }
