"""EpiTest-v0."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding

from epigym.data.task import Briefing, Task
from epigym.env import episodes, rewards, spaces
from epigym.env.rewards import Reward
from epigym.env.specs import HasJsonSpec
from epigym.env.state import hidden_state, state_space
from epigym.errors import InputError, unknown
from epigym.scenarios.loading import ScenarioSource, load_task
from epigym.sim.simulator import Simulator
from epigym.support.arrays import Array, Observation

if TYPE_CHECKING:
    from epigym.env.viewer import Viewer

_FLOAT32 = np.dtype(np.float32)


class EpiTestEnv(HasJsonSpec, gymnasium.Env[Observation, Array]):
    """An epidemic spreads through N people in G groups, and B can be tested each day: whom?

    ## Action

    `Box(-1, 1, (N,))`, a score per person. The B free people with the highest positive scores are
    tested, ties broken at random. Positives are quarantined until a negative retest. With `stay_home`,
    N more scores follow, and each positive one keeps that person at home today.

    ## Observation

    A flat `Dict` of one-dimensional float32 boxes, taken in the morning. Nothing in it is hidden
    state. A time of t days is shown as t / (t + 7) and "never" as 1; `epigym.in_days` inverts that.

    | size | keys |
    |---|---|
    | N | `symptomatic`, `quarantined` (0 or 1); `test_result` (yesterday's: -1, 0, +1) |
    | N | `since_negative`, `since_positive`, `since_symptoms`, `quarantine_time` (times) |
    | N | `risk_ext`, `risk_int`, `contacts`, `contact_cases` |
    | G | `group_risk`, `group_size`, `group_positives` (POS(d, T) over the group's size) |
    | 1 | `day` (over `days`), `budget` (over N) |

    Frictions add keys; docs/environment.md lists them all.

    ## Reward

    `reward="infections"`: minus the people infected today. Also `"internal"`, `"burden"`, `"vector"`,
    `"averted"`, `"cost"`, a `Cost` or a mapping of its weights, or any function of a `DayOutcome`.

    ## Episode end

    `terminated` after `days` steps; the last `info["metrics"]` holds the episode's metrics. Every
    `info["tested"]` lists the people tested from the budget.

    ## Arguments

    An argument left as None takes the scenario's value, or else the default in brackets.

    - `scenario`: a name, a path, a `Community`, or a list of those to draw one from in each episode.
    - `budget`: tests a day, or a share such as `"1%"` (2% of the people, at least 1).
    - `days`: the episode's length (150).
    - `model`: a preset, a YAML path, a mapping of changes or a `Model` (`"paper"`).
    - `test`: `"pcr"`, `"antigen"`, `"perfect"` or a curve such as `{1: 0.2, 4: 0.9}` (the model's own).
    - `test_errors`: use the model's error rates (False).
    - `retest`: (a, b) of Retest(a, b) ((4, 2)).
    - `quarantine_symptomatic`: rule SQ (True).
    - `r0`, `introductions`: scale the risks to this reproduction number, and to these outside
      infections a week.
    - `frictions`: a mapping such as `{"result_delay": 2}`; see docs/frictions.md.
    - `knowledge`: `"full"`, or `"roster"` to show default risks in place of the true ones (`"full"`).
    - `world`: whose simulator decides who is infected, `"epigym"`, `"covasim"`, or your own `Backend` as a
      class or as `"module:Class"` (`"epigym"`).
    - `stay_home`: let the action keep people at home (False).
    - `absence_price`: the infections that one day absent is worth, in `burden` (0.02).
    - `redraw_risks`: draw the people's risks anew in each episode (False).
    - `history`: False leaves out the keys that sum up the past, so that an agent has to remember it (True).
    - `fixed_obs`: give every task the same keys, the memberships among them (False).
    - `cost`: put the day's `"tests"` or `"days_absent"` in `info["cost"]`.
    - `render_mode`: `"rgb_array"`, `"human"` or `"ansi"`; each shows the true state.
    - `fixed_info`: give every `info` the same flat keys, shapes and dtypes: `tested` as a mask of N, and each
      metric, which is 0 until the last day (False).

    `reset(options={...})` changes `budget`, `r0`, `introductions`, `test_errors` or `frictions` from that
    episode on, and `level` picks that episode's community from a list. `reseed(seed)` keeps the present
    and redraws the future; a copy of the env still holds who is ill now.
    """

    metadata = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 8}  # noqa: RUF012

    def __init__(
        self,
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
        test: object = None,
        r0: float | None = None,
        introductions: float | None = None,
        frictions: Mapping[str, Any] | None = None,
        knowledge: str | None = None,
        world: str | None = None,
        stay_home: bool | None = None,
        absence_price: float | None = None,
        redraw_risks: bool | None = None,
        cost: str | None = None,
        fixed_info: bool = False,
        history: bool | None = None,
        fixed_obs: bool | None = None,
    ) -> None:
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise InputError(unknown("render_mode", render_mode, self.metadata["render_modes"]))
        task = load_task(
            scenario,
            budget=budget,
            days=days,
            model=model,
            test=test,
            test_errors=test_errors,
            retest=retest,
            quarantine_symptomatic=quarantine_symptomatic,
            r0=r0,
            introductions=introductions,
            frictions=frictions,
            knowledge=knowledge,
            world=world,
            stay_home=stay_home,
            absence_price=absence_price,
            redraw_risks=redraw_risks,
            history=history,
            fixed_obs=fixed_obs,
        )
        self.render_mode = render_mode
        self.fixed_info = episodes.checked_flag("fixed_info", fixed_info)
        self._reward, self._cost = rewards.find_reward(reward, task), rewards.checked_cost(cost)
        if (space := rewards.reward_space(self._reward)) is not None:
            self.reward_space, self.reward_dim = space, space.shape[0]
        self.simulator = Simulator(task, averted=rewards.needs_averted(self._reward))
        self.observation_space = spaces.observation_space(self.simulator.key_sizes)
        self.action_space = spaces.action_space(task.action_size)
        self._shape = (task.action_size,)
        self._blank_metrics = episodes.blank_metrics(self.simulator) if fixed_info else {}
        self._viewer: Viewer | None = None
        self.noticeboard = episodes.Noticeboard()
        self.noticeboard.post(task)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "subscribers" in state:  # what the noticeboard was called in a pickle from 0.3.0
            self.noticeboard = vars(self).pop("subscribers")
            self.noticeboard.post(self.simulator.episodes[0])

    @property
    def task(self) -> Task:
        return self.simulator.task

    @property
    def briefing(self) -> Briefing:
        """This is what a policy may know about the present episode."""
        return self.simulator.episodes[0].briefing()

    @property
    def level(self) -> int | None:
        """This is the index of the present episode's community, where the scenario is a list."""
        return self.simulator.episodes[0].level

    @cached_property
    def state_space(self) -> gymnasium.Space[Any]:
        """This is the space of `state()`."""
        return state_space(self.task)

    def state(self, days_late: int = 0) -> Observation:
        """Return the hidden state, for critics and labels. A policy must never see it.

        Per person: `stage` (0 susceptible to 6 recovered), `days_since_infection`, `spread`, the true `risk_ext`
        and `risk_int`, `p_positive` (that a test today finds a new case) and `averted` (the infections that
        such a test would avert, if its quarantine came `days_late`). Per group: the true `group_risk`.
        """
        if not self.simulator.is_under_way():
            raise gymnasium.error.ResetNeeded("call reset() before state()")
        state = hidden_state(self.simulator, episodes.checked_count("days_late", days_late, 0))
        return {key: values[0] for key, values in state.items()}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        changes = episodes.as_options(options)
        levels = {0: episodes.checked_level(self.task, changes.pop("level"))} if "level" in changes else None
        if changes:
            seeding.np_random(seed)  # a bad seed is refused before anything changes
            episodes.apply_options(self.simulator, changes)
        super().reset(seed=seed)
        obs = self.simulator.reset(
            {0: episodes.next_seed(self.np_random) if seed is None else seed}, levels=levels
        )
        self.noticeboard.post(self.simulator.episodes[0])
        if self.render_mode:
            self._show()
        if not self.fixed_info:
            return obs, {}
        return obs, self._fixed_info(ended=False) | ({"cost": np.float64(0)} if self._cost else {})

    def step(self, action: Array) -> tuple[Observation, Any, bool, bool, dict[str, Any]]:
        # The day is the simulator's own: a count kept here could fall behind it on Ctrl-C.
        simulator = self.simulator
        if (days_left := simulator.days_left()) <= 0:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset() first")
        if type(action) is not np.ndarray or action.dtype is not _FLOAT32 or action.shape != self._shape:
            action = spaces.as_scores(action, (self.task.community.n_people,), self.task.stay_home)
        obs, ended = simulator.step(action), days_left == 1
        # `tested` is a list, because Gymnasium's vector envs cannot stack arrays of different lengths.
        info: dict[str, Any] = self._fixed_info(ended) if self.fixed_info else {"tested": simulator.tested()}
        if ended and not self.fixed_info:
            info["metrics"] = simulator.metrics()
        if self.render_mode:
            self._show()
        if self._cost:
            info["cost"] = np.float64(getattr(rewards.outcome_of(simulator.counts()), self._cost))
        if self._reward is rewards.infections:  # building a DayOutcome would be 6% of the step
            return obs, 0.0 - simulator.new_infections(), ended, False, info
        reward = self._reward(rewards.outcome_of(simulator.counts()))
        is_array = isinstance(reward, np.ndarray | list | tuple) and np.ndim(reward) > 0
        return obs, np.asarray(reward) if is_array else float(reward), ended, False, info

    def reseed(self, seed: int | None = None) -> None:
        """Keep the present and redraw the future, later unseeded episodes included.

        A planner calls this on its copy of the env, which would otherwise foresee the real future. The copy
        still holds who is ill now.
        """
        if not self.simulator.is_under_way():
            raise gymnasium.error.ResetNeeded("call reset() before reseed()")
        checked = None if seed is None else episodes.checked_count("seed", seed, 0)
        self.np_random = episodes.reseed_environment(self.simulator, 0, checked)

    def _fixed_info(self, ended: bool) -> dict[str, Any]:
        metrics = episodes.numpy_metrics(self.simulator) if ended else self._blank_metrics
        return {"tested": episodes.tested_masks(self.simulator)[0], **metrics}

    def _show(self) -> None:
        from epigym.env.viewer import Viewer

        self._viewer = self._viewer or Viewer()
        self._viewer.record(self.simulator)
        if self.render_mode == "human":
            self._viewer.show(self.simulator, 1 / self.metadata["render_fps"])

    def render(self) -> Any:
        """Return the true state, which policies never see, as an image or, for `ansi`, as text."""
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs a render_mode: pass one to gym.make")
            return None
        if self._viewer is None:
            raise gymnasium.error.ResetNeeded("call reset() before render()")
        if self.render_mode == "ansi":
            return self._viewer.text(self.simulator)
        return self._viewer.image(self.simulator) if self.render_mode == "rgb_array" else None

    def close(self) -> None:
        if self._viewer:
            self._viewer.close()
