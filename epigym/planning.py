"""`epigym.plan` compares a manager's plans on a roster. It joins advice/, studies/ and reports/."""

import html
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from epigym.advice.planning import page as plan_page
from epigym.advice.planning import words as plan_words
from epigym.advice.planning.defaults import planning_task
from epigym.advice.planning.plans import DEFAULT_PLANS, choose_plans
from epigym.advice.planning.study import Comparison, PlanStudy
from epigym.data.scenario import Settings
from epigym.errors import printable
from epigym.scenarios.loading import ScenarioSource, load_scenario
from epigym.studies.executors import Workers
from epigym.support.files import staged, write_file, write_frame

PAGE, SUMMARY = "plan.html", "plans.csv"


class PlanResult:
    """`epigym.plan` returns this, which prints as a table and its findings.

    - `summary`: a row per plan, as in plans.csv.
    - `episodes`: a row per plan, R0 and seed, with every metric.
    - `findings`: the answer, whether the order holds at another R0, and any warnings, in words.
    - `tests_needed`: the fewest tests a day that meet the target. It is None if none do, or if there was no target.
    """

    def __init__(self, comparison: Comparison) -> None:
        self._comparison, target = comparison, comparison.target
        self.summary = plan_page.summary(comparison)
        self.table = plan_page.text_table(comparison)
        by_plan = {
            (plan, outcomes.r0): episodes
            for outcomes in (comparison.outcomes, *comparison.other_r0s)
            for plan, episodes in outcomes.episodes.items()
        }
        self.episodes = pd.concat(by_plan, names=["plan", "r0"]).reset_index()
        findings = [
            plan_words.answer(comparison),
            plan_words.order(comparison),
            *plan_words.warnings(comparison),
        ]
        self.findings = [printable(finding) for finding in findings if finding]
        self.tests_needed = target.plan.tests_a_day if target and target.is_met else None

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write plan.html and plans.csv into a folder, and return the page's path."""
        page = plan_page.page(self._comparison)
        with staged(Path(folder), overwrite) as place:
            write_file(place / PAGE, page)
            write_frame(place / SUMMARY, self.summary)
        return Path(folder) / PAGE

    def __repr__(self) -> str:
        return "\n".join([self.table.plain(), *self.findings])

    def _repr_html_(self) -> str:
        return self.table.html() + "".join(f"<p>{html.escape(finding)}</p>" for finding in self.findings)


def plan(
    roster: ScenarioSource,
    plans: str | Sequence[str | PathLike[str]] = DEFAULT_PLANS,
    *,
    budgets: int | str | Sequence[int | str] = (),
    target: float | None = None,
    episodes: int = 50,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    **settings: Any,
) -> PlanResult:
    """Compare plans for testing and staying at home on the same seeds, as `epigym plan` does.

    - `roster`: a community's file or folder, a scenario's name or a `Community`.
    - `plans`: protocols, their YAML files or policies, by name. The usual ones gain `exclude-unvaccinated` if anyone
      is vaccinated.
    - `budgets`: the tests a day of each plan that is not a protocol; by default 2%, 5% and 15% of the people.
    - `target`: also find the fewest tests a day that keep mean infections under this.
    - `episodes`, `seed`: how many seeds each plan plays, and the first of them.
    - `out`: a folder for plan.html, plans.csv and the episodes. The same call resumes or extends it, and with
      `resume=True` you vouch that your own policies are the ones that played there.
    - `jobs`, `scheduler`: local processes, or the address of a Dask scheduler.

    Further keywords, such as `model="norovirus"` or `test="pcr"`, are the env's. The default model is `covid`.
    """
    chosen = Settings.parse(settings)
    task = planning_task(load_scenario(roster), chosen)
    all_budgets = [*_as_list(budgets), *_as_list(chosen.budget)]
    study = PlanStudy(
        task,
        choose_plans(task, None if plans is DEFAULT_PLANS else _as_list(plans), all_budgets),
        target,
        episodes,
        seed,
    )
    return carry_out(study, Workers(jobs, scheduler), out, resume)


def carry_out(
    study: PlanStudy, workers: Workers, out: str | PathLike[str] | None, resume: bool
) -> PlanResult:
    """Play a study of plans, and write its page into `out` if that is given."""
    with study.compared(workers, out, resume) as comparison:
        result = PlanResult(comparison)
        if out is not None:
            result.save(out, overwrite=True)
        return result


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    if isinstance(value, Iterable):
        return list(value)
    return [] if value is None else [value]
