"""One policy plays every protocol. It reads no risk, and a day costs time in proportion to the memberships."""

from typing import Any

import numpy as np

from epigym.data.calendar import parse_weekdays
from epigym.data.group_patterns import groups_matching
from epigym.data.meetings import meeting_calendar
from epigym.data.task import Briefing
from epigym.env.spaces import check_observation, day_of, places_today, since_sample, testable
from epigym.policies.policy import Policy, ranked_action
from epigym.sim.observation import HALF_DAYS
from epigym.support.arrays import Array, Observation

from .protocol_file import OnCase, ProtocolFile, Screen

LONG_AGO = -(10**6)
FEW = 0.1  # a roster in which a smaller share of people is in a small group does not record close contacts


def traced_memberships(briefing: Briefing, rule: OnCase) -> Array:
    """Return a mask of the memberships through which that member, as a case, makes the others contacts."""
    community = briefing.community
    members, sizes = community.members, community.group_sizes[community.member_groups]
    groups = groups_matching(community, rule.groups) if rule.groups else np.ones(community.n_groups, bool)
    if not rule.home_groups:
        groups &= ~briefing.home_groups
    traced: Array = groups[community.member_groups] & (sizes > 1)
    if rule.max_size is None:
        return traced
    largest = np.full(community.n_people, rule.max_size)
    in_small_groups = np.count_nonzero(np.bincount(members[traced & (sizes <= rule.max_size)]))
    if rule.or_smallest or in_small_groups < FEW * community.n_people:
        away = traced & ~briefing.home_groups[community.member_groups]
        smallest = np.full(community.n_people, community.n_people)
        np.minimum.at(smallest, members[away], sizes[away])
        largest = np.maximum(largest, smallest)
    traced &= sizes <= largest[members]
    return traced


def _last_meeting_before_day_0(briefing: Briefing) -> Array:
    """Return, for each membership, the last weekday before day 0 on which its group meets."""
    last = np.full(briefing.community.n_groups, LONG_AGO)
    for day in range(-7, 0):
        last[briefing.community.meets >> (day + briefing.frictions.first_weekday) % 7 & 1 > 0] = day
    by_membership: Array = last[briefing.community.member_groups]
    return by_membership


def _more_than(days: int, times: Array) -> Array:
    """Say which of the observation's times, such as `since_negative`, are more than so many whole days."""
    return times > (days + 0.5) / (days + 0.5 + HALF_DAYS)


class Protocol(ProtocolFile):
    """Like a policy's class, a protocol builds its policy when it is called with a briefing."""

    def __call__(self, briefing: Briefing) -> Policy:
        return ProtocolPolicy(briefing, self)


