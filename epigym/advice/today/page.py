"""This module shows today's list and what else needs attention, as tables and as one page to print."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from epigym.advice.today.recommend import Recommendation
from epigym.advice.today.situation import RECENT_DAYS, Quarantine, Unresolved
from epigym.errors import InputError
from epigym.support.files import require_new, staged, write_csv, write_file
from epigym.support.pages import render
from epigym.support.text_table import TextTable

_MOST_GROUPS = 10


def _due(quarantine: Quarantine) -> str:
    return f"retest: {quarantine.due}" if quarantine.due.startswith("day ") else quarantine.due


def day_tables(advice: Recommendation, names: Mapping[str, str]) -> list[TextTable]:
    """Return the list, and those of the other tables that have rows."""

    def who(person: str) -> str:
        return f"{person} {names.get(person, '')}".strip()

    def unresolved(title: str, since: str, items: list[Unresolved]) -> TextTable:
        rows = [[who(each.person), str(each.since or ""), each.remark] for each in items]
        return TextTable(title, ["Person", since, "Note"], rows, 3)

    situation = advice.situation
    testees = [[str(each.test), who(each.person), each.reason] for each in advice.testees]
    quarantines = {
        is_due: [
            [who(each.person), str(each.since), each.why, _due(each)]
            for each in situation.quarantines
            if each.is_due == is_due
        ]
        for is_due in (True, False)
    }
    header = ["Person", "Since", "Why", "Due"]
    at_home = [[who(each.person), each.reason] for each in advice.at_home or ()]
    others = [
        TextTable("Might stay at home today", ["Person", "Why"], at_home, 2),
        unresolved("Symptoms and no test: test them too, outside the budget", "Onset", situation.untested),
        TextTable(
            "In quarantine, and due a retest or release (if free of symptoms)", header, quarantines[True], 4
        ),
        TextTable("In quarantine, with nothing due today", header, quarantines[False], 4),
        unresolved("Samples with no result", "Taken", situation.no_result),
        unresolved("Away or recently left, so not listed", "Since", situation.away),
    ]
    title = f"Test on {advice.when}, in this order ({advice.policy})"
    return [
        TextTable(title, ["Test", "Person", "Why"], testees, 3),
        *(table for table in others if table.rows),
    ]


def day_page(advice: Recommendation, title: str, names: Mapping[str, str], notes: Sequence[str]) -> str:
    """Return the page as HTML. `notes` say how the files were read, and their warnings stand at the top."""
    situation = advice.situation
    testees, *others = day_tables(advice, names)
    return render(
        Path(__file__).with_name("page.html.jinja"),
        title=title,
        dates=re.compile(r"(\d{4}-\d\d-\d\d)"),
        advice=advice,
        situation=situation,
        testees=testees,
        others=others,
        tallest=max((day.positive + day.symptoms_only for day in situation.by_day), default=1),
        groups=situation.by_group[:_MOST_GROUPS],
        recent_days=RECENT_DAYS,
        warnings=[note for note in notes if note.startswith("Warning")],
        notes=[note for note in notes if not note.startswith("Warning")],
    )


class DayFiles:
    """These are the list's CSV, the two beside it and its page. Making this checks that all can be written."""

    def __init__(self, out: Path, inputs: Sequence[Path], overwrite: bool) -> None:
        if out.suffix.lower() in (".xlsx", ".xls", ".ods", ".html"):
            raise InputError(f"{out}: the list is written as CSV, with its page beside it; name it .csv")
        self.testees, self._overwrite = out, overwrite
        self.retests = out.parent / f"{out.stem}-retests.csv"
        self.at_home = out.parent / f"{out.stem}-stay-home.csv"
        self.page = out.parent / f"{out.stem}.html"
        for file in (self.testees, self.retests, self.at_home, self.page):
            if file.exists() and any(given.exists() and file.samefile(given) for given in inputs):
                raise InputError(f"{file} is an input, which is never changed; choose another --out")
            require_new(file, overwrite)

    def write(self, advice: Recommendation, page: str) -> None:
        lists = {self.retests: advice.retests}
        if advice.at_home is not None or self.at_home.exists():  # an earlier day's list must not linger
            lists[self.at_home] = advice.at_home or []
        with staged(self.testees, self._overwrite, last=self.testees.name) as place:
            write_file(place.with_name(self.page.name), page)
            for file, entries in lists.items():
                rows = [(each.person, each.reason) for each in entries]
                write_csv(place.with_name(file.name), ["person", "reason"], rows)
            write_csv(place, ["person", "test", "reason"], advice.testees)
