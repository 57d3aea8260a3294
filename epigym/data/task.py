"""A task: a scenario with every setting decided. And the part of it that a policy may know."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from epigym.data.calendar import parse_weekdays
from epigym.data.community import Community
from epigym.data.configs import load_model, plain_test, same_disease, severity_of, with_test
from epigym.data.course import mean_positive_rates
from epigym.data.covasim_settings import covasim_settings
from epigym.data.default_risks import HOW_TO_ADJUST, as_bare_roster
from epigym.data.frictions import Frictions
from epigym.data.group_patterns import check_ids, check_patterns, group_names, groups_by_id, home_groups
from epigym.data.levels import Levels, communities_of
from epigym.data.model import TYPICAL_KEYS, VACCINE_KEYS, Model
from epigym.data.r0 import with_introductions, with_r0
from epigym.data.scenario import Knowledge, Scenario, Settings, Truth, tests_per_day
from epigym.data.worlds import BUILT_IN_WORLDS, backend_of, name_of
from epigym.errors import InputError
from epigym.support.arrays import Array, Floats
from epigym.support.digest import digest_of

ABSENCE_PRICE = 0.02
_RISK_DRAWS = 0x7269  # sets the draw of risks apart from every other use of a seed


@dataclass(frozen=True)
class Briefing:
    """A policy is built from a briefing. Its community has no `spread` and no `status`.

    With `knowledge="roster"` its risks are defaults, and its model and frictions may not be the whole truth.
    """

    community: Community
    budget: int
    days: int
    model: Model
    test_errors: bool
    retest: tuple[int, int]
    quarantine_symptomatic: bool
    frictions: Frictions
    knowledge: Knowledge = field(default="full", kw_only=True)
    stay_home: bool = field(default=False, kw_only=True)  # whether the action can keep people at home
    absence_price: float = field(default=ABSENCE_PRICE, kw_only=True)  # infections that a day absent is worth
    knows_other_illness: bool = field(default=True, kw_only=True)  # false at a real site that gave no rate

    @cached_property
    def home_groups(self) -> Array:
        """This is a mask of the groups that go on meeting when their members stay at home."""
        return home_groups(self.community, self.frictions.home_groups)

    @cached_property
    def positive_by_age(self) -> Floats | None:
        """This is P(a test is positive) by days since infection, or None if it goes by state. The last entry lasts."""
        return self.model.positive_by_age()

    @cached_property
    def positive_rates(self) -> Floats:
        """This is P(a test is positive) in each state. A test with a curve gives its mean in that state."""
        if self.positive_by_age is not None:
            return mean_positive_rates(self.model, self.positive_by_age)
        rates = self.model.positive_with_errors if self.test_errors else self.model.positive_without_errors
        return rates.by_state()

    @property
    def vaccine_coverage(self) -> Floats:
        """Each person's chance of being vaccinated, by the community's column and by the friction together."""
        marked = self.community.vaccinated
        return np.maximum(
            np.zeros(self.community.n_people) if marked is None else marked, self.frictions.vaccinated
        )

    @property
    def p_symp(self) -> Floats:
        own = self.community.p_symp
        if own is None:
            return np.full(self.community.n_people, self.model.p_symp)
        return np.nan_to_num(own, nan=self.model.p_symp)


@dataclass(frozen=True)
class Task(Briefing):
    """A task holds all that an environment needs, the community's hidden columns included."""

    scenario: Scenario
    settings: Settings  # as given, over the scenario's
    world: str | type = "epigym"  # a user's own is its class, which a worker process can then import
    named_model: Model | None = None  # what `roster` tells, where each episode's true model is drawn
    redraw_risks: bool = False
    history: bool = field(default=True, kw_only=True)  # whether the observation sums up the past
    fixed_obs: bool = field(
        default=False, kw_only=True
    )  # whether it has every key, also those that do not apply
    level: int | None = None  # of an episode, where the scenario is a list of communities
    roster: Community | None = None  # what `roster` tells, where it is known already

    @classmethod
    def of(cls, scenario: Scenario, settings: Settings) -> "Task":
        chosen = settings.over(scenario.settings)
        if chosen.world == "covasim":
            chosen = covasim_settings(chosen, scenario)
        model, n_people = load_model(chosen.model or "paper"), scenario.community.n_people
        budget = max(1, (n_people + 25) // 50) if chosen.budget is None else chosen.budget
        frictions = chosen.frictions or Frictions()
        _check_patterns(frictions, scenario)
        if model.vaccine_efficacy is not None and "vaccine_efficacy" not in frictions.model_fields_set:
            frictions = frictions.model_copy(update={"vaccine_efficacy": model.vaccine_efficacy})
        _check_index_cases(frictions, model, scenario)
        if (
            frictions.vaccinated
            and scenario.community.vaccinated is not None
            and scenario.community.vaccinated.any()
        ):
            scenario = _with_note(scenario, _added_vaccinations(frictions, scenario.community.vaccinated))
        scenario = _with_scaling_noted(scenario, chosen)
        own_model = load_model(scenario.settings.model or "paper")
        if scenario.fitted and not same_disease(model, own_model):
            scenario = _with_warning_of_another_disease(scenario)
        # Another model than the scenario's own replaces the draw.
        draws_disease = scenario.redraw is not None and scenario.redraw.draws_disease and model == own_model
        chosen = chosen.model_copy(update={"test": plain_test(chosen.test)})
        model = with_test(model, chosen.test)
        world = chosen.world or "epigym"
        return cls(
            community=_adjusted(scenario.named_community, chosen, model),
            budget=tests_per_day(budget, n_people),
            days=chosen.days or 150,
            model=model,
            test_errors=bool(chosen.test_errors),
            retest=chosen.retest or (4, 2),
            quarantine_symptomatic=chosen.quarantine_symptomatic is not False,
            frictions=frictions,
            knowledge=chosen.knowledge or "full",
            stay_home=bool(chosen.stay_home),
            absence_price=ABSENCE_PRICE if chosen.absence_price is None else chosen.absence_price,
            redraw_risks=bool(chosen.redraw_risks),
            history=chosen.history is not False,
            fixed_obs=bool(chosen.fixed_obs),
            scenario=scenario,
            settings=chosen,
            world=world if world in BUILT_IN_WORLDS else backend_of(world),
            named_model=model if draws_disease else None,
        )

    def briefing(self) -> Briefing:
        """Return what a policy is told. It is the same object every time."""
        return self._briefing

    @cached_property
    def _briefing(self) -> Briefing:
        if self.knowledge == "full":
            community, model, frictions = self.community.public(), self.model, self.frictions
        else:
            community, model = self._bare_roster, self.named_model or self.model
            frictions = self.frictions.known_to_a_manager()
        if self.scenario.redraw and not isinstance(self.scenario.redraw, Levels):
            community = _in_single_precision(community)
        return Briefing(
            community=community,
            budget=self.budget,
            days=self.days,
            model=model,
            test_errors=self.test_errors,
            retest=self.retest,
            quarantine_symptomatic=self.quarantine_symptomatic,
            frictions=frictions,
            knowledge=self.knowledge,
            stay_home=self.stay_home,
            absence_price=self.absence_price,
        )

    @cached_property
    def severity_by_person(self) -> dict[str, Floats]:
        """These are each person's chances of severe illness and of death if infected, by their metrics' names.

        It is empty without ages or without a severity table. An unknown age takes the mean chance of the rest.
        """
        ages = self.community.age
        if ages is None or np.isnan(ages).all() or not (table := severity_of(self.model)):
            return {}
        severe, death = (np.where(np.isnan(each), np.nanmean(each), each) for each in table.chances(ages))
        return {"severe_cases": severe, "deaths": death}

    @cached_property
    def severity_metrics(self) -> tuple[str, ...]:
        """The names of the metrics of severity, which every episode has if any of a list's communities has ages."""
        tasks = (replace(self, community=community) for community in communities_of(self.scenario))
        return tuple(next(filter(None, (task.severity_by_person for task in tasks)), ()))

    @property
    def has_own_world(self) -> bool:
        """Whether a user's class runs the epidemic."""
        return self.world not in BUILT_IN_WORLDS

    @property
    def backend(self) -> type:
        """The class that runs the epidemic."""
        return backend_of(self.world)

    @property
    def world_name(self) -> str:
        """The world as results name it: as it was given, or for a class as `module:Class`."""
        return name_of(self.settings.world if self.has_own_world and self.settings.world else self.world)

    @cached_property
    def _bare_roster(self) -> Community:
        return self.roster or as_bare_roster(self.community)

    @property
    def action_size(self) -> int:
        """The action has a score per person for tests, and with `stay_home` a second one for staying at home."""
        return self.community.n_people * (2 if self.stay_home else 1)

    @property
    def varies(self) -> bool:
        """This says whether each episode draws its own community or its own risks."""
        return self.scenario.redraw is not None or self.redraw_risks

    def episode(self, seed: int, level: int | None = None) -> "Task":
        """Return the task with all that is drawn for this seed. `level` picks from a list of communities."""
        episode, roles = self, self.scenario.roles
        if self.scenario.redraw:
            truth = self.scenario.redraw.draw(
                seed if level is None else level, self.named_model or self.model
            )
            episode, roles = self._with_truth(truth), truth.roles
        return episode._with_shuffled_risks(seed, roles) if self.redraw_risks else episode

    def _with_shuffled_risks(self, seed: int, roles: Array | None) -> "Task":
        """Deal the outside risks, and then the inside ones, anew among the people of each role."""
        community = self.community
        roles = np.zeros(community.n_people) if roles is None else roles
        draws = np.random.Generator(np.random.PCG64([seed, _RISK_DRAWS])).random((2, community.n_people))
        by_role, risks = np.argsort(roles, kind="stable"), {}
        for name, draw in zip(("risk_ext", "risk_int"), draws, strict=True):
            risks[name] = np.empty(community.n_people)
            risks[name][by_role] = getattr(community, name)[np.argsort(roles + draw)]
        roster = self._bare_roster if self.knowledge == "roster" else None
        return replace(self, community=community.updated(gaps=False, **risks), roster=roster)

    def _with_truth(self, truth: Truth) -> "Task":
        """Return the task with what was drawn. A friction that was given is not drawn."""
        model = with_test(truth.model, self.settings.test) if truth.model and self.named_model else self.model
        given = self.settings.frictions.model_fields_set if self.settings.frictions else set()
        drawn = {name: value for name, value in truth.frictions.items() if name not in given}
        return replace(
            self,
            community=_adjusted(truth.community, self.settings, model, is_drawn=True),
            model=model,
            level=truth.level,
            frictions=self.frictions.model_copy(update=drawn) if drawn else self.frictions,
        )

    def community_of(self, seed: int) -> Community:
        """Return the community of the episode with this seed."""
        return self.episode(seed).community

    def details(self) -> str:
        """Return a digest of every field of the community, or of each in a list, such as its ages and names."""
        redraw = self.scenario.redraw
        return digest_of(
            [self.community, self.scenario.roles, redraw if isinstance(redraw, Levels) else None]
        )

    def record(self) -> dict[str, Any]:
        """Return what decides an episode's outcome, besides the budget and the `details`, as plain data."""
        redraw = self.scenario.redraw
        # Where a friction may be drawn, giving its default is a choice too.
        drawn = redraw is not None and redraw.draws_disease
        record: dict[str, Any] = {
            "community": self.community.digest(),
            "redraw": redraw and redraw.model_dump(mode="json"),
            "people": self.community.n_people,
            "groups": self.community.n_groups,
            "days": self.days,
            "model": self.model.model_dump(mode="json"),
            "test_errors": self.test_errors,
            "retest": list(self.retest),
            "quarantine_symptomatic": self.quarantine_symptomatic,
            "frictions": self.frictions.model_dump(
                mode="json", exclude_unset=drawn, exclude_defaults=not drawn
            ),
            "knowledge": self.knowledge,
            "world": self.world_name,
        }
        # These are left out where they are off, so that results stored without them still match.
        has_vaccine = (
            drawn
            or self.frictions.vaccinated
            or any(each.vaccinated is not None for each in communities_of(self.scenario))
        )
        for key in TYPICAL_KEYS if has_vaccine else (*TYPICAL_KEYS, *VACCINE_KEYS):
            record["model"].pop(key, None)
        if not has_vaccine and self.frictions.vaccine_efficacy == self.model.vaccine_efficacy:
            record["frictions"].pop("vaccine_efficacy", None)
        if self.stay_home:
            record["stay_home"] = hashlib.sha256(self.home_groups.tobytes()).hexdigest()[:16]
        if self.absence_price != ABSENCE_PRICE:
            record["absence_price"] = self.absence_price
        if self.redraw_risks:
            record["redraw_risks"] = True
        if not self.history:
            record["history"] = False
        if self.named_model and self.settings.test is not None:  # otherwise the model shows it
            record["test"] = self.settings.test
        return record


def _in_single_precision(community: Community) -> Community:
    """Round a drawn community's risks as its observation does, so that a policy acts alike on a recorded episode."""
    names = ("risk_ext", "risk_int", "group_risk")
    risks: dict[str, Any] = {
        name: getattr(community, name).astype(np.float32).astype(float) for name in names
    }
    return replace(community, **risks)


def _check_patterns(frictions: Frictions, scenario: Scenario) -> None:
    """Refuse a friction that names groups which the scenario does not have."""
    if frictions.closed and scenario.redraw and not isinstance(scenario.redraw, Levels):
        raise InputError("closed: it names groups, but this scenario draws new ones for each episode")
    check_ids(communities_of(scenario), frictions.closed, "closed")
    check_ids(communities_of(scenario), frictions.meets, "meets")
    if frictions.home_groups:
        names = scenario.redraw.group_names if scenario.redraw else group_names(scenario.named_community)
        check_patterns(frictions.home_groups, names, "home_groups")


def _with_warning_of_another_disease(scenario: Scenario) -> Scenario:
    warning = (
        f"Warning: the risks of {scenario.name} were fitted for another disease than this model's, so the results "
        "no longer describe that outbreak. To change only the test, pass --test (test=) in place of --model."
    )
    return _with_note(scenario, warning)


def _with_note(scenario: Scenario, note: str) -> Scenario:
    return replace(scenario, notes=tuple(dict.fromkeys([*scenario.notes, note])))


def _added_vaccinations(frictions: Frictions, marked: Array) -> str:
    coverage = 1 - (1 - marked.mean()) * (1 - frictions.vaccinated)
    return (
        f"Warning: the roster marks {marked.sum():,} of {len(marked):,} people as vaccinated, and --vaccinated adds"
        f" {frictions.vaccinated:.0%} of the others, which makes {coverage:.1%}. To use the roster alone, leave it out."
    )


def _with_scaling_noted(scenario: Scenario, settings: Settings) -> Scenario:
    """Keep the note on assumed risks true, where the settings scale those risks."""
    scaled_to = [f"R0 {settings.r0:g}"] if settings.r0 is not None else []
    if settings.introductions is not None:
        scaled_to.append(f"{settings.introductions:g} introductions a week")
    ending = f"They were then scaled to {' and '.join(scaled_to)}."
    notes = tuple(note.replace(HOW_TO_ADJUST, ending) for note in scenario.notes)
    return replace(scenario, notes=notes) if scaled_to and notes != scenario.notes else scenario


def _check_index_cases(frictions: Frictions, model: Model, scenario: Scenario) -> None:
    """Refuse more index cases than there can ever be unprotected people. An episode with too few infects them all."""
    if not frictions.index_cases:
        return
    community = scenario.community
    is_open = np.ones(community.n_people, bool) if community.status is None else community.status == 0
    if model.vaccine_mode != "all-or-nothing" or frictions.vaccine_efficacy == 1:
        is_open &= frictions.vaccinated < 1 and (community.vaccinated is None or ~community.vaccinated)
    if frictions.index_cases > is_open.sum():
        raise InputError(
            f"index_cases: {frictions.index_cases:,} is more than the {is_open.sum():,} people who are"
            " neither vaccinated, ill nor immune"
        )


def _adjusted(community: Community, settings: Settings, model: Model, is_drawn: bool = False) -> Community:
    """Apply the settings that change a community.

    One episode's draw is never refused, as that would stop a run halfway: it comes as near to them as it can.
    """
    if settings.frictions and settings.frictions.meets:
        meets = community.meets.copy()
        for pattern, groups in groups_by_id(community, settings.frictions.meets).items():
            meets[groups] = parse_weekdays(settings.frictions.meets[pattern])
        community = community.updated(meets=meets)
    if settings.r0 is not None:
        community = with_r0(community, model, settings.r0, or_nearest=is_drawn)
    if settings.introductions is not None:
        community = with_introductions(community, settings.introductions, or_nearest=is_drawn)
    return community
