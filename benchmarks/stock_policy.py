"""Score SB3's stock `MultiInputPolicy` on the tracks `told` and `roster`, for benchmarks/leaderboard.py to list.

    python benchmarks/stock_policy.py

Its weights fit one size, so each task gets its own model. That rules out `transfer`, where nothing may train.
"""

from learning import new_model
from pages import ROOT

import epigym
from epigym.reports.report import write_frame

TRACKS, STEPS = ("told", "roster"), 100_000


def main() -> None:
    models = {}
    for name, task in epigym.benchmark_tasks(TRACKS).items():
        print(f"training on {name}", flush=True)
        models[name] = new_model({}, 0, "MultiInputPolicy", **task).learn(STEPS)
    result = epigym.benchmark(models, tracks=TRACKS, name="MultiInputPolicy")
    write_frame(ROOT / "docs/leaderboard-stock.csv", result.scores.round(3))
    print(result)


if __name__ == "__main__":
    main()
