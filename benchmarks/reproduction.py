"""Rewrite the tables and figures of docs/reproduction.md.

epigym reproduce --out runs/paper --jobs 2
python benchmarks/reproduction.py runs/paper --reference DIR
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pages import ROOT, fill

from epigym.policies.registry import find_policy
from epigym.scenarios.loading import load_task
from epigym.studies.claims import BUDGET, FAMILIES, PRESETS, SCENARIOS
from epigym.studies.episode import play, set_up
from epigym.studies.reports import figures, findings
from epigym.studies.results import Results
from epigym.studies.statistics import mean
from epigym.support.files import write_file
from epigym.support.plots import drawn
from epigym.support.text_table import TextTable

PAGE, PUBLISHED = "docs/reproduction.md", f"{FAMILIES}, published-code"
# Infections, read by eye (to about 5) from the plots that the authors publish.
BUDGETS = (5, 10, 15, 20, 30, 40, 50, 150)
PLOTTED = {
    "rand": (452, 430, 420, 398, 361, 348, 327, 196),
    "rfg-published": (437, 398, 398, 363, 338, 375, 377, 275),
    "optimization-published": (412, 375, 335, 321, 289, 238, 204, 145),
}
PLOTTED_AT_40 = {  # peak ill, GQE, mPQE
    "none": (230, 0, 0.35),
    "symptom": (191, 0.34, 0.67),
    "rand": (157, 0.5, 0.81),
    "rfg-published": (138, 0.45, 0.77),
    "optimization-published": (113, 0.52, 0.87),
}


def predictions(results: Results) -> str:
    infections = results.by_seed(PUBLISHED, "infections")
    rows = [
        [
            policy,
            *(
                f"{theirs} / {mean(infections[policy, budget]).text(0)}"
                for budget, theirs in zip(BUDGETS, row, strict=True)
            ),
        ]
        for policy, row in PLOTTED.items()
    ]
    metrics = {"peak_ill": 0, "gqe": 2, "mpqe": 2}
    others = [
        [policy]
        + [
            f"{theirs} / {mean(results.by_seed(PUBLISHED, name)[policy, BUDGET]).text(metrics[name])}"
            for name, theirs in zip(metrics, row, strict=True)
        ]
        for policy, row in PLOTTED_AT_40.items()
    ]
    first = TextTable("", ["Infections", *(f"B = {budget}" for budget in BUDGETS)], rows)
    return f"{first.markdown()}\n{TextTable('', ['B = 40', 'Peak ill', 'GQE', 'mPQE'], others).markdown()}"


def agreement(folder: Path, episodes: int = 400) -> str:
    """Set our results beside the `reference_results.csv` in `folder`, on its community `as_run`."""
    rows, reference = [], pd.read_csv(folder / "reference_results.csv")
    metrics = {"infections": 1, "peak_ill": 1, "gqe": 2, "mpqe": 2}
    for errors in (False, True):
        task = load_task(folder / "as_run", budget=10, days=100, model="published-code", test_errors=errors)
        for policy in PLOTTED_AT_40:
            env, player = set_up(task, find_policy(policy))
            ours = pd.DataFrame([play(env, player, seed) for seed in range(episodes)])
            theirs = reference[
                (reference["policy"] == policy) & (reference["test_errors"] == errors)
            ].set_index("metric")
            cells = [
                f"{theirs['mean'][name]:.{digits}f} ({theirs['stderr'][name]:.{digits}f}) / "
                f"{ours[name].mean():.{digits}f} ({ours[name].std() / np.sqrt(episodes):.{digits}f})"
                for name, digits in metrics.items()
            ]
            rows.append([policy, "yes" if errors else "no", *cells])
    return TextTable(
        "", ["Policy", "Test errors", "Infections", "Peak ill", "GQE", "mPQE"], rows, 2
    ).markdown()


def plots(results: Results) -> None:
    """Draw the paper's own policies under each preset."""
    results = replace(results, episodes=results.episodes.query("policy not in ('belief', 'ppo')"))
    for preset, (*_, total, _) in PRESETS.items():
        charts = [figures.metric_chart(results, f"{name}, {preset}", total, name) for name in SCENARIOS]
        charts += [
            figures.curve_chart(results, f"{FAMILIES}, {preset}", BUDGET, curve)
            for curve in ("ill", "infected")
        ]
        title = f"Preset {preset}. Bottom row: {FAMILIES} at B = {BUDGET}"
        write_file(ROOT / f"docs/images/{preset}.png", drawn(title, charts, ("png",), 2)["png"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("results", type=Path, nargs="?")
    parser.add_argument("--reference", type=Path, help="a folder with the authors' simulator's results")
    arguments = parser.parse_args()
    if arguments.reference:
        fill(PAGE, "agreement", agreement(arguments.reference))
    if not arguments.results:
        return
    results = Results.read(arguments.results)
    if not (claims := findings.claims_table(results)):
        raise SystemExit(f"{arguments.results} is not a run of the study paper")
    if len(results.labels) < len(results.manifest.setups) or len(results.episodes) < len(results.saved):
        raise SystemExit(f"the run in {arguments.results} has not finished")
    plots(results)
    fill(PAGE, "claims", claims.markdown())
    fill(PAGE, "predictions", predictions(results))
    fill("docs/scenarios.md", "structure", findings.structure_table(results).markdown())


if __name__ == "__main__":
    main()
