"""This module says in plain words what each plan does, and what a comparison of plans assumed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from epigym.advice.planning.defaults import R0_SOURCE
from epigym.advice.planning.figures import (
    effective_reproduction_number,
    latent_days,
    share_of_contagious_days_found,
)
from epigym.advice.planning.plans import Plan
from epigym.advice.planning.study import Comparison
from epigym.advice.planning.words import figure, joined
from epigym.data.calendar import EVERY_DAY
from epigym.data.configs import is_covid, load_model, same_disease, same_timing, with_test
from epigym.data.course import course_of
from epigym.data.model import State
from epigym.data.r0 import weekly_introductions
from epigym.data.task import Task
from epigym.errors import brief
from epigym.policies.registry import is_protocol
from epigym.support.shipped import shipped
from epigym.support.text import counted

_POLICIES = {
    "none": "Nothing is done, not even when someone has symptoms.",
    "symptom": "Only people with symptoms are isolated.",
    "rand": "Each day, test people at random.",
    "rota": "Each day, test whoever has gone longest without a test.",
    "trace": "Each day, test the contacts of recent cases, and then others in turn.",
    "belief": "Each day, test whom epigym picks.",
}
_FRICTIONS_TOLD_APART = (
    "result_delay",
    "release_after",
    "meets",
    "home_groups",
    "vaccinated",
    "vaccine_efficacy",
    "participation",
    "index_cases",
)
_FLATTERS = (
    "Models with a viral load find screening for this disease up to three times less useful, partly because a"
    " morning's test here comes before all of that day's spread."
)
_CAUTIONS = {  # by the model that they concern
    "covid": "That antigen finds most contagious days is hopeful: it found later variants less well.",
    "influenza": _FLATTERS,
    "rsv": _FLATTERS,
}


def description(task: Task, plan: Plan) -> str:
    """Say what a plan does."""
    if is_protocol(plan.policy.agent):
        return " ".join(_protocol(plan.policy.agent)) or _POLICIES["symptom"]
    if plan.policy.stock is not None:
        return (
            "As belief, with no daily limit but with as many tests in all as the best testing protocol used."
        )
    if plan.policy.name == "belief" and task.stay_home:
        return "Test whom epigym picks; keep the riskiest at home."
    return _POLICIES.get(plan.policy.name, "Each day, test whomever this policy picks.")


def _protocol(protocol: Any) -> Iterator[str]:
    """Put a protocol's file into sentences."""
    if screen := protocol.screen:
        who = f"those in {joined(screen.who)}" if screen.who else "everyone"
        when = f"every {counted(screen.every, 'day')}" if screen.every else f"on {screen.weekdays}"
        if screen.until_quiet:
            yield f"After a case, test {who} {when}, until {counted(screen.until_quiet, 'day')} pass without one."
        else:
            yield f"Test {who} {when}."
    if (rule := protocol.on_case) and (steps := _steps(rule)):
        groups = joined(rule.groups) if rule.groups else "any group"
        size = f" of up to {rule.max_size} (or else their smallest)" if rule.max_size else ""
        if rule.everyone:
            where = f" in {groups}{size}" if rule.groups or size else ""
            who = f"After a case{where}, all {'unvaccinated ' * rule.unless_vaccinated}people"
        else:
            who = f"A case's {'unvaccinated ' * rule.unless_vaccinated}contacts in {groups}{size}"
        yield f"{who} {joined(steps)}."
    if protocol.test is not None:
        yield f"Test: {_test_name(protocol.test)}."
    if protocol.result_delay is not None:
        yield f"{_delay(protocol.result_delay)}."
    if protocol.release_after:
        yield f"Isolation lasts {counted(protocol.release_after, 'day')}."


def _steps(rule: Any) -> list[str]:
    steps = [f"stay at home for {counted(rule.stay_home, 'day')}"] if rule.stay_home else []
    if rule.test_on:
        steps.append(
            f"are tested on day{'s' * (len(rule.test_on) > 1)} {joined(list(map(str, rule.test_on)))}"
        )
    return steps


def _test_name(test: object) -> str:
    return "the disease's usual one" if test is None else test if isinstance(test, str) else "your own"


def _delay(days: int) -> str:
    return f"Results take {counted(days, 'day')}" if days else "Results come at once"


def assumptions(comparison: Comparison) -> Iterator[str]:
    """Yield what was assumed, each with the flag that changes it."""
    task = comparison.task
    yield _disease(task)
    yield _spread(comparison)
    yield _vaccine(task)
    yield _test(task)
    yield _isolation(task)
    yield _meetings(task)
    if task.varies:
        yield "This scenario is drawn anew for each run, so the figures above describe only a typical one."
    yield _behaviour(task)
    if task.severity_by_person and (ages := task.community.age) is not None:
        unknown = int(np.isnan(ages).sum())
        gaps = f" An age is missing for {unknown:,} of the people, who count as average." if unknown else ""
        yield f"Severe cases and deaths are expected numbers, from a table by age that ignores vaccines.{gaps}"


