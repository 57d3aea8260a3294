"""epigym beside five other teams' results, for docs/other-teams.md.

python benchmarks/other_teams.py [TABLES]

It fits one number: everyone's `spread` in Lasser's care home, to their first row.
"""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
from pages import fill
from scipy.optimize import brentq

import epigym
from epigym.baselines.protocols import Protocol  # type: ignore[import-not-found, unused-ignore]
from epigym.data.model import State
from epigym.studies.statistics import Estimate, mean
from epigym.support.arrays import Array

# Hellewell et al. 2021: the chance that PCR finds an infection without symptoms within 7 days.
INTERVALS = (1, 2, 4, 7, 14)
HELLEWELL = {1: (0.997, 0.946, 0.759, 0.467, 0.233), 2: (0.990, 0.893, 0.630, 0.365, 0.183)}  # by the delay


def found_within_a_week(every: int, delay: int, people: int = 40_000) -> float:
    """Screen people who are infected at random over 28 days, which hold whole rounds of every interval."""
    community = epigym.Community.from_groups([], np.ones(people))
    # With these daily chances, each of the days infects the same number.
    frictions = {"result_delay": delay, "outside_pattern": [*1 / np.arange(28, 0, -1), *[0] * 9]}
    model = {"base": "covid-pcr", "p_symp": 0, "false_positive": 0}
    env: Any = gym.make(
        "EpiTest-v0", scenario=community, model=model, budget=people, days=36, frictions=frictions
    ).unwrapped
    policy = epigym.make_policy(Protocol.parse({"screen": {"every": every}}), env)
    (obs, _), found = env.reset(seed=0), np.zeros(people, bool)
    policy.reset(seed=0)
    for _ in range(env.task.days):
        obs = env.step(policy.act(obs))[0]
        found |= (obs["test_result"] > 0) & (env.simulator.days_since_infection() <= 7)
    return float(found.mean())


def hellewell_table() -> str:
    lines = [
        f"| PCR every | {' | '.join(f'{days} day' + 's' * (days > 1) for days in INTERVALS)} |",
        "|---" + "|--:" * 5 + "|",
    ]
    for delay, theirs in HELLEWELL.items():
        ours = [found_within_a_week(every, delay) for every in INTERVALS]
        for label, row in (f"results after {delay}: theirs", theirs), ("ours", ours):
            lines.append(f"| {label} | {' | '.join(f'{chance:.3f}' for chance in row)} |")
    return "\n".join(lines)


# Lasser et al. 2021: the mean number of residents infected after one member of staff is.
RESIDENTS, STAFF, FAR_CONTACT, ALPHA = 35, 18, 0.13, 1.5
DAYS = 150
FIRST_DAYS = 21  # the first case comes on each of so many days in turn, and so on every day of a round
EPISODES = 48 * FIRST_DAYS
DISEASE = {
    # Their first contagious day, 5.0 (1.9) but never after the onset, has a mean of 4.7 and an sd of 1.5.
    "t1": {"mean": 2.7, "sd": 1.5},
    "t2": {"mean": 1, "sd": 0},
    "incubation_days": 6.4,
    "contagious_days": {"mean": 10.9 - 4.7, "sd": 3.95},
    "skips_latent": True,
}
PCR, LAMP = {"infected": 0}, {"infected": 0, "detectable": 0}
TRACING = {
    "groups": ["room*", "table*"],
    "symptom_delay": 2,
    "stay_home": 12,
}  # the 2 days of waiting, and 10 at home
WEEKLY, EVERY_3 = {"every": 7, "who": "staff"}, {"every": 3, "who": "staff"}
LASSER: list[tuple[str, float, dict[str, Any]]] = [
    ("nothing done", 15.9, {"strain": 1, "tracing": False}),
    ("tracing", 5.2, {"strain": 1}),
    ("Alpha, nothing done", 25.2, {"tracing": False}),
    ("Alpha, tracing", 13.8, {}),
    ("that, and staff weekly, same-day PCR", 3.0, {"screen": WEEKLY}),
    ("the same with LAMP", 4.2, {"screen": WEEKLY, "test": LAMP}),
    ("staff every 3 days, same-day PCR", 0.9, {"screen": EVERY_3}),
    ("the same with results after 2 days", 3.0, {"screen": EVERY_3, "delay": 2}),
    ("staff and residents weekly, same-day PCR", 0.8, {"screen": {"every": 7}}),
]


