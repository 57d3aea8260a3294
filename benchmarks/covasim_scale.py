"""Repeat the choice of the contacts' scale in Covasim: the one at which `rand` leaves nearest to 30% infected.

python benchmarks/covasim_scale.py
"""

import numpy as np

from epigym.policies.registry import find_policy
from epigym.scenarios.loading import load_task
from epigym.sim.backends.covasim import contacts as covasim_contacts
from epigym.studies.episode import play, set_up
from epigym.studies.statistics import mean

SEEDS = range(2**31, 2**31 + 12)

if __name__ == "__main__":
    for candidate in (9, 11, 13):
        covasim_contacts.CONTACT_SCALE = candidate
        env, policy = set_up(load_task("covasim"), find_policy("rand"))
        shares = []
        for seed in SEEDS:
            play(env, policy, seed)
            shares.append(np.mean(env.simulator.times_infected() > 0))
        print(f"scale {candidate}: {mean(100 * np.array(shares)).text(0)}%", flush=True)
