"""What a user waits for, in processes of its own: the first run, training and agents. Parts of speed.py."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from pages import ROOT
from speed_timing import CLOCK_VARIABLE, FAMILIES, Row, at_least, at_most, clock, figure, timed

import epigym
from epigym.policies.registry import SHIPPED_AGENTS
from epigym.studies.statistics import Estimate

Process = subprocess.Popen[str]
NO_RELEASE = "needs --release"
AGENT_ROUNDS = 41  # on shared cores, the median of a few rounds moves by a third between runs

# These programs run on the release too, so they use only what both versions have.
CLOCK = f"""
import os, time
clock = time.process_time if os.environ.get("{CLOCK_VARIABLE}") == "cpu" else time.perf_counter
"""
FIRST_STEP = """
import os, epigym, gymnasium as gym
env = gym.make("EpiTest-v0")
env.reset()
env.step(env.action_space.sample())
os._exit(0)  # the wait ends here, not when Python has tidied up
"""
TRAIN = f"""{CLOCK}
import pathlib, tempfile
from epigym.agents.training import Trainer, TrainingSettings

def steps_a_second(**changes):
    trainer = Trainer(TrainingSettings.read("default").merged(changes | {{"baselines": []}}))
    with tempfile.TemporaryDirectory() as folder:
        start = clock()
        trainer.run(pathlib.Path(folder) / "agent")
        return trainer.model.num_timesteps / (clock() - start)

steps_a_second(steps=512, validation_episodes=2)  # compiles
print(steps_a_second(steps=20_000))
"""
PLAY_ON_REQUEST = f"""{CLOCK}
import sys, epigym, gymnasium as gym
env = gym.make("EpiTest-v0", scenario="{FAMILIES}")
policy = epigym.make_policy(sys.argv[1], env)
for _ in sys.stdin:
    start = clock()
    obs, _ = env.reset(seed=0)
    policy.reset(seed=0)
    for _ in range(env.unwrapped.task.days):
        obs = env.step(policy.act(obs))[0]
    print(clock() - start, flush=True)
"""


def start(checkout: Path, *arguments: str, cache: str | None = None) -> Process:
    """Python on that checkout's epigym. Limits on BLAS's threads are lifted, since users set none."""
    variables = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    variables |= {"PYTHONPATH": str(checkout)} | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=checkout,
        env=variables,
        text=True,
        stdin=pipe,
        stdout=pipe,
        stderr=pipe,
    )


def finish(process: Process) -> tuple[str, str]:
    """What it wrote to standard output and to standard error."""
    printed, remarks = process.communicate()
    if process.returncode:
        raise SystemExit(remarks)
    return printed, remarks


def run(checkout: Path, *arguments: str) -> str:
    return finish(start(checkout, *arguments))[0]


def first_steps(checkout: Path, workers: int = 1) -> tuple[float, int]:
    """On an empty cache: the seconds until all workers have ended, and how often they said that they compile."""
    with tempfile.TemporaryDirectory() as cache:
        began = clock()
        processes = [start(checkout, "-c", FIRST_STEP, cache=cache) for _ in range(workers)]
        remarks = "".join(finish(process)[1] for process in processes)
        return clock() - began, remarks.count("compiling")


def times_the_release(what: str, measured: str, ratio: float | None) -> Row:
    if ratio is None:
        return Row(what, measured, NO_RELEASE)
    return Row(what, measured, f"{figure(ratio)} times as fast as 0.1.0", at_least(ratio, 3))


def first_run(release: Path | None) -> Iterator[Row]:
    for checkout in filter(None, (ROOT, release)):
        run(checkout, "-c", "import epigym.env.single")  # as pip would, this leaves Python's bytecode
    before = first_steps(ROOT)[0]
    theirs = first_steps(release)[0] if release else None
    ours = (before + first_steps(ROOT)[0]) / 2
    yield times_the_release("the first `gym.make` and step", f"{figure(ours)} s", theirs and theirs / ours)
    seconds, compiled = first_steps(ROOT, workers=4)
    what, measured = "the same in 4 workers at once", f"{figure(seconds)} s; {compiled} of them compiled"
    yield Row(what, measured, f"{figure(seconds / ours)} times one alone", at_most(compiled, 1, " compiles"))


def training(release: Path | None) -> Iterator[Row]:
    before = float(run(ROOT, "-c", TRAIN))
    theirs = float(run(release, "-c", TRAIN)) if release else None
    ours = (before + float(run(ROOT, "-c", TRAIN))) / 2
    measured = f"{figure(ours)} steps a second"
    yield times_the_release("`epigym train single-school`", measured, theirs and ours / theirs)


def learning() -> Iterator[Row]:
    """The whole default command, and then its agent against the two rivals on seeds that it has not met."""
    with tempfile.TemporaryDirectory() as folder:
        run(ROOT, "-m", "epigym", "train", "--steps=1", f"--out={folder}/compiling")
        for seed in range(3):
            out = f"{folder}/agent-{seed}"
            seconds = timed(partial(run, ROOT, "-m", "epigym", "train", f"--seed={seed}", f"--out={out}"))
            rivals = epigym.evaluate(out, episodes=100, against=["optimization", "trace"]).summary[1:]
            gaps = [
                Estimate(*row) for row in rivals[["difference", "difference_low", "difference_high"]].values
            ]
            is_met = seconds <= 60 and all(gap.high < 0 for gap in gaps)
            yield Row(
                f"default training, seed {seed}",
                f"{figure(seconds)} s",
                f"{gaps[0].text()} infections against `optimization`, {gaps[1].text()} against `trace`",
                f"beats both within 60 s: {'met' if is_met else '**missed**'}",
            )


def play_together(players: list[Process]) -> float:
    """The slowest one's seconds for an episode."""
    for player in players:
        print(file=player.stdin, flush=True)
    answers = [player.stdout.readline() if player.stdout else "" for player in players]
    if not all(answers):
        raise SystemExit(finish(players[answers.index("")])[1])
    return max(map(float, answers))


def agents() -> Iterator[Row]:
    for name in SHIPPED_AGENTS:
        with ExitStack() as running:
            players = [running.enter_context(start(ROOT, "-c", PLAY_ON_REQUEST, name)) for _ in range(2)]
            play_together(players)  # compiles
            rounds = [[play_together(players[:1]), play_together(players)] for _ in range(AGENT_ROUNDS)]
        alone, both = np.array(rounds).T
        ratio, measured = float(np.median(both / alone)), f"{figure(float(np.median(both)))} s an episode"
        what = f"two processes that play `{name}`"
        yield Row(what, measured, f"{figure(ratio)} times one alone", at_most(ratio, 1.3))


def startup() -> Iterator[Row]:
    commands = {
        "importing Gymnasium and Numba": ["-c", "import gymnasium, numba"],
        "`gym.make` and a step, once compiled": ["-c", FIRST_STEP],
        "`epigym --help`": ["-m", "epigym", "--help"],
    }
    for what, arguments in commands.items():
        seconds = [timed(partial(run, ROOT, *arguments)) for _ in range(4)]
        yield Row(what, f"{figure(float(np.median(seconds[1:])))} s")
