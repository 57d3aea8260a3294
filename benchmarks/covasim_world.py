"""The policies in Covasim, for docs/covasim.md; with `scale`, the choice of the contacts' scale.

python benchmarks/covasim_world.py [scale]
"""

import sys

import numpy as np
from pages import fill

from epigym.env import covasim_contacts
from epigym.env.registry import find_policy
from epigym.readers.sources import load_task
from epigym.reports.text_table import TextTable
from epigym.studies.episode import play, set_up
from epigym.studies.statistics import mean

POLICIES = ("symptom", "rand", "rota", "trace", "belief", "clairvoyant")


def scale(seeds: range = range(2**31, 2**31 + 12)) -> None:
    """The share of people ever infected under `rand`. The scale nearest to 30% is taken."""
    for candidate in (9, 11, 13):
        covasim_contacts.CONTACT_SCALE = candidate
        env, policy = set_up(load_task("covasim"), find_policy("rand"))
        shares = []
        for seed in seeds:
            play(env, policy, seed)
            shares.append(np.mean(env.simulator.hidden().infections > 0))
        print(f"scale {candidate}: {mean(100 * np.array(shares)).text(0)}%", flush=True)


def compare(seeds: range = range(40)) -> None:
    internal = {}
    for name in POLICIES:
        env, policy = set_up(load_task("covasim"), find_policy(name))
        internal[name] = np.array([play(env, policy, seed)["infected_internal"] for seed in seeds])
    rows = [
        [
            f"`{name}`",
            mean(counts).text(0),
            "" if name == "trace" else mean(counts - internal["trace"]).text(0),
        ]
        for name, counts in internal.items()
    ]
    table = TextTable("", ["Policy", "Internal infections", "More than `trace`, paired"], rows)
    fill("docs/covasim.md", "policies", table.markdown())


if __name__ == "__main__":
    if sys.argv[1:] == ["scale"]:
        scale()
    elif sys.argv[1:]:
        raise SystemExit(__doc__)
    else:
        compare()
