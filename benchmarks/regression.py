"""This checkout's speed against another's, timed in turns in one run. Run it on an otherwise idle machine.

git worktree add ../before COMMIT
python benchmarks/regression.py ../before [--compare] [--first-run] [--cpu-time]
"""

import argparse
import os
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from pages import ROOT
from speed_timing import CLOCK_VARIABLE, FAMILIES, timed
from speed_waits import CLOCK, Process, finish, run, start

ROUNDS = 41
WORKS = {"a step": "step", "a step in a batch of 64": "batch", "a day of `belief`": "belief"}

# It runs in both checkouts, so it uses only the public interface.
TIME_ON_REQUEST = f"""{CLOCK}
import sys, epigym, gymnasium as gym

env = gym.make("EpiTest-v0", scenario="{FAMILIES}")
envs = gym.make_vec("EpiTest-v0", 64, scenario="{FAMILIES}", threads=1)
belief = epigym.make_policy("belief", env)

def play(env, episodes, policy=None):
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(8)]
    start = clock()
    for seed in range(episodes):
        obs, _ = env.reset(seed=seed)
        if policy:
            policy.reset(seed=seed)
        for day in range(150):
            obs = env.step(policy.act(obs) if policy else actions[day % 8])[0]
    return clock() - start

works = {{"step": (env, 20), "batch": (envs, 1), "belief": (env, 2, belief)}}
for line in sys.stdin:
    print(play(*works[line.strip()]), flush=True)
"""


def seconds(timer: Process, work: str) -> float:
    print(work, file=timer.stdin, flush=True)
    if not (answer := timer.stdout.readline() if timer.stdout else ""):
        raise SystemExit(finish(timer)[1])
    return float(answer)


def report(what: str, ratios: list[float]) -> None:
    low, middle, high = np.percentile(ratios, [25, 50, 75])
    print(f"{what}: {middle:.3f} times the other's (quartiles {low:.3f} and {high:.3f})", flush=True)


def compare_days(other: Path) -> None:
    with ExitStack() as running:
        ours, theirs = (running.enter_context(start(each, "-c", TIME_ON_REQUEST)) for each in (ROOT, other))
        for what, work in WORKS.items():
            ratios = [seconds(ours, work) / seconds(theirs, work) for _ in range(ROUNDS + 1)]
            report(what, ratios[1:])  # the first round compiles


def compares(checkout: Path, is_first_run: bool) -> list[float]:
    """Time `epigym compare` on an empty kernel cache, or else compiled and then again with nothing left to play."""
    run(checkout, "-m", "epigym", "--help")  # as pip would, this leaves Python's bytecode
    with tempfile.TemporaryDirectory() as folder:
        arguments, cache = (
            ("-m", "epigym", "compare", f"--out={folder}/out"),
            folder if is_first_run else None,
        )
        return [
            timed(partial(finish, start(checkout, *arguments, cache=cache)))
            for _ in range(1 if is_first_run else 2)
        ]


def compare_commands(other: Path, whats: list[str], rounds: int, is_first_run: bool = False) -> None:
    ratios = [np.divide(compares(ROOT, is_first_run), compares(other, is_first_run)) for _ in range(rounds)]
    for what, column in zip(whats, np.transpose(ratios), strict=True):
        report(what, column.tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", type=Path, help="another checkout of epigym")
    parser.add_argument("--compare", action="store_true", help="also time the command compare")
    parser.add_argument("--first-run", action="store_true", help="also time the first compare, which is slow")
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine")
    arguments = parser.parse_args()
    if not (arguments.other / "epigym" / "__init__.py").is_file():
        parser.error(f"{arguments.other} is no checkout of epigym")
    if arguments.cpu_time:
        os.environ[CLOCK_VARIABLE] = "cpu"
    other = arguments.other.resolve()
    compare_days(other)
    if arguments.compare:
        compare_commands(other, ["`compare`, once compiled", "the same with nothing left to play"], rounds=5)
    if arguments.first_run:
        compare_commands(other, ["the first `compare`"], rounds=2, is_first_run=True)


if __name__ == "__main__":
    main()
