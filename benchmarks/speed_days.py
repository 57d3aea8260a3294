"""What a day costs: the bare step, `belief`, a reset of `unknown`, and the LP. Parts of speed.py."""

from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from speed_timing import FAMILIES, Row, Work, clock, figure, in_turns

import epigym
from epigym.support.arrays import Array, Floats

ROUNDS = 9
CARTPOLE = "a step of `CartPole-v1`"


def random_actions(env: Any) -> list[Any]:
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(8)]
    for action in actions:
        action[..., env.unwrapped.task.community.n_people :] -= 0.9  # with `stay_home`, one in twenty stays
    return actions


def cartpole() -> Work:
    env, actions = gym.make("CartPole-v1"), np.random.default_rng(0).integers(2, size=6000).tolist()

    def work() -> int:
        env.reset(seed=0)
        for action in actions:
            if env.step(action)[2]:
                env.reset()
        return len(actions)

    return work


def bare_episodes(env: Any, episodes: int) -> Work:
    """Play a single env or a batch under random scores."""
    actions, days = random_actions(env), env.unwrapped.task.days

    def work() -> int:
        for seed in range(episodes):
            env.reset(seed=seed)
            for day in range(days):
                env.step(actions[day % len(actions)])
        return int(episodes * days * getattr(env, "num_envs", 1))

    return work


def played_episodes(env: Any, name: str, episodes: int) -> Work:
    policy, days = epigym.make_policy(name, env), env.unwrapped.task.days

    def work() -> int:
        for seed in range(episodes):
            obs, _ = env.reset(seed=seed)
            policy.reset(seed=seed)
            for _ in range(days):
                obs = env.step(policy.act(obs))[0]
        return int(episodes * days * getattr(env, "num_envs", 1))

    return work


def single(**arguments: Any) -> Any:
    return gym.make("EpiTest-v0", scenario=FAMILIES, **arguments)


def batch(n_envs: int, threads: int | None = None) -> Any:
    return gym.make_vec("EpiTest-v0", n_envs, scenario=FAMILIES, threads=threads)


def relative(what: str, seconds: Floats, unit: Floats, unit_name: str) -> Row:
    ratio = float(np.median(seconds / unit))
    return Row(what, f"{figure(float(np.median(seconds)) * 1e6)} µs", f"{figure(ratio)} {unit_name}")


def against_cartpole(works: dict[str, Work]) -> Iterator[Row]:
    seconds = in_turns({CARTPOLE: cartpole()} | works, ROUNDS)
    for what in works:
        yield relative(what, seconds[what], seconds[CARTPOLE], "CartPole steps")


def steps() -> Iterator[Row]:
    return against_cartpole(
        {
            "a bare step": bare_episodes(single(), 10),
            "in a batch of 64, on one thread": bare_episodes(batch(64, 1), 1),
            "in a batch of 64, default threads": bare_episodes(batch(64), 1),
        }
    )


def control() -> Iterator[Row]:
    controlled = single(stay_home=True, frictions={"stock": 3000})
    seconds = in_turns(
        {"bare": bare_episodes(single(), 10), "control": bare_episodes(controlled, 10)}, 3 * ROUNDS
    )
    yield relative("a step with `stay_home` and a stock", seconds["control"], seconds["bare"], "bare steps")


def belief() -> Iterator[Row]:
    return against_cartpole(
        {
            "a day with `belief`": played_episodes(single(), "belief", 2),
            "in a batch of 32, default threads": played_episodes(batch(32), "belief", 1),
        }
    )


def gnn() -> Iterator[Row]:
    return against_cartpole({"a day with `gnn`": played_episodes(single(), "gnn", 1)})


def unknown() -> Iterator[Row]:
    env, seeds = gym.make("EpiTestUnknown-v0"), range(40)
    days = env.get_wrapper_attr("task").days

    def resets() -> int:
        for seed in seeds:
            env.reset(seed=seed)
        return len(seeds)

    seconds = in_turns({"reset": resets, "day": bare_episodes(env, len(seeds))}, ROUNDS)
    step = seconds["day"] - seconds["reset"] / days
    yield relative("a reset of `unknown`", seconds["reset"], step, "of its steps")


def cold_linprog(
    community: epigym.Community, weights: Floats, free: Array, budget: int
) -> tuple[float, float]:
    """Return the optimum and the seconds of `linprog` alone, given the same compact, sparse LP."""
    by_group: Any = community.incidence.T.tocsr()
    totals = by_group @ weights
    heavy = np.flatnonzero((totals >= weights.sum() / (2 * free.sum())) & (totals > 0))
    useful = np.flatnonzero(weights)
    shares: Any = (
        sparse.diags_array(1 / totals[heavy])
        @ by_group[heavy][:, useful]
        @ sparse.diags_array(weights[useful])
    )
    rows: Any = sparse.block_array(
        [
            [-shares, sparse.csr_array(np.ones((len(heavy), 1)))],
            [sparse.csr_array(np.ones((1, len(useful)))), None],
        ]
    )
    scale, start = 100 * len(heavy), clock()
    solution = linprog(
        -np.append(shares.sum(axis=0), scale),
        A_ub=rows,
        b_ub=np.append(np.zeros(len(heavy)), budget),
        bounds=(0, 1),
    )
    return -(solution.fun or 0) / scale, clock() - start


def lp() -> Iterator[Row]:
    for budget in (10, 40):
        warm, cold = _lp_episode(budget)
        what = f"a day of `optimization`, B = {budget}"
        yield relative(what, np.array([warm]), np.array([cold]), "of cold `linprog`")


def _lp_episode(budget: int, turn: int = 10) -> tuple[float, float]:
    """Return the mean seconds a day of the policy and of `linprog`, which take turns of some days."""
    env: Any = gym.make("EpiTest-v0", scenario=FAMILIES, budget=budget)
    policy: Any = epigym.make_policy("optimization", env)
    task, obs, warm, cold = env.unwrapped.task, env.reset(seed=0)[0], 0.0, 0.0
    policy.act(obs)  # the first call imports and builds what later ones reuse
    policy.reset(seed=0)
    for _ in range(task.days // turn):
        solved = []
        for _ in range(turn):
            start = clock()
            action = policy.act(obs)
            warm += clock() - start
            solved.append((obs, policy.program.optimum))
            obs = env.step(action)[0]
        for seen, ours in solved:
            theirs, seconds = cold_linprog(
                task.community, policy.weights(seen), seen["quarantined"] == 0, budget
            )
            cold += seconds
            if abs(ours - theirs) > 1e-9:
                raise SystemExit(f"the optima differ: {ours} and linprog's {theirs}")
    return warm / task.days, cold / task.days
