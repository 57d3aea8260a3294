"""The fit of one outbreak turns a task and a log into rates, and into the scenario that has them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from epigym.data.course import course_of
from epigym.data.model import State
from epigym.data.scenario import Scenario, Settings
from epigym.data.task import Task
from epigym.errors import InputError, listed
from epigym.readers.logs.entries import Entry
from epigym.support import limits
from epigym.support.arrays import Array, Floats

from . import layout, misfit, units
from .cases import Cases, cases_in
from .chain import Draws, Progress, nobody_infected, sample
from .inputs import Outbreak
from .kinds import OUTSIDE, Kinds, kinds_of, overlaps
from .period import Closures, Period, as_date, closures, period_of
from .sizes import SizeEffect, size_factors
from .summary import summarise
from .types import NEVER, Chain

MOST_CELLS = 30_000_000  # (people + groups) x days
_SWEEPS, _SWEEPS_IF_LARGE, _LARGE = 2000, 800, 3000  # many people have many cases, and a simpler answer
LATE_DAYS = 2  # by which an onset may have been recorded late
_LEAST_DEFAULT = 1e-7


class Rate(NamedTuple):
    """A rate is a row of fit.csv. For `outside`, the rate is one person's hazard on an average day."""

    kind: str
    pair_rate: float
    low: float
    high: float
    share: float  # of the recorded cases


@dataclass(frozen=True)
class Estimate:
    rates: list[Rate]
    weekly: Floats  # (weeks, 3) the daily hazard from outside, and its interval
    r: tuple[float, float, float]  # infections from one, if all others are susceptible; and its interval
    infections: tuple[float, float, float]  # recorded or not
    size_effect: tuple[float, float, float]
    lateness: Floats  # the share of onsets that were recorded 0, 1, ... days late
    scenario: Scenario  # with the fitted risks
    kinds: Kinds
    period: Period
    case_days: Array  # (N,) the day of each person's first onset or positive, or NEVER
    tests_a_day: int  # of people who were not cases yet
    warnings: list[str]
    notes: list[str]


