"""Who carries the outside risk can be learned from training seeds in version 1's `roster` tasks, but not in 2's."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import epigym
from epigym.baselines.belief import Belief

EARLY_DAYS, TRAINING_EPISODES = 25, 100


def trained_memoriser(arguments):
    """Count who shows symptoms early, and tell the filter that those who often do bring infection in."""
    envs = gym.make_vec("EpiTest-v0", TRAINING_EPISODES, threads=1, **arguments)
    early = envs.reset(seed=2**31)[0]["symptomatic"] > 0
    for _ in range(EARLY_DAYS):
        early |= envs.step(np.zeros(early.shape, np.float32))[0]["symptomatic"] > 0
    weights = early.mean(axis=0) ** 4

    class Memoriser(Belief):
        def __init__(self, briefing):
            risks = briefing.community.risk_ext.sum() * weights / weights.sum()
            super().__init__(replace(briefing, community=briefing.community.updated(risk_ext=risks)))

    return Memoriser


@pytest.mark.parametrize(("task", "episodes"), [("roster-families", 8), ("roster-single-school", 30)])
@pytest.mark.parametrize("version", [1, 2])
def test_a_memoriser_gains_over_belief_only_in_version_1(version, task, episodes):
    memoriser = trained_memoriser(epigym.benchmark_tasks(version=version)[task])
    result = epigym.benchmark(memoriser, against="belief", tasks=task, version=version, episodes=episodes)
    (gain,) = result.differences.itertuples()
    assert (gain.low > 0) == (version == 1)
