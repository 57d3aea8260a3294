"""How time and memory grow with the community and the study, and the pace beside Covasim's. Parts of speed.py."""

import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import gymnasium as gym
import numpy as np
from speed_timing import Row, clock, figure, timed

import epigym

T = TypeVar("T")
DAYS = 150


class Costs(NamedTuple):
    env: float  # nanoseconds per person-day, like the next
    policy: float
    infected: float  # a share of the people
    gigabytes: float  # the whole process's peak


def peak_gigabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def isolated(function: Callable[..., T], *arguments: Any) -> T:
    """Call it in a new process, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def episodes(scenario: Any, policy: str, count: int = 1, days: int = DAYS, budget: str = "4%") -> Costs:
    env = gym.make("EpiTest-v0", scenario=scenario, budget=budget, days=days)
    player = epigym.make_policy(policy, env)
    player.act(env.reset(seed=count)[0])  # loads the compiled code
    start, acting, infections = clock(), 0.0, 0
    for seed in range(count):
        obs, _ = env.reset(seed=seed)
        player.reset(seed=seed)
        for _ in range(days):
            before = clock()
            action = player.act(obs)
            acting += clock() - before
            obs, _, _, _, info = env.step(action)
        infections += info["metrics"]["infections"]
    stepping, people = clock() - start - acting, count * len(action)
    return Costs(
        stepping * 1e9 / days / people, acting * 1e9 / days / people, infections / people, peak_gigabytes()
    )


def growth(what: str, small: float, large: float) -> Row:
    measured = f"{figure(small)} and {figure(large)} ns a person-day"
    return Row(what, measured, f"{figure(large / small)} times")


def size() -> Iterator[Row]:
    for name in ("rfg", "belief"):
        small = episodes("town:10000", name, 5)
        large = isolated(episodes, "town:1000000", name)
        if name == "rfg":
            yield growth("the env: 10,000 and 1,000,000 people", small.env, large.env)
        yield growth(f"`{name}`: 10,000 and 1,000,000 people", small.policy, large.policy)
        yield Row(f"memory with `{name}` and 1,000,000 people", f"{large.gigabytes:.2f} GB")
    costs = []
    for group_size in (25, 100_000):
        groups = np.arange(100_000).reshape(-1, group_size)
        costs.append(episodes(epigym.Community.from_groups(groups, 0.001, 1, 2 / group_size), "rand").env)
    yield growth("the env: 100,000 people in groups of 25, and in one group", *costs)


def gnn_size() -> Iterator[Row]:
    gigabytes = isolated(episodes, "town:100000", "gnn", 1, 20).gigabytes
    yield Row("memory with `gnn` and 100,000 people", f"{gigabytes:.2f} GB")


def lp_size() -> Iterator[Row]:
    for people in (1000, 10_000):
        costs = episodes(f"town:{people}", "optimization", days=10, budget="2%")
        yield Row(f"`optimization` on {people:,} people", f"{figure(costs.policy * people / 1e6)} ms a day")


def covasim() -> Iterator[Row]:
    import covasim as cv

    def peer(people: int, days: int) -> Any:
        tests = cv.test_num(daily_tests=people // 25)
        settings = {"pop_type": "hybrid", "use_waning": False, "verbose": 0, "pop_infected": people // 500}
        sim = cv.Sim(pop_size=people, n_days=days - 1, interventions=tests, **settings)
        sim.initialize()
        return sim

    peer(1000, 20).run()
    rounds = []
    for _ in range(3):
        sim = peer(100_000, DAYS)
        seconds, costs = timed(sim.run), episodes("town:100000", "rand", 3)
        rounds.append((seconds * 1e9 / 100_000 / DAYS, costs.env + costs.policy))
    theirs, ours = np.array(rounds).T
    infected = sim.summary["cum_infections"] / 100_000
    yield Row(
        "Covasim, 100,000 people", f"{figure(np.median(theirs))} ns a person-day; {infected:.0%} infected"
    )
    yield Row(
        "epigym with `rand`, 100,000 people",
        f"{figure(np.median(ours))} ns a person-day; {costs.infected:.0%} infected",
        f"{figure(np.median(theirs / ours))} times as fast",
    )


def load(path: Path) -> tuple[float, float]:
    return timed(lambda: epigym.load_community(path)), peak_gigabytes()


def study(count: int) -> float:
    from epigym.cli.app import main

    with (
        tempfile.TemporaryDirectory() as folder,
        redirect_stdout(StringIO()),
        redirect_stderr(StringIO()) as said,
    ):
        if main(["compare", "--policies=symptom", f"--episodes={count}", f"--out={folder}/out"]):
            raise RuntimeError(said.getvalue())
    return peak_gigabytes()


def files() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000):
            path, groups = (
                Path(folder) / "table.csv",
                np.random.default_rng(0).integers(rows // 20, size=rows),
            )
            path.write_text(
                "person,group\n" + "".join(f"p{row // 2},g{group}\n" for row, group in enumerate(groups))
            )
            seconds, gigabytes = isolated(load, path)
            yield Row(f"reading a table of {rows:,} memberships", f"{figure(seconds)} s, {gigabytes:.2f} GB")
    few, many = isolated(study, 200), isolated(study, 3200)
    yield Row("`compare`'s memory for each further episode", f"{(many - few) * 1e6 / 3000:.1f} kB")
