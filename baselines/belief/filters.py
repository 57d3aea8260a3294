"""The belief filter infers each person's chance of being ill from observations. docs/belief.md explains it."""

from collections.abc import Sequence
from functools import partial
from numbers import Integral, Real
from typing import Any

import gymnasium
import numpy as np

from epigym.data.task import Briefing
from epigym.errors import InputError, brief, is_number
from epigym.sim.checks import check_community
from epigym.support.arrays import Array, Observation
from epigym.support.threads import run_together, shares, usable_cores

from . import records
from .advance import advance
from .arithmetic import compiled_once
from .home import sum_todays_meetings
from .observations import OUTSIDE, checked, copy_observation, read_pools, rebuild_observation, refuse
from .outside_rate import learn_outside_rate
from .records import DETECTED, ILL, REACH, SUSCEPTIBLE, FilterState
from .state import (
    InfectionAges,
    empty_state,
    infection_ages,
    with_briefing,
    with_todays_settings,
    write_prior,
)

_advance, _sum_todays_meetings = compiled_once(advance), compiled_once(sum_todays_meetings)
_PEOPLE_PER_THREAD = 4000  # with fewer, handing work over costs what it saves


class BatchFilter:
    """Filters each environment of a batch. They have the same number of people, and may differ in all else.

    Call `update` with each morning's batch of observations, then read `estimates`. Day 0 starts an
    environment's next episode. `threads` defaults to as many as the cores and the batch's size make useful.
    """

    def __init__(self, briefings: Sequence[Briefing], threads: int | None = None) -> None:
        if not briefings:
            raise InputError("briefings: expected one for each environment, got none")
        if threads is not None and (not is_number(threads, Integral) or threads < 1):
            raise InputError(f"threads: expected a whole number, 1 or more, got {brief(threads)}")
        n_envs, n_people = len(briefings), briefings[0].community.n_people
        useful = max(1, min(usable_cores(), n_envs * n_people // _PEOPLE_PER_THREAD))
        self.threads = int(min(threads or useful, n_envs))
        self.briefings = list(briefings)
        self._state = empty_state(n_envs, n_people)
        self._shape: tuple[int, ...] = (n_envs, n_people)
        self._next_days = [0] * n_envs
        self._prevalences, self._learns = [0.0] * n_envs, [False] * n_envs
        self._todays_meetings: Array | None = None
        self._scratch = [records.zeros((1,), records.SCRATCH) for _ in range(self.threads)]
        for scratch in self._scratch:
            scratch["prior"] = 1  # and so it stays for the cohorts that are no longer revised
        for env, briefing in enumerate(briefings):
            self._brief(env, briefing)
            self._start_from_prior(env)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Copy the arrays that were unpickled read-only, since the kernels write to them unchecked."""
        vars(self).update(state)
        self._state = FilterState._make(np.require(array, requirements=["C", "W"]) for array in self._state)
        self._state = with_todays_settings(self._state)
        self._scratch = [np.require(array, requirements=["C", "W"]) for array in self._scratch]

    @property
    def estimates(self) -> Array:
        """Return the (envs, 9, N) estimates, whose rows `records` names. The next update overwrites them."""
        return self._state.estimates

    @property
    def ill(self) -> Array:
        """Return the (envs, N) chances of being ill this morning."""
        return self._state.estimates[:, ILL]

    @property
    def days(self) -> list[int]:
        """Return each environment's latest day, which is -1 before its first observation."""
        return [day - 1 for day in self._next_days]

    def todays_meetings(self) -> Array:
        """Return two (envs, N) arrays about the groups that meet today, and that staying at home would leave.

        They are the infections that a person would cause there if contagious, and their chance of infection there.
        """
        if self._todays_meetings is None:
            self._todays_meetings = np.zeros((2, *self.ill.shape), np.float32)
            _sum_todays_meetings(self._state, self._todays_meetings)
        return self._todays_meetings

    def reproduction_numbers(self) -> Array:
        """Return, for each env, how many a new case would now infect if nobody found them."""
        reach = self.estimates[:, REACH]
        # Those who meet many are the likelier to be a new case.
        exposure = reach * self.estimates[:, SUSCEPTIBLE]
        daily = (exposure * reach).sum(axis=1) / (exposure.sum(axis=1) + 1e-9)
        numbers: Array = daily * self._state.diseases["contagious_days"]
        return numbers

    @property
    def other_illness(self) -> Array:
        """Return each env's daily chance that someone gets symptoms from something else, as told or as learned."""
        rates: Array = self._state.settings["other_illness"]
        return rates

    def infection_ages(self, env: int) -> InfectionAges:
        """Return one environment's whole belief about when each person was infected, as of this morning."""
        return infection_ages(self._state, env)

    def restart(self, env: int, briefing: Briefing | None = None) -> None:
        """Begin an environment's next episode, with another briefing if one is given."""
        if briefing is not None and briefing is not self.briefings[env]:
            self._brief(env, briefing)
        self._state.observed[env] = 0
        self._prevalences[env] = 0.0
        self._start_from_prior(env)

    def assume_outbreak(self, env: int, prevalence: float) -> None:
        """Make day 0 find about this share of the people without symptoms ill, until `restart`."""
        if not isinstance(prevalence, Real) or not 0 <= prevalence < 1:
            raise InputError(f"prevalence: expected a share, 0 or more and below 1, got {brief(prevalence)}")
        if self._next_days[env] > 0:
            raise InputError("assume_outbreak: call it after reset, before the episode's first observation")
        self._prevalences[env] = float(prevalence)
        self._start_from_prior(env)

    def _brief(self, env: int, briefing: Briefing) -> None:
        if briefing.community.n_people != self._shape[-1]:
            raise InputError(
                f"briefing: it has {briefing.community.n_people} people, but this filter has {self._shape[-1]}"
            )
        check_community(briefing.community)
        self._state = with_briefing(self._state, env, briefing)
        self.briefings[env] = briefing
        # On the other tasks it does not learn, since stored agents and results depend on its estimates there.
        is_control = briefing.stay_home or briefing.frictions.stock is not None
        self._learns[env] = is_control and briefing.knowledge == "roster"

    def _start_from_prior(self, env: int) -> None:
        write_prior(self._state, env, self.briefings[env], self._prevalences[env])
        self._next_days[env] = 0

    def update(self, obs: Observation) -> None:
        """Take in a morning. One that is shown again changes nothing, and skipped ones are rebuilt."""
        days = self._read(obs)
        if days != self._next_days:
            days = [self._align(env, day, obs) for env, day in enumerate(days)]
        if "pool" in obs:
            for env, briefing in enumerate(self.briefings):
                read_pools(self._state.observed[env], self._state.estimates[env, DETECTED], briefing)
        self._run(days)

    def _read(self, obs: Observation) -> list[int]:
        """Check and copy the observation before anything else changes, and return each environment's day."""
        copy_observation(obs, self._shape, self._state.observed)
        days = []
        elapsed = checked(obs, "day", (*self._shape[:-1], 1)).ravel().tolist()
        for share, briefing in zip(elapsed, self.briefings, strict=True):
            if not 0 <= share <= 1:
                refuse("day", OUTSIDE)
            days.append(round(share * briefing.days))
        return days

    def _align(self, env: int, day: int, obs: Observation) -> int:
        """Make the environment ready for this day, and return the day, or -1 if it has been taken in."""
        if day == self._next_days[env] - 1 and day > 0:
            if self._differs_from_last(env):
                gymnasium.logger.warn(f"belief was shown day {day} again with other news; it keeps the first")
            return -1
        if day < self._next_days[env]:
            self._start_from_prior(env)
        if day > self._next_days[env]:
            one = obs if len(self._shape) == 1 else {key: values[env] for key, values in obs.items()}
            self._catch_up(env, day, one)
        return day

    def _differs_from_last(self, env: int) -> bool:
        people, observed = self._state.people[env], self._state.observed[env]
        same_symptoms = np.array_equal(people["symptom_days"] > 0, observed["symptomatic"] > 0)
        same_results = np.array_equal(people["result"], observed["test_result"] + observed["pool_result"])
        return not (same_symptoms and same_results)

    def _catch_up(self, env: int, today: int, obs: Observation) -> None:
        """Go through the mornings that were not shown, with what today's observation still tells of them."""
        gymnasium.logger.warn(
            "belief was not shown every day's observation. Of the days that it missed, it knows only "
            "each person's latest results and symptoms"
        )
        observed, days = self._state.observed[env], [-1] * len(self.briefings)
        todays = observed.copy()
        for day in range(self._next_days[env], today):
            days[env] = day
            had_symptoms = self._state.people[env]["symptom_days"].ravel()[: self._shape[-1]] > 0
            rebuild_observation(obs, today - day, self.briefings[env], had_symptoms, observed)
            self._run(days)
        observed[:] = todays

    def _run(self, days: list[int]) -> None:
        arguments, self._todays_meetings = (self._state, np.array(days, np.int64)), None
        if self.threads == 1:
            _advance(*arguments, self._scratch[0], 0, len(days))
        else:
            parts = zip(self._scratch, shares(len(days), self.threads), strict=True)
            run_together([partial(_advance, *arguments, scratch, *envs) for scratch, envs in parts])
        if any(self._learns):
            learn_outside_rate(self._state, (arguments[1] >= 0) & self._learns)
        self._next_days = [
            old if day < 0 else day + 1 for day, old in zip(days, self._next_days, strict=True)
        ]


class BeliefFilter:
    """Filters one environment. Call `update` with each morning's observation, then read the estimates."""

    def __init__(self, briefing: Briefing) -> None:
        self.briefing = briefing
        self.batch = BatchFilter([briefing])
        self.batch._shape = (briefing.community.n_people,)  # its observations have no batch axis

    def reset(self) -> None:
        self.batch.restart(0)

    def assume_outbreak(self, prevalence: float) -> None:
        """Make day 0 find about this share of the people without symptoms ill. Call it after `reset`."""
        self.batch.assume_outbreak(0, prevalence)

    def update(self, obs: Observation) -> None:
        """Take in a morning. The same day twice changes nothing, and an earlier day starts a new episode."""
        self.batch.update(obs)

    def infection_ages(self) -> InfectionAges:
        """Return the whole belief about when each person was infected, as of this morning."""
        return self.batch.infection_ages(0)

    @property
    def day(self) -> int:
        """Return the latest day, which is -1 before the first observation."""
        return self.batch.days[0]

    @property
    def estimates(self) -> Array:
        """Return the (9, N) estimates, whose rows `records` names. The next update overwrites them."""
        estimates: Array = self.batch.estimates[0]
        return estimates

    @property
    def ill(self) -> Array:
        """Return each person's chance of being ill this morning."""
        ill: Array = self.estimates[ILL]
        return ill

    @property
    def detected(self) -> Array:
        """Return each person's chance of being ill without symptoms in a way that a test would show."""
        detected: Array = self.estimates[DETECTED]
        return detected
