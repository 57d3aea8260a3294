"""`belief` against the protocols on equal terms. It rewrites the table and the plot in docs/protocols.md.

    python benchmarks/control.py

It fails unless, in each of our own worlds, `belief` is no worse than the best protocol with the same tests, its mean
ratio to that protocol is at most 0.9, and a larger stock never makes it clearly worse.
"""

from itertools import combinations
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from matplotlib.axes import Axes
from pages import ROOT, fill

import epigym
from epigym.policies.registry import GENERAL_PROTOCOLS
from epigym.scenarios.loading import load_task
from epigym.studies.reports.style import look
from epigym.studies.statistics import Estimate, mean, ratio
from epigym.support.arrays import Array
from epigym.support.files import write_file
from epigym.support.plots import Chart, drawn

Metrics = dict[str, Array]
EQUAL_TERMS = {"knowledge": "roster", "stay_home": True, "budget": "100%"}
COVASIM = "Covasim"
WORLDS: dict[str, tuple[int, dict[str, Any]]] = {  # each with its number of episodes
    "Care home": (80, {"scenario": "care-home", "days": 180, "test_errors": True}),
    "Care home, covid": (80, {"scenario": "care-home", "days": 180, "model": "covid"}),
    "Seven schools, covid": (60, {"scenario": "multischool-families", "days": 100, "model": "covid"}),
    "Unknown": (120, {"scenario": "unknown"}),
    COVASIM: (20, {"scenario": "covasim"}),
}
SHARES = (0.005, 0.02, 0.05, 0.1, 0.2)  # of the people, whom `belief`'s stock would test each day


class Comparison(NamedTuple):
    protocols: dict[str, Metrics]  # each with the tests that it needs
    belief: dict[int, Metrics]  # by stock, ascending
    stock: int  # what test-to-stay uses
    best: str  # the protocol with the least burden under that stock
    rationed: Metrics  # its episodes under that stock

    def ratio(self) -> Estimate:
        return ratio(self.belief[self.stock]["burden"], self.rationed["burden"])

    def ratio_if_unlimited(self) -> Estimate:
        """Set `belief` against the best protocol that takes what it needs, and on average no more than the stock."""
        affordable = [each for each in self.protocols.values() if round(each["tests"].mean()) <= self.stock]
        return ratio(
            self.belief[self.stock]["burden"], min((each["burden"] for each in affordable), key=np.mean)
        )

    def is_ever_worse_with_more(self) -> bool:
        pairs = combinations(self.belief.values(), 2)
        return any(mean(more["burden"] - fewer["burden"]).low > 0 for fewer, more in pairs)


def play(name: str, task: dict[str, Any], seeds: list[int], constants: Any = None) -> Metrics:
    """Return the metrics of an episode for each seed."""
    envs = gym.make_vec("EpiTest-v0", len(seeds), threads=1, **task)
    policy: Any = epigym.make_policy(name, envs)
    if constants:
        policy.constants = constants
    obs, _ = envs.reset(seed=seeds)  # type: ignore[arg-type]
    policy.reset(seed=seeds)
    for _ in range(policy.briefings[0].days):
        obs, _, _, _, info = envs.step(policy.act(obs))
    metrics: Metrics = info["metrics"]
    return metrics


def compare(episodes: int, world: dict[str, Any]) -> Comparison:
    seeds, task = list(range(episodes)), world | EQUAL_TERMS
    protocols = {name: play(name, task, seeds) for name in GENERAL_PROTOCOLS}
    stock = round(protocols["test-to-stay"]["tests"].mean())
    rationed = {
        name: each
        if each["tests"].max() <= stock
        else play(name, task | {"frictions": {"stock": stock}}, seeds)
        for name, each in protocols.items()
    }
    best = min(rationed, key=lambda name: rationed[name]["burden"].mean())
    loaded = load_task(world["scenario"], days=world.get("days"))
    person_days = loaded.community.n_people * loaded.days
    stocks = sorted({stock, *(round(share * person_days) for share in SHARES)})
    belief = {each: play("belief", task | {"frictions": {"stock": each}}, seeds) for each in stocks}
    return Comparison(protocols, belief, stock, best, rationed[best])


def table(comparisons: dict[str, Comparison]) -> str:
    lines = [
        "| World | Episodes | Stock | Best protocol | Its burden | `belief`'s | Ratio | If protocols never run out |",
        "|---|--:|--:|---|--:|--:|--:|--:|",
    ]
    for name, each in comparisons.items():
        burdens = [mean(played["burden"]).text(0) for played in (each.rationed, each.belief[each.stock])]
        cells = [
            name,
            str(WORLDS[name][0]),
            f"{each.stock:,}",
            f"`{each.best}`",
            *burdens,
            each.ratio().text(2),
            each.ratio_if_unlimited().text(2),
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def chart(title: str, comparison: Comparison) -> Chart:
    def add(axes: Axes, name: str, played: list[Metrics], marker: str) -> None:
        tests, burdens = [each["tests"].mean() for each in played], [mean(each["burden"]) for each in played]
        values, color = [each.value for each in burdens], look(name)["color"]
        axes.plot(tests, values, color=color, marker=marker, linestyle="-" if played[1:] else "", gid=name)
        axes.vlines(tests, [each.low for each in burdens], [each.high for each in burdens], color=color)

    def draw(axes: Axes) -> None:
        add(axes, "belief", list(comparison.belief.values()), ".")
        for (name, played), marker in zip(comparison.protocols.items(), "s^vDo", strict=True):
            add(axes, name, [played], marker)
        axes.set(title=title, xlabel="Tests used", ylabel="Burden", ylim=(0, None))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.locator_params("x", nbins=5)

    return draw


def main() -> None:
    comparisons = {name: compare(*world) for name, world in WORLDS.items()}
    fill("docs/protocols.md", "control", table(comparisons))
    charts = [chart(name, each) for name, each in comparisons.items()]
    image = drawn("Burden against the tests used, with 95% intervals", charts, ("png",), columns=2)
    write_file(ROOT / "docs/images/belief-and-protocols.png", image["png"])

    ours = [each for name, each in comparisons.items() if name != COVASIM]
    mean_ratio = np.mean([each.ratio().value for each in ours])
    print(f"The mean ratio in our own worlds is {mean_ratio:.2f}.")
    if mean_ratio > 0.9 or any(each.ratio().low > 1 for each in ours):
        raise SystemExit("belief does not lead the protocols as the docs say")
    if any(each.is_ever_worse_with_more() for each in ours):
        raise SystemExit("a larger stock makes belief clearly worse")


if __name__ == "__main__":
    main()
