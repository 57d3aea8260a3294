"""Run the leaderboard and rewrite its page, its plot, its CSV file and the README's headline.

    python benchmarks/leaderboard.py --contacts DIR --authors DIR --jobs 2

It resumes in runs/leaderboard. docs/leaderboard.md says where the outside data comes from.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd
from pages import ROOT, fill

from epigym.data.scenario import Settings
from epigym.data.task import Task
from epigym.readers.sources import load_scenario
from epigym.reports import figures
from epigym.reports.report import write_tables
from epigym.reports.style import digits, policy_label
from epigym.reports.text_table import TextTable
from epigym.studies.claims import FAMILIES, SCENARIOS
from epigym.studies.executors import choose_backend
from epigym.studies.plan import Block, Plan, load_plan
from epigym.studies.results import Results
from epigym.studies.runner import run_plan
from epigym.studies.statistics import mean, ratio
from epigym.support.files import locked, write_file

CONTACTS = {
    "primary school": "primaryschool.csv.gz",
    "hospital ward": "hospital_lyon_contacts.dat.gz",
    "office": "workplace_InVS_tij.dat.zip",
}
INTERNAL, ERRORS = "infected_internal", f"{FAMILIES}, test errors"
MAIN = ["symptom", "rand", "rfg", "optimization", "belief", "ppo", "clairvoyant"]


def full_plan(contacts: Path | None, authors: Path | None) -> Plan:
    plan = load_plan("leaderboard")
    sources = {name: (contacts / file, Settings()) for name, file in CONTACTS.items()} if contacts else {}
    if authors:
        inputs = authors / "simulation_inputs_two_clusters_ideal_testing.txt"
        sources["two_clusters"] = (inputs, Settings(model="paper", budget=3))
    last, blocks = plan.blocks[-1], list(plan.blocks)
    for name, (path, settings) in sources.items():
        task = Task.of(replace(load_scenario(path), name=name, notes=()), settings)
        blocks.append(Block(name, task, last.policies, (task.budget,), last.episodes))
    return replace(plan, blocks=tuple(blocks))


def overall(results: Results, labels: list[str]) -> pd.DataFrame:
    """By seed and policy: internal infections per 100 people, averaged over the setups and their budgets."""
    rows = results.episodes[results.episodes["scenario"].isin(labels)]
    people = rows["scenario"].map(lambda label: results.manifest.setups[label].settings["people"])
    table = (100 * rows[INTERNAL] / people).groupby([rows["seed"], rows["policy"]]).mean().unstack()
    return table[
        [policy for policy in results.manifest.policies if all(policy in results.policies(k) for k in labels)]
    ]


def ranking(results: Results, paper: list[str]) -> str:
    everywhere, four = overall(results, results.labels), overall(results, paper)
    rows = []
    for policy in four.mean().sort_values().index:
        cells = [policy_label(policy)]
        for table in (everywhere, four):
            known = policy in table
            cells.append(mean(table[policy]).text(2) if known else "")
            cells.append(
                mean(table[policy] - table["belief"]).range_text("+.2f")
                if known and policy != "belief"
                else ""
            )
        rows.append(cells)
    header = ["Policy", "Every setup", "Against `belief`", "The paper's four", "Against `belief`"]
    return TextTable("", header, rows).markdown()


def by_setup(results: Results, labels: list[str]) -> str:
    """Internal infections, then the paired differences."""
    levels, gaps = [], []
    pairs = [(ours, theirs) for ours in ("belief", "ppo") for theirs in ("rfg", "optimization")]
    pairs += [("ppo", "belief"), ("ppo", "clairvoyant")]
    for label in labels:
        table = results.by_seed(label, INTERNAL)
        for budget in results.budgets(label):
            levels.append([label, str(budget), *(mean(table[policy, budget]).text() for policy in MAIN)])
            gaps.append(
                [label, str(budget), *(mean(table[a, budget] - table[b, budget]).text() for a, b in pairs)]
            )
    first = TextTable("", ["Setup", "B", *map(policy_label, MAIN)], levels).markdown()
    second = TextTable("", ["Setup", "B", *(f"{a} - {b}" for a, b in pairs)], gaps).markdown()
    return f"{first}\nPaired differences (below 0, the first is better):\n\n{second}"


def headline(results: Results) -> str:
    tables = {metric: results.by_seed(FAMILIES, metric) for metric in (INTERNAL, "total_morbidity", "gqe")}
    rows = [
        [
            policy_label(policy),
            *(mean(table[policy, 10]).text(digits(metric)) for metric, table in tables.items()),
            mean(results.by_seed(ERRORS, INTERNAL)[policy, 10]).text(),
        ]
        for policy in MAIN
    ]
    return TextTable(
        "", ["Policy", "Infected inside", "Total morbidity", "GQE", "Infected inside, with test errors"], rows
    ).markdown()


def shares(results: Results) -> str:
    exact, erring, total = (
        results.by_seed(FAMILIES, INTERNAL),
        results.by_seed(ERRORS, INTERNAL),
        results.by_seed(FAMILIES, "total_morbidity"),
    )
    gqe = results.by_seed(FAMILIES, "gqe")
    measures: dict[str, Callable[[str], str]] = {
        "Internal infections, as a share of `optimization`'s": lambda p: ratio(
            exact[p, 10], exact["optimization", 10]
        ).range_text(".0%"),
        "as a share of `rfg`'s": lambda p: ratio(exact[p, 10], exact["rfg", 10]).range_text(".0%"),
        "with test errors, as a share of `optimization`'s": lambda p: ratio(
            erring[p, 10], erring["optimization", 10]
        ).range_text(".0%"),
        "GQE minus `optimization`'s": lambda p: mean(gqe[p, 10] - gqe["optimization", 10]).range_text("+.3f"),
        "Total morbidity minus that of `optimization` with B = 40": lambda p: mean(
            total[p, 10] - total["optimization", 40]
        ).range_text("+.0f"),
    }
    return TextTable(
        "",
        ["", "belief", "ppo"],
        [[name, measure("belief"), measure("ppo")] for name, measure in measures.items()],
    ).markdown()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--contacts", type=Path, help="a folder with the three SocioPatterns logs")
    parser.add_argument("--authors", type=Path, help="a folder with the authors' two_clusters example")
    parser.add_argument("--out", type=Path, default=Path("runs/leaderboard"))
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    with locked(arguments.out):
        if failures := run_plan(
            full_plan(arguments.contacts, arguments.authors),
            arguments.out,
            choose_backend(arguments.jobs, None),
        ):
            raise SystemExit(str(failures[0]))
        results = Results.read(arguments.out)
        write_tables(arguments.out, results)
    write_file(ROOT / "docs/leaderboard.csv", (arguments.out / "summary.csv").read_bytes())
    paper = [label for label in results.labels if results.manifest.setups[label].scenario in SCENARIOS]
    outside = [label for label in results.labels if label in (*CONTACTS, "two_clusters")]
    page = "docs/leaderboard.md"
    fill(page, "ranking", ranking(results, paper))
    fill(page, "shares", shares(results))
    fill(page, "paper", by_setup(results, paper))
    fill(
        page, "suite", by_setup(results, [label for label in results.labels if label not in paper + outside])
    )
    if outside:
        fill(page, "outside", by_setup(results, outside))
    fill("README.md", "headline", headline(results))
    shown = replace(results, episodes=results.episodes[results.episodes["policy"].isin(MAIN)])
    titles = {FAMILIES: "Error-free tests", ERRORS: "With test errors"}
    charts = [figures.metric_chart(shown, label, "total_morbidity", title) for label, title in titles.items()]
    write_file(
        ROOT / "docs/images/leaderboard.png",
        figures.drawn(f"{FAMILIES}, 1000 people", charts, ("png",), 2)["png"],
    )


if __name__ == "__main__":
    main()
