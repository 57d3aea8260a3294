"""This module says whom to test today, from a community and its log."""

from dataclasses import dataclass, replace
from datetime import date
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple

import numpy as np

from epigym.advice.history import History, history_of, last_date, usual_symptom_days
from epigym.advice.logbook import first_date
from epigym.advice.today.reasons import Reasons
from epigym.advice.today.replay import Schedule, replayed, task_for_log
from epigym.advice.today.situation import Situation, situation_of
from epigym.data.model import State
from epigym.data.r0 import reproduction_number
from epigym.data.task import Briefing, Task
from epigym.env.spaces import as_scores, places_today, testable
from epigym.errors import InputError
from epigym.policies.policy import policy_seed, ranked_action
from epigym.policies.registry import CLAIRVOYANT, build_policy, find_policy, is_protocol
from epigym.readers.logs.entries import MOVES, Log
from epigym.readers.register import register_of
from epigym.sim.arrays import NEVER
from epigym.sim.simulator import Simulator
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
    at_home: list[ListEntry] | None  # who might stay at home, if that was asked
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
    if task.settings.absence_price is not None and task.settings.stay_home is None:
        task = replace(task, stay_home=True)
    if is_protocol(factory):
        task = factory.adapt(task)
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
    briefing = replace(logged.briefing(), knows_other_illness=_knows_other_illness(task, history, first_day))
    policy = build_policy(factory, SimpleNamespace(task=logged, briefing=briefing))
    for day, obs in enumerate(replayed(simulator, schedule)):
        is_last = day == schedule.today
        shown = _with_spare_places(obs, done_today) if is_last and done_today is not None else obs
        try:
            if day == 0:
                policy.reset(seed=policy_seed(seed))
            action = as_scores(policy.act(shown), obs["quarantined"].shape, task.stay_home)
        except Exception as error:
            raise InputError(
                f"policy {policy_name} failed on seed {seed}, day {day}: {described(error)}"
            ) from error

    scores, reasons = action[: task.community.n_people], Reasons(simulator, policy, history)
    if done_today is not None:
        scores = np.where(done_today, 0, scores)
    testees = _testees(task, simulator, obs, scores, reasons, seed)
    at_home = _at_home(simulator, policy, obs, action, reasons) if task.stay_home else None
    situation = situation_of(task, simulator.communities[0], simulator.records(), history, others)
    assumptions = [
        *_timing_notes(log, history, is_now),
        _opening_note(history, first_day, lead_in),
        *_model_notes(task, history),
        *_other_illness_notes(briefing, policy),
        *_control_notes(task, policy),
    ]
    if task.budget and not obs["budget"][0]:
        assumptions.insert(0, f"The budget's pattern has no tests on this {when:%A} (see --budget-pattern).")
    return Recommendation(when, policy_name, testees, at_home, situation, assumptions)


def _is_simulated(task: Task, first_day: int) -> bool:
    """Say whether the log is one of epigym's own, which begins where its epidemic does."""
    return first_day == first_date(task).toordinal()


def _knows_other_illness(task: Task, history: History, first_day: int) -> bool:
    """Say whether to keep the task's rate of other illness, and not to learn one from the log.

    Without a negative test during some spell of symptoms, a log holds nothing to learn it from.
    """
    given = task.settings.frictions
    is_given = task.frictions.other_illness > 0 or (given and "other_illness" in given.model_fields_set)
    return bool(is_given or _is_simulated(task, first_day) or not history.ruled_out(negatives=1))


