"""This module says whom to test today, from a community and its log."""

from dataclasses import dataclass
from datetime import date
from types import SimpleNamespace
from typing import Literal, NamedTuple

import numpy as np

from epigym.advice.history import History, history_of, last_date, usual_symptom_days
from epigym.advice.logbook import first_date
from epigym.advice.reasons import Reasons
from epigym.advice.replay import Schedule, replayed, task_for_log
from epigym.advice.situation import Situation, situation_of
from epigym.data.model import State
from epigym.data.task import Task
from epigym.env.spaces import as_scores, testable, tests_today
from epigym.errors import InputError
from epigym.policies.policy import policy_seed, ranked_action
from epigym.policies.registry import CLAIRVOYANT, build_policy, find_policy
from epigym.readers.logs.entries import MOVES, Log
from epigym.readers.register import register_of
from epigym.sim.simulator import Simulator
from epigym.sim.types import NEVER
from epigym.studies.jobs import described
from epigym.support import limits
from epigym.support.arrays import Array, Observation
from epigym.support.text import counted

AsOf = Literal["morning", "now"]
OPENING_DAYS = 7  # a case so early in a log was infected before it
LEAD_IN = 14  # days before such a log in which people may have been infected unseen


class ListEntry(NamedTuple):
    person: str
    test: int  # from 1; people with one number share a pool. 0 outside the budget
    reason: str


@dataclass(frozen=True)
class Recommendation:
    when: date
    policy: str
    testees: list[ListEntry]
    situation: Situation
    assumptions: list[str]

    @property
    def retests(self) -> list[ListEntry]:
        return [ListEntry(each.person, 0, each.due) for each in self.situation.quarantines if each.is_due]


def recommend(
    task: Task,
    log: Log,
    when: date,
    policy_name: str,
    start: date | None = None,
    seed: int = 0,
    as_of: AsOf | None = None,
) -> Recommendation:
    """Make the list for `when`: with that day's results if the log ends there, and else as of its morning."""
    factory = find_policy(policy_name)
    if factory is find_policy(CLAIRVOYANT):
        raise InputError(
            "clairvoyant reads the simulation's hidden state, so it cannot advise on real people"
        )
    goes_on = any((last_date(entries) or when) > when for entries in (log.entries, log.other_entries))
    is_now = as_of == "now" if as_of else not goes_on
    history = history_of(task, log.entries, when, register_of(task.scenario).moves)
    others = history_of(task, log.other_entries, when)
    first_day, lead_in = _opening(task, [history, others], start)
    logged = task_for_log(task, history, first_day - lead_in, lead_in)
    simulator = Simulator(logged)
    simulator.reset({0: seed})
    schedule = Schedule(logged, history, first_day - lead_in, with_today=is_now)
    done_today = _tested_today(history, task.community.n_people) if is_now else None
    policy = build_policy(factory, SimpleNamespace(task=logged, briefing=logged.briefing()))
    for day, obs in enumerate(replayed(simulator, schedule)):
        is_last = day == schedule.today
        shown = _with_spare_places(obs, done_today) if is_last and done_today is not None else obs
        try:
            if day == 0:
                policy.reset(seed=policy_seed(seed))
            scores = as_scores(policy.act(shown), obs["quarantined"].shape)
        except Exception as error:
            raise InputError(
                f"policy {policy_name} failed on seed {seed}, day {day}: {described(error)}"
            ) from error

    if done_today is not None:
        scores = np.where(done_today, 0, scores)
    testees = _testees(task, simulator, obs, scores, Reasons(simulator, policy, history), seed)
    situation = situation_of(task, simulator.communities[0], simulator.records(), history, others)
    assumptions = [
        *_timing_notes(log, history, is_now),
        _opening_note(history, first_day, lead_in),
        *_model_notes(task, history),
    ]
    if task.budget and not obs["budget"][0]:
        assumptions.insert(0, f"The budget's pattern has no tests on this {when:%A} (see --budget-pattern).")
    return Recommendation(when, policy_name, testees, situation, assumptions)