def estimate(
    outbreak: Outbreak,
    start: date | str | None = None,
    end: date | str | None = None,
    closed: Sequence[str] = (),
    size_effect: float | None = None,
    late_days: int = LATE_DAYS,
    sweeps: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Estimate:
    """Fit the outbreak. The task's own risks are the defaults, from which the cases move the estimate."""
    task, entries = outbreak.task, outbreak.entries
    start, end = as_date(start, "--start", outbreak.date_order), as_date(end, "--end", outbreak.date_order)
    community, cases = task.community, cases_in(entries, task)
    signs = cases.first_signs()
    if not signs:
        raise InputError("there are no cases: a fit needs at least one onset date or positive test")
    _check_task(task, cases)
    dated = [(when, community.person_ids[person]) for person, when in signs.items()]
    dated += [(when, community.person_ids[p]) for p, when in cases.onsets.items() if when != signs[p]]
    logged = [entry.when for entry in entries if entry.event in ("symptoms", "positive", "negative")]
    logged += [when for _, when, _ in cases.tests]
    late_days = late_days if cases.onsets else 0
    period = period_of(dated, (min(logged), max(logged)), start, end, task.model, late_days)
    cells = (community.n_people + community.n_groups) * period.days
    limits.check(cells, MOST_CELLS, "people and groups times days", f"{period.day_zero} to {period.end}")
    kinds = kinds_of(community, task.scenario.group_kinds)
    notes = [*kinds.notes, *cases.notes, _disease_note(task, cases), *_period_notes(period, entries, end)]
    shut = closures(closed, period, community, kinds, outbreak.date_order)
    task = _on_calendar(task, period, shut, start is not None, notes)

    defaults = np.maximum(units.daily_hazards(task, kinds), _LEAST_DEFAULT)
    contacts, disease = (
        layout.make_contacts(task, kinds, period.days),
        layout.make_disease(task, cases, late_days),
    )
    records = layout.make_records(task, cases, entries, period)
    chain = Chain(contacts, records, disease, nobody_infected(contacts, records))
    sweeps = sweeps or (_SWEEPS_IF_LARGE if community.n_people > _LARGE else _SWEEPS)
    sizes = SizeEffect(community, kinds, size_effect)
    draws = sample(chain, defaults, sizes, sweeps, seed, progress)

    names, contact_days = [*kinds.names, OUTSIDE], units.contact_days(task, kinds)
    sure_cases = len(signs) - len(cases.doubtful)
    summary = summarise(draws, names, defaults, overlaps(community, kinds, contacts.meets[:-1]), sure_cases)
    figures = np.array([summary.best, summary.low, summary.high]) * np.append(contact_days, 1)
    columns = units.rounded(figures.ravel()).reshape(3, -1).tolist()
    weekly = _weekly(draws, summary.best[-1])
    reach = contact_days * kinds.contacts(community)
    r, (r_low, r_high) = summary.best[:-1] @ reach, np.quantile(draws.daily[:, :-1] @ reach, [0.025, 0.975])
    case_days = np.minimum(records.onset, records.positive)
    case_days[case_days >= period.days] = NEVER
    doubts = misfit.missing_people(task, case_days, len(cases.onsets) - len(cases.doubtful))
    doubts += misfit.common_source(task, records.onset, period)  # not positives: screening finds them at once
    if late_days:
        late = "about {:.0%} were ({:.0%} to {:.0%})".format(*_median_and_interval(1 - draws.lateness[:, 0]))
        notes.append(f"Onsets may have been written down up to {late_days} days late (--late-days): {late}.")
    screened = sum(period.day(when) <= case_days[person] for person, when, _ in cases.tests)
    effect = _median_and_interval(draws.size_effect)
    by_size = size_factors(community, kinds, effect[0])
    season = units.rounded(np.repeat(weekly[:, 0], 7)[: period.days] / summary.best[-1], 3)
    task = _with_fitted_risks(task, kinds, summary.best, by_size, notes)
    return Estimate(
        rates=[Rate(*row) for row in zip(names, *columns, summary.shares.round(4).tolist(), strict=True)],
        weekly=weekly,
        r=(float(r), float(min(r_low, r)), float(max(r_high, r))),
        infections=_median_and_interval(draws.infections),
        size_effect=effect,
        lateness=draws.lateness.mean(axis=0),
        scenario=_scenario(task, kinds, season, entries, notes),
        kinds=kinds,
        period=period,
        case_days=case_days,
        tests_a_day=round(screened / period.days) if cases.has_negatives else 0,
        warnings=[*doubts, *summary.warnings],
        notes=notes,
    )


def _check_task(task: Task, cases: Cases) -> None:
    if task.scenario.redraw or task.world != "epigym":
        raise InputError(
            f"{task.scenario.name}: it is drawn or simulated elsewhere, so it has no risks to fit"
        )
    if cases.onsets and not (task.p_symp * (1 - task.frictions.unreported_symptoms)).any():
        raise InputError("the log has onsets, but under this model nobody reports symptoms; check p_symp")
    never_ill = [task.community.person_ids[person] for person in cases.onsets if task.p_symp[person] == 0]
    if never_ill:
        raise InputError(f"these have an onset, but a p_symp of 0 on the roster: {listed(never_ill, 5)}")
    if units.mean_spread(task) == 0 or course_of(task.model).contagious_days(task.model.p_symp) == 0:
        raise InputError("under this model nobody is contagious, so there are no rates to fit; check spread")


def _disease_note(task: Task, cases: Cases) -> str:
    note = f"By the model, an infection is contagious among others for {units.free_days(task):.1f} days"
    if not cases.onsets:
        return f"{note}. The log has no onsets, so the rates count the infections that its tests missed too."
    reported = task.p_symp.mean() * (1 - task.frictions.unreported_symptoms)
    note += f", and {reported:.0%} have a recorded onset."
    return note if reported == 1 else f"{note} The rates count the rest too, unless you pass --reported-only."


def _period_notes(period: Period, entries: list[Entry], end: date | None) -> list[str]:
    note = (
        f"The period is {period.day_zero} to {period.end}. The folder's closures and weekly outside rates "
        "count from its first day, which recommend then needs as --start."
    )
    if end is None:
        note += " If quiet days followed, say until when with --end, or the rates come out too high."
    later = sum(entry.when > period.end for entry in entries)
    return [note, *([f"Entries of the log after the period: {later:,}."] if later else [])]


def _on_calendar(task: Task, period: Period, shut: Closures, has_start: bool, notes: list[str]) -> Task:
    """Give the task the period's weekdays and closures. A scenario's own closures count from the start."""
    if task.frictions.closed and not has_start:
        notes.append("The scenario's own closures are not used, as without --start their dates are unknown.")
    elif task.frictions.closed:
        shift = period.day(period.start)
        for pattern, spans in task.frictions.closed.items():
            shifted = tuple((first + shift, last + shift) for first, last in spans)
            shut[pattern] = shut.get(pattern, ()) + shifted
    if task.frictions.wave or len(set(task.frictions.outside_pattern)) > 1:
        notes.append("The scenario's own changes in the outside risk give way to the fitted ones.")
    if task.frictions.immunity_days is not None:
        notes.append("The fit takes immunity to last for the whole period; the folder keeps immunity_days.")
    if task.frictions.index_cases or task.frictions.participation < 1:
        notes.append(
            "The fit reads who was infected and tested from the log; the folder keeps index_cases and participation."
        )
    if task.model.vaccine_mode == "all-or-nothing" and task.vaccine_coverage.any():
        notes.append(
            "The fit takes the vaccine to protect everyone partly; the folder keeps it all-or-nothing."
        )
    changes = {"closed": shut, "first_weekday": period.day_zero.weekday(), "wave": None}
    return replace(task, frictions=task.frictions.model_copy(update=changes))


def _median_and_interval(values: Array) -> tuple[float, float, float]:
    median, low, high = np.quantile(values, [0.5, 0.025, 0.975], method="nearest").tolist()
    return median, low, high


def _weekly(draws: Draws, mean: float) -> Floats:
    """Return each week's mean, scaled so that the weeks average to the estimate, and its interval."""
    best = draws.weekly.mean(axis=0) * mean / draws.daily[:, -1].mean()
    low, high = np.quantile(draws.weekly, [0.025, 0.975], axis=0)
    return np.column_stack([best, np.minimum(low, best), np.maximum(high, best)])


def _with_fitted_risks(task: Task, kinds: Kinds, daily: Floats, by_size: Floats, notes: list[str]) -> Task:
    community, model, remarks = units.with_hazards(task, kinds, daily, by_size)
    notes += remarks
    if differ := units.Relative.of(task.community, kinds).differ():
        notes.append(f"The roster's own differences in {listed(differ)} are kept; the fit sets their level.")
    return replace(task, community=community, model=model)


def _scenario(task: Task, kinds: Kinds, season: Floats, entries: list[Entry], notes: list[str]) -> Scenario:
    """Make the scenario that is saved. `season` has each day's factor on the outside risk."""
    community = task.community
    if vaccinated := [entry.person for entry in entries if entry.event == "vaccinated"]:
        known = np.isin(np.arange(community.n_people), vaccinated)
        community = community.updated(
            vaccinated=known if community.vaccinated is None else known | community.vaccinated
        )
        notes.append("Those whom the log vaccinates are vaccinated from day 0 in the folder.")
    if community.status is not None:
        immune = community.status == State.RECOVERED
        if community.status[~immune].any():
            notes.append("Those whom the roster has as ill on day 0 count as cases only if the log says so.")
        community = community.updated(status=np.where(immune, State.RECOVERED, State.SUSCEPTIBLE))
    frictions = task.frictions.model_copy(update={"outside_pattern": tuple(season.tolist())})
    kept = task.settings.model_dump(include={"budget", "test_errors", "retest", "quarantine_symptomatic"})
    settings = Settings(**kept, days=len(season), model=task.model, frictions=frictions)
    of_groups = tuple(kinds.names[kind] for kind in kinds.of_group)
    return Scenario(task.scenario.name, community, settings, group_kinds=of_groups, fitted=True)
