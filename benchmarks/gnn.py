"""`gnn` against its rivals, and how well it knows who is ill. Rewrites those parts of docs/gnn.md.

    python benchmarks/gnn.py [PART ...] [--contacts DIR]

The parts are told, roster, covasim and calibration; and contacts, which needs the three SocioPatterns logs.
Episodes are kept in runs/gnn-results, and are played again when the policy's weights change.
"""

import argparse
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from leaderboard import CONTACTS
from pages import fill

from epigym.data.model import State
from epigym.data.task import Task
from epigym.policies.registry import agent_folder, find_policy
from epigym.scenarios.loading import load_task
from epigym.studies.episode import play, set_up
from epigym.studies.statistics import Estimate, bootstrap, mean, ratio
from epigym.support.arrays import Array
from epigym.support.files import write_file
from epigym.support.text_table import TextTable

PAGE, SEEDS = "docs/gnn.md", range(200)
PARTS = ("told", "roster", "covasim", "calibration", "contacts")
Arguments = dict[str, Any]  # of `load_task`, after the scenario


def the_four(knowledge: str) -> dict[str, tuple[Any, Arguments]]:
    return {
        f"{label}{', test errors' if errors else ''}": (
            scenario,
            {"budget": budget, "test_errors": errors, "knowledge": knowledge},
        )
        for label, scenario, budget in (
            ("schools", "multischool-families", 10),
            ("care home", "care-home", 8),
        )
        for errors in (False, True)
    }


def outcomes(policy: str, name: str, task: Task, folder: Path) -> dict[str, Array]:
    """Each metric, by seed."""
    weights = agent_folder(policy)
    digest = hashlib.sha256((weights / "weights.safetensors").read_bytes() if weights else b"").hexdigest()
    path = folder / f"{name}, {task.knowledge}, {policy}, {digest[:8]}.json"
    if not path.exists():
        env, player = set_up(task, find_policy(policy))
        write_file(path, json.dumps([play(env, player, seed) for seed in SEEDS]))
    episodes = json.loads(path.read_text())
    return {metric: np.array([each[metric] for each in episodes]) for metric in episodes[0]}


def mean_ratio(pairs: Sequence[tuple[Array, Array]]) -> Estimate:
    """The mean of several tasks' ratios. The tasks share their seeds, so a resample takes them together."""
    by_seed = np.column_stack([side for pair in pairs for side in pair])
    return bootstrap(by_seed, lambda means: float(np.mean(means[::2] / means[1::2])))


def comparison(tasks: dict[str, tuple[Any, Arguments]], rivals: list[str], folder: Path) -> str:
    """Internal infections, `gnn`'s over each rival's, and its days of needless quarantine over `belief`'s."""
    rows, pairs = [], []
    for name, (scenario, arguments) in tasks.items():
        task = load_task(scenario, **arguments)
        played = {policy: outcomes(policy, name, task, folder) for policy in ("gnn", *rivals)}
        compared = [(rival, "infected_internal") for rival in rivals] + [("belief", "healthy_quarantined")]
        pairs.append([(played["gnn"][metric], played[rival][metric]) for rival, metric in compared])
        means = [mean(each["infected_internal"]).text() for each in played.values()]
        rows.append([name, *means, *(ratio(*pair).text(2) for pair in pairs[-1])])
    if len(tasks) > 1:
        overall = [mean_ratio(column) for column in zip(*pairs, strict=True)]
        rows.append(["mean", *[""] * (len(rivals) + 1), *(f"**{each.text(2)}**" for each in overall)])
    headers = [f"`{policy}`" for policy in ("gnn", *rivals)] + [f"over `{rival}`" for rival in rivals]
    return TextTable("", ["", *headers, "quarantine"], rows).markdown()


def calibration() -> str:
    """Expected over true illness among free people on `unknown`, under each policy's own picks."""
    rows = []
    for name in ("gnn", "belief"):
        env, policy = set_up(load_task("unknown"), find_policy(name))
        sums = np.zeros((len(SEEDS), 2, 2))  # everyone and the top tenth; expected and true
        for row, seed in enumerate(SEEDS):
            obs, _ = env.reset(seed=seed)
            policy.reset(seed=0)
            for _ in range(env.task.days):
                action, free = policy.act(obs), obs["quarantined"] == 0
                chances = policy.filter.ill[free]  # type: ignore[attr-defined]
                ill = ~np.isin(env.simulator.stages()[free], (State.SUSCEPTIBLE, State.RECOVERED))
                top = np.argsort(-chances)[: len(chances) // 10]
                sums[row] += [[chances.sum(), ill.sum()], [chances[top].sum(), ill[top].sum()]]
                obs = env.step(action)[0]
        rows.append([f"`{name}`", *(ratio(*sums[:, whom].T).text(2) for whom in range(2))])
    return TextTable(
        "", ["Expected over true illness", "Everyone free", "The likeliest tenth"], rows
    ).markdown()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=PARTS[:4], metavar="PART")
    parser.add_argument("--contacts", type=Path, metavar="DIR")
    parser.add_argument("--out", type=Path, default=Path("runs/gnn-results"))
    arguments = parser.parse_args()
    parts, folder = arguments.parts, arguments.out
    if not set(parts) <= set(PARTS):
        parser.error(f"choose from {', '.join(PARTS)}")
    if ("contacts" in parts) != bool(arguments.contacts):
        parser.error("the part contacts goes with --contacts")
    if "told" in parts:
        fill(PAGE, "told", comparison(the_four("full"), ["belief", "ppo"], folder))
    if "roster" in parts:
        fill(PAGE, "roster", comparison(the_four("roster"), ["belief", "trace"], folder))
    if "covasim" in parts:
        fill(PAGE, "covasim", comparison({"Covasim": ("covasim", {})}, ["belief", "trace"], folder))
    if "contacts" in parts:
        tasks = {
            name: (arguments.contacts / file, {"test_errors": True}) for name, (file, _) in CONTACTS.items()
        }
        fill(PAGE, "contacts", comparison(tasks, ["belief", "trace"], folder))
    if "calibration" in parts:
        fill(PAGE, "calibration", calibration())


if __name__ == "__main__":
    main()