def _opening(task: Task, histories: list[History], start: date | None) -> tuple[int, int]:
    """Return the log's first day, and how many days before it the replay begins."""
    today = histories[0].today
    first = min(history.first_day() for history in histories)
    if start and start.toordinal() > first:
        raise InputError(f"--start {start} is after {date.fromordinal(first)}, which the list must take in")
    first = start.toordinal() if start else first
    days = today - first + 1
    limits.check(days, limits.DAYS, f"days from {date.fromordinal(first)} to {date.fromordinal(today)}")
    is_simulated = first == first_date(task).toordinal()  # such a log begins where its epidemic does
    is_under_way = min(history.first_case() for history in histories) < first + OPENING_DAYS
    if start or is_simulated or not is_under_way:
        return first, 0
    return first, min(LEAD_IN, limits.DAYS - days)


def _tested_today(history: History, n_people: int) -> Array:
    tested = [
        each.person for each in history.samples if each.taken == history.today and each.result != "void"
    ]
    return np.isin(np.arange(n_people), tested)


def _with_spare_places(obs: Observation, done_today: Array) -> Observation:
    """Raise the budget by those who were tested today, as a policy may pick them again."""
    spare = np.count_nonzero(done_today & testable(obs)) / len(done_today)
    return obs | {"budget": np.minimum(obs["budget"] + spare, 1).astype(np.float32)}


def _testees(
    task: Task, simulator: Simulator, obs: Observation, scores: Array, reasons: Reasons, seed: int
) -> list[ListEntry]:
    records, ids = simulator.records(), simulator.communities[0].person_ids
    budget, size = round(float(obs["budget"][0]) * len(ids)), task.frictions.pool_size
    owed = np.flatnonzero((records.follow_up != NEVER) & (obs["quarantined"] == 0))
    owed = owed[np.argsort(records.follow_up[owed], kind="stable")][:budget]
    advice = [
        ListEntry(ids[person], test, "was in a positive pool") for test, person in enumerate(owed, start=1)
    ]
    ranked = ranked_action(
        scores, testable(obs) & (scores > 0), tests_today(obs) * size, np.random.default_rng(seed)
    )
    for place, person in enumerate(np.argsort(-ranked)[: np.count_nonzero(ranked)].tolist()):
        advice.append(ListEntry(ids[person], len(owed) + place // size + 1, reasons.of(person)))
    return advice


def _timing_notes(log: Log, history: History, is_now: bool) -> list[str]:
    when, notes = date.fromordinal(history.today), []
    if taken := sum(sample.taken == history.today for sample in history.samples):
        samples = f"{counted(taken, 'sample')} taken on {when}"
        if is_now:
            notes.append(
                f"The list takes in the {samples}, and the budget is for further tests (see --as-of)."
            )
        else:
            notes.append(f"The list is as of the morning, before the {samples} (see --as-of).")
    if later := sum(entry.when > when and entry.event not in MOVES for entry in log.entries):
        notes.append(f"Entries dated after {when} are not used: {later:,}.")
    return notes


def _opening_note(history: History, first_day: int, lead_in: int) -> str:
    start = first_day - lead_in
    note = f"Exposure is counted from {date.fromordinal(start)}, {counted(history.today - start, 'day')} ago"
    if lead_in:
        note += ", as the log opens with an outbreak under way"
    return f"{note} (see --start)."


def _model_notes(task: Task, history: History) -> list[str]:
    rates = task.positive_rates
    false_positives = f"{rates[State.SUSCEPTIBLE]:.1%} of healthy people test positive"
    if task.positive_by_age is not None:
        found = (
            f"at best {task.positive_by_age.max():.0%} of infections, on day {task.positive_by_age.argmax()}"
        )
        notes = [f"Tests are taken to find {found}, and {false_positives}."]
    elif rates[State.SUSCEPTIBLE] or rates[State.INFECTED : State.RECOVERED].min() < 1:
        notes = [
            f"Tests are taken to find {rates[State.SYMPTOMATIC]:.0%} of cases with symptoms, and {false_positives}."
        ]
    else:
        notes = [
            "Tests are taken to be error-free, which real ones are not: pass --test antigen or --test pcr."
        ]
    if any(spell.last_stated < history.today < spell.end for spell in history.spells):
        days = counted(usual_symptom_days(task), "day")
        notes.append(
            f"Symptoms are taken to last {days} from their onset, unless a 'recovered' row ends them."
        )
    if task.world != "epigym":
        notes.append(f"The world {task.world} is not used: the log says what happened.")
    return notes
