"""The command that advises one real community: recommend."""

from pathlib import Path
from typing import Literal

from . import console
from .flags import NO_FLAGS, ScenarioName, Switch, TaskFlags

CAUTION = "This is a research model with assumed risks, not medical advice."


def recommend(
    scenario: ScenarioName,
    *,
    log: Path | None = None,
    date: str | None = None,
    budget: str | None = None,
    policy: str = "belief",
    out: Path | None = None,
    overwrite: Switch = False,
    start: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    seed: int = 0,
    flags: TaskFlags = NO_FLAGS,
) -> None:
    """Say whom to test today, from a community and a log of results.

    Parameters
    ----------
    log
        A table of date, person and event. It is only read.
    date
        The day to advise on. By default today.
    budget
        Tests for that day.
    policy
        Any policy but clairvoyant.
    out
        A CSV file for the testees. Those due a retest go beside it, in NAME-retests.csv.
    overwrite
        Replace those files.
    start
        When the community began to be exposed. By default the log's first date.
    date_order
        Whether the day or the month comes first in a date such as 03/04/2026.
    seed
        Breaks ties, and drives policies that draw at random.
    """
    import datetime

    from epigym.advice import recommend as advisor
    from epigym.errors import InputError
    from epigym.readers.logs.log import Log, read_log
    from epigym.readers.options import ReadOptions
    from epigym.readers.tables.dates import parse_date
    from epigym.reports.text_table import TextTable
    from epigym.studies.plan import check_seed
    from epigym.support.files import require_new, write_csv

    check_seed(seed)
    try:
        today = parse_date(date, date_order) if date else datetime.date.today()
        first = parse_date(start, date_order) if start else None
    except ValueError as error:
        raise InputError(f"--date or --start: {error}") from None
    if out and out.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{out}: the list is written as CSV, which spreadsheets open; name it .csv")
    files = [out, out.parent / f"{out.stem}-retests.csv"] if out else []
    for file in files:
        if file.exists() and any(
            given and given.exists() and file.samefile(given) for given in (log, Path(scenario))
        ):
            raise InputError(f"{file} is an input, which is never changed; choose another --out")
        require_new(file, overwrite)
    task = flags.load(scenario, budget)
    options = ReadOptions(encoding=flags.reading.encoding)
    history = read_log(log, task.community.person_ids, options, date_order) if log else Log([], [])
    console.announce_compilation()
    advice = advisor.recommend(task, history, today, policy, first, seed)
    for note in advice.notes:
        console.remark(note)
    if files:
        write_csv(files[1], ["person", "reason"], ((each.person, each.reason) for each in advice.retests))
        write_csv(files[0], ["person", "test", "reason"], advice.testees)
    testees = [[str(each.test), each.person, each.reason] for each in advice.testees]
    console.show(
        TextTable(f"Test on {today}, in this order ({policy})", ["Test", "Person", "Why"], testees, 3)
    )
    if retests := [[each.person, each.reason] for each in advice.retests]:
        console.show(
            TextTable("Due a retest, outside the budget (if free of symptoms)", ["Person", "Why"], retests, 2)
        )
    console.say(CAUTION)


COMMANDS = (recommend,)
