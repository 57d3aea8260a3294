"""Every figure of docs/performance.md. Needs the `bench` extra and an otherwise idle machine.

python benchmarks/speed.py [steps covasim scaling lp startup loading memory]
"""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import epigym

FAMILIES = "multischool-families"


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peak_gigabytes() -> float:
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    )


def isolated(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a new process, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def stepper(env: Any, actions: Any, steps: int, resets: bool = True) -> Callable[[], None]:
    def work() -> None:
        env.reset(seed=0)
        for step in range(steps):
            ended = env.step(actions[step % len(actions)])[2]
            if resets and ended:
                env.reset()

    return work


def steps() -> None:
    rng = np.random.default_rng(0)
    scores = rng.uniform(-1, 1, (8, 64, 1000)).astype(np.float32)
    runs = {
        "CartPole-v1": (stepper(gym.make("CartPole-v1"), rng.integers(2, size=999).tolist(), 20_000), 20_000),
        "gym.make": (stepper(gym.make("EpiTest-v0", scenario=FAMILIES), scores[0], 6000), 6000),
    }
    for threads in (1, 2):
        envs = gym.make_vec("EpiTest-v0", 64, scenario=FAMILIES, threads=threads)
        runs[f"64 envs, threads={threads}"] = (stepper(envs, scores, 601, resets=False), 64 * 600)
    rounds = [[timed(work) / count for work, count in runs.values()] for _ in range(8)]
    seconds = np.median(rounds[1:], axis=0)
    for name, each in zip(runs, seconds, strict=True):
        print(f"{name:22}{each * 1e6:7.2f} us a step {each / seconds[0]:6.2f} x CartPole")
    print(f"two threads give {seconds[2] / seconds[3]:.2f} x one")


def episode(scenario: Any, policy: str, days: int, budget: str = "4%") -> tuple[float, float, float, float]:
    """Nanoseconds per person-day in the env and in the policy, the share infected, and peak memory."""
    env = gym.make("EpiTest-v0", scenario=scenario, budget=budget, days=days)
    player = epigym.make_policy(policy, env)
    player.act(env.reset(seed=1)[0])  # loads the compiled code
    start, acting = time.perf_counter(), 0.0
    obs, _ = env.reset(seed=0)
    player.reset(seed=0)
    for _ in range(days):
        before = time.perf_counter()
        action = player.act(obs)
        acting += time.perf_counter() - before
        obs, _, _, _, info = env.step(action)
    scale = 1e9 / days / len(action)
    infected = info["metrics"]["infections"] / len(action)
    return (time.perf_counter() - start - acting) * scale, acting * scale, infected, peak_gigabytes()


def covasim() -> None:
    import covasim as cv

    def peer(people: int, days: int) -> Any:
        tests = cv.test_num(daily_tests=people // 25)
        settings = {"pop_type": "hybrid", "use_waning": False, "verbose": 0, "pop_infected": people // 500}
        sim = cv.Sim(pop_size=people, n_days=days - 1, interventions=tests, **settings)
        sim.initialize()
        return sim

    peer(1000, 20).run()
    rounds = []
    for _ in range(5):  # in turns, so that a change in the machine's speed meets both
        sim = peer(100_000, 150)
        theirs = 100_000 * 150 / timed(sim.run)
        env, policy, infected, _ = np.mean([episode("town:100000", "rand", 150) for _ in range(5)], axis=0)
        rounds.append((theirs, 1e9 / (env + policy), 1e9 / (env + policy) / theirs))
    theirs, ours, ratio = np.median(rounds, axis=0)
    share = sim.summary["cum_infections"] / 1e5
    print(f"Covasim {cv.__version__}: {theirs / 1e6:.1f} million person-days a second, {share:.0%} infected")
    print(f"epigym with rand: {ours / 1e6:.0f} million, {infected:.0%} infected")
    print(f"ratio {ratio:.0f}; by round {np.round(rounds)[:, 2]}")


def scaling() -> None:
    for policy in ("rfg", "belief"):
        rows = [isolated(episode, f"town:{people}", policy, 150) for people in (10_000, 100_000, 1_000_000)]
        for name, costs in (("env", [row[0] for row in rows]), (policy, [row[1] for row in rows])):
            print(
                f"{name:7} ns per person-day at 1e4, 1e5, 1e6: {np.round(costs, 1)}, grows {costs[-1] / costs[0]:.2f} x"
            )
        print(f"peak memory with {policy} at a million: {rows[-1][3]:.2f} GB")
    for size in (25, 100_000):
        groups = np.arange(100_000).reshape(-1, size)
        env, _, infected, _ = episode(epigym.Community.from_groups(groups, 0.001, 1, 2 / size), "rand", 150)
        print(f"100,000 people in groups of {size}: {env:.1f} ns per person-day, {infected:.0%} infected")


def cold_linprog(community: epigym.Community, weights: Any, free: Any, budget: int) -> tuple[float, float]:
    """The optimum and the seconds of `linprog` alone, given the same compact, sparse LP."""
    totals = community.incidence.T @ weights
    heavy, useful = (
        np.flatnonzero((totals >= weights.sum() / (2 * free.sum())) & (totals > 0)),
        np.flatnonzero(weights),
    )
    shares = (
        sparse.diags_array(1 / totals[heavy])
        @ community.incidence.T.tocsr()[heavy][:, useful]
        @ sparse.diags_array(weights[useful])
    )
    rows: Any = sparse.block_array(
        [
            [-shares, sparse.csr_array(np.ones((len(heavy), 1)))],
            [sparse.csr_array(np.ones((1, len(useful)))), None],
        ]
    )
    scale, start = 100 * len(heavy), time.perf_counter()
    solution = linprog(
        -np.append(shares.sum(axis=0), scale),
        A_ub=rows,
        b_ub=np.append(np.zeros(len(heavy)), budget),
        bounds=(0, 1),
    )
    return -(solution.fun or 0) / scale, time.perf_counter() - start


def lp() -> None:
    for budget in (10, 20, 40):
        env: Any = gym.make("EpiTest-v0", scenario=FAMILIES, budget=budget)
        policy: Any = epigym.make_policy("optimization", env)
        obs, warm, cold, gap = env.reset(seed=0)[0], 0.0, 0.0, 0.0
        policy.reset(seed=0)
        for _ in range(300):
            start = time.perf_counter()
            action = policy.act(obs)
            warm += time.perf_counter() - start
            optimum, seconds = cold_linprog(
                env.unwrapped.task.community, policy.weights(obs), obs["quarantined"] == 0, budget
            )
            cold, gap = cold + seconds, max(gap, abs(optimum - policy.program.optimum))
            obs = env.step(action)[0]
        print(
            f"B = {budget}: optimization {warm / 0.3:.2f} ms a day, cold linprog {cold / 0.3:.2f}: "
            f"{warm / cold:.2f}; optima within {gap:.0e}"
        )
    for people in (1000, 3000, 10_000, 30_000):
        print(
            f"optimization on town:{people}: "
            f"{episode(f'town:{people}', 'optimization', 10, '2%')[1] * people / 1e6:.0f} ms a day"
        )


def startup() -> None:
    step = "import epigym, gymnasium as gym; e = gym.make('EpiTest-v0'); e.reset(); e.step(e.action_space.sample())"
    commands = {
        "import gymnasium, numba": ["-c", "import gymnasium, numba"],
        "import, make and step": ["-c", step],
        "epigym --help": ["-m", "epigym", "--help"],
    }
    for name, arguments in commands.items():
        runs = [timed(lambda: subprocess.check_output([sys.executable, *arguments])) for _ in range(4)]  # noqa: B023
        print(f"{name:25}{np.median(runs[1:]):.2f} s")


def load(path: Path) -> tuple[float, float]:
    return timed(lambda: epigym.load_community(path)), peak_gigabytes()


def loading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000):
            path = Path(folder) / "table.csv"
            groups = np.random.default_rng(0).integers(rows // 20, size=rows)
            path.write_text(
                "person,group\n" + "".join(f"p{row // 2},g{group}\n" for row, group in enumerate(groups))
            )
            seconds, gigabytes = isolated(load, path)
            print(f"a table of {rows:,} memberships: {seconds:.1f} s, {gigabytes:.2f} GB")


def study(episodes: int) -> float:
    from epigym.cli.app import main

    with tempfile.TemporaryDirectory() as folder, open(Path(folder) / "printed", "w") as sys.stdout:
        main(["compare", "--policies=symptom", f"--episodes={episodes}", f"--out={folder}/out"])
    sys.stdout = sys.__stdout__
    return peak_gigabytes()


def memory() -> None:
    few, many = isolated(study, 200), isolated(study, 4200)
    print(
        f"compare: {few * 1e3:.0f} MB with 200 episodes, {many * 1e3:.0f} MB with 4200: "
        f"{(many - few) * 1e6 / 4000:.1f} kB each"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (steps, covasim, scaling, lp, startup, loading, memory)}
    for chosen in sys.argv[1:] or parts:
        print(f"\n# {chosen}", flush=True)
        parts[chosen]()
