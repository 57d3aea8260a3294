"""These commands advise one real community."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from . import console
from .flags import NO_FLAGS, NO_WORKERS, ScenarioName, Switch, TaskFlags, WorkerFlags, split
from .reading import NO_LOG_FLAGS, LogFlags
from .studies import Resume


def recommend(
    scenario: ScenarioName,
    *,
    log: Annotated[list[Path] | None, Parameter(negative="")] = None,
    date: str | None = None,
    budget: str | None = None,
    policy: str = "belief",
    out: Path | None = None,
    overwrite: Switch = False,
    as_of: Literal["morning", "now"] | None = None,
    start: str | None = None,
    seed: int = 0,
    flags: TaskFlags = NO_FLAGS,
    log_flags: LogFlags = NO_LOG_FLAGS,
) -> None:
    """Say whom to test today, from a community and its logs.

    With --absence-price, also say who might stay at home.

    Parameters
    ----------
    log
        A lab's export, a line list or any table of dated results. It is only read. May be repeated.
    date
        The day to advise on. By default today.
    budget
        Tests for that day.
    policy
        Any policy but clairvoyant.
    out
        A CSV file for the testees. Beside it go NAME-retests.csv and NAME.html, a page to print.
    overwrite
        Replace those files.
    as_of
        Whether that day's own tests count (now) or not (morning). By default they do if the log ends there.
    start
        The day before which the community was free of infection. By default judged from the log.
    seed
        Breaks ties, and drives policies that draw at random.
    """
    import datetime
    from dataclasses import replace

    from epigym.advice.inputs import read_inputs
    from epigym.advice.today import recommend as advisor
    from epigym.advice.today.page import DayFiles, day_page, day_tables
    from epigym.readers.register import register_of
    from epigym.scenarios.loading import TaskSpec
    from epigym.studies.study import check_seed
    from epigym.support.pages import CAUTION

    check_seed(seed)
    today = flags.reading.date_of(date, "--date") or datetime.date.today()
    first = flags.reading.date_of(start, "--start")
    files = DayFiles(out, [*(log or ()), Path(scenario)], overwrite) if out else None
    task, history = read_inputs(
        TaskSpec.parse({"scenario": scenario, **flags.settings(budget)}),
        replace(flags.reading.options(), today=today),
        log or (),
        replace(log_flags.options(flags.reading), today=today),
    )
    notes, names = [*task.scenario.notes, *history.notes], register_of(task.scenario).names
    for note in notes:
        console.remark(note)
    advice = advisor.recommend(task, history, today, policy, first, seed, as_of)
    for note in advice.assumptions:
        console.remark(note)
    if files:
        files.write(advice, day_page(advice, task.scenario.name, names, notes))
        at_home = "" if advice.at_home is None else f", {files.at_home}"
        console.remark(f"Wrote {files.testees}, {files.retests}{at_home} and the page {files.page}.")
    for table in day_tables(advice, names):
        console.show(table)
    if advice.at_home == []:
        console.say("Nobody else need stay at home today.")
    console.say(CAUTION)


def plan(
    roster: ScenarioName,
    *,
    plans: str | None = None,
    budgets: Annotated[str | None, Parameter(name=("--budgets", "--budget"))] = None,
    target: float | None = None,
    episodes: int = 50,
    seed: int = 0,
    out: Path | None = None,
    resume: Resume = False,
    workers: WorkerFlags = NO_WORKERS,
    flags: TaskFlags = NO_FLAGS,
) -> None:
    """Compare plans for testing and staying at home on your own roster, on one page to print.

    Parameters
    ----------
    plans
        Protocols, their YAML files or policies, separated by commas. By default symptom, weekly-screening,
        outbreak-testing, group-closure, contact-quarantine, test-to-stay and belief, with
        exclude-unvaccinated if anyone is vaccinated.
    budgets
        Tests a day for the plans that are not protocols, such as 10,40. By default 2%,5%,15%.
    target
        Also find the fewest tests a day that keep mean infections under this.
    episodes
        Simulated runs of each plan.
    seed
        The first seed.
    out
        The folder for plan.html and plans.csv, by default under runs/. The same command resumes or extends it.
    """
    from epigym import planning
    from epigym.advice.planning.defaults import planning_task
    from epigym.advice.planning.plans import choose_plans
    from epigym.advice.planning.study import PlanStudy
    from epigym.data.scenario import Settings
    from epigym.scenarios.loading import load_scenario
    from epigym.studies.executors import Workers

    settings = Settings.parse(flags.settings())
    task = planning_task(load_scenario(roster, flags.reading.options()), settings)
    for note in task.scenario.notes:
        console.remark(note)
    chosen = choose_plans(task, None if plans is None else split(plans), split(budgets))
    study = PlanStudy(task, chosen, target, episodes, seed)
    folder = out or study.default_folder()
    result = planning.carry_out(study, Workers(workers.jobs, workers.scheduler), folder, resume)
    console.show(result.table)
    for finding in result.findings:
        console.say(finding)
    console.say(f"Page: {folder / planning.PAGE}")


COMMANDS = (recommend, plan)