def care_home(spread: float) -> epigym.Community:
    """Everyone meets, and room-mates meet closely. Tables and the staff add no risk: protocols name them."""
    people, rng = np.arange(RESIDENTS + STAFF), np.random.default_rng(0)
    rooms = np.split(people[:20], [3, *range(6, 20, 2)])
    tables = np.array_split(rng.permutation(RESIDENTS), 9)
    groups = {"all": (people, FAR_CONTACT), "staff": (people[RESIDENTS:], 0.0)}
    groups |= {f"room-{number}": (room, 1 - FAR_CONTACT) for number, room in enumerate(rooms)}
    groups |= {f"table-{number}": (table, 0.0) for number, table in enumerate(tables)}
    return epigym.Community.from_groups(
        [members for members, _ in groups.values()],
        risk_ext=people == RESIDENTS,
        risk_int=1,
        group_risk=[risk for _, risk in groups.values()],
        spread=spread,
        group_ids=list(groups),
        p_symp=np.where(people < RESIDENTS, 0.645, 0.265),
    )


def residents_infected(
    spread: float,
    strain: float = ALPHA,
    tracing: bool = True,
    screen: dict[str, Any] | None = None,
    test: dict[str, int] = PCR,
    delay: int = 0,
) -> Estimate:
    protocol = Protocol.parse({"screen": screen, "on_case": TRACING if tracing else None})
    counts = []
    for first_day in range(FIRST_DAYS):
        frictions = {"result_delay": delay, "release_after": 10, "home_groups": []}
        env: Any = gym.make(
            "EpiTest-v0",
            scenario=care_home(spread * strain),
            model=DISEASE | {"positive_without_errors": test},
            budget="100%",
            days=DAYS,
            quarantine_symptomatic=tracing,
            stay_home=True,
            frictions=frictions | {"outside_pattern": np.eye(DAYS + 1)[first_day].tolist()},
        ).unwrapped
        policy = epigym.make_policy(protocol, env)
        counts += [outbreak(env, policy, seed, first_day) for seed in range(first_day, EPISODES, FIRST_DAYS)]
    return mean(counts)


def outbreak(env: Any, policy: epigym.Policy, seed: int, first_day: int) -> int:
    """Play until nobody is ill any more, and return how many residents were infected."""
    obs, _ = env.reset(seed=seed)
    policy.reset(seed=seed)
    for day in range(DAYS):
        obs = env.step(policy.act(obs))[0]
        if day > first_day and not (env.simulator.stages() % State.RECOVERED).any():
            break
    return int(np.count_nonzero(env.simulator.times_infected()[:RESIDENTS]))


def lasser_table() -> str:
    _, target, settings = LASSER[0]
    spread = brentq(lambda each: residents_infected(each, **settings).value - target, 0.03, 0.08, xtol=2e-4)
    lines = ["| Mean residents infected | Theirs | Ours |", "|---|--:|--:|"]
    for label, theirs, settings in LASSER:
        lines.append(f"| {label} | {theirs} | {residents_infected(spread, **settings).text(1)} |")
    return "\n".join([*lines, "", f"The fitted `spread` is {spread:.3f}."])


# Middleton and Larremore: the share of infectiousness that screening removes, when symptoms lead to no isolation.
SCHEDULES = [(None, 1, 0), (None, 3, 0), (None, 7, 0), ("pcr", 7, 2)]  # the test, its interval and its delay
MIDDLETON = {
    "covid": (0.958, 0.749, 0.438, 0.341),
    "influenza": (0.704, 0.329, 0.138, 0.056),
    "rsv": (0.633, 0.413, 0.187, 0.227),
}
# Larremore et al. 2021: the same with symptoms, where 35% of cases isolate at their onset. By test and delay.
LARREMORE_INTERVALS, LARREMORE_SYMPTOMS_ALONE = (1, 3, 7, 14), 0.28
LARREMORE = {
    ("pcr", 0): (1.000, 0.924, 0.663, 0.478),
    ("antigen", 0): (1.000, 0.871, 0.613, 0.444),
    ("pcr", 2): (0.806, 0.646, 0.467, 0.373),
    ("antigen", 2): (0.708, 0.569, 0.429, 0.355),
}


