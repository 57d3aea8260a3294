"""Worlds that could lie behind a policy's observations, for planning without hidden state."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from epigym.data.levels import Levels
from epigym.data.scenario import Scenario, Settings
from epigym.data.task import Briefing, Task
from epigym.env.episodes import checked_count, next_seed
from epigym.env.spaces import check_morning, day_of
from epigym.env.vector import EpiTestVectorEnv
from epigym.errors import InputError, listed
from epigym.policies.briefings import loses_homes, observed_community
from epigym.sim.observation import key_sizes
from epigym.sim.resuming import Histories, ObservedRecords
from epigym.support.arrays import Observation

from .belief import BeliefFilter

_SAMPLING = 0x776D  # sets `sample(seed=s)` apart from the episode with the seed s


class WorldModel:
    """Samples worlds from the belief filter and the briefing alone, so a planner that uses it sees no hidden state.

    ```python
    model = epigym.WorldModel(env.unwrapped.briefing)
    model.update(obs)  # every morning, from day 0
    envs, observations = model.sample(64, seed=0)
    ```

    Each person's history of infection is drawn on its own from the filter, and the worlds go on by the
    briefing's risks, disease and frictions. Where each episode has its own community, pass each one's briefing
    to `update_briefing`, since an observation leaves out such facts as ages and households.
    """

    def __init__(self, briefing: Briefing) -> None:
        self.update_briefing(briefing)

    def update_briefing(self, briefing: Briefing) -> None:
        """Take the briefing of an episode whose task or community has changed, before its first `update`."""
        if not isinstance(briefing, Briefing):
            raise InputError("WorldModel is built from a Briefing: pass env.unwrapped.briefing")
        self.briefing = briefing
        self._records = ObservedRecords(briefing)

    def update(self, obs: Observation) -> None:
        """Take in a morning's observation. Day 0 begins a new episode, and no day may be left out."""
        check_morning(obs)
        day = day_of(self.briefing, obs)
        if day == 0:
            self._begin_episode(obs)
        elif day != self._records.day + 1:
            raise InputError(
                f"WorldModel.update: expected day {self._records.day + 1} or day 0, got day {day}"
            )
        self._filter.update(obs)
        self._records.update(obs)

    def _begin_episode(self, obs: Observation) -> None:
        told = _as_observed(self.briefing, obs)
        task = _task_of(told, obs)
        expected = {key: size for key, size in key_sizes(task).items() if size}
        if differing := {key for key, _ in expected.items() ^ {(key, len(obs[key])) for key in obs}}:
            raise InputError(
                f"WorldModel.update: the observation's {listed(sorted(differing))} does not fit the briefing"
            )
        self._task, self._filter, self._records = task, BeliefFilter(told), ObservedRecords(told)

    def sample(
        self, n: int, seed: int | None = None, **arguments: Any
    ) -> tuple[EpiTestVectorEnv, Observation]:
        """Return a native batch of `n` worlds, ready to step, and their observations, which are the latest one.

        `arguments` may be the batch's `reward`, `cost`, `fixed_info`, `autoreset_mode` and `threads`. The
        worlds' metrics count from this morning.
        """
        if self._records.day < 0:
            raise InputError("WorldModel.sample: call update with an observation first")
        if refused := arguments.keys() - {"reward", "cost", "fixed_info", "autoreset_mode", "threads"}:
            raise InputError(
                f"WorldModel.sample: it cannot take {listed(sorted(refused))}; the briefing sets the task"
            )
        rng = np.random.default_rng(
            None if seed is None else [checked_count("seed", seed, 0), self._records.day, _SAMPLING]
        )
        envs = EpiTestVectorEnv(checked_count("n", n, 1), self._task, **arguments)
        envs.reset(seed=[next_seed(rng) for _ in range(n)])
        return envs, envs.simulator.resume(self._records, self._histories(n, rng), rng)

    def _histories(self, n: int, rng: np.random.Generator) -> Histories:
        belief = self._filter.infection_ages()
        cohorts = np.arange(1, len(belief.silent) + 1)
        chances = np.vstack(
            [belief.susceptible, belief.silent, belief.symptomatic, belief.recovered, belief.immune]
        )
        ages = np.concatenate([[0], cohorts, cohorts, cohorts, [2 * len(cohorts)]])
        sums = chances.cumsum(axis=0)
        draws = rng.random((n, chances.shape[1])) * sums[-1]
        rows = np.zeros(draws.shape, int)
        for row in sums[:-1]:  # one at a time, which keeps memory to n x N
            rows += row <= draws
        table = (rows - 1) // len(cohorts)
        return Histories(ages[rows], table == 0, (table == 1) & (self._records.obs["symptomatic"] > 0))


def _as_observed(told: Briefing, obs: Observation) -> Briefing:
    """Return the briefing, with the community or the risks that the observation shows if it is out of date."""
    if "member_person" in obs:
        seen = observed_community(obs, told.community)
        if loses_homes(told, seen):
            raise InputError(
                "WorldModel.update: this episode has another community, and its observation does not say which groups"
                " meet at home. After each reset, call model.update_briefing(env.unwrapped.briefing)"
            )
        return replace(told, community=seen)
    risks = {key: obs[key] for key in ("risk_ext", "risk_int")}
    if all(np.array_equal(getattr(told.community, key).astype(np.float32), risks[key]) for key in risks):
        return told
    return replace(told, community=told.community.updated(gaps=False, **risks))


def _task_of(told: Briefing, obs: Observation) -> Task:
    """Build the task in which the briefing is the whole truth, with the observation's spaces."""
    community, redraw = told.community, None
    if "vaccinated" in obs and community.vaccinated is None:
        community = community.updated(vaccinated=False)
    if "member_person" in obs:
        redraw = _OneLevel((community,), len(obs["group_risk"]), len(obs["member_person"]), "weekday" in obs)
    facts: dict[str, Any] = {field.name: getattr(told, field.name) for field in fields(Briefing)}
    facts["community"] = community
    scenario = Scenario("world model", community, redraw=redraw)
    return Task(**facts, scenario=scenario, settings=Settings(), roster=community)


@dataclass(frozen=True)
class _OneLevel(Levels):
    """This keeps one community in the padded observation of a scenario that draws its communities."""

    most_groups: int = 0
    most_memberships: int = 0
    draws_weekdays: bool = False
