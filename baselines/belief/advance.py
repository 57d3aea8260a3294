"""One morning of the filter, for a batch of environments.

For each person we keep the likelihood of the evidence under each day of infection, apart from the
prior, which is each past day's hazard. So when a case is found, revising the hazards of the last days
back-dates the colleagues' exposure, and their own tests since then still count.
"""

from epigym.sim.compiled import entry, kernel
from epigym.support.arrays import Array

from .arithmetic import ONE, ZERO
from .evidence import grow_older, note_results, note_symptoms, open_cohort, weigh_result
from .hearing import hear_groups, look_up_meetings, remove_echo, revise_hazards, sum_reach, weigh_blame
from .posterior import normalise, summarise
from .records import BLOCK, N_ESTIMATES, POOL_RESULT, REACH, REVISED, TEST_RESULT, Worlds
from .telling import clear_groups, emit, recall_contagion, tell_exposure, tell_groups, turn_emitted
from .waning import wane


@kernel
def _copy(source: Array, target: Array) -> None:
    """As much as both hold: the last block has places that nobody fills."""
    for place in range(min(len(source), len(target))):
        target[place] = source[place]


@entry
def advance(worlds: Worlds, days: Array, scratch: Array, first_env: int, end_env: int) -> None:
    """Take in `worlds.seen` as the morning `days[env]` of these environments. A day of -1 is left out."""
    work, n_blocks = scratch[0], worlds.people.shape[1]
    for env in range(first_env, end_env):
        day = days[env]
        if day < 0:
            continue
        law, setting, timeline = worlds.laws[env], worlds.settings[env], worlds.timeline[env]
        groups, meetings = worlds.groups[env, : setting.n_groups], worlds.meetings[env]
        starts, estimates = worlds.block_start[env], worlds.estimates[env]
        look_up_meetings(worlds.calendar[env], day, meetings)
        clear_groups(groups)

        # Everyone weighs their own news, and tells their groups.
        for block in range(n_blocks):
            people, seen = worlds.people[env, block], worlds.seen[env, block]
            note_results(law, people, seen)
            for place in range(BLOCK):
                if people.result[place] != ZERO:
                    weigh_result(law, people, seen, place)
            if setting.bin_days:
                wane(setting, people, worlds.immunity[env, block], timeline, day, work)
            note_symptoms(law, setting, people, seen, work)
            grow_older(law, people, work)
            open_cohort(law, people, work)
            normalise(law, people, REVISED, work)
            recall_contagion(law, people, work)
            emit(law, setting, people, day, work)
            turn_emitted(people, work)
            tell_groups(
                setting, people, worlds.memberships[env, starts[block] : starts[block + 1]], groups, work
            )

        # Everyone hears from their groups, and revises when they may have been infected.
        for block in range(n_blocks):
            people, seen = worlds.people[env, block], worlds.seen[env, block]
            memberships = worlds.memberships[env, starts[block] : starts[block + 1]]
            turn_emitted(people, work)
            hear_groups(setting, people, memberships, groups, meetings, work)
            weigh_blame(law, people, work)
            remove_echo(law, people, work)
            revise_hazards(law, setting, people, seen, timeline, day, work)
            normalise(law, people, REVISED - 1, work)  # the cohorts that will still be revised tomorrow
            summarise(law, people, seen, work)
            tell_exposure(setting, people, memberships, groups, work)
            for row in range(N_ESTIMATES):
                _copy(work.estimates[row], estimates[row, block * BLOCK :])

        for block in range(n_blocks):
            memberships = worlds.memberships[env, starts[block] : starts[block + 1]]
            sum_reach(law, worlds.people[env, block], memberships, groups, meetings, work)
            _copy(work.total, estimates[REACH, block * BLOCK :])


@entry
def take_row(values: Array, row: int, seen: Array) -> bool:
    """Copy an (envs, N) key of the observation into its row of `seen`. False if a value is out of range."""
    lowest, inside = -ONE if row in (TEST_RESULT, POOL_RESULT) else ZERO, True
    for env in range(len(values)):
        for person in range(values.shape[1]):
            inside &= (values[env, person] >= lowest) & (values[env, person] <= ONE)
        for block in range(seen.shape[1]):
            _copy(values[env, block * BLOCK :], seen[env, block, row])
    return inside
