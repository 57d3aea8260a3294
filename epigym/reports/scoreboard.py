"""The tables and the chart of an evaluation and of a benchmark."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from epigym.errors import printable
from epigym.studies.results import Results
from epigym.studies.statistics import Estimate

from .figures import Chart, drawn
from .style import look, policy_label
from .text_table import TextTable

TRACKS = {"told": "Told everything", "roster": "Told the roster", "transfer": "Unseen worlds"}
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
    agent = summary["policy"].iloc[0]
    rows = [
        [
            policy_label(row["policy"]),
            _estimate(row, "infected_internal").text(),
            "" if row["policy"] == agent else _estimate(row, "difference").range_text("+.1f"),
            _estimate(row, "total_morbidity").text(),
            _estimate(row, "healthy_quarantined").text(0),
        ]
        for row in summary.to_dict("records")
    ]
    header = [
        "Policy",
        "Infected inside",
        f"{agent} minus it, paired",
        "Total morbidity",
        "Healthy days in quarantine",
    ]
    (budget,), seeds = results.budgets(label), summary["episodes"].iloc[0]
    title = f"{label}, budget {budget}: means and 95% intervals over {seeds} seeds"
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


def task_scores_table(scores: pd.DataFrame) -> TextTable:
    cells = {(row["task"], row["policy"]): _score(row) for row in scores.to_dict("records")}
    policies = list(scores["policy"].unique())
    rows = [
        [task, *(cells.get((task, policy), "") for policy in policies)] for task in scores["task"].unique()
    ]
    return TextTable("Scores by task", ["Task", *map(policy_label, policies)], rows)


def scores_figure(title: str, scores: pd.DataFrame, formats: tuple[str, ...]) -> dict[str, bytes]:
    """Draw a panel for each track, with the policies in the same order in all."""
    policies = list(scores["policy"].unique())
    left = min(0, float(scores[["score", "low"]].fillna(0).to_numpy(float).min()))

    def panel(track: str) -> Chart:
        def chart(axes: Axes) -> None:
            for row in scores[scores["track"] == track].dropna(subset="score").to_dict("records"):
                place = policies.index(row["policy"])
                axes.barh(place, row["score"], color=look(row["policy"])["color"], alpha=0.7)
                axes.plot([row["low"], row["high"]], [place, place], color="black", marker="|")
            axes.set_yticks(range(len(policies)), [printable(policy_label(name))[-36:] for name in policies])
            axes.axvline(0, color="#222222", linewidth=0.8)
            axes.set(title=TRACKS.get(track, track), xlabel="Score", xlim=(left - 2, 102))
            axes.set_ylim(len(policies) - 0.4, -0.6)

        return chart

    tracks = list(scores["track"].unique())
    return drawn(title, [panel(track) for track in tracks], formats, columns=len(tracks))
