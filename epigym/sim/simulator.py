"""The simulator as a Python object: a batch of episodes of one task. A single env is a batch of one."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from epigym import compat
from epigym.data.community import Community
from epigym.data.model import are_ill
from epigym.data.task import Task
from epigym.errors import InputError, listed
from epigym.sim import day, layout, replay
from epigym.sim._jit.launcher import Launcher
from epigym.sim.arrays import (
    ABSENT,
    EXTERNAL,
    INTERNAL,
    NEVER,
    OBSERVE,
    RESET,
    STEP,
    Graph,
    Hidden,
    Visible,
)
from epigym.sim.backends.native.disease import redraw_epidemic
from epigym.sim.backends.protocol import require_method
from epigym.sim.backends.stepped import SteppedDays
from epigym.sim.checks import check_batch_size, check_community, check_world
from epigym.sim.metrics import episode_metrics
from epigym.sim.observation import key_sizes
from epigym.sim.resuming import Histories, ObservedRecords, resume
from epigym.sim.testing import redraw_results
from epigym.support.arrays import Array, Floats, Observation

Records = Visible  # what the manager knows, as `Simulator.records` returns it
Envs = int | None  # one environment, or with None all of them along a first axis
_NO_ACTIONS = np.zeros(0, np.float32)


class Simulator:
    """A batch of episodes. Code outside `sim/` uses these methods, which return copies, and never the arrays."""

    def __init__(
        self, task: Task, n_envs: int | None = None, threads: int = 1, averted: bool = False
    ) -> None:
        """With `n_envs`, observations have a leading axis. `averted` turns on that counter."""
        check_community(task.community)
        check_world(task)
        check_batch_size(task, n_envs or 1)
        self.task, self.threads = task, threads
        self._severity_metrics = task.severity_metrics
        self.episodes = [task] * (n_envs or 1)  # each environment's task, with what was drawn for its episode
        self.key_sizes = {name: size for name, size in key_sizes(task).items() if size}
        self.batch = layout.make_batch(task, n_envs or 1, averted)
        self._launcher = Launcher(self.batch, threads)
        # Our own epidemic is compiled into the day. Any other is called from Python, between the day's parts.
        self.stepped = None if task.world == "epigym" else SteppedDays(self._launcher, task.backend)
        spans = self.batch.spans
        whole_keys = zip(spans[0, :, 0].tolist(), spans[-1, :, 1].tolist(), strict=True)
        self._split = itemgetter(*(slice(start, end) for start, end in whole_keys if end > start))
        self._n_envs, self._buffer_size = n_envs, int(spans.max())
        self._stepping = bytes([STEP]) * len(self.episodes)

    def __getstate__(self) -> dict[str, Any]:
        """Keep the arrays by name, and leave out all that follows from the task."""
        return {
            "format": 1,
            "arguments": (self.task, self._n_envs, self.threads, self.batch.rules.counts_averted),
            "episodes": self.episodes,
            "hidden": self.batch.hidden._asdict(),
            "visible": self.batch.visible._asdict(),
            "commands": self.batch.commands,
            "backends": self.stepped.backends if self.stepped else {},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" not in state:
            state = compat.simulator_state(state)
        Simulator.__init__(self, *state["arguments"])
        for env, episode in enumerate(state["episodes"]):
            self._write_episode(env, episode)
        layout.restore(self.batch.hidden, state["hidden"])
        layout.restore(self.batch.visible, state["visible"])
        self.batch.commands[:] = state["commands"]
        if self.stepped:
            self.stepped.backends = dict(state["backends"])

    def change_task(self, task: Task) -> None:
        """Play another task with the same spaces. Every environment then needs a reset."""
        changed = Simulator(task, self._n_envs, self.threads, self.batch.rules.counts_averted)
        if keys := {name for name, _ in changed.key_sizes.items() ^ self.key_sizes.items()}:
            raise InputError(
                f"options: that would change the observation space ({listed(sorted(keys))}); make a new env"
            )
        self.__dict__ = vars(changed)  # at one stroke, and in place for those who hold this simulator

    # Playing

    def reset(
        self, seeds: Mapping[int, int], actions: Array | None = None, levels: Mapping[int, int] | None = None
    ) -> Observation:
        """Begin an episode in each environment that has a seed. With `actions`, the others play a day."""
        commands = np.full(len(self.episodes), OBSERVE if actions is None else STEP)
        commands[list(seeds)] = RESET
        self.batch.commands[:] = commands  # if the rest is interrupted, `is_under_way` sees this
        self._clear(seeds)
        for env, seed in seeds.items():
            self.batch.hidden.seed[env] = seed % 2**64
        if self.task.varies:
            self._draw_episodes(seeds, levels or {})
        # A key that nothing writes then shows as NaN, which is outside its space, and not as old memory.
        out = np.full(self._buffer_size, np.nan, np.float32)
        obs = self.step(_NO_ACTIONS if actions is None else actions, out)
        self.batch.commands.fill(STEP)
        return obs

    def _clear(self, envs: Collection[int]) -> None:
        is_everyone = len(envs) == len(self.episodes)
        for each in [self.batch] if is_everyone else [self._launcher.envs[env] for env in envs]:
            layout.clear(each.hidden)
            layout.clear(each.visible)

    def _draw_episodes(self, seeds: Mapping[int, int], levels: Mapping[int, int]) -> None:
        """Draw each seed's community once, however many environments share it."""
        sharing = defaultdict(list)
        for env, seed in seeds.items():
            sharing[seed % 2**64, levels.get(env)].append(env)
        for (seed, level), (first, *others) in sharing.items():
            self._write_episode(first, self.task.episode(seed, level))
            for env in others:
                self.episodes[env] = self.episodes[first]
            if others:
                layout.copy_episode(self.batch, first, others)

    def _write_episode(self, env: int, episode: Task) -> None:
        """Give an environment the community and the disease that were drawn for it."""
        if episode is self.episodes[env]:
            return
        own, before = self._launcher.envs[env], self.episodes[env]
        self.episodes[env] = episode
        layout.write_graph(episode, own.rules, own.graph)
        if self.task.scenario.redraw:
            if episode.model is not before.model or episode.frictions is not before.frictions:
                layout.write_disease(episode, own.hidden)
            layout.write_start(episode.community, own.start)

    def step(self, actions: Array, out: Array | None = None) -> Observation:
        """Play a day in every environment, or in none. `actions` holds their actions end to end.

        The observations are views of `out`, or of a new buffer. `reset` comes here too, with other commands.
        """
        if out is None:
            out = np.empty(self._buffer_size, np.float32)
        actions, n_envs = np.ascontiguousarray(actions, np.float32), len(self.episodes)
        if actions.ndim > 1:
            actions = actions.ravel()
        width = len(actions) // n_envs
        if self.stepped:
            unplayable = self.stepped.play(self.episodes, width, actions, out)
        elif self.threads == 1:
            unplayable = self._launcher.call(day.play, 0, n_envs, n_envs, width, actions, out)
        else:  # check every action first, and only then let the threads play
            unplayable = self._launcher.call(day.play, 0, 0, n_envs, width, actions, out)
            if unplayable < 0:
                self._launcher.call_on_threads(day.play, 0, width, actions, out)
        if unplayable >= 0:
            raise self._refusal(unplayable, actions)
        if self._n_envs:
            parts = zip(self.key_sizes, self._split(out), strict=True)
            return {name: part.reshape(self._n_envs, -1) for name, part in parts}
        return dict(zip(self.key_sizes, self._split(out)))  # noqa: B905  (a keyword would cost 2% of a step)

    def _refusal(self, env: int, actions: Array) -> InputError:
        n_envs, n_people = self.batch.hidden.state.shape
        if len(actions) not in (n_envs * n_people, n_envs * self.task.action_size):
            return InputError(f"action: expected {n_envs * self.task.action_size} scores, got {len(actions)}")
        if (missing := np.isnan(actions.reshape(n_envs, -1)[env])).any():
            place = f"environment {env}, " if self._n_envs else ""
            purpose = " for staying at home" if missing.argmax() >= n_people else ""
            return InputError(
                f"action: the score of {place}person {missing.argmax() % n_people}{purpose} is NaN"
            )
        return InputError(f"the episode of environment {env} is over: call reset() first")

    def replay(self, steps: Array) -> Observation:
        """Apply a real log's steps (see `replay.py`) in place of a simulated day."""
        if len(steps) and steps[0, 0] == replay.BEGIN:
            layout.clear(self.visible())
        self._launcher.call(replay.apply_steps, np.ascontiguousarray(steps, np.int64))
        return self.reset({})  # which only observes

    def resume(self, records: ObservedRecords, histories: Histories, rng: np.random.Generator) -> Observation:
        """Move a batch that has just been reset to the morning of these records, with these infections."""
        resume(self._launcher, self.episodes[0], records, histories, rng)
        return self.reset({})

    def reseed(self, env: int, rng: np.random.Generator) -> None:
        """Keep the environment's present, and draw its future from `rng`."""
        hidden, seed = self.hidden(env), int(rng.integers(2**63, dtype=np.uint64))
        if self.stepped:
            require_method(self.task, "reseed", "reseed()")
            self.stepped.reseed(env, seed, rng)
        else:
            redraw_epidemic(self._launcher.envs[env], self.day(env), rng)
        hidden.seed[0] = seed
        day.redraw_compliance(hidden, self.visible(env), rng)
        redraw_results(hidden, rng)

    # What the manager knows

    def is_under_way(self) -> bool:
        """This is false before the first reset, and after a reset that was interrupted."""
        return self.batch.commands.tobytes() == self._stepping

    def day(self, env: int = 0) -> int:
        today: int = self.batch.visible.day.item(env)
        return today

    def days_left(self) -> int:
        """Return the days that the first environment can still play, which are 0 if no episode is under way."""
        days_left: int = self.task.days - self.batch.visible.day.item(0)
        return days_left if self.batch.commands.item(0) == STEP else 0

    def all_days(self) -> Array:
        """Return the day that each environment has reached."""
        return self.batch.visible.day[:, 0].copy()

    def tested(self) -> list[int]:
        """List the people whom the first environment tested from the budget on its last day."""
        row: list[int] = self._launcher.envs[0].visible.tested.tolist()
        return row[1 : row[0] + 1]

    def all_tested(self) -> Array:
        """Return a row of the people tested from the budget for each environment, padded with -1."""
        return self.batch.visible.tested[:, 1:].copy()

    def quarantined(self, env: Envs = 0) -> Array:
        """Return a mask of who is in quarantine."""
        quarantined: Array = self.batch.visible.quarantined[_index(env)] > 0
        return quarantined

    def records(self, env: int = 0) -> Records:
        """Return all that the manager has recorded: symptoms, samples, results and quarantines."""
        return Records._make(array.copy() for array in self.visible(env))

    @property
    def communities(self) -> list[Community]:
        return [episode.community for episode in self.episodes]

    # The truth, which no policy may see

    def counts(self, env: int = 0) -> list[float]:
        """Return the counts of the last day played, in the order of `DayOutcome`, with the days absent last."""
        counts: list[float] = self.batch.hidden.today[env, : ABSENT + 1].tolist()
        return counts

    def new_infections(self) -> float:
        """Return the infections of the first environment's last day, more quickly than `counts` can."""
        today = self.batch.hidden.today
        infections: float = today.item(EXTERNAL) + today.item(INTERNAL)
        return infections

    def all_counts(self) -> Floats:
        """Return `counts` with a column for each environment."""
        return self.batch.hidden.today.T[: ABSENT + 1].copy()

    def metrics(self, env: int = 0) -> dict[str, float]:
        metrics = episode_metrics(self.hidden(env), self.day(env), self.task.absence_price)
        for name in self._severity_metrics:
            chances = self.episodes[env].severity_by_person.get(name, np.nan)  # this level may lack ages
            metrics[name] = float((chances * self.times_infected(env)).sum())
        return metrics

    def stages(self, env: Envs = 0) -> Array:
        """Return each person's `State`."""
        stages: Array = self.batch.hidden.state[_index(env)].copy()
        return stages

    def times_infected(self, env: Envs = 0) -> Array:
        """Return how often each person has been infected in this episode."""
        times: Array = self.batch.hidden.infections[_index(env)].copy()
        return times

    def days_since_infection(self, env: Envs = 0) -> Array:
        """Return the days since each person's last infection, which are 0 only for the never infected."""
        infected_on = self.batch.hidden.infected_on[_index(env)]
        return np.where(infected_on == NEVER, 0, self.batch.visible.day[_index(env)] - infected_on)

    def spreads(self, env: Envs = 0) -> Floats:
        """Return how infectious each person is, or would be."""
        spreads: Floats = self.batch.hidden.spread[_index(env)].copy()
        return spreads

    def undiscovered(self, env: Envs = 0) -> Array:
        """Return who is ill and has no positive result on its way."""
        stages, lab = self.stages(env), self.batch.hidden.lab[_index(env)]
        undiscovered: Array = are_ill(stages) & ~(lab > 0).any(axis=-2)
        return undiscovered

    def positive_chances(self, env: Envs = 0) -> Floats:
        """Return each person's chance of a positive single test today."""
        hidden, index = self.batch.hidden, _index(env)
        numbers = np.arange(len(self.episodes))[index, None]
        ages = np.minimum(
            self.batch.visible.day[index] - hidden.infected_on[index], hidden.positive.shape[-1] - 1
        )
        chances: Floats = hidden.positive[numbers, hidden.state[index], ages]
        return chances

    def onward_infections(self, wait: int, env: Envs = 0) -> Floats:
        """Return, for each person, the infections averted by quarantining them `wait` days from now."""
        if not self.is_under_way():
            raise InputError("no episode is under way: call reset() first")
        envs = range(len(self.episodes))
        if env is not None:
            envs = range(envs[env], envs[env] + 1)
        if self.stepped:
            onward = self.stepped.onward_infections(envs, int(wait))
        else:
            onward = np.zeros((len(envs), self.task.community.n_people))
            self._launcher.call(day.write_onward, envs.start, int(wait), onward)
        return np.where(self.batch.hidden.defies[_index(env)], 0.0, onward if env is None else onward[0])

    # The arrays themselves, for `sim/` and its tests

    def graph(self, env: int = 0) -> Graph:
        return self._launcher.envs[env].graph

    def hidden(self, env: int = 0) -> Hidden:
        return self._launcher.envs[env].hidden

    def visible(self, env: int = 0) -> Visible:
        return self._launcher.envs[env].visible


def _index(env: Envs) -> int | slice:
    return slice(None) if env is None else env
