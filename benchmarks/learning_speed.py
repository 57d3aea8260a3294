"""How fast the ten-minute page's settings train, and where the time goes. Rewrites that part of docs/performance.md.

    python benchmarks/learning_speed.py RELEASE

RELEASE is a checkout of 0.2.0, whose `epigym train single-school` is the yardstick. Run it on a quiet machine.
"""

import argparse
import cProfile
import os
import pstats
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from learning import DAYS, ENVS, QUICK, ROLLOUTS, SEEDS, infections, new_model
from pages import fill

from epigym.studies.statistics import mean
from epigym.support.text_table import TextTable

RELEASES_SPEED = """
import pathlib, tempfile, time
from epigym.agents.training import Trainer, TrainingSettings
for steps in (512, 30_000):  # the first run compiles
    trainer = Trainer(TrainingSettings.read("default").merged({"steps": steps, "baselines": []}))
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        trainer.run(pathlib.Path(folder) / "agent")
print(trainer.model.num_timesteps / (time.perf_counter() - start))
"""


def releases_speed(release: Path) -> float:
    settings = os.environ | {"PYTHONPATH": str(release)}
    return float(subprocess.check_output([sys.executable, "-c", RELEASES_SPEED], cwd=release, env=settings))


def timed_run(seed: int, trace: list[float]) -> tuple[float, str]:
    """Return the steps a second, and the time after which the model first beats `trace` beyond doubt."""
    model, seconds, passed = new_model(QUICK, seed), 0.0, None
    for _ in range(ROLLOUTS[-1]):
        start = time.perf_counter()
        model.learn(DAYS * ENVS, reset_num_timesteps=False)
        seconds += time.perf_counter() - start
        if passed is None and mean(np.subtract(infections(model), trace)).high < 0:
            passed = f"{seconds:.1f} s"
    return model.num_timesteps / seconds, passed or "never"


def shares_of_time() -> str:
    model = new_model(QUICK, 0)
    with cProfile.Profile() as profile:
        model.learn(10 * DAYS * ENVS)
    calls = pstats.Stats(profile).get_stats_profile().func_profiles
    env, rollouts, whole = (calls[name].cumtime for name in ("step_wait", "collect_rollouts", "learn"))
    return (
        f"Under the profiler, the env takes {env / whole:.0%} of the time, the network's picks and SB3's buffer "
        f"{(rollouts - env) / whole:.0%}, and the updates {1 - rollouts / whole:.0%}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("release", type=Path, metavar="RELEASE")
    yardstick, trace = releases_speed(parser.parse_args().release.resolve()), infections("trace")
    rows = []
    for seed in range(SEEDS):
        speed, passed = timed_run(seed, trace)
        rows.append([str(seed), f"{speed:,.0f}", f"{speed / yardstick:.1f}", passed])
    headers = ["Training seed", "Steps a second", "Ratio", "First beats `trace` after"]
    table = TextTable("", headers, rows).markdown()
    fill("docs/performance.md", "training", f"{table}\n\n{shares_of_time()}")


if __name__ == "__main__":
    main()
