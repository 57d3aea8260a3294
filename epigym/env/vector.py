"""Many environments stepped together in compiled code: what `gym.make_vec("EpiTest-v0")` returns."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from epigym.data.task import Briefing, Task
from epigym.env import episodes, rewards, spaces
from epigym.env.batch_info import BatchInfo, Info
from epigym.env.rewards import Reward
from epigym.env.specs import HasJsonSpec
from epigym.env.state import hidden_state, state_space
from epigym.errors import InputError, unknown
from epigym.scenarios.loading import ScenarioSource, load_task
from epigym.sim.simulator import Simulator
from epigym.support.arrays import Array, Observation
from epigym.support.threads import usable_cores

Seeds = int | Sequence[int | None] | None
_PEOPLE_PER_THREAD = 16_000  # with fewer, handing work over costs what it saves


class EpiTestVectorEnv(HasJsonSpec, VectorEnv[Observation, Array, Array]):
    """This is `num_envs` copies of `EpiTestEnv`, with its arguments. Each is bit-identical to a single env.

    `reset(seed=s)` gives them the seeds s, s + 1, ... `info["tested"]` has a row per environment,
    padded with -1. `threads` defaults to as many as the cores and the batch's size make useful.
    `max_episode_steps` truncates episodes, as it does in `gym.make`.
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
        reward: str | Reward | Mapping[str, float] = "infections",
        render_mode: str | None = None,
        *,
        cost: str | None = None,
        fixed_info: bool = False,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        **settings: Any,
    ) -> None:
        self.num_envs = episodes.checked_count("num_envs", num_envs, 1)
        self.fixed_info = episodes.checked_flag("fixed_info", fixed_info)
        if render_mode is not None:
            raise InputError('render_mode: to render a batch, pass vectorization_mode="sync" to gym.make_vec')
        task = load_task(
            scenario,
            budget=budget,
            days=days,
            model=model,
            test_errors=test_errors,
            retest=retest,
            quarantine_symptomatic=quarantine_symptomatic,
            **settings,
        )
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self._step_limit = task.days + 1
        if max_episode_steps not in (None, -1):  # Gymnasium's two ways to say "no limit"
            self._step_limit = episodes.checked_count("max_episode_steps", max_episode_steps, 1)
        self._last_day = min(task.days, self._step_limit)
        n_people = task.community.n_people
        if threads is None:
            threads = max(1, min(usable_cores(), self.num_envs * n_people // _PEOPLE_PER_THREAD))
        threads = min(episodes.checked_count("threads", threads, 1), self.num_envs)
        self._reward = rewards.find_reward(reward, task)
        self._reward_shape: tuple[int, ...] = ()  # of the last one that a user's function gave
        if (space := rewards.reward_space(self._reward)) is not None:
            self.reward_space, self.reward_dim = space, space.shape[0]
        self.simulator = Simulator(task, self.num_envs, threads, rewards.needs_averted(self._reward))
        self.single_observation_space = spaces.observation_space(self.simulator.key_sizes)
        self.single_action_space = spaces.action_space(task.action_size)
        self._shape = (self.num_envs, n_people)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        drawn = [seeding.np_random() for _ in range(self.num_envs)]
        self._generators = [generator for generator, _ in drawn]
        self._generator_seeds = [seed for _, seed in drawn]
        same_step = self.autoreset_mode == AutoresetMode.SAME_STEP
        self._info = BatchInfo(self.simulator, rewards.checked_cost(cost), same_step)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_generator_seeds": [-1] * state["num_envs"]} | state)  # 0.3.0 did not keep them

    @property
    def task(self) -> Task:
        return self.simulator.task

    @property
    def briefing(self) -> Briefing:
        """This is the first environment's. Where episodes draw their community, see `briefings`."""
        return self.simulator.episodes[0].briefing()

    @property
    def briefings(self) -> list[Briefing]:
        """These are what a policy may know about each environment's present episode."""
        return [episode.briefing() for episode in self.simulator.episodes]

    @property
    def levels(self) -> list[int | None]:
        """These are the indices of the present episodes' communities, where the scenario is a list."""
        return [episode.level for episode in self.simulator.episodes]

    @cached_property
    def single_state_space(self) -> gymnasium.Space[Any]:
        return state_space(self.task)

    @cached_property
    def state_space(self) -> gymnasium.Space[Any]:
        return batch_space(self.single_state_space, self.num_envs)

    def state(self, days_late: int = 0) -> Observation:
        """Return `EpiTestEnv.state` of every environment, along a first axis."""
        if not self.simulator.is_under_way():
            raise gymnasium.error.ResetNeeded("call reset() before state()")
        return hidden_state(self.simulator, episodes.checked_count("days_late", days_late, 0))

    def reset(self, *, seed: Seeds = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        """The options are those of a single env, and `reset_mask`, which resets only some environments.

        `level` is one index for all, or one for each environment.
        """
        seeds, changes = self._seeds(seed), episodes.as_options(options)
        mask = np.asarray(changes.pop("reset_mask", np.ones(self.num_envs)), bool)
        if mask.shape != (self.num_envs,):
            raise InputError(f"reset: expected one entry of reset_mask per environment ({self.num_envs})")
        levels = self._levels(changes.pop("level")) if "level" in changes else None
        if not mask.all() and changes:
            raise InputError("options: a batch has one task, so changing it must reset every environment")
        if not mask.all() and not self.simulator.is_under_way():
            raise gymnasium.error.ResetNeeded("the first reset must reset every environment")
        episodes.apply_options(self.simulator, changes)
        super().reset(seed=seeds[0])
        obs = self.simulator.reset(self._episode_seeds(mask, seeds), levels=levels)
        nobody = np.zeros(self.num_envs, bool)
        return obs, self._info.fixed(obs, nobody, nobody) if self.fixed_info else {}

    def reseed(self, seed: Seeds = None) -> None:
        """Apply `EpiTestEnv.reseed` to each environment, with seeds as in `reset`."""
        if not self.simulator.is_under_way():
            raise gymnasium.error.ResetNeeded("call reset() before reseed()")
        for env, own_seed in enumerate(self._seeds(seed)):
            self._generators[env] = episodes.reseed_environment(self.simulator, env, own_seed)
            self._generator_seeds[env] = -1  # Gymnasium's mark of a generator that was set directly

    def step(self, actions: Array) -> tuple[Observation, Array, Array, Array, Info]:
        scores = spaces.as_scores(actions, self._shape, self.task.stay_home)
        # The days are the simulator's own: flags kept here could fall behind them on an exception.
        stepped = self.simulator.all_days() < self._last_day
        restarts = np.count_nonzero(stepped) < self.num_envs
        if not self.simulator.is_under_way() or (restarts and self.autoreset_mode != AutoresetMode.NEXT_STEP):
            raise gymnasium.error.ResetNeeded("an environment has no episode under way: call reset() first")
        obs = self._restart_some(scores, stepped) if restarts else self.simulator.step(scores)
        reward, days = self._rewards(stepped), self.simulator.all_days()
        terminated, truncated = days == self.task.days, days == self._step_limit
        ended = days == self._last_day
        if self.fixed_info:
            info = self._info.fixed(obs, ended, terminated)
        else:
            info = self._info.usual(obs, stepped, ended, terminated)
        if self.autoreset_mode == AutoresetMode.SAME_STEP and ended.any():
            obs = self.simulator.reset(self._episode_seeds(ended))
        return obs, reward, terminated, truncated, info

    def _restart_some(self, scores: Array, stepped: Array) -> Observation:
        """Play a day where `stepped` says so, and reset the other environments."""
        if np.isnan(scores.reshape(self.num_envs, -1)[stepped]).any():  # before any seed is drawn
            raise InputError("action: a score is NaN")
        return self.simulator.reset(self._episode_seeds(~stepped), scores)

    def render(self) -> tuple[Any, ...]:
        """Return None for each environment, as Gymnasium's batches do without a `render_mode`."""
        return (None,) * self.num_envs

    def call(self, name: str, *arguments: Any, **named: Any) -> tuple[Any, ...]:
        """Return what each single env would give for the attribute or method `name`, as Gymnasium's batches do."""
        if name == "render":
            return self.render(*arguments, **named)
        if name == "state":
            state = self.state(*arguments, **named)
            return tuple({key: values[env] for key, values in state.items()} for env in range(self.num_envs))
        if arguments or named:
            raise InputError(
                f"call: the batch cannot pass arguments to each environment's {name}; call its own method"
            )
        return self.get_attr(name)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return what each single env would give for the attribute `name`."""
        if name == "briefing":
            return tuple(self.briefings)
        if name == "level":
            return tuple(self.levels)
        if name == "np_random":
            return tuple(self._generators)
        if name == "np_random_seed":
            return tuple(self._generator_seeds)
        if name in ("observation_space", "action_space", "state_space"):
            name = f"single_{name}"
        if callable(value := getattr(self, name)):
            raise InputError(f"call: {name} works on the whole batch; call the batch's own method")
        return (value,) * self.num_envs

    def _seeds(self, seed: Seeds) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not isinstance(seed, Sequence | np.ndarray):
            first = episodes.checked_count("seed", seed, 0)
            return [first + env for env in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"seed: expected one seed per environment ({self.num_envs}), got {len(seed)}")
        return [None if each is None else episodes.checked_count("seed", each, 0) for each in seed]

    def _levels(self, level: Any) -> dict[int, int]:
        levels = list(level) if np.ndim(level) else [level] * self.num_envs
        if len(levels) != self.num_envs:
            raise InputError(f"level: expected one index, or one per environment ({self.num_envs})")
        return {env: episodes.checked_level(self.task, each) for env, each in enumerate(levels)}

    def _episode_seeds(self, mask: Array, seeds: Sequence[int | None] | None = None) -> dict[int, int]:
        """Return the seed of each masked environment's next episode, drawing those that are not given."""
        chosen = {}
        for env in np.flatnonzero(mask).tolist():
            if seeds is None or (seed := seeds[env]) is None:
                seed = episodes.next_seed(self._generators[env])
            else:
                self._generators[env], self._generator_seeds[env] = seeding.np_random(seed)
            chosen[env] = seed
        return chosen

    def _rewards(self, stepped: Array) -> Array:
        counts = self.simulator.all_counts()
        if rewards.is_built_in(self._reward):  # a reset leaves the counts at 0, and so these rewards too
            return np.array(self._reward(rewards.outcome_of(counts)))
        earned = np.array(
            [self._reward(rewards.outcome_of(day)) for day in counts.T[stepped].tolist()], float
        )
        if len(earned):
            self._reward_shape = earned.shape[1:]
        reward = np.zeros((self.num_envs, *self._reward_shape))
        reward[stepped] = earned.reshape(-1, *self._reward_shape)
        return reward


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    spelled = str(getattr(mode, "value", mode)).lower().replace("_", "").replace("-", "")
    for known in AutoresetMode:
        if known.value.lower() == spelled:
            return known
    raise InputError(unknown("autoreset_mode", mode, [known.value for known in AutoresetMode]))
