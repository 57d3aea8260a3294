"""These kernels serve `stay_home`. Someone at home passes no message to or from the groups that meet elsewhere.

In the working space, a person's row for those groups lies BLOCK rows after their row for the others.
"""

from epigym.sim._jit.compiled import entry, kernel
from epigym.support.arrays import Array

from .arithmetic import ONE, ZERO, F, at_least
from .records import BLOCK, CONTAGIOUS, HISTORY, WEEK, FilterState, Record


@kernel
def record_attendance(setting: Record, obs: Record, attendance: Array) -> None:
    """Move each person's attendance a day on, and note whether they stayed at home yesterday."""
    for lane in range(BLOCK):
        for step in range(HISTORY - 2):
            attendance[lane, HISTORY - 1 - step] = attendance[lane, HISTORY - 2 - step]
        attendance[lane, 1] = setting.noncompliance if obs.at_home[lane] > ZERO else ONE


@kernel
def _last_week(attendance: Array, lane: int) -> F:
    total = ZERO
    for ago in range(1, WEEK + 1):
        total += attendance[lane, ago]
    return total / F(WEEK)


@kernel
def send_when_attending(attendance: Array, work: Record) -> None:
    for lane in range(BLOCK):
        work.slope_sent[BLOCK + lane] = work.slope_sent[lane] * _last_week(attendance, lane)
        for ago in range(HISTORY):
            work.sent[BLOCK + lane, ago] = work.sent[lane, ago] * attendance[lane, ago]


@kernel
def receive_when_attending(attendance: Array, work: Record) -> None:
    """Add what came from the groups away from home to the rest, and clear it for the next block."""
    for lane in range(BLOCK):
        work.source_evidence[lane] += work.source_evidence[BLOCK + lane] * _last_week(attendance, lane)
        work.source_evidence[BLOCK + lane] = ZERO
        for ago in range(HISTORY):
            work.received[lane, ago] += work.received[BLOCK + lane, ago] * attendance[lane, ago]
            work.received[BLOCK + lane, ago] = ZERO


@kernel
def _contagious_at_large(people: Record, contagious: Array, lane: int) -> F:
    return ZERO if people.isolated[0, lane] else F(contagious[lane])


@entry
def sum_todays_meetings(state: FilterState, out: Array) -> None:
    """Add up what each person risks in today's groups away from home, in the (2, envs, N) zeros `out`.

    The first is the infections that they would cause if contagious, and the second their chance of infection.
    """
    for env in range(len(state.people)):
        groups, starts, spread = state.groups[env], state.block_start[env], state.diseases[env].spread
        for number in range(len(groups)):
            groups[number].contagious = ZERO
        for block in range(len(starts) - 1):
            people, contagious = state.people[env, block], state.estimates[env, CONTAGIOUS, block * BLOCK :]
            for member in state.memberships[env, starts[block] : starts[block + 1]]:
                groups[member.group].contagious += _contagious_at_large(people, contagious, member.lane)
        for block in range(len(starts) - 1):
            people, contagious = state.people[env, block], state.estimates[env, CONTAGIOUS, block * BLOCK :]
            for member in state.memberships[env, starts[block] : starts[block + 1]]:
                lane, group = member.lane, groups[member.group]
                if member.row >= BLOCK:
                    risk = spread * group.risk * state.meetings[env, group.calendar_row].met[0]
                    others = at_least(group.contagious - _contagious_at_large(people, contagious, lane), ZERO)
                    out[0, env, block * BLOCK + lane] += risk * at_least(
                        group.exposure - people.exposure[lane], ZERO
                    )
                    out[1, env, block * BLOCK + lane] += risk * others * people.exposure[lane]
