"""These commands advise one real community."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from . import console
from .flags import NO_FLAGS, ScenarioName, Switch, TaskFlags
from .reading import NO_LOG_FLAGS, LogFlags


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

    from epigym.advice import recommend as advisor
    from epigym.advice.inputs import read_inputs
    from epigym.readers.register import register_of
    from epigym.readers.sources import TaskSpec
    from epigym.reports.day_page import DayFiles, day_page, day_tables
    from epigym.reports.pages import CAUTION
    from epigym.studies.study import check_seed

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


COMMANDS = (recommend,)
