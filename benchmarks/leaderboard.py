"""Rewrite the leaderboard's page, plot and CSV file, and docs/covasim.md's table, from the reference episodes.

    python benchmarks/leaderboard.py [--refresh POLICIES] [--contacts DIR] [--jobs 2]

--refresh first plays whatever reference episodes those policies lack, or have out of date. --contacts plays them
(without --refresh, every policy) on three recorded communities too; that resumes in runs/contacts.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pages import ROOT, fill
from references import CONTROL_ONLY, POLICIES, policy_names, runnable_tasks, tasks_of, update

import epigym
from epigym.data.scenario import Settings
from epigym.data.task import Task
from epigym.policies.registry import SHIPPED_AGENTS
from epigym.scenarios.loading import load_scenario
from epigym.studies.benchmark import CEILING, FLOOR
from epigym.studies.benchmark_tasks import CONTROL, LATEST, MEMORY, BenchmarkTask, scored_metric
from epigym.studies.executors import Workers
from epigym.studies.policy_specs import named
from epigym.studies.references import References
from epigym.studies.reports import scoreboard
from epigym.studies.reports.style import policy_label
from epigym.studies.results import Results
from epigym.studies.runner import run_study
from epigym.studies.scores import TaskOutcomes, score_of
from epigym.studies.statistics import Estimate, mean
from epigym.studies.study import Block, Study
from epigym.support.files import locked, write_file, write_frame
from epigym.support.text_table import TextTable

PAGE, TABLE = "docs/leaderboard.md", ROOT / "docs/leaderboard.csv"
INTERNAL = "infected_internal"
CONTACTS = {
    "primary school": ("primaryschool.csv.gz", "SocioPatterns; Stehlé et al. 2011; CC BY-NC-SA"),
    "hospital ward": ("hospital_lyon_contacts.dat.gz", "SocioPatterns; Vanhems et al. 2013; CC BY-NC-SA"),
    "office": ("workplace_InVS_tij.dat.zip", "SocioPatterns; Génois et al. 2015; CC0"),
}
CONTACT_EPISODES = 50
# `none` changes the task's rules, and the `-published` policies belong to the preset `published-code`.
LISTED = [name for name in POLICIES if name != "none" and not name.endswith("-published")]
SCRATCH = ("ppo-raw",)  # the built-in entries of the division `scratch`
LEARNED = (*SHIPPED_AGENTS, "MultiInputPolicy")  # each is one training run
MARKS = ("belief", "trace")  # stand beside them
STOCK_SCORES = ROOT / "docs/leaderboard-stock.csv"  # from stock_policy.py


def with_whole_references(tasks: list[BenchmarkTask]) -> list[str]:
    """List the policies that have all their episodes on these tasks, which are one track's."""
    whole = []
    for policy in (policy for policy in LISTED if tasks_of(policy, tasks)):
        references = References(named(policy))
        if all(len(references.rows(task)) >= task.episodes for task in tasks):
            whole.append(policy)
        else:
            print(f"{policy} is left out of {tasks[0].track}: add --refresh {policy}")
    return whole


def best_first(scores: pd.DataFrame) -> list[str]:
    """Rank the policies on the default tracks, and then those that play only `control`."""
    means = scores.groupby([scores["track"] == CONTROL, "policy"])["score"].mean().reset_index()
    return list(means.sort_values(["track", "score"], ascending=[True, False])["policy"].unique())


def scores_by_track(scores: pd.DataFrame, policies: list[str]) -> str:
    tracks = list(scores["track"].unique())
    cells = {
        (row["policy"], row["track"]): Estimate(row["score"], row["low"], row["high"]).text()
        for row in scores.to_dict("records")
    }
    rows = [
        [
            policy_label(name),
            "1" if name in LEARNED else "",
            *(cells.get((name, track), "") for track in tracks),
        ]
        for name in policies
    ]
    return TextTable("", ["Policy", "Runs", *(f"`{track}`" for track in tracks)], rows).markdown()


def in_covasim(episodes: pd.DataFrame) -> str:
    """Tabulate the internal infections in Covasim, the best policy last."""
    own = episodes[episodes["scenario"] == "transfer-covasim"]
    table = own.pivot(index="seed", columns="policy", values=INTERNAL)
    rows = [
        [
            policy_label(policy),
            mean(table[policy]).text(0),
            "" if policy == "trace" else mean(table[policy] - table["trace"]).text(0),
        ]
        for policy in table.mean().sort_values(ascending=False).index
    ]
    return TextTable("", ["Policy", "Internal infections", "More than `trace`, paired"], rows).markdown()


