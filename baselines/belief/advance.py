"""The filter's step takes in one morning, for a batch of environments.

For each person we keep the likelihood of the evidence under each day of infection, apart from the
prior, which is each past day's hazard. So when a case is found, revising the hazards of the last days
back-dates the colleagues' exposure, and their own tests since then still count.
"""

from epigym.sim._jit.compiled import entry
from epigym.support.arrays import Array

from . import evidence, home, messages_in, messages_out
from .arithmetic import ONE, ZERO, copy_lanes
from .other_illness import update_other_illness
from .posterior import normalise, summarise
from .records import BLOCK, N_ESTIMATES, REACH, REVISED, FilterState
from .waning import wane


@entry
def advance(state: FilterState, days: Array, scratch: Array, first_env: int, end_env: int) -> None:
    """Take in `state.observed` as the morning `days[env]` of these environments. A day of -1 is left out."""
    work, n_blocks = scratch[0], state.people.shape[1]
    for env in range(first_env, end_env):
        day = days[env]
        if day < 0:
            continue
        disease, setting, timeline = state.diseases[env], state.settings[env], state.timeline[env]
        groups, meetings = state.groups[env, : setting.n_groups], state.meetings[env]
        starts, estimates = state.block_start[env], state.estimates[env]
        messages_in.look_up_meetings(state.calendar[env], day, meetings)
        messages_out.clear_groups(groups)
        if setting.learns_other_illness:
            update_other_illness(setting, day * estimates.shape[1])

        # Everyone weighs their own evidence, and sends a message to their groups.
        for block in range(n_blocks):
            people, obs = state.people[env, block], state.observed[env, block]
            evidence.record_results(disease, people, obs)
            evidence.weigh_results(disease, people, obs)
            if setting.bin_days:
                wane(setting, people, state.immunity[env, block], timeline, day, work)
            evidence.symptom_likelihoods(disease, setting, people, obs, work)
            evidence.age_cohorts(disease, people, work)
            evidence.open_cohort(disease, people, work)
            normalise(disease, people, REVISED, work)
            messages_out.past_contagiousness(disease, people, work)
            messages_out.compute_messages(disease, setting, people, day, work)
            messages_out.transpose_messages(people, work)
            if setting.stay_home:
                home.record_attendance(setting, obs, state.attendance[env, block])
                home.send_when_attending(state.attendance[env, block], work)
            memberships = state.memberships[env, starts[block] : starts[block + 1]]
            messages_out.send_to_groups(setting, memberships, groups, work)

        # Everyone receives their groups' messages, and revises when they may have been infected.
        for block in range(n_blocks):
            people, obs = state.people[env, block], state.observed[env, block]
            memberships = state.memberships[env, starts[block] : starts[block + 1]]
            messages_out.transpose_messages(people, work)
            if setting.stay_home:
                home.send_when_attending(state.attendance[env, block], work)
            messages_in.receive_from_groups(setting, memberships, groups, meetings, work)
            if setting.stay_home:
                home.receive_when_attending(state.attendance[env, block], work)
            messages_in.weigh_as_source(disease, people, work)
            messages_in.remove_echo(disease, people, work)
            messages_in.revise_hazards(disease, setting, people, obs, timeline, day, work)
            normalise(disease, people, REVISED - 1, work)  # the cohorts that will still be revised tomorrow
            summarise(disease, people, obs, work)
            messages_out.send_exposure(setting, people, memberships, groups, work)
            for row in range(N_ESTIMATES):
                copy_lanes(work.estimates[row], estimates[row, block * BLOCK :])

        for block in range(n_blocks):
            memberships = state.memberships[env, starts[block] : starts[block + 1]]
            messages_in.sum_reach(disease, state.people[env, block], memberships, groups, meetings, work)
            copy_lanes(work.total, estimates[REACH, block * BLOCK :])


@entry
def take_row(values: Array, is_signed: bool, row: int, observed: Array) -> bool:
    """Copy an (envs, N) key of the observation into its row, and return whether all of it is in range."""
    lowest, inside = -ONE if is_signed else ZERO, True
    for env in range(len(values)):
        for person in range(values.shape[1]):
            inside &= (values[env, person] >= lowest) & (values[env, person] <= ONE)
        for block in range(observed.shape[1]):
            copy_lanes(values[env, block * BLOCK :], observed[env, block, row])
    return inside
