"""Rewrite the leaderboard's page, plot and CSV file, and the README's headline, from the reference episodes.

    python benchmarks/references.py --jobs 2 && python benchmarks/leaderboard.py [--contacts DIR]

It plays nothing, unless --contacts adds three recorded communities to the CSV file; those resume in runs/contacts.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pages import ROOT, fill
from references import POLICIES

import epigym
from epigym.data.scenario import Settings
from epigym.data.task import Task
from epigym.readers.sources import load_scenario
from epigym.reports import scoreboard
from epigym.reports.report import write_frame
from epigym.reports.style import policy_label
from epigym.reports.text_table import TextTable
from epigym.studies.benchmark import CEILING, FLOOR
from epigym.studies.benchmark_tasks import BenchmarkTask, TasksFile
from epigym.studies.entrants import named
from epigym.studies.executors import choose_backend
from epigym.studies.plan import Block, Plan
from epigym.studies.references import References
from epigym.studies.results import Results
from epigym.studies.runner import run_plan
from epigym.studies.scores import TaskOutcomes, track_score
from epigym.studies.statistics import Estimate, mean
from epigym.support.files import locked, write_file

PAGE, INTERNAL = "docs/leaderboard.md", "infected_internal"
HEADLINE = {
    "told-families": "Told everything",
    "roster-families": "Told the roster",
    "transfer-covasim": "In Covasim",
}
CONTACTS = {
    "primary school": ("primaryschool.csv.gz", "SocioPatterns; Stehlé et al. 2011; CC BY-NC-SA"),
    "hospital ward": ("hospital_lyon_contacts.dat.gz", "SocioPatterns; Vanhems et al. 2013; CC BY-NC-SA"),
    "office": ("workplace_InVS_tij.dat.zip", "SocioPatterns; Génois et al. 2015; CC0"),
}
CONTACT_EPISODES = 50


def with_whole_references(tasks: list[BenchmarkTask]) -> list[str]:
    whole = []
    for policy in POLICIES:
        references = References(named(policy))
        if all(len(references.rows(task)) >= task.episodes for task in tasks):
            whole.append(policy)
        else:
            print(f"{policy} is left out: run benchmarks/references.py --policies {policy}")
    return whole


def scores_by_track(scores: pd.DataFrame) -> str:
    tracks, rows = list(scores["track"].unique()), []
    for policy, own in scores.groupby("policy", sort=False):
        cells = [Estimate(row["score"], row["low"], row["high"]).text() for row in own.to_dict("records")]
        quarantine = " / ".join(f"{days:.1f}" for days in own["quarantine_days"])
        rows.append([policy_label(str(policy)), *cells, quarantine])
    return TextTable("", ["Policy", *(f"`{track}`" for track in tracks), "Quarantine"], rows).markdown()


def headline(episodes: pd.DataFrame, policies: list[str]) -> str:
    """Internal infections, the best policy last."""
    tasks = [task for task in HEADLINE if task in set(episodes["scenario"])]
    infections = episodes.groupby(["policy", "scenario"])[INTERNAL]
    rows = [
        [policy_label(policy), *(mean(infections.get_group((policy, task))).text(0) for task in tasks)]
        for policy in reversed(policies)
    ]
    return TextTable("", ["Policy", *(HEADLINE[task] for task in tasks)], rows).markdown()


def full_table(episodes: pd.DataFrame) -> pd.DataFrame:
    """For each task and policy: the score, the paired difference from `trace`, and each metric's mean."""
    rows = []
    for (task, policy), own in episodes.groupby(["scenario", "policy"], sort=False):
        table = episodes[episodes["scenario"] == task].pivot(index="seed", columns="policy", values=INTERNAL)
        floor, ceiling, its = (table[name].to_numpy(float) for name in (FLOOR, CEILING, policy))
        estimates = {
            "score": track_score([TaskOutcomes(floor, ceiling, its[np.newaxis])]).mean,
            INTERNAL: mean(its),
            "minus_trace": mean(its - table["trace"]),
        }
        row = {"task": task, "policy": policy, "budget": own["budget"].iloc[0], "episodes": len(own)}
        for name, estimate in estimates.items():
            row[name], row[f"{name}_low"], row[f"{name}_high"] = estimate
        rows.append(row | own.iloc[:, 4:].mean().to_dict())
    return pd.DataFrame(rows).round(3)


def on_recorded_contacts(folder: Path, policies: list[str], jobs: int) -> pd.DataFrame:
    blocks = []
    for name, (file, _) in CONTACTS.items():
        task = Task.of(
            replace(load_scenario(folder / file), name=name, notes=()), Settings(knowledge="roster")
        )
        blocks.append(Block(name, task, tuple(policies), (task.budget,), CONTACT_EPISODES))
    with locked(out := Path("runs/contacts")):
        if failures := run_plan(
            Plan("Recorded contacts", 0, tuple(blocks), {}), out, choose_backend(jobs, None)
        ):
            raise SystemExit(str(failures[0]))
        episodes = Results.read(out).episodes.drop(columns="seconds")
    table = full_table(episodes[episodes["policy"].isin(policies)])
    return table.assign(credit=[CONTACTS[name][1] for name in table["task"]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--contacts", type=Path, help="a folder with the three SocioPatterns logs")
    parser.add_argument("--tracks", help="by default all three")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    file = TasksFile.read()
    tasks = file.tasks(arguments.tracks)
    if obstacles := [obstacle for task in tasks if (obstacle := task.obstacle())]:
        raise SystemExit("\n".join(obstacles))
    result = epigym.benchmark(with_whole_references(tasks), tracks=arguments.tracks)
    ranked = list(result.scores.groupby("policy")["score"].mean().sort_values(ascending=False).index)
    scores = result.scores.set_index("policy").loc[ranked].reset_index()

    fill(PAGE, "scores", scores_by_track(scores))
    fill("README.md", "headline", headline(result.episodes, ranked))
    shown = scores[~scores["policy"].isin([FLOOR, CEILING])]
    title = f"Benchmark version {file.version}: 0 is random testing, and 100 is seeing who is ill"
    write_file(ROOT / "docs/images/leaderboard.png", scoreboard.scores_figure(title, shown, ("png",))["png"])
    tables = [full_table(result.episodes)]
    if arguments.contacts:
        tables.append(on_recorded_contacts(arguments.contacts, ranked, arguments.jobs))
    write_frame(ROOT / "docs/leaderboard.csv", pd.concat(tables))


if __name__ == "__main__":
    main()
