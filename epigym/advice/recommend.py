"""Whom to test today, from a community and a log."""

from dataclasses import dataclass
from datetime import date
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from epigym.advice.replay import Schedule, fitted_to, replayed
from epigym.data.community import Community
from epigym.data.task import Task
from epigym.env.policy import policy_seed, ranked_action
from epigym.env.registry import CLAIRVOYANT, build_policy, find_policy
from epigym.env.spaces import as_scores, testable, tests_today
from epigym.errors import InputError
from epigym.readers.logs.log import Log
from epigym.sim.simulator import Simulator
from epigym.sim.types import NEVER, Visible
from epigym.studies.jobs import described
from epigym.support import limits
from epigym.support.arrays import Array, Observation


class Advice(NamedTuple):
    person: str
    test: int  # from 1; people with one number share a pool. 0 outside the budget
    reason: str


@dataclass(frozen=True)
class Recommendation:
    testees: list[Advice]
    retests: list[Advice]
    notes: list[str]


def recommend(
    task: Task, log: Log, when: date, policy_name: str, start: date | None = None, seed: int = 0
) -> Recommendation:
    """The list as of the morning of `when`. Day 0 is `start`, or else the date of the log's first test or case."""
    factory = find_policy(policy_name)
    if factory is find_policy(CLAIRVOYANT):
        raise InputError(
            "clairvoyant reads the simulation's hidden state, so it cannot advise on real people"
        )
    known = [entry for entry in log.entries if entry.when <= when]
    first = min((entry.when for entry in known if entry.event != "vaccinated"), default=when)
    if start and start > first:
        raise InputError(f"--start {start} is after {first}, which the list must take in")
    start = start or first
    today = (when - start).days
    limits.check(today + 1, limits.DAYS, f"days from {start} to {when}")
    entries = sorted(entry._replace(when=max(entry.when, start)) for entry in known)
    fitted = fitted_to(task, entries, start, today)
    simulator = Simulator(fitted)
    simulator.seed(0, seed)
    policy = build_policy(factory, SimpleNamespace(task=fitted, briefing=fitted.briefing()))
    schedule = Schedule(fitted, entries, start, task.frictions.result_delay)
    for day, obs in enumerate(replayed(simulator, schedule, today)):
        try:
            if day == 0:
                policy.reset(seed=policy_seed(seed))
            scores = as_scores(policy.act(obs), obs["quarantined"].shape)
        except Exception as error:
            raise InputError(
                f"policy {policy_name} failed on seed {seed}, day {day}: {described(error)}"
            ) from error

    explain = _Explainer(
        simulator,
        policy,
        {
            entry.person: entry.event
            for entry in known
            if entry.when == when and entry.event in ("positive", "negative")
        },
    )
    notes = [*log.notes, f"Exposure is counted from {start}, {_counted(today, 'day')} ago (see --start)."]
    if later := len(log.entries) - len(known):
        notes.append(f"Rows dated after {when} are not used: {later:,}.")
    if schedule.daytime[today]:
        notes.append(
            f"The list is as of the morning: tests taken on {when} count from the next day. "
            "Log a `tested` row on the day of the sample for a result that came in overnight."
        )
    return Recommendation(_testees(task, simulator, obs, scores, explain, seed), explain.retests(), notes)


def _testees(
    task: Task, simulator: Simulator, obs: Observation, scores: Array, explain: "_Explainer", seed: int
) -> list[Advice]:
    visible, ids = simulator.visible(), simulator.communities[0].person_ids
    budget, size = int(simulator.batch.rules.budgets[visible.day[0]]), task.frictions.pool_size
    owed = np.flatnonzero(visible.follow_up != NEVER)
    owed = owed[np.argsort(visible.follow_up[owed], kind="stable")][:budget]
    advice = [
        Advice(ids[person], test, "was in a positive pool") for test, person in enumerate(owed, start=1)
    ]
    ranked = ranked_action(
        scores, testable(obs) & (scores > 0), tests_today(obs) * size, np.random.default_rng(seed)
    )
    for place, person in enumerate(np.argsort(-ranked)[: np.count_nonzero(ranked)].tolist()):
        advice.append(Advice(ids[person], len(owed) + place // size + 1, explain.pick(person)))
    return advice


class _Explainer:
    """Reasons are visible facts about a person. They are not a policy's own reasoning."""

    def __init__(self, simulator: Simulator, policy: Any, tested_today: dict[int, str]) -> None:
        self._task, self._tested_today = simulator.task, tested_today
        self._community: Community = simulator.communities[0]
        self._visible: Visible = simulator.visible()
        self._today = int(self._visible.day[0])
        self._chances = policy.filter.ill if hasattr(getattr(policy, "filter", None), "ill") else None
        self._is_case = self._visible.last_case >= self._today - 2 * self._task.model.recent_days
        self._cases = self._community.incidence.T @ self._is_case
        self._usual_risk_ext = float(self._community.risk_ext.mean())

    def pick(self, person: int) -> str:
        community, visible = self._community, self._visible
        facts = [] if self._chances is None else [f"{self._chances[person]:.1%} likely to be ill"]
        groups = community.incidence.indices[slice(*community.incidence.indptr[person : person + 2])]
        cases = self._cases[groups] - self._is_case[person]
        if cases.any():
            worst = np.argmax(cases * (community.group_risk[groups] + 1e-9))
            facts.append(
                f"{_counted(int(cases[worst]), 'recent case')} in {community.group_ids[groups[worst]]}"
            )
        elif community.risk_ext[person] > 1.5 * self._usual_risk_ext:
            facts.append("high outside risk")
        else:
            facts.append(f"in {_counted(len(groups), 'group')}")
        since = self._today - int(visible.last_sample[person])
        if person in self._tested_today:
            facts.append(f"already {self._tested_today[person]} today")
        else:
            facts.append(
                "never tested"
                if visible.last_sample[person] == NEVER
                else f"tested {_counted(since, 'day')} ago"
            )
        facts += ["result pending"] * bool(visible.pending[person]) + ["vaccinated"] * bool(
            visible.vaccinated[person]
        )
        return "; ".join(facts)

    def retests(self) -> list[Advice]:
        """Retest(a, b), with a missed day still owed; or who has served a fixed quarantine."""
        visible, (first, every), fixed = self._visible, self._task.retest, self._task.frictions.release_after
        advice = []
        for person in np.flatnonzero(visible.quarantined > visible.symptomatic).tolist():
            day = self._today - int(visible.quarantine_start[person]) + 1
            late = (day - first) % every
            if fixed and day > fixed:
                advice.append(
                    Advice(self._community.person_ids[person], 0, f"due for release after {fixed} days")
                )
            elif not fixed and day >= first and visible.last_sample[person] < self._today - late:
                reason = f"day {day} of quarantine" + f", {_counted(late, 'day')} overdue" * bool(late)
                advice.append(Advice(self._community.person_ids[person], 0, reason))
        return advice


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
