"""The whole paper in plain Python: its simulator, its metrics and its three policies.

    python examples/paper_in_one_file.py [SCENARIO] [EPISODES]

The paper is Berestizshevsky, Sadzi, Even and Shahar, "Optimization of Resource-Constrained Policies for COVID-19
Testing and Quarantining", J. Communications and Networks 23(5), 2021. Equations have its numbers and its names:
x and y are people, and d is a group. epigym only loads the people, their groups and the numbers of the model `paper`.
A scenario's own disease and frictions are not used. The random draws are those of the compiled engine, so for a
community under the paper's model, `PaperEnv` and `EpiTest-v0` give the same episodes.
"""

import argparse
import math
from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from statistics import NormalDist
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from scipy.optimize import linprog
from scipy.stats import sem, t

import epigym

Vector = NDArray[Any]
Observation = dict[str, Vector]

MODEL = epigym.load_model("paper")  # other models have rules that this file lacks
FIRST_RETEST, RETEST_EVERY = 4, 2  # Retest(4, 2)
T = MODEL.recent_days  # of POS(d, T)
EPSILON = 2.22e-16


class State(IntEnum):
    """The states of Fig. 1."""

    SUSCEPTIBLE, INFECTED, DETECTABLE, PRESYMPTOMATIC, ASYMPTOMATIC, SYMPTOMATIC, RECOVERED = range(7)


# Random draws. Each is a hash of the seed and of what it is for, so a seed is one epidemic under every policy.

SPREAD, EXTERNAL, DURATION, SYMPTOMS, TRANSMISSION, TEST, TIE = range(1, 8)


