"""The filter's expected illness over the true illness, for docs/belief.md. It fails outside the stated bounds.

python benchmarks/calibration.py [CONTACT_LOG ...]

The page's contact logs are SocioPatterns' primary school, hospital ward and workplace.
"""

import sys
from itertools import product
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from pages import ROOT, fill

import epigym
from epigym.advice.planning.figures import latent_days
from epigym.baselines.belief import BatchFilter  # type: ignore[import-not-found, unused-ignore]
from epigym.data.model import State
from epigym.scenarios.loading import load_task
from epigym.studies.statistics import Estimate, ratio
from epigym.support.arrays import Array

LOWEST, HIGHEST = 0.8, 1.2
SHORT_LATENT, LOWEST_IF_SHORT = (
    2,
    0.7,
)  # with fewer latent days than this, the filter's chances are known to be low
PERSON_DAYS = 4_000_000  # for each world, policy and kind of test
SMALL, SMALL_PERSON_DAYS = 300, 1_000_000  # below this many people, a person-day takes longer to play
FEWEST_EPISODES = 4
DISEASES = ("influenza", "norovirus", "rsv", "measles")
CARE_HOME: dict[str, Any] = {"scenario": "care-home", "r0": 2.5, "introductions": 5}
PEOPLE_PER_BATCH = 4000
MEASURES = ("Everyone", "Each morning's top tenth", "Top tenth of all mornings")


def flats() -> epigym.Community:
    """240 people, each in one flat of 4 and one of 6. In such close groups a simpler filter hears its own echo."""
    rng = np.random.default_rng(0)
    groups = [*rng.permutation(240).reshape(-1, 4), *rng.permutation(240).reshape(-1, 6)]
    return epigym.Community.from_groups(groups, 0.002, 0.4, 0.9)


def chances_and_truths(envs: Any, picker: str, seed: int) -> tuple[Array, Array]:
    """Return the filter's (envs, days, N) chances of illness and the truth. Both are NaN in quarantine."""
    obs, _ = envs.reset(seed=seed)
    policy: Any = epigym.make_policy(picker, envs)
    policy.reset(seed=seed)
    belief = policy.filter if picker == "belief" else BatchFilter(envs.briefings)
    chances, truths = [], []
    for _ in range(envs.task.days):
        action = policy.act(obs)
        if picker != "belief":
            belief.update(obs)
        state, free = envs.simulator.stages(None), obs["quarantined"] == 0
        ill = (state != State.SUSCEPTIBLE) & (state != State.RECOVERED)
        chances.append(np.where(free, belief.ill, np.nan))
        truths.append(np.where(free, ill.astype(np.float32), np.nan))
        obs = envs.step(action)[0]
    return np.stack(chances, axis=1), np.stack(truths, axis=1)


def expected_over_true(chances: Array, truths: Array) -> list[Estimate]:
    """One ratio for each of the MEASURES, with an interval from resampling episodes."""
    free = ~np.isnan(chances)
    descending = -np.sort(-chances, axis=2)  # NaN comes last
    last_of_tenth = np.maximum(free.sum(axis=2, keepdims=True) // 10 - 1, 0)
    mornings_cutoff = np.take_along_axis(descending, last_of_tenth, axis=2)
    selections = [free, chances >= mornings_cutoff, chances >= np.quantile(chances[free], 0.9)]
    return [
        ratio(*(values.sum(axis=(1, 2), where=selected, dtype=float) for values in (chances, truths)))
        for selected in selections
    ]


def calibration(picker: str, person_days: int, **arguments: Any) -> list[Estimate]:
    """Under this policy's picks, on the seeds from 0. The arguments are the env's."""
    task = load_task(arguments.pop("scenario"), **arguments)
    n_people = task.community.n_people
    episodes = max(FEWEST_EPISODES, person_days // (n_people * task.days))
    n_envs = int(np.clip(PEOPLE_PER_BATCH // n_people, 1, episodes))
    envs = gym.make_vec("EpiTest-v0", n_envs, scenario=task)
    batches = [chances_and_truths(envs, picker, seed) for seed in range(0, episodes, n_envs)]
    return expected_over_true(*(np.concatenate(each) for each in zip(*batches, strict=True)))


def row(name: str, **arguments: Any) -> tuple[str, bool]:
    """A world's line of the table, and whether all its ratios are within bounds."""
    task = load_task(arguments["scenario"], model=arguments.get("model"))
    has_two_tests = task.model.positive_with_errors != task.model.positive_without_errors
    errors = [False, True] if has_two_tests and task.model.positive_by_age() is None else [None]
    person_days = SMALL_PERSON_DAYS if task.community.n_people < SMALL else PERSON_DAYS
    runs = [
        calibration(picker, person_days, test_errors=test_errors, **arguments)
        for picker, test_errors in product(["rand", "belief"], errors)
    ]
    values = np.array([[estimate.value for estimate in run] for run in runs])
    margin = max((estimate.high - estimate.low) / 2 for run in runs for estimate in run)
    ranges = [f"{column.min():.2f} to {column.max():.2f}" for column in values.T]
    line = f"| {name} | {' | '.join(ranges)} | \u00b1 {margin:.2f} |"
    print(line, file=sys.stderr, flush=True)
    lowest = LOWEST_IF_SHORT if latent_days(task.model) < SHORT_LATENT else LOWEST
    return line, bool(values.min() >= lowest and values.max() <= HIGHEST)


def table(rows: list[tuple[str, bool]]) -> str:
    head = [f"| World | {' | '.join(MEASURES)} | Widest interval |", "|---|--:|--:|--:|--:|"]
    return "\n".join(head + [line for line, _ in rows])


def main(contact_logs: list[str]) -> None:
    named = sorted(path.stem for path in (ROOT / "configs/scenarios").glob("*.yaml"))
    told = [row(f"`{name}`", scenario=name, knowledge="full") for name in named if name != "covasim"]
    told.append(row("`examples/school.csv`", scenario=ROOT / "examples/school.csv"))
    told.append(row("flats", scenario=flats()))
    told += [row(f"`{Path(log).name}`", scenario=log) for log in contact_logs]
    fill("docs/belief.md", "told", table(told))
    fill(
        "docs/belief.md", "diseases", table([row(f"`{name}`", model=name, **CARE_HOME) for name in DISEASES])
    )
    untold = [row(f"`{name}`", scenario=name) for name in ("control", "unknown", "covasim")]
    fill("docs/belief.md", "roster", table(untold))
    if not all(is_within for _, is_within in told):
        raise SystemExit("a ratio is outside its bounds")


if __name__ == "__main__":
    main(sys.argv[1:])