class ProtocolPolicy(Policy):
    """Follows a protocol. `tests_lacked` counts the tests that it called for in this episode and did not get.

    A contact's test must be taken on its day. A screening test can wait until the next round begins.
    """

    def __init__(self, briefing: Briefing, protocol: ProtocolFile) -> None:
        super().__init__(briefing)
        self.protocol = protocol
        self.update_briefing(briefing)

    def update_briefing(self, briefing: Briefing) -> None:
        super().update_briefing(briefing)
        protocol, community = self.protocol, briefing.community
        self._screened = np.ones(community.n_people, bool)
        if protocol.screen and protocol.screen.who:
            is_named = groups_matching(community, protocol.screen.who)[community.member_groups]
            self._screened = np.bincount(community.members[is_named], minlength=community.n_people) > 0
        if protocol.on_case:
            self._traced = traced_memberships(briefing, protocol.on_case)
            self._is_home = briefing.home_groups[community.member_groups]
            self._calendar = meeting_calendar(community, briefing.frictions, briefing.days)
            # The last entry stands for those who never met a case.
            self._is_test_day = np.append(np.isin(range(briefing.days + 2), protocol.on_case.test_on), False)
        self._forget()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle, also one from 0.3.0, which kept attendance by person and not by membership."""
        if "_last_attended" in state:
            ProtocolPolicy.__init__(self, state["briefing"], state["protocol"])
            self._last_came = state.pop("_last_attended")[state["briefing"].community.members]
        vars(self).update(state)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._forget()

    def _forget(self) -> None:
        n_people = self.briefing.community.n_people
        self.tests_lacked, self._day = 0, -1
        self._is_known = np.zeros(n_people, bool)  # in quarantine or with symptoms yesterday
        self._last_came = _last_meeting_before_day_0(self.briefing)  # by membership
        self._is_isolated = np.zeros(n_people, bool)  # as of the last morning
        self._last_exposed = np.full(n_people, LONG_AGO)
        self._to_trace: dict[int, Array] = {}  # a mask of cases, by the day on which their contacts are told
        self._last_case = self._round_start = LONG_AGO

    def act(self, obs: Observation) -> Array:
        """Return the action. The same day twice changes nothing, and an earlier day starts a new episode."""
        if self._day < 0:  # checking every day would take as long as the rest
            check_observation(self.briefing, obs)
        day, rule = day_of(self.briefing, obs), self.protocol.on_case
        if day < self._day:
            self._forget()
        if is_new_day := day > self._day:
            self._day = day
            self._note_cases(obs)
        action, lacked = self._tests(obs)
        self.tests_lacked += lacked * is_new_day
        if not (rule and rule.stay_home):
            return action
        return np.concatenate([action, self._last_exposed >= day - rule.stay_home])

    def _note_cases(self, obs: Observation) -> None:
        """Note this morning's cases: positive results or symptoms in those who were not known to be ill."""
        symptomatic, positive = obs["symptomatic"] > 0, obs["test_result"] > 0
        cases = (symptomatic | positive) & ~self._is_known
        self._is_known = symptomatic | (obs["quarantined"] > 0)
        if self.protocol.on_case:
            self._note_attendance(obs)
        self._is_isolated = obs["quarantined"] > 0
        if cases.any():
            if not self._is_screening():
                self._round_start = LONG_AGO
            self._last_case = self._day
            if rule := self.protocol.on_case:
                for delay, found in (0, cases & positive), (rule.symptom_delay, cases & ~positive):
                    self._to_trace[self._day + delay] = self._to_trace.get(self._day + delay, False) | found
        if self._day in self._to_trace:
            self._trace(self._to_trace.pop(self._day), obs)

    def _note_attendance(self, obs: Observation) -> None:
        """Note who came yesterday to each of their groups that met. Whoever a test then found had come."""
        if self._day == 0:
            return
        community, quarantined = self.briefing.community, obs["quarantined"] > 0
        isolated = self._is_isolated
        if not self.briefing.frictions.result_delay:  # then a negative retest freed them that same day
            isolated = isolated & (quarantined | (obs["test_result"] == 0))
        met = self._calendar.is_open[self._calendar.row_of_group, self._day - 1] > 0
        came = met[community.member_groups] & ~isolated[community.members]
        if "at_home" in obs:
            came &= self._is_home | (obs["at_home"] == 0)[community.members]
        self._last_came[came] = self._day - 1

    def _trace(self, cases: Array, obs: Observation) -> None:
        """Note the last day on which each free contact met one of the cases."""
        community, rule = self.briefing.community, self.protocol.on_case or OnCase()
        members, groups = community.members, community.member_groups
        of_cases = np.flatnonzero(cases[members] & self._traced)
        last_met = np.full(community.n_groups, LONG_AGO)
        np.maximum.at(last_met, groups[of_cases], self._last_came[of_cases])
        exposed = np.full(community.n_people, LONG_AGO)
        if rule.everyone:
            exposed[:] = last_met[~self.briefing.home_groups].max(initial=LONG_AGO)
        np.maximum.at(exposed, members, last_met[groups])
        counts = obs["quarantined"] == 0
        if rule.unless_vaccinated and "vaccinated" in obs:
            counts &= obs["vaccinated"] == 0
        np.maximum(self._last_exposed, exposed, out=self._last_exposed, where=counts)

    def _is_screening(self) -> bool:
        screen = self.protocol.screen
        return bool(screen and (not screen.until_quiet or self._day - self._last_case <= screen.until_quiet))

    def _starts_round(self, screen: Screen, day: int) -> bool:
        if screen.every:
            return day - self._round_start >= screen.every
        weekday = (day + self.briefing.frictions.first_weekday) % 7
        return bool(parse_weekdays(screen.weekdays or "") >> weekday & 1)

    def _tests(self, obs: Observation) -> tuple[Array, int]:
        """Return the scores for tests, contacts first and then the longest untested, and how many tests lack."""
        day, screen, rule = self._day, self.protocol.screen, self.protocol.on_case
        untested = since_sample(obs)
        contacts = due = urgent = np.zeros(len(untested), bool)
        if rule and rule.test_on:
            contacts = due = urgent = self._is_test_day.take(day - self._last_exposed, mode="clip")
        if screen and self._is_screening():
            if self._starts_round(screen, day):
                self._round_start = day
            if self._round_start > LONG_AGO:
                due = contacts | (self._screened & _more_than(day - self._round_start, untested))
                urgent = due if self._starts_round(screen, day + 1) else contacts
        if not due.any():
            return np.zeros(len(due), np.float32), 0
        eligible = testable(obs) & _more_than(self.protocol.exempt_days, obs["since_positive"])
        places = places_today(self.briefing, obs)
        left_out = max(int(np.count_nonzero(urgent & eligible)) - places, 0)
        action = ranked_action(untested + 2 * contacts, due & eligible, places, self.rng)
        return action, -(-left_out // self.briefing.frictions.pool_size)