def _opening(task: Task, histories: list[History], start: date | None) -> tuple[int, int]:
    """Return the log's first day, and how many days before it the replay begins."""
    today = histories[0].today
    first = min(history.first_day() for history in histories)
    if start and start.toordinal() > first:
        raise InputError(f"--start {start} is after {date.fromordinal(first)}, which the list must take in")
    first = start.toordinal() if start else first
    days = today - first + 1
    limits.check(days, limits.DAYS, f"days from {date.fromordinal(first)} to {date.fromordinal(today)}")
    is_under_way = min(history.first_case() for history in histories) < first + OPENING_DAYS
    if start or _is_simulated(task, first) or not is_under_way:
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
        scores, testable(obs) & (scores > 0), places_today(simulator.task, obs), np.random.default_rng(seed)
    )
    for place, person in enumerate(np.argsort(-ranked)[: np.count_nonzero(ranked)].tolist()):
        advice.append(ListEntry(ids[person], len(owed) + place // size + 1, reasons.of(person)))
    return advice


def _at_home(
    simulator: Simulator, policy: Any, obs: Observation, action: Array, reasons: Reasons
) -> list[ListEntry]:
    """List the free people whom the action keeps at home. If the policy says what that gains, most comes first."""
    ids = simulator.communities[0].person_ids
    named = np.flatnonzero(action[len(ids) :] > 0).tolist()
    people = [person for person in named if not obs["quarantined"][person]]
    if not hasattr(policy, "home_gains"):
        return [ListEntry(ids[person], 0, reasons.of(person)) for person in people]
    gains = policy.home_gains(action)
    return [
        ListEntry(ids[person], 0, f"a day should avert {gains[person]:.2g} infections; {reasons.of(person)}")
        for person in sorted(people, key=lambda person: -gains[person])
    ]


def _other_illness_notes(briefing: Briefing, policy: Any) -> list[str]:
    if briefing.knows_other_illness or not hasattr(policy, "home_gains"):
        return []
    weekly = 7 * briefing.community.n_people * policy.filter.batch.other_illness[0]
    return [
        f"Symptoms may be of another illness. Going by the log, that befalls about {weekly:.2g} people a week"
        " (see --other-illness)."
    ]


def _control_notes(task: Task, policy: Any) -> list[str]:
    notes = []
    if task.stay_home and hasattr(policy, "home_gains"):
        notes.append(
            f"Staying at home is suggested where a day of it should prevent over {task.absence_price:g} infections,"
            " onward ones included (see --absence-price). Who stayed at home before is known only from 'absent' rows."
        )
    elif task.settings.absence_price is not None:
        notes.append(
            "The price of a day absent is not used: only belief weighs it, and only with --stay-home."
        )
    if task.frictions.stock is not None:
        notes.append("The stock is taken to be whole, as the log's tests are not counted against it.")
    return notes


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


def accuracy_in_words(task: Task) -> str:
    """Say how often the task's test is wrong."""
    rates, curve = task.positive_rates, task.positive_by_age
    if curve is not None:
        found = f"at best {curve.max():.0%} of infections, on day {curve.argmax()}"
    elif rates[State.SUSCEPTIBLE] or rates[State.INFECTED : State.RECOVERED].min() < 1:
        found = f"{rates[State.SYMPTOMATIC]:.0%} of cases with symptoms"
    else:
        return "Tests are taken to be error-free, which real ones are not: pass --test antigen or --test pcr."
    return f"Tests are taken to find {found}, and {rates[State.SUSCEPTIBLE]:.1%} of healthy people test positive."


def _disease_note(task: Task) -> str:
    """Name the disease and its R0, and warn if that is far from the disease's usual one."""
    model, typical = task.settings.model, task.model.typical_r0
    name = "the paper's COVID-19" if model is None else model if isinstance(model, str) else "your own"
    r0 = reproduction_number(task.community, task.model)
    note = f"The disease is {name} (--model), of which one case infects {r0:.2g} others if nothing is done (--r0)."
    if (
        typical
        and task.settings.r0 is None
        and not task.scenario.fitted
        and not typical / 2 < r0 < 2 * typical
    ):
        return f"Warning: {note} For this disease, {typical:g} is typical."
    return note


def _model_notes(task: Task, history: History) -> list[str]:
    notes = [_disease_note(task), accuracy_in_words(task)]
    if any(spell.last_stated < history.today < spell.end for spell in history.spells):
        days = counted(usual_symptom_days(task), "day")
        notes.append(
            f"Symptoms are taken to last {days} from their onset, unless a 'recovered' row ends them."
        )
    if task.frictions.participation < 1:
        notes.append(
            "--participation is not used, as it does not say who declines. Pass over them on the list."
        )
    if task.frictions.vaccinated:
        notes.append(
            "--vaccinated is not used, as it does not say who is: use the roster's column or the log."
        )
    if task.frictions.index_cases:
        notes.append("--index-cases is not used: the log says what happened.")
    if task.world != "epigym":
        notes.append(f"The world {task.world_name} is not used: the log says what happened.")
    return notes
