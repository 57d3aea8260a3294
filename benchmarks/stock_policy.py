"""Score SB3's stock `MultiInputPolicy` on the track `told`, for benchmarks/leaderboard.py to list.

    python benchmarks/stock_policy.py

Its weights fit one size, so each task gets its own model. It takes about ten minutes of one core.
"""

from learning import new_model
from pages import ROOT

import epigym
from epigym.support.files import write_frame

TRACK, STEPS = "told", 50_000


def main() -> None:
    models = {}
    for name, task in epigym.benchmark_tasks(TRACK).items():
        print(f"training on {name}", flush=True)
        models[name] = new_model({}, 0, "MultiInputPolicy", **task).learn(STEPS)
    result = epigym.benchmark(models, tracks=TRACK, name="MultiInputPolicy")
    write_frame(ROOT / "docs/leaderboard-stock.csv", result.scores.round(3))
    print(result)


if __name__ == "__main__":
    main()
