"""A task: a scenario with every setting decided. And the part of it that a policy may know."""

from dataclasses import dataclass, fields
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.random import RandomState

from epigym.data.calendar import parse_weekdays
from epigym.data.community import Community
from epigym.data.configs import load_model
from epigym.data.frictions import Frictions
from epigym.data.model import Model
from epigym.data.r0 import with_introductions, with_r0
from epigym.data.scenario import Scenario, Settings, tests_per_day
from epigym.errors import InputError, brief
from epigym.support.arrays import Floats


@dataclass(frozen=True)
class Briefing:
    """What a policy is built from. Its community has no `spread` and no `status`."""

    community: Community
    budget: int
    days: int
    model: Model
    test_errors: bool
    retest: tuple[int, int]
    quarantine_symptomatic: bool
    frictions: Frictions

    @property
    def positive_rates(self) -> Floats:
        """P(a test is positive), per state."""
        rates = self.model.positive_with_errors if self.test_errors else self.model.positive_without_errors
        return rates.by_state()

    @property
    def p_symp(self) -> Floats:
        own = self.community.p_symp
        if own is None:
            return np.full(self.community.n_people, self.model.p_symp)
        return np.nan_to_num(own, nan=self.model.p_symp)


@dataclass(frozen=True)
class Task(Briefing):
    """All that an environment needs, the community's hidden columns included."""

    scenario: Scenario
    settings: Settings  # as given, over the scenario's

    @classmethod
    def of(cls, scenario: Scenario, settings: Settings) -> "Task":
        chosen = settings.over(scenario.settings)
        model, n_people = load_model(chosen.model or "paper"), scenario.community.n_people
        budget = max(1, (n_people + 25) // 50) if chosen.budget is None else chosen.budget
        return cls(
            community=_adjusted(scenario.community, chosen, model),
            budget=tests_per_day(budget, n_people),
            days=chosen.days or 150,
            model=model,
            test_errors=bool(chosen.test_errors),
            retest=chosen.retest or (4, 2),
            quarantine_symptomatic=chosen.quarantine_symptomatic is not False,
            frictions=chosen.frictions or Frictions(),
            scenario=scenario,
            settings=chosen,
        )

    def briefing(self) -> Briefing:
        public = {each.name: getattr(self, each.name) for each in fields(Briefing)}
        return Briefing(**{**public, "community": self.community.public()})

    def community_of(self, seed: int) -> Community:
        """The community of the episode with this seed."""
        if self.scenario.redraw is None:
            return self.community
        rng = RandomState([seed & 0xFFFFFFFF, seed >> 32])
        return _adjusted(self.scenario.redraw.generate(rng), self.settings, self.model)

    def record(self) -> dict[str, Any]:
        """Everything but the budget that decides an episode's outcome, as plain data."""
        redraw = self.scenario.redraw
        return {
            "community": self.community.digest(),
            "redraw": redraw and redraw.model_dump(mode="json"),
            "people": self.community.n_people,
            "groups": self.community.n_groups,
            "days": self.days,
            "model": self.model.model_dump(mode="json"),
            "test_errors": self.test_errors,
            "retest": list(self.retest),
            "quarantine_symptomatic": self.quarantine_symptomatic,
            "frictions": self.frictions.model_dump(mode="json", exclude_defaults=True),
        }


def _adjusted(community: Community, settings: Settings, model: Model) -> Community:
    for pattern, weekdays in (settings.frictions.meets if settings.frictions else {}).items():
        matches = [name == pattern or fnmatchcase(name, pattern) for name in community.group_ids]
        if not any(matches):
            raise InputError(f"meets: no group's id matches {brief(pattern)}")
        community = community.updated(meets=np.where(matches, parse_weekdays(weekdays), community.meets))
    if settings.r0 is not None:
        community = with_r0(community, model, settings.r0)
    if settings.introductions is not None:
        community = with_introductions(community, settings.introductions)
    return community
