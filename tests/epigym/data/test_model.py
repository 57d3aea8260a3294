"""A model's timing, as the simulator plays it, against the figures that its sources state."""

import numpy as np
import pytest

import epigym
from helpers import make

PEOPLE = 6000


def illnesses(model, days=45):
    """Infect everybody on day 0. Return the mean first contagious day, each onset's day, and the contagious days."""
    counts, onsets = [], np.zeros(PEOPLE)

    def count(day):
        counts.append((day.ill, day.contagious))
        return 0.0

    env = make(epigym.Community.from_groups([], np.ones(PEOPLE)), model=model, days=days, reward=count)
    env.reset(seed=0)
    for day in range(1, days + 1):
        obs = env.step(np.zeros(PEOPLE, np.float32))[0]
        onsets[(onsets == 0) & (obs["symptomatic"] > 0)] = day
    ill, contagious = np.sum(counts, axis=0) / PEOPLE
    return 1 + ill - contagious, onsets[onsets > 0], contagious


@pytest.mark.parametrize(
    ("model", "latent", "incubation", "contagious", "p_symp"),
    [
        ("paper", 4, 8, 12, 0.4),  # the paper's T1 begins on the morning after infection
        ("covid-pcr", 4, 8, 12, 0.4),
        ("covid-antigen", 4, 8, 12, 0.4),
        ("published-code", 5, 8.6, 9.9, 0.4),
        ("covasim", 4.5, 5.6, 0.67 * 9.1 + 0.33 * 8, 0.67),
        ("influenza", 1, 1.58, 4.8, 0.67),
    ],
    ids=str,
)
def test_simulated_days_are_the_stated_ones(model, latent, incubation, contagious, p_symp):
    first_contagious, onsets, contagious_days = illnesses(model)
    simulated = first_contagious, onsets.mean(), contagious_days
    assert simulated == pytest.approx((latent, incubation, contagious), abs=0.1)
    assert len(onsets) / PEOPLE == pytest.approx(p_symp, abs=0.02)
