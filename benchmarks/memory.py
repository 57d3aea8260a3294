"""Train examples/recurrent_ppo.py with its memory and without, three times each, and score it on the track `memory`.

    python benchmarks/memory.py

It rewrites that track's table, plot and learning curves in docs/. Trained weights are kept in runs/memory, and reused.
It fails unless, on the easiest task, every run reaches 0.8 of `belief`'s score with a memory and under 0.3 without.
"""

import sys
import time
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from pages import ROOT, fill
from safetensors.torch import load_file, save_file

import epigym
from epigym.studies.reports.style import look
from epigym.studies.statistics import Estimate
from epigym.support.files import write_file, write_frame
from epigym.support.plots import drawn
from epigym.support.text_table import TextTable

sys.path.append(str(ROOT / "examples"))
example: Any = import_module("recurrent_ppo")

SEEDS, RUNS, EASIEST = (1, 2, 3), Path("runs/memory"), "memory-small"
NAMES = {"recurrent": True, "memoryless": False}
COLORS = {"recurrent": "tab:purple", "memoryless": "tab:gray"}


def trained(name: str, seed: int) -> Any:
    """Return one run's policy, and train it first if its weights are not there."""
    weights = RUNS / f"{name}-{seed}.safetensors"
    if not weights.exists():
        start = time.process_time()
        agent, curve = example.train(NAMES[name], epigym.training_tasks("memory")[:1], example.STEPS, seed)
        print(f"{name}, seed {seed}: {time.process_time() - start:.0f} s of one core", flush=True)
        RUNS.mkdir(parents=True, exist_ok=True)
        write_frame(weights.with_suffix(".csv"), pd.DataFrame(curve).assign(agent=name, seed=seed))
        save_file(agent.state_dict(), weights)
    agent = example.Agent(NAMES[name])
    agent.load_state_dict(load_file(weights))
    return partial(example.Trained, agent=agent)


def scored(name: str) -> epigym.BenchmarkResult:
    runs = [trained(name, seed) for seed in SEEDS]
    return epigym.benchmark(
        runs,
        tracks="memory",
        name=name,
        against="trace,belief",
        division="scratch",
        training_steps=example.STEPS,
    )


def shares_of_belief(result: epigym.BenchmarkResult, name: str) -> list[float]:
    """Return each run's score on the easiest task, over `belief`'s."""
    means = result.episodes.query("scenario == @EASIEST").groupby("policy")["infected_internal"].mean()
    gains = means["rand"] - means
    return [
        round(float(gains[f"run {number} of {name}"] / gains["belief"]), 2)
        for number in range(1, len(SEEDS) + 1)
    ]


def table(by_task: pd.DataFrame, by_track: pd.DataFrame) -> str:
    tasks, rows = list(by_task["task"].unique()), []
    for track in by_track.sort_values("score", ascending=False).to_dict("records"):
        cells = [*by_task[by_task["policy"] == track["policy"]].to_dict("records"), track]
        scores = [Estimate(cell["score"], cell["low"], cell["high"]).text(0) for cell in cells]
        rows.append([track["policy"], str(track["runs"]) if track["policy"] in NAMES else "", *scores])
    header = ["Policy", "Runs", *(f"`{task.removeprefix('memory-')}`" for task in tasks), "Track"]
    return TextTable("", header, rows).markdown()


def write_plot(by_task: pd.DataFrame, curves: pd.DataFrame) -> None:
    def scores(axes: Axes) -> None:
        for shift, (name, own) in enumerate(by_task.groupby("policy", sort=False)):
            places = [place + 0.15 * shift - 0.22 for place in range(len(own))]
            color = COLORS.get(str(name)) or look(str(name))["color"]
            axes.plot(places, own["score"], "o", color=color, gid=name)
            axes.vlines(places, own["low"], own["high"], color=color)
        axes.set_xticks(range(len(own)), own["task"].str.removeprefix("memory-"))
        axes.set(title="Scores, with 95% intervals", ylabel="Score")

    def learning(axes: Axes) -> None:
        for (name, _), own in curves.groupby(["agent", "seed"]):
            axes.plot(own["steps"] / 1e6, own["infections"].rolling(40).mean(), color=COLORS[str(name)])
        axes.set(
            title="Training, a line for each run", xlabel="Millions of steps", ylabel="Internal infections"
        )

    image = drawn("The track memory", [scores, learning], ("png",), columns=2)
    write_file(ROOT / "docs/images/memory.png", image["png"])


def main() -> None:
    results = {name: scored(name) for name in NAMES}
    by_task = pd.concat(each.task_scores for each in results.values()).drop_duplicates(["policy", "task"])
    by_track = pd.concat(each.scores for each in results.values()).drop_duplicates("policy")
    curves = pd.concat(pd.read_csv(RUNS / f"{name}-{seed}.csv") for name in NAMES for seed in SEEDS)
    fill("docs/leaderboard.md", "memory", table(by_task, by_track))
    write_frame(ROOT / "docs/memory-curves.csv", curves[["agent", "seed", "steps", "infections"]])
    write_plot(by_task, curves)
    shares = {name: shares_of_belief(result, name) for name, result in results.items()}
    print(f"Shares of belief's score on {EASIEST}: {shares}")
    if min(shares["recurrent"]) < 0.8 or max(shares["memoryless"]) >= 0.3:
        raise SystemExit("the gap on the easiest task is smaller than the docs say")


if __name__ == "__main__":
    main()