def full_table(episodes: pd.DataFrame) -> pd.DataFrame:
    """Tabulate, for each task and policy, the score, the paired difference from `trace` and each metric's mean."""
    rows = []
    for (task, policy), own in episodes.groupby(["scenario", "policy"], sort=False):
        table = episodes[episodes["scenario"] == task].pivot(
            index="seed", columns="policy", values=scored_metric(str(task))
        )
        floor, ceiling, its = (table[name].to_numpy(float) for name in (FLOOR, CEILING, policy))
        estimates = {
            "score": score_of([TaskOutcomes(floor, ceiling, its[np.newaxis])]).estimate(),
            INTERNAL: mean(own[INTERNAL]),
            "minus_trace": mean(its - table["trace"]),
        }
        row = {"task": task, "policy": policy, "budget": own["budget"].iloc[0], "episodes": len(own)}
        for name, estimate in estimates.items():
            row[name], row[f"{name}_low"], row[f"{name}_high"] = estimate
        rows.append(row | own.iloc[:, 4:].mean().to_dict())
    return pd.DataFrame(rows).round(3)


def on_recorded_contacts(folder: Path, policies: list[str], jobs: int) -> pd.DataFrame:
    policies = list(dict.fromkeys([FLOOR, CEILING, "trace", *policies]))
    blocks = []
    for name, (file, _) in CONTACTS.items():
        task = Task.of(
            replace(load_scenario(folder / file), name=name, notes=()), Settings(knowledge="roster")
        )
        blocks.append(Block(name, task, tuple(policies), (task.budget,), CONTACT_EPISODES))
    with locked(out := Path("runs/contacts")):
        if failures := run_study(Study("Recorded contacts", 0, tuple(blocks), {}), out, Workers(jobs)):
            raise SystemExit(str(failures[0]))
        episodes = Results.read(out).saved.drop(columns="seconds")
    table = full_table(episodes[episodes["policy"].isin(policies)])
    return table.assign(credit=[CONTACTS[name][1] for name in table["task"]])


def contact_rows(folder: Path | None, policies: list[str], refreshed: list[str], jobs: int) -> pd.DataFrame:
    """Join the rows that are played now to those in the CSV file, but for the refreshed policies'."""
    held = pd.read_csv(TABLE)
    tables = [held[held["task"].isin(CONTACTS) & ~held["policy"].isin(refreshed)]]
    if folder:
        tables.insert(0, on_recorded_contacts(folder, refreshed or policies, jobs))
    rows = pd.concat(tables).drop_duplicates(["task", "policy"])
    if lacking := [policy for policy in policies if policy not in set(rows["policy"])]:
        print(f"no rows on recorded contacts for {','.join(lacking)}: add --contacts")
    return rows.sort_values(["task", "score"], ascending=[True, False])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--refresh", type=policy_names, default=[], metavar="POLICIES")
    parser.add_argument("--contacts", type=Path, metavar="DIR", help="holds the three SocioPatterns logs")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    tasks = [task for task in runnable_tasks() if task.track != MEMORY]  # memory.py writes its table
    for policy in arguments.refresh:
        update(policy, tasks, arguments.jobs)
    results = [
        epigym.benchmark(with_whole_references([task for task in tasks if task.track == track]), tracks=track)
        for track in dict.fromkeys(task.track for task in tasks)
    ]
    scores = pd.concat([result.scores for result in results], ignore_index=True)
    episodes = pd.concat([result.episodes for result in results], ignore_index=True)
    ranked = best_first(scores)

    fill(PAGE, "open", scores_by_track(scores, [name for name in ranked if name not in SCRATCH]))
    stock = pd.read_csv(STOCK_SCORES)
    ladder = [*(name for name in ranked if name in (*MARKS, *SCRATCH)), *stock["policy"].unique()]
    fill(PAGE, "scratch", scores_by_track(pd.concat([scores, stock]), ladder))
    fill("docs/covasim.md", "policies", in_covasim(episodes))
    shown = scores[~scores["policy"].isin([FLOOR, CEILING])]
    shown = pd.concat(
        own.sort_values("score", ascending=False) for _, own in shown.groupby("track", sort=False)
    )
    title = f"Benchmark version {LATEST}: 0 is random testing, and 100 is seeing who is ill"
    write_file(ROOT / "docs/images/leaderboard.png", scoreboard.scores_figure(title, shown, ("png",))["png"])
    on_contacts = [name for name in ranked if name not in CONTROL_ONLY]
    refreshed = [name for name in arguments.refresh if name in on_contacts]
    contacts = contact_rows(arguments.contacts, on_contacts, refreshed, arguments.jobs)
    write_frame(TABLE, pd.concat([full_table(episodes), contacts]))


if __name__ == "__main__":
    main()