def _spread(comparison: Comparison) -> str:
    task = comparison.task
    measures = ["isolating those with symptoms"] * task.quarantine_symptomatic
    measures += ["vaccination"] * bool(task.vaccine_coverage.any())
    effective = f", and {effective_reproduction_number(task):.2g} with {joined(measures)}" if measures else ""
    chosen = [note for note in task.scenario.notes if note.startswith(R0_SOURCE)]
    is_fitted = task.scenario.fitted and task.settings.r0 is None and task.settings.introductions is None
    source = "fitted to an outbreak" if is_fitted else "assumed, not measured"
    spread = f"One case infects {comparison.outcomes.r0:.3g} others if nothing is done (--r0){effective}."
    return " ".join([spread, *chosen, _beginning(task), f"These risks are {source}."])


def _beginning(task: Task) -> str:
    index_cases, weekly = task.frictions.index_cases, weekly_introductions(task.community)
    at_most = ", unless fewer people are unprotected" * bool(task.vaccine_coverage.any())
    first = (
        f"Each run begins with {counted(index_cases, 'case')} (--index-cases){at_most}. "
        if index_cases
        else ""
    )
    if index_cases and not weekly:
        return f"{first}Nobody else is infected outside (--introductions)."
    return f"{first}{figure(weekly)} people a week are infected outside (--introductions)."


def _test(task: Task) -> str:
    words = [
        f"Unless a plan has its own, the test is {_test_name(task.settings.test or _own_test(task))} (--test).",
        f"It is positive on {share_of_contagious_days_found(task):.0%} of contagious days, and for"
        f" {task.positive_rates[State.SUSCEPTIBLE]:.1%} of healthy people.",
        f"{_delay(task.frictions.result_delay)} (--result-delay).",
        f"{task.frictions.participation:.0%} of people accept a test without symptoms; in real programmes about half"
        " did (--participation).",
    ]
    if caution := next(
        (text for name, text in _CAUTIONS.items() if same_timing(task.model, load_model(name))), ""
    ):
        words.append(caution)
    return " ".join(words)


def _own_test(task: Task) -> str | None:
    return next((name for name in shipped("tests") if with_test(task.model, name) == task.model), None)


def _vaccine(task: Task) -> str:
    coverage, efficacy = task.vaccine_coverage.mean(), task.frictions.vaccine_efficacy
    if not coverage:
        return "Nobody is vaccinated (--vaccinated)."
    if task.model.vaccine_mode == "all-or-nothing":
        effect = f"fully protects {efficacy:.0%} of them, and the rest not at all"
    else:
        effect = f"cuts their chance of infection by {efficacy:.0%}"
    is_known = (
        task.model.vaccine_efficacy is not None or "vaccine_efficacy" in task.frictions.model_fields_set
    )
    guess = "" if is_known else ", a figure that is not this disease's own"
    return f"{coverage:.0%} of people are vaccinated (--vaccinated). The vaccine {effect}{guess} (--vaccine-efficacy)."


def _disease(task: Task) -> str:
    course, p_symp = course_of(task.model), float(task.p_symp.mean())
    latent = latent_days(task.model)
    onset = course.onset @ np.arange(len(course.onset))
    return (
        f"The disease is {_model_name(task)} (--model). On average, people are contagious from day {latent:.0f} after"
        f" infection, for {course.contagious_days(p_symp):.0f} days, and {p_symp:.0%} get symptoms, on day {onset:.0f}."
    )


def _model_name(task: Task) -> str:
    if is_covid(task.model):
        return "COVID-19"
    return next(
        (name for name in shipped("models") if same_disease(load_model(name), task.model)), "your own"
    )


def _isolation(task: Task) -> str:
    who = "Symptoms or a positive test mean" if task.quarantine_symptomatic else "A positive test means"
    if days := task.frictions.release_after:
        return f"{who} isolation for {counted(days, 'day')}, or until symptoms end (--release-after)."
    first, every = task.retest
    return (
        f"{who} isolation until one negative retest, taken without symptoms on day {first} and then every"
        f" {counted(every, 'day')} (--retest, --release-after)."
    )


def _meetings(task: Task) -> str:
    community, at_home = task.community, task.home_groups
    size = f"{community.n_people:,} people meet in {counted(community.n_groups, 'group')}"
    if (community.meets[~at_home] == EVERY_DAY).all():
        days = "seven days a week, so weekends count as days absent too"
    else:
        days = "and a day absent is one on which a person misses a group that meets"
    if at_home.any():
        home = f"{at_home.sum():,} of the groups are homes, whose members go on meeting there"
    else:
        home = "No group is a home, so people at home meet nobody"
    return f"{size}, {days} (--meets). {home} (--home-groups)."


def _behaviour(task: Task) -> str:
    given = task.frictions.model_dump(mode="json", exclude_defaults=True, exclude=set(_FRICTIONS_TOLD_APART))
    usual = {
        "noncompliance": "Everyone follows the rules (--noncompliance).",
        "unreported_symptoms": "All symptoms are reported (--unreported-symptoms).",
    }
    words = [sentence for name, sentence in usual.items() if name not in given]
    if given:
        flags = (f"--{name.replace('_', '-')} {brief(value)}" for name, value in given.items())
        words.append(f"Also set: {'; '.join(flags)}.")
    return " ".join(words)
