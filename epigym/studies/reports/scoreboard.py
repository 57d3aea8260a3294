"""The tables and the chart of an evaluation and of a benchmark."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from epigym.errors import printable
from epigym.studies.benchmark_tasks import track_of
from epigym.studies.evaluation import compared_metric
from epigym.studies.reports.style import CONTROL_METRICS, digits, look, policy_label
from epigym.studies.results import Results
from epigym.studies.standings import Standings
from epigym.studies.statistics import Estimate
from epigym.support.plots import Chart, drawn
from epigym.support.text_table import TextTable

TRACKS = {
    "told": "Told everything",
    "roster": "Told the roster",
    "transfer": "Unseen worlds",
    "control": "Tests and staying home",
}
_LOWEST_DRAWN = -60
SCALE = (
    "0 is random testing, and 100 is seeing who is ill; brackets are 95% intervals. Quarantine is the days that a"
    " person spends there while not contagious, in an episode."
)


def _estimate(row: Any, name: str) -> Estimate:
    return Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])


def _score(row: Any) -> str:
    return "-" if np.isnan(row["score"]) else Estimate(row["score"], row["low"], row["high"]).range_text()


def evaluation_table(results: Results, summary: pd.DataFrame) -> TextTable:
    (label,) = results.labels
    agent, compared = summary["policy"].iloc[0], compared_metric(results)
    if results.is_control(label):
        shown = [metric for metric in ("burden", "infected_internal", "days_absent") if metric != compared]
    else:
        shown = ["total_morbidity", "healthy_quarantined"]
    titles = CONTROL_METRICS | {"healthy_quarantined": "Healthy days in quarantine"}
    others = {metric: titles[metric] for metric in (*shown, "tests")}
    rows = [
        [
            policy_label(row["policy"]),
            _estimate(row, compared).text(),
            "" if row["policy"] == agent else _estimate(row, "difference").range_text("+.1f"),
            *(_estimate(row, metric).text(digits(metric)) for metric in others),
        ]
        for row in summary.to_dict("records")
    ]
    header = ["Policy", CONTROL_METRICS[compared], f"{agent} minus it, paired", *others.values()]
    (budget,), seeds = results.budgets(label), summary["episodes"].iloc[0]
    title = f"{label}, budget {budget}: means and 95% intervals over {seeds} seeds"
    if (runs := summary["runs"].iloc[0]) > 1:
        title += f" and the agent's {runs} runs"
    return TextTable(title, header, rows)


def scores_table(title: str, scores: pd.DataFrame) -> TextTable:
    several_runs = bool((scores["runs"] > 1).any())
    rows = []
    for row in scores.to_dict("records"):
        cells = [policy_label(row["policy"]), row["track"], _score(row), f"{row['quarantine_days']:.1f}"]
        if several_runs:
            cells += [str(row["runs"]), "" if np.isnan(row["iqm"]) else _estimate(row, "iqm").range_text()]
        rows.append(cells)
    header = [
        "Policy",
        "Track",
        "Score",
        "Quarantine",
        *(["Runs", "Interquartile mean"] if several_runs else []),
    ]
    return TextTable(title, header, rows, text_columns=2)


def task_scores_table(scores: pd.DataFrame, title: str = "Scores by task") -> TextTable:
    cells = {(row["task"], row["policy"]): _score(row) for row in scores.to_dict("records")}
    policies = list(scores["policy"].unique())
    rows = [
        [task, *(cells.get((task, policy), "") for policy in policies)] for task in scores["task"].unique()
    ]
    return TextTable(title, ["Task", *map(policy_label, policies)], rows)


def differences_table(differences: pd.DataFrame) -> TextTable:
    tracks = list(differences["track"].unique())
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for row in differences.to_dict("records"):
        text = Estimate(row["difference"], row["low"], row["high"]).range_text("+.1f")
        cells.setdefault((row["policy"], row["against"]), {})[row["track"]] = "-" if "nan" in text else text
    rows = [
        [*map(policy_label, pair), *(own.get(track, "") for track in tracks)] for pair, own in cells.items()
    ]
    return TextTable(
        "Differences in score, paired by seed", ["Policy", "minus", *tracks], rows, text_columns=2
    )


def leading_tables(title: str, standings: Standings) -> list[TextTable]:
    """List the scores by track, those by task if a task's track has none, and the paired differences."""
    tables = [scores_table(title, standings.tracks)]
    if set(standings.tasks["task"].map(track_of)) - set(standings.tracks["track"]):
        tables.append(task_scores_table(standings.tasks, f"{title}, by task"))
    return [table for table in (*tables, differences_table(standings.differences)) if table.rows]


def scores_figure(title: str, scores: pd.DataFrame, formats: tuple[str, ...]) -> dict[str, bytes]:
    """Draw a panel for each track, with the policies in the same order in all."""

    def panel(track: str) -> Chart:
        own = scores[scores["track"] == track].dropna(subset="score")
        left = max(float(np.nanmin(own[["score", "low"]].to_numpy(float), initial=0)), _LOWEST_DRAWN)

        def chart(axes: Axes) -> None:
            for place, row in enumerate(own.to_dict("records")):
                axes.barh(place, row["score"], color=look(row["policy"])["color"], alpha=0.7)
                axes.plot([row["low"], row["high"]], [place, place], color="black", marker="|")
                if row["score"] < left:  # the bar runs off the chart
                    axes.text(2, place, f"{row['score']:.0f}", va="center", fontsize=8)
            axes.set_yticks(range(len(own)), [printable(policy_label(name))[-36:] for name in own["policy"]])
            axes.axvline(0, color="#222222", linewidth=0.8)
            axes.set(title=TRACKS.get(track, track), xlabel="Score", xlim=(left - 2, 102))
            axes.set_ylim(len(own) - 0.4, -0.6)

        return chart

    tracks = list(scores["track"].unique())
    return drawn(
        title, [panel(track) for track in tracks], formats, columns=2 if len(tracks) == 4 else len(tracks)
    )
