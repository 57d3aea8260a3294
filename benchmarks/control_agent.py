"""`ppo-control` beside `belief` and `group-closure` on EpiTestControl-v0. Rewrites that part of docs/training.md.

python benchmarks/control_agent.py
"""

import numpy as np
from matplotlib.axes import Axes
from pages import ROOT, fill

from epigym.data.model import State
from epigym.policies.registry import find_policy
from epigym.scenarios.loading import load_task
from epigym.studies.episode import play, rollout, set_up
from epigym.studies.reports.style import CONTROL_METRICS, look
from epigym.studies.statistics import mean, ratio
from epigym.support.arrays import Array
from epigym.support.files import write_file
from epigym.support.plots import Chart, drawn
from epigym.support.text_table import TextTable

POLICIES, SEEDS = ("ppo-control", "belief", "group-closure"), range(200)
METRICS = ("burden", "infected_internal", "days_absent", "tests")
CURVES = ("Infections so far", "Days at home so far", "Share of the stock that is left")


def one_episode(policy: str) -> Array:
    """Return each of `CURVES` by day, on the first seed."""
    env, player = set_up(load_task("control"), find_policy(policy))
    days = [
        ((env.state()["stage"] != State.SUSCEPTIBLE).sum(), obs["at_home"].sum(), obs["stock"][0])
        for obs in rollout(env, player, SEEDS[0])
    ]
    infected, at_home, stock = np.array(days).T
    return np.array([infected, at_home.cumsum(), stock])


def chart(title: str, curves: dict[str, Array]) -> Chart:
    def draw(axes: Axes) -> None:
        for policy, curve in curves.items():
            axes.plot(curve, color=look(policy)["color"], gid=policy)
        axes.set(title=title, xlabel="Day", yscale="symlog" if "home" in title else "linear", ylim=(0, None))
        axes.yaxis.set_major_formatter("{x:,g}")

    return draw


def main() -> None:
    episodes = {policy: one_episode(policy) for policy in POLICIES}
    charts = [
        chart(title, {policy: episodes[policy][row] for policy in POLICIES})
        for row, title in enumerate(CURVES)
    ]
    image = drawn(f"EpiTestControl-v0, seed {SEEDS[0]}", charts, ("png",), columns=len(charts))
    write_file(ROOT / "docs/images/control-episode.png", image["png"])

    played = {}
    for policy in POLICIES:
        env, player = set_up(load_task("control"), find_policy(policy))
        metrics = [play(env, player, seed) for seed in SEEDS]
        played[policy] = {name: [each[name] for each in metrics] for name in METRICS}
    rows = [
        [
            f"`{policy}`",
            *(mean(own[name]).text(0) for name in METRICS),
            ratio(own["burden"], played["belief"]["burden"]).text(2),
        ]
        for policy, own in played.items()
    ]
    headers = ["Policy", *(CONTROL_METRICS[name] for name in METRICS), "Burden over `belief`'s"]
    fill("docs/training.md", "control", TextTable("", headers, rows).markdown())


if __name__ == "__main__":
    main()
