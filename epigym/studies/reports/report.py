"""Everything that is drawn from a results folder: its CSV files, figures and report.html."""

import csv
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from epigym.studies.jobs import KEYS
from epigym.studies.prices import price_curve
from epigym.studies.reports import figures, findings, scoreboard
from epigym.studies.reports.paired_setups import paired_setups
from epigym.studies.reports.style import COUNTERS, METRICS, OTHER_COLOURS
from epigym.studies.results import Results
from epigym.studies.standings import Standings
from epigym.studies.statistics import mean
from epigym.studies.store import GROUP_CURVES, REPORT, report_stamp
from epigym.support.arrays import Array
from epigym.support.files import frame_rows, staged, unguarded, write_csv, write_file, write_frame
from epigym.support.pages import data_uri, render
from epigym.support.plots import Chart, drawn
from epigym.support.text_table import TextTable

_MOST_GROUPS = len(OTHER_COLOURS)


@dataclass
class Section:
    label: str
    answer: str
    caveats: list[str]
    settings: str
    notes: tuple[str, ...]
    leading: list[TextTable]
    details: list[TextTable]
    images: list[tuple[str, str]] = field(default_factory=list)  # title and data URI


def write_report(folder: Path, results: Results) -> Path:
    """Replace the folder's tables, figures and page, all together. Return the page's path."""
    with staged(folder, overwrite=True) as place:
        _write_files(place, results, folder)
    return folder / REPORT


def _write_files(folder: Path, results: Results, source: Path) -> None:
    """Write into `folder` all that is drawn from the results folder `source`."""
    write_tables(folder, results)
    content: dict[str, object] = {"manifest": results.manifest}
    if scoring := results.manifest.scoring:
        content["scores"] = _scores_section(folder, results, Standings.of(results, scoring))
    else:
        content["claims"] = findings.claims_table(results)
        content["paired"], content["release_warning"] = paired_setups(results)
        content["sections"] = [_section(folder, results, label, source) for label in results.labels]
    content["closing"] = [
        None if scoring else findings.structure_table(results),
        findings.times_table(results),
    ]
    page = render(Path(__file__).with_name("report.html.jinja"), **content)
    drawn_files = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    write_file(folder / REPORT, f"{page}\n{report_stamp(source, drawn_files)}\n")


def _scores_section(folder: Path, results: Results, standings: Standings) -> dict[str, object]:
    write_frame(folder / "scores.csv", standings.tracks)
    write_frame(folder / "task_scores.csv", standings.tasks)
    write_frame(folder / "differences.csv", standings.differences)
    image = None
    if not standings.tracks.empty:
        images = scoreboard.scores_figure("Scores, with 95% intervals", standings.tracks, ("png", "svg"))
        write_file(folder / "scores.png", images["png"])
        image = data_uri(images["svg"])
    setups = [
        [name, findings.settings_in_words(setup.settings)] for name, setup in results.manifest.setups.items()
    ]
    return {
        "tables": scoreboard.leading_tables("Scores", standings),
        "remarks": [scoreboard.SCALE, *standings.remarks],
        "image": image,
        "details": [
            *([scoreboard.task_scores_table(standings.tasks)] if len(standings.tracks) else []),
            TextTable("Tasks", ["Task", "Setup"], setups, 2),
        ],
    }


def write_tables(folder: Path, results: Results) -> None:
    metrics = results.metrics
    write_csv(folder / "episodes.csv", KEYS + metrics, frame_rows(results.saved[KEYS + metrics]))
    header = [
        *KEYS[:3],
        "episodes",
        *(f"{metric}{end}" for metric in metrics for end in ("", "_low", "_high")),
    ]
    rows = (
        [
            *cell,
            len(episodes),
            *("" if np.isnan(x) else round(x, 6) for name in metrics for x in mean(episodes[name])),
        ]
        for cell, episodes in results.episodes.groupby(KEYS[:3], sort=False)
    )
    write_csv(folder / "summary.csv", header, rows)


def _section(folder: Path, results: Results, label: str, source: Path) -> Section:
    setup = results.manifest.setups[label]
    several = len(results.policies(label)) > 1
    leading = [
        findings.metrics_table(results, label) if results.is_control(label) else None,
        findings.paired_table(results, label) if several else None,
        findings.tests_needed_table(results, label),
    ]
    section = Section(
        label=label,
        answer=findings.answer(results, label),
        caveats=findings.caveats(results, label),
        settings=findings.settings_in_words(setup.settings),
        notes=setup.notes,
        leading=[table for table in leading if table],
        details=[findings.metrics_table(results, label, metrics) for metrics in (METRICS, COUNTERS)],
    )
    # With several setups, each has a folder. The checksum keeps apart labels that differ only in punctuation.
    slug = (
        f"{re.sub('[^a-z0-9]+', '-', label.lower()).strip('-')[:80]}-{zlib.crc32(label.encode()) % 4096:03x}"
    )
    place = folder if len(results.manifest.setups) == 1 else folder / "figures" / slug
    for name, title, chart in _charts(results, label, source):
        images = drawn(title, [chart], ("png", "svg"))
        write_file(place / f"{name}.png", images["png"])
        section.images.append((title, data_uri(images["svg"])))
    return section


def _charts(results: Results, label: str, source: Path) -> Iterator[tuple[str, str, Chart]]:
    budget = results.headline_budget(label)
    if results.manifest.fixed.get("paper_claims") and 40 in results.budgets(label):
        budget = 40  # as in the paper's Figs. 4 and 5
    if results.is_control(label):
        chart = figures.tradeoff_chart(results, label, budget, price_curve(source, results, label))
        yield "infections_and_absence", "Infections against days absent, with 95% intervals", chart
        yield "burden", "Burden, with 95% intervals", figures.metric_chart(results, label, "burden")
    if "run" not in results.manifest.fixed:
        for metric in ("total_morbidity", "peak_morbidity", "gqe", "mpqe"):
            yield (
                metric,
                f"{METRICS[metric]}, with 95% intervals",
                figures.metric_chart(results, label, metric),
            )
    at = f"budget {budget}"
    yield "ill_over_time", f"Ill people by day, {at}", figures.curve_chart(results, label, budget, "ill")
    yield (
        "infections_over_time",
        f"Infections so far, {at}",
        figures.curve_chart(results, label, budget, "infected"),
    )
    yield "counters", f"Quarantine and contagion, {at}", figures.counters_chart(results, label, budget)
    groups = _group_curves(source)
    if worst := set(sorted(groups, key=lambda name: -groups[name].sum())[:_MOST_GROUPS]):
        title = (
            "Illness in each group"
            if worst == groups.keys()
            else f"The {len(worst)} groups with most illness"
        )
        shown = {name: curve for name, curve in groups.items() if name in worst}
        yield "groups_over_time", title, figures.groups_chart(shown)


def _group_curves(folder: Path) -> dict[str, Array]:
    """Read the ill in each group by day, which only `epigym run` writes."""
    if not (folder / GROUP_CURVES).exists():
        return {}
    with (folder / GROUP_CURVES).open(encoding="utf-8-sig", newline="") as file:
        return {unguarded(name): np.array(days, int) for name, *days in list(csv.reader(file))[1:]}