def share_removed(
    model: str, test: str | None, every: int | None, delay: int, isolating: float = 0, people: int = 40_000
) -> float:
    """Screen people who are infected at random over 42 days, and never released. `isolating` do so at their onset."""
    frictions = {
        "result_delay": delay,
        "release_after": 99,
        "outside_pattern": [*1 / np.arange(42, 0, -1), *[0] * 39],
    }
    env = gym.make(
        "EpiTest-v0",
        scenario=epigym.Community.from_groups([], np.ones(people)),
        model={"base": model, "p_symp": isolating},
        test=test,
        budget=people,
        days=80,
        frictions=frictions,
    )
    policy = epigym.make_policy(Protocol.parse({"screen": {"every": every}} if every else {}), env)
    obs, info = env.reset(seed=0)
    policy.reset(seed=0)
    while "metrics" not in info:
        obs, _, _, _, info = env.step(policy.act(obs))
    removed = info["metrics"]["contagious_quarantined"]
    return float(removed / (removed + info["metrics"]["contagious_free"]))


def _row(*cells: str | float) -> str:
    return f"| {' | '.join(cell if isinstance(cell, str) else f'{cell:.3f}' for cell in cells)} |"


def middleton_table() -> str:
    lines = [
        _row("", "Rapid test daily", "Every 3 days", "Weekly", "PCR weekly, 2 days' wait"),
        "|---" + "|--:" * 4 + "|",
    ]
    for model, theirs in MIDDLETON.items():
        ours = [share_removed(model, *schedule) for schedule in SCHEDULES]
        basis = "fitted" if model == "covid" else "predicted"
        lines += [_row(f"`{model}`: theirs", *theirs), _row(f"ours, {basis}", *ours)]
    return "\n".join(lines)


def larremore_table() -> str:
    lines = [_row("Screening", "Daily", "Every 3 days", "Weekly", "Every 14 days"), "|---" + "|--:" * 4 + "|"]
    for (test, delay), theirs in LARREMORE.items():
        ours = [share_removed("covid", test, every, delay, isolating=0.35) for every in LARREMORE_INTERVALS]
        wait = f"after {delay} days" if delay else "at once"
        lines += [_row(f"`{test}`, results {wait}: theirs", *theirs), _row("ours, predicted", *ours)]
    alone = share_removed("covid", None, None, 0, isolating=0.35)
    return "\n".join(
        [
            *lines,
            "",
            f"Symptoms alone remove {LARREMORE_SYMPTOMS_ALONE} in their model, and {alone:.2f} in ours.",
        ]
    )


# The University of Utah's school: the chance of a large outbreak of measles, and its mean size.
UTAH, PUPILS, LARGE = (0.74, 154), 500, 50


def utah_outbreaks(mode: str = "all-or-nothing", episodes: int = 2000) -> np.ndarray[Any, Any]:
    """Return the size of each outbreak. Their R0 of 10 counts the 4 days before the rash, and ours all 7."""
    envs = gym.make_vec(
        "EpiTest-v0",
        episodes,
        scenario=epigym.Community.from_groups([range(PUPILS)], risk_ext=0),
        model={"base": "measles", "vaccine_mode": mode},
        r0=17.5,
        budget=0,
        days=200,
        frictions={"vaccinated": 0.7, "index_cases": 1, "release_after": 1},
    )
    envs.reset(seed=0)
    no_tests = np.zeros((episodes, PUPILS), np.float32)
    infections: Array = -np.sum([envs.step(no_tests)[1] for _ in range(200)], axis=0)
    return infections


def utah_table() -> str:
    lines = [
        _row("", "Chance of a large outbreak", "Its mean size"),
        "|---|--:|--:|",
        _row("theirs", *map(str, UTAH)),
    ]
    for mode, label in (("all-or-nothing", "ours, predicted"), ("leaky", "ours with a leaky vaccine")):
        sizes = utah_outbreaks(mode)
        lines.append(_row(label, mean(sizes >= LARGE).text(2), mean(sizes[sizes >= LARGE]).text(0)))
    return "\n".join(lines)


TABLES = {
    "middleton": middleton_table,
    "larremore": larremore_table,
    "utah": utah_table,
    "hellewell": hellewell_table,
    "lasser": lasser_table,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        fill("docs/other-teams.md", name, TABLES[name]())
