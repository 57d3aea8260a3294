"""The tallies that `gnn` reads, and the labels that it learns from."""

import gymnasium as gym
import numpy as np
import pytest

import epigym
from epigym.agents.common.filtering import BatchFilter
from epigym.agents.common.graph import roles_in
from epigym.agents.common.labels import true_labels
from epigym.agents.gnn.case_counts import CaseCounts
from epigym.agents.gnn.exposure import true_exposure, true_graph
from helpers import CLOCKWORK, SUITE


def test_the_labels_by_hand():
    community = epigym.Community.from_groups([[0, 1, 2]], [1, 0, 0], 1, 1e-6, 0.25)
    envs = gym.make_vec("EpiTest-v0", 1, scenario=community, model=CLOCKWORK, test_errors=True)
    envs.reset(seed=0)
    by_day = []
    for _ in range(5):
        envs.step(np.zeros((1, 3)))
        by_day.append(np.array(true_labels(envs))[:, 0])
    a_day = 0.772 * 0.25 * 2e-6  # P(positive) x spread x reach
    assert by_day[1][:, 0] == pytest.approx(
        [0, 6 * a_day, 0, 1, 0.772], rel=1e-4
    )  # day 2: not yet contagious
    assert by_day[4][:, 0] == pytest.approx([a_day, 5 * a_day, a_day, 1, 0.772], rel=1e-4)
    assert not np.any([labels[:, 1:] for labels in by_day])


def test_the_true_risks_by_hand():
    """A chain 0 - 1 - 2, on a day when 0 is contagious."""
    community = epigym.Community.from_groups([[0, 1], [1, 2]], [1, 0, 1e-7], 1, [1e-3, 2e-3], 0.25)
    envs = gym.make_vec("EpiTest-v0", 1, scenario=community, model=CLOCKWORK)
    envs.reset(seed=0)
    for _ in range(4):
        obs = envs.step(np.zeros((1, 3)))[0]
    risks, spread = true_exposure(envs, obs, true_graph(envs)), 0.25
    assert risks.hazard[0] == pytest.approx([0, 0.25e-3, 1e-7], rel=1e-3, abs=1e-10)
    assert risks.reach[0] / spread == pytest.approx(
        [1e-3, 2e-3, 2e-3], rel=1e-3
    )  # 0 cannot be infected again
    assert risks.onward[0] / spread**2 == pytest.approx([2e-6, 4e-6, 4e-6], rel=1e-3)


@pytest.mark.parametrize("name", SUITE)
def test_the_true_hazards_add_up_to_the_infections(name):
    """Over whole weeks without a holiday, since a label is for the average day."""
    envs = gym.make_vec(name, 100, days=28)
    obs, _ = envs.reset(seed=0)
    graph, expected = true_graph(envs), 0
    for _ in range(28):
        expected += -np.expm1(-true_exposure(envs, obs, graph).hazard).sum()
        obs = envs.step(np.zeros(envs.action_space.shape))[0]
    assert expected == pytest.approx(envs.simulator.batch.hidden.infections.sum(), rel=0.15)


def test_a_role_counts_a_persons_large_groups():
    community = epigym.Community.from_groups([range(6), range(3, 9), [0, 9]], n_people=10)
    assert roles_in(community).tolist() == [1, 1, 1, 2, 2, 2, 1, 1, 1, 0]


def test_the_tallies_find_the_role_that_brings_cases_in_and_forget_it_on_a_restart():
    """The first 30 people are in two large groups, and only they are infected. The roster does not say so."""
    groups, risk_ext = [range(30), range(90)], [0.03] * 30 + [0] * 60
    community = epigym.Community.from_groups(groups, risk_ext, 1, 1e-6)
    envs = gym.make_vec("EpiTest-v0", 2, scenario=community, budget=10, knowledge="roster")
    (obs, _), rng = envs.reset(seed=0), np.random.default_rng(0)
    belief, tallies = BatchFilter(envs.briefings), CaseCounts([each.community for each in envs.briefings])
    for _ in range(50):
        counts = tallies.update(obs, belief.estimates)
        belief.update(obs)
        obs = envs.step(rng.random((2, 90)))[0]
    found_over_expected = counts.people[0]
    assert (found_over_expected[:, :30] > 0.3).all()
    assert (found_over_expected[:, 30:] < -0.3).all()

    tallies.restart(0, envs.briefings[0].community)
    restarted, continued = np.abs(tallies.update(obs, belief.estimates).people[0]).max(axis=1)
    assert restarted < 0.5 * continued