def hashed(seed: int, *purpose: int) -> int:
    """Mix each number into the seed with SplitMix64."""
    z = seed
    for number in (0, *purpose):
        z = (z + (number + 1) * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        z ^= z >> 31
    return z


# Section II: the simulator


class PaperEnv(gymnasium.Env[Observation, Vector]):
    """The action is a score for each person. The B free people with the highest positive scores are tested."""

    def __init__(
        self, community: epigym.Community, budget: int, days: int = 150, test_errors: bool = False
    ) -> None:
        for beyond_the_paper in (community.status, community.vaccinated):
            if beyond_the_paper is not None and beyond_the_paper.any():
                raise ValueError("in the paper, nobody starts ill, immune or vaccinated")
        self.community, self.budget, self.days = community, budget, days
        self.people = range(community.n_people)
        self.groups: list[list[int]] = [community.members_of(d).tolist() for d in range(community.n_groups)]
        self.groups_of = [[d for d, members in enumerate(self.groups) if x in members] for x in self.people]
        # A community holds the weighted sums of its features: Eqs. 4, 6 and 7.
        self.risk_ext: list[float] = community.risk_ext.tolist()
        self.risk_int: list[float] = community.risk_int.tolist()
        self.group_risk: list[float] = community.group_risk.tolist()
        rates = MODEL.positive_with_errors if test_errors else MODEL.positive_without_errors
        self.p_positive = rates.by_state()  # section II-D

        self.action_space = spaces.Box(-1, 1, (len(self.people),))
        days_since = spaces.Box(0, np.inf, (len(self.people),))
        self.observation_space: spaces.Space[Any] = spaces.Dict(
            quarantined=spaces.Box(0, 1, (len(self.people),)),
            t_neg=days_since,
            t_pos=days_since,
            POS=spaces.Box(0, len(self.people), (len(self.groups),)),
        )

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self.seed = int(self.np_random.integers(2**32, 2**63)) if seed is None else seed
        self.day = 0
        # The truth, which no policy sees.
        self.state = [State.SUSCEPTIBLE for _ in self.people]
        self.spread = [self.draw_spread(x) for x in self.people]
        self.infected_on: dict[int, int] = {}
        self.state_ends: dict[int, int] = {}  # the morning on which an ill person moves on
        self.days_ctg: list[set[int]] = [set() for _ in self.people]
        # What the manager knows. Each maps people to the latest such day.
        self.quarantined_since: dict[int, int] = {}
        self.last_negative: dict[int, int] = {}
        self.last_positive: dict[int, int] = {}
        self.last_onset: dict[int, int] = {}
        self.days_iso: list[set[int]] = [set() for _ in self.people]
        return self.observe(), {}

    def step(self, action: Vector) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Play one day, and then the next morning."""
        due_a_retest = [x for x in self.quarantined_since if self.is_due_a_retest(x)]
        testees = self.highest_scores(action)  # rule Test(B, X)
        for x in testees + due_a_retest:
            self.test(x)

        for x in self.people:
            if self.ctg(x):
                self.days_ctg[x].add(self.day)
            if self.quarantined(x):
                self.days_iso[x].add(self.day)

        # Eq. 11: the two ways of being infected are independent.
        infected = self.infected_externally() | self.infected_internally()

        self.day += 1
        self.morning(infected)
        info: dict[str, Any] = {"tested": testees}
        if self.day == self.days:
            info["metrics"] = metrics(self.days_iso, self.days_ctg, self.days)
        return self.observe(), float(-len(infected)), self.day == self.days, False, info

    def observe(self) -> Observation:
        """Return what the policies read: the times of Eq. 14, and POS(d, T). Symptoms count as a positive in t_pos."""

        def days_since(last: dict[int, int]) -> Vector:
            return np.array([self.day - last.get(x, -math.inf) for x in self.people], np.float32)

        is_recent = days_since(self.last_positive) <= T
        return {
            "quarantined": np.array([self.quarantined(x) for x in self.people], np.float32),
            "t_neg": days_since(self.last_negative) - 1,  # 0 on the first morning after the test
            "t_pos": np.minimum(days_since(self.last_positive), days_since(self.last_onset)),
            "POS": np.array([is_recent[members].sum() for members in self.groups], np.float32),
        }

    def uniform(self, *purpose: int) -> float:
        """Draw a number on [0, 1)."""
        return (hashed(self.seed, *purpose) >> 11) / 2**53

    # The course of an illness (Fig. 1 and section II-B)

    def draw_spread(self, x: int) -> float:
        """Take spread(x) from the community if it has one. Otherwise a few people get a high one."""
        if self.community.spread is not None and not math.isnan(self.community.spread[x]):
            return float(self.community.spread[x])
        if self.uniform(SPREAD, 0, x, 0) < MODEL.spread.share:
            return MODEL.spread.high
        return self.uniform(SPREAD, 0, x, 1) * MODEL.spread.usual_max

    def morning(self, infected: set[int]) -> None:
        """Begin yesterday's infections, and move on everyone whose state has ended."""
        for x in infected:
            self.infected_on[x] = self.day - 1
            self.enter(x, State.INFECTED)
        for x in self.people:
            if self.state_ends.get(x) == self.day:
                self.enter(x, self.next_state(x))

    def next_state(self, x: int) -> State:
        if self.state[x] == State.PRESYMPTOMATIC:
            own = math.nan if self.community.p_symp is None else self.community.p_symp[x]
            p_symp = MODEL.p_symp if math.isnan(own) else own  # Eq. 12
            return State.SYMPTOMATIC if self.uniform(SYMPTOMS, x, 1, 0) < p_symp else State.ASYMPTOMATIC
        return State(self.state[x] + 1) if self.state[x] < State.PRESYMPTOMATIC else State.RECOVERED

    def enter(self, x: int, state: State) -> None:
        self.state[x] = state
        if state != State.RECOVERED:
            self.state_ends[x] = self.day + duration(state, self.uniform(DURATION, x, 1, state))
        if state == State.SYMPTOMATIC:
            self.last_onset[x] = self.day
            self.quarantined_since.setdefault(x, self.day)  # rule SQ

    # Tests and quarantine (sections II-D and III)

    def highest_scores(self, action: Vector) -> list[int]:
        """List the B free people with the highest positive scores. Ties are broken at random."""
        scores = np.asarray(action, np.float32)
        candidates = [x for x in self.people if scores[x] > 0 and not self.quarantined(x)]
        candidates.sort(key=lambda x: (scores[x], hashed(self.seed, TIE, self.day, x)), reverse=True)
        return sorted(candidates[: self.budget])

    def is_due_a_retest(self, x: int) -> bool:
        """Apply rule Retest(a, b): days a, a + b, ... of a quarantine, for those without symptoms."""
        past_first = self.day - self.quarantined_since[x] + 1 - FIRST_RETEST
        return self.state[x] != State.SYMPTOMATIC and past_first >= 0 and past_first % RETEST_EVERY == 0

    def test(self, x: int) -> None:
        """A positive result quarantines at once, and a negative one releases."""
        if self.uniform(TEST, self.day, x) < self.p_positive[self.state[x]]:
            self.last_positive[x] = self.day
            self.quarantined_since.setdefault(x, self.day)
        else:
            self.last_negative[x] = self.day
            self.quarantined_since.pop(x, None)

    # Transmission (section II-C)

    def quarantined(self, x: int) -> bool:
        return x in self.quarantined_since

    def ctg(self, x: int) -> bool:
        return self.state[x] in (State.PRESYMPTOMATIC, State.ASYMPTOMATIC, State.SYMPTOMATIC)

    def delta(self, x: int) -> float:
        return self.spread[x] * self.ctg(x) * (1 - self.quarantined(x))  # Eq. 1

    def lambda_(self, x: int) -> float:
        f_pos = 0 if x in self.infected_on else 1  # Eq. 2: nobody is infected twice
        return f_pos * (1 - self.quarantined(x))  # Eq. 3

    def p_infected_externally(self, x: int) -> float:
        return self.lambda_(x) * self.risk_ext[x]  # Eq. 5

    def p_d(self, d: int, x: int, y: int) -> float:
        if x not in self.groups[d] or y not in self.groups[d] or not self.meets_today(d):
            return 0
        return self.delta(x) * self.lambda_(y) * self.risk_int[y] * self.group_risk[d]  # Eq. 8

    # Eqs. 9 to 11 follow from the coins of Eqs. 5 and 8. A day tosses those coins, and does not call these three.

    def p_infects(self, x: int, y: int) -> float:
        return 1 - math.prod(1 - self.p_d(d, x, y) for d in range(len(self.groups)))  # Eq. 9

    def p_infected_internally(self, x: int) -> float:
        return 1 - math.prod(1 - self.p_infects(y, x) for y in self.people)  # Eq. 10

    def p_infected(self, x: int) -> float:
        return 1 - (1 - self.p_infected_internally(x)) * (1 - self.p_infected_externally(x))  # Eq. 11

    def meets_today(self, d: int) -> bool:
        """In the paper every group meets daily. A community may give weekdays, as bits from Monday on."""
        return bool(self.community.meets[d] >> self.day % 7 & 1)

    def infected_externally(self) -> set[int]:
        return {x for x in self.people if self.uniform(EXTERNAL, self.day, x) < self.p_infected_externally(x)}

    def infected_internally(self) -> set[int]:
        """Toss a coin of Eq. 8 for each source, group and member. Eqs. 9 and 10 are the chance that any comes up."""
        sources = [x for x in self.people if self.delta(x) > 0]
        return {y for x in sources for d in self.groups_of[x] for y in self.infected_by(x, d)}

    def infected_by(self, x: int, d: int) -> Iterator[int]:
        """Toss x's coins in group d as the engine does, which spares it a draw for every member.

        It skips ahead to the next member whom the group's highest probability would hit, which is a geometric
        number of places, and then keeps that hit in proportion to the member's own probability.
        """
        members, age = self.groups[d], self.day - self.infected_on[x]
        highest = self.delta(x) * self.group_risk[d] * max(self.risk_int[y] for y in members)
        highest = max(highest, *(self.p_d(d, x, y) for y in members))  # in case you change Eq. 8
        place = 0
        for turn in range(len(members) if highest > 0 else 0):
            skip, keep = (self.uniform(TRANSMISSION, x, 1, age, d, 2 * turn + half) for half in (0, 1))
            if highest < 1:
                place += int(min(math.log1p(-skip) / math.log1p(-highest), len(members)))
            if place >= len(members):
                return
            if keep * highest < self.p_d(d, x, members[place]):
                yield members[place]
            place += 1


def duration(state: State, draw: float) -> int:
    """Turn a uniform draw into one of T1 to T5, rounded to whole days and at least 1."""
    if state == State.PRESYMPTOMATIC:
        days = MODEL.t4.shift - math.log1p(-draw) / MODEL.t4.rate
    else:
        normals = {State.INFECTED: MODEL.t1, State.DETECTABLE: MODEL.t2, State.ASYMPTOMATIC: MODEL.t3}
        normal = normals.get(state, MODEL.t5)
        days = NormalDist(normal.mean, normal.sd).inv_cdf(draw)
    return max(round(days), 1)


# Section IV: the metrics


def metrics(days_iso: list[set[int]], days_ctg: list[set[int]], days: int) -> dict[str, float]:
    """Compute the metrics from the days on which each person was isolated, and contagious."""

    def efficiency(iso: set[Any], ctg: set[Any]) -> float:
        return (len(iso & ctg) + EPSILON) / (len(iso | ctg) + EPSILON)

    pqe = [efficiency(iso, ctg) for iso, ctg in zip(days_iso, days_ctg, strict=True)]  # Eq. 19
    iso = {(x, day) for x, own in enumerate(days_iso) for day in own}
    ctg = {(x, day) for x, own in enumerate(days_ctg) for day in own}
    return {
        "total_morbidity": sum(bool(own) for own in days_ctg),  # Eq. 17
        "peak_morbidity": max(sum(day in own for own in days_ctg) for day in range(days)),  # Eq. 18
        "mpqe": sum(pqe) / len(pqe),  # Eq. 20
        "gqe": efficiency(iso, ctg),  # Eq. 21
        "healthy_free": len(days_iso) * days - len(iso | ctg),
        "contagious_quarantined": len(iso & ctg),
        "healthy_quarantined": len(iso - ctg),
        "contagious_free": len(ctg - iso),
    }


# Section III: the policies. Of the env they read only the groups, the risks and the budget.


def rand(env: PaperEnv, obs: Observation, rng: np.random.Generator) -> Vector:
    """Rand gives everyone the same score, so the env picks at random."""
    return np.ones(len(env.people))


def f_neg(t_neg: float) -> float:
    return MODEL.f_neg[int(t_neg)] if t_neg < len(MODEL.f_neg) else 1.0  # Eq. 15: 0.1, 0.3, 0.6, then 1


def weights(env: PaperEnv, obs: Observation) -> Vector:
    """Return w(x), which approximates each person's chance of being infected."""
    w = np.zeros(len(env.people))
    for x in env.people:
        f_pos = 0 if obs["t_pos"][x] < math.inf else 1  # Eq. 2
        discount = f_neg(obs["t_neg"][x]) * f_pos * (1 - int(obs["quarantined"][x]))  # Eq. 14
        in_groups = sum(
            (int(obs["POS"][d]) + 1) / len(env.groups[d]) * env.group_risk[d] for d in env.groups_of[x]
        )
        w[x] = discount * (env.risk_ext[x] + env.risk_int[x] * in_groups)  # Eq. 13
    return w


def rfg(env: PaperEnv, obs: Observation, rng: np.random.Generator) -> Vector:
    """Risk Factor Greedy tests the highest weights."""
    return as_scores(weights(env, obs))


def fair_coverage(env: PaperEnv, obs: Observation) -> tuple[Vector, float]:
    """Solve the LP of section III-E, and return the fractional sample s and the optimum."""
    w, free = weights(env, obs), obs["quarantined"] == 0
    least = w.sum() / (2 * max(free.sum(), 1))
    heavy = [members for members in env.groups if w[members].sum() >= least > 0]  # Eq. 16: the set E
    if not heavy:
        return np.zeros(len(w)), 0.0
    coverage = np.zeros((len(heavy), len(w)))  # c = coverage @ s
    for row, members in zip(coverage, heavy, strict=True):
        row[members] = w[members] / w[members].sum()

    # The unknowns are s and then z. linprog minimises, so the objective changes its sign.
    objective = np.append(coverage.sum(axis=0) / (100 * len(heavy)), 1)  # z + sum of c(d) / (100 |E|)
    z_at_most_c = np.column_stack([-coverage, np.ones(len(heavy))])  # c(d) >= z
    within_budget = np.append(np.ones(len(w)), 0)  # sum of s(x) <= B
    solved = linprog(
        -objective,
        A_ub=np.vstack([z_at_most_c, within_budget]),
        b_ub=np.append(np.zeros(len(heavy)), env.budget),
        bounds=[(0, float(is_free)) for is_free in free] + [(0, 1)],
    )
    assert solved.x is not None and solved.fun is not None, solved.message
    return solved.x[:-1], -solved.fun


def optimization(env: PaperEnv, obs: Observation, rng: np.random.Generator) -> Vector:
    """Optimization rounds s at random. Those who are drawn come first, and the rest follow in the order of s."""
    s, _ = fair_coverage(env, obs)
    b = rng.random(len(s)) < s
    return as_scores(2 * b + s.round(9))


def as_scores(priorities: Vector) -> Vector:
    """Turn priorities into scores in (0, 1] with the same order and ties, so that the whole budget is spent."""
    distinct, ranks = np.unique(priorities, return_inverse=True)
    return (ranks + 1) / len(distinct)


# The comparison

Policy = Callable[[PaperEnv, Observation, np.random.Generator], Vector]


def play(env: PaperEnv, policy: Policy, seed: int) -> dict[str, float]:
    """Play one episode, and return its metrics."""
    obs, info = env.reset(seed=seed)
    rng = np.random.default_rng(seed)
    for _ in range(env.days):
        obs, _, _, _, info = env.step(policy(env, obs, rng))
    return dict(info["metrics"])


def with_interval(values: Iterable[float]) -> str:
    """Word a mean with its 95% interval."""
    sample = list(values)
    return f"{np.mean(sample):.2f} +- {t.ppf(0.975, len(sample) - 1) * sem(sample):.2f}".rjust(18)


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare Rand, RFG and the LP under the paper's model.")
    parser.add_argument("scenario", nargs="?", default="single-school")
    parser.add_argument("episodes", nargs="?", default=10, type=int)
    scenario, episodes = vars(parser.parse_args()).values()
    if episodes < 2:
        parser.error("an interval needs at least 2 episodes")
    community = epigym.load_community(scenario)
    env = PaperEnv(community, budget=math.ceil(community.n_people / 50))
    shown = ["total_morbidity", "peak_morbidity", "gqe", "mpqe"]
    print(f"The people and groups of {scenario}, with the paper's disease and no frictions")
    print(f"{env.budget} tests a day, {env.days} days, the same {episodes} seeds, 95% intervals")
    print(" " * 12, *(name.rjust(18) for name in [*shown, "cases minus Rand's"]))
    under_rand: list[float] = []
    for policy in (rand, rfg, optimization):
        played = [play(env, policy, seed) for seed in range(episodes)]
        cases = [episode["total_morbidity"] for episode in played]
        under_rand = under_rand or cases
        columns = [with_interval(episode[name] for episode in played) for name in shown]
        print(policy.__name__.ljust(12), *columns, with_interval(np.subtract(cases, under_rand)))


if __name__ == "__main__":
    main()
