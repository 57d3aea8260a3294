"""These functions write a briefing, and the prior before an episode's first day, into the filter's state."""

from typing import Any, NamedTuple

import numpy as np

from epigym.data.community import Community
from epigym.data.meetings import meeting_calendar
from epigym.data.task import Briefing
from epigym.support.arrays import Array, Floats, offsets

from . import records
from .arithmetic import EPSILON
from .disease_tables import disease_tables
from .records import BLOCK, COHORTS, HISTORY, REVISED, WEEK, FilterState, zeros

EARLIER_HAZARD = 2e-5  # the hazard before day 0: a trace, to explain a case at the very start of a log
MOST_BINS = 64  # of the days of recovery, where immunity wanes
MOST_INFECTED = 0.95  # before day 0


def empty_state(n_envs: int, n_people: int) -> FilterState:
    n_blocks = -(-n_people // BLOCK)
    return FilterState(
        diseases=zeros((n_envs,), records.DISEASE),
        settings=zeros((n_envs,), records.SETTING),
        people=zeros((n_envs, n_blocks), records.PEOPLE),
        groups=zeros((n_envs, 1), records.GROUP),
        memberships=zeros((n_envs, 1), records.MEMBERSHIP),
        block_start=zeros((n_envs, n_blocks + 1), np.int64),
        timeline=zeros((n_envs, 1), records.DAY),
        calendar=zeros((n_envs, 1, 1), np.float32),
        meetings=zeros((n_envs, 1), records.MEETINGS),
        immunity=zeros((n_envs, n_blocks, 1, BLOCK), np.float32),
        attendance=zeros((n_envs, 0, BLOCK, HISTORY), np.float32),
        observed=zeros((n_envs, n_blocks), records.OBSERVED),
        estimates=zeros((n_envs, records.N_ESTIMATES, n_people), np.float32),
    )


def _with_room(array: Array, *sizes: int) -> Array:
    """Return the array, or a copy that is at least this long on the axes after the first."""
    shape = tuple(map(max, array.shape, (0, *sizes)))
    if shape == array.shape:
        return array
    grown = zeros(shape, array.dtype)
    grown[tuple(slice(size) for size in array.shape)] = array
    return grown


def with_briefing(state: FilterState, env: int, briefing: Briefing) -> FilterState:
    """Write the briefing into an environment's rows. Arrays that are too short for it are replaced."""
    community, frictions = briefing.community, briefing.frictions
    row_of_group, meets = _calendar(briefing)
    bin_days = 0 if frictions.immunity_days is None else max(WEEK, briefing.days // MOST_BINS + 1)
    n_bins = briefing.days // bin_days + 1 if bin_days else 1
    state = state._replace(
        groups=_with_room(state.groups, community.n_groups),
        memberships=_with_room(state.memberships, len(community.members)),
        timeline=_with_room(state.timeline, meets.shape[1]),
        calendar=_with_room(state.calendar, *meets.shape),
        meetings=_with_room(state.meetings, len(meets)),
        immunity=_with_room(state.immunity, 0, n_bins, 0),
        attendance=_with_room(state.attendance, state.people.shape[1] * briefing.stay_home, 0, 0),
    )
    state.diseases[env] = disease_tables(briefing).tables
    _write(
        state.settings[env : env + 1],
        n_groups=community.n_groups,
        history=HISTORY,
        vaccine_factor=1 - frictions.vaccine_efficacy,
        noncompliance=frictions.noncompliance,
        other_illness=frictions.other_illness,
        other_illness_days=frictions.other_illness_days,
        learns_other_illness=briefing.knowledge == "roster" or not briefing.knows_other_illness,
        bin_days=bin_days,
        stay_home=briefing.stay_home,
    )
    state.calendar[env, : meets.shape[0], : meets.shape[1]] = meets
    still_immune = 1 - frictions.f_pos(briefing.days + 1)
    day_before = np.append(1, still_immune[:-1])
    _write(
        state.timeline[env, HISTORY : HISTORY + briefing.days + 2],
        outside=frictions.outside_factors(briefing.days + 1),
        least_hazard=EPSILON,
        waning=np.where(day_before > 1e-12, 1 - still_immune / np.maximum(day_before, 1e-12), 1),
    )
    _write(state.groups[env, : community.n_groups], risk=community.group_risk, calendar_row=row_of_group)
    _write_memberships(state, env, briefing)
    _write_people(state.people[env], briefing, community.group_risk * meets.mean(axis=1)[row_of_group])
    return state


def _write(target: Array, **fields: Any) -> None:
    for name, values in fields.items():
        target[name] = values


def _calendar(briefing: Briefing) -> tuple[Array, Array]:
    """Return each group's row, and for each row in use whether it meets on each day of the timeline."""
    community, frictions = briefing.community, briefing.frictions
    calendar = meeting_calendar(community, frictions, briefing.days + WEEK)
    rows, example, row_of_group = np.unique(calendar.row_of_group, return_index=True, return_inverse=True)
    earlier_weekdays = (np.arange(-HISTORY, 0) + frictions.first_weekday) % WEEK
    earlier = community.meets[example, None] >> earlier_weekdays & 1
    return row_of_group, np.hstack([earlier, calendar.is_open[rows]])


def _write_memberships(state: FilterState, env: int, briefing: Briefing) -> None:
    """Write the memberships by block and then by group, so that a large community's groups are read in order."""
    block, lane = np.divmod(briefing.community.members, BLOCK)
    order = np.argsort(block, kind="stable")
    lane, group = lane[order], briefing.community.member_groups[order]
    row = lane + BLOCK * ~briefing.home_groups[group] if briefing.stay_home else lane
    _write(state.memberships[env, : len(order)], lane=lane, row=row, group=group)
    state.block_start[env] = offsets(block, state.people.shape[1])


def _write_people(people: Array, briefing: Briefing, daily_risk: Floats) -> None:
    community, disease = briefing.community, disease_tables(briefing)
    pair_hazard = briefing.model.spread.mean * _typical_pair_risk(community, daily_risk)
    effective_days = np.interp(pair_hazard, disease.pair_hazard, disease.effective_days)
    columns = {
        "risk_ext": community.risk_ext,
        "risk_int": community.risk_int,
        "p_symp": briefing.p_symp,
        "pair_hazard": pair_hazard,
        "decay": np.interp(pair_hazard, disease.pair_hazard, disease.decay),
        "transmissibility": pair_hazard * effective_days,
        "effective_days": effective_days,
    }
    for name, values in columns.items():
        # The lanes after the last person repeat that person, in no group.
        padded = np.full(len(people) * BLOCK, values[-1], np.float32)
        padded[: len(values)] = values
        people[name] = padded.reshape(-1, BLOCK)


def _typical_pair_risk(community: Community, daily_risk: Floats) -> Floats:
    """Return each person's group risk times risk_int, averaged over the colleagues whom they would infect."""
    members, groups = community.members, community.member_groups
    pair_risk = daily_risk[groups] * community.risk_int[members]

    def over_colleagues(values: Floats) -> Array:
        others = np.bincount(groups, values)[groups] - values
        return np.bincount(members, others, community.n_people)

    typical: Floats = over_colleagues(pair_risk**2) / np.maximum(over_colleagues(pair_risk), 1e-12)
    return typical.clip(0, 1)


def write_prior(state: FilterState, env: int, briefing: Briefing, prevalence: float) -> None:
    """Write the belief of the day before day 0, on whose morning about `prevalence` of people will be ill."""
    people, disease = state.people[env], state.diseases[env]
    hazards = np.maximum(_earlier_hazards(disease, briefing, prevalence), EARLIER_HAZARD)
    _write(state.settings[env : env + 1], prevalence=prevalence, outside_factor=1, information=0)
    _write(state.settings[env : env + 1], other_reached=0, other_ended=0)
    # Index cases are a hazard on day 0 that is shared among everyone.
    state.timeline["least_hazard"][env, HISTORY] = max(
        briefing.frictions.index_cases / briefing.community.n_people, EPSILON
    )
    state.timeline["least_hazard"][env, :HISTORY] = hazards[HISTORY - 1 :: -1]
    # Cohort c of this day is cohort c + 1 of day 0. The older ones' priors are multiplied in.
    hazards = hazards[1:]
    survival = np.append(np.cumprod(1 - hazards[::-1])[::-1], 1)
    weights = np.where(np.arange(COHORTS) < REVISED, survival[REVISED], hazards * survival[1:])[:, None]
    people["silent"][:, :COHORTS] = weights
    recovered = (disease["recovered"] * weights).astype(np.float32)
    for cohort in range(COHORTS):
        people["recovered"][:, cohort] = recovered[cohort, 0] + people["p_symp"] * recovered[cohort, 1]
    _write(people, susceptible=survival[REVISED], hazard=hazards[:REVISED, None], scale=1, survival=1)
    _write(people, symptomatic=0, immune=0, isolated=0, symptom_days=0, result=0)
    _write(people, message=0, old_echo=0, echo_gain=0, hazard_slope=0)
    if state.settings["bin_days"][env]:
        state.immunity[env] = 0
    state.estimates[env], state.attendance[env] = 0, 1


def _earlier_hazards(disease: Any, briefing: Briefing, prevalence: float) -> Floats:
    """Return the hazard 1, 2, ... days before day 0, in an outbreak that has been growing."""
    usual = np.array([1, briefing.p_symp.mean()])
    silent, recovered = (np.append(disease[name] @ usual, 0).clip(0, 1) for name in ("silent", "recovered"))
    shape = silent / silent.sum()
    # Solve for the share infected, so that `prevalence` of those without symptoms so far are ill.
    ill, unnoticed = shape @ silent, shape @ (silent + recovered)
    infected = shape * min(prevalence / (ill + prevalence * (1 - unnoticed)), MOST_INFECTED)
    earlier_still = infected[::-1].cumsum()[::-1] - infected
    hazards: Floats = infected / (1 - earlier_still)
    return hazards.clip(0, 0.9)


class InfectionAges(NamedTuple):
    """These probabilities sum to 1 for each person. Row c of a table is an infection c + 1 days ago.

    The last row also holds the older infections of those who are still ill.
    """

    susceptible: Floats  # (N,)
    silent: Floats  # (COHORTS, N) ill, with no reported symptoms so far
    symptomatic: Floats  # (COHORTS, N) ill, with reported symptoms
    recovered: Floats  # (COHORTS, N)
    immune: Floats  # (N,) recovered from an older infection


def infection_ages(state: FilterState, env: int) -> InfectionAges:
    """Multiply one environment's priors and likelihoods out, as the kernel `normalise` does."""

    def field(name: str) -> Floats:
        values: Floats = np.hstack(state.people[env][name])[..., : state.estimates.shape[-1]].astype(float)
        return values

    prior = np.tile(field("scale"), (COHORTS, 1))
    # These are the chances of an escape on each cohort's day and on all the days before it.
    escapes = np.cumprod(1 - field("hazard")[::-1], axis=0)[::-1]
    prior[:REVISED] *= field("hazard")
    prior[: REVISED - 1] *= escapes[1:]
    line = state.diseases[env]["silent"]
    return InfectionAges(
        susceptible=field("susceptible") * escapes[0] * field("scale"),
        silent=prior * field("silent")[:COHORTS] * (line[:, :1] + line[:, 1:] * field("p_symp")).clip(0),
        symptomatic=prior * field("symptomatic")[:COHORTS],
        recovered=prior * field("recovered")[:COHORTS].clip(0),
        immune=field("immune") * field("scale"),
    )


def with_todays_settings(state: FilterState) -> FilterState:
    """Give a state that an earlier release pickled the settings that have been added since, as zeros."""
    if state.settings.dtype == records.SETTING:
        return state
    settings = zeros(state.settings.shape, records.SETTING)
    _write(settings, **{name: state.settings[name] for name in state.settings.dtype.names or ()})
    return state._replace(settings=settings)
