from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epigym
from epigym.data.course import course_of
from epigym.data.r0 import reproduction_number
from epigym.scenarios.loading import load_task
from helpers import assert_same, make, scripted


@pytest.fixture(scope="module")
def task():
    return load_task("unknown")


@given(seed=st.integers(0, 2**64 - 1), people=st.sampled_from([10, 11, 37, 300]))
def test_every_draw_is_a_valid_community_that_fits_its_room(task, seed, people):
    generator = task.scenario.redraw.model_copy(update={"people": people})
    community, model, *_ = generator.draw(seed, task.model)
    groups = [community.members_of(group) for group in range(community.n_groups)]
    checked = epigym.Community.from_groups(
        groups, community.risk_ext, community.risk_int, community.group_risk
    )
    assert checked.updated(meets=community.meets).digest() == community.digest()
    assert community.group_sizes.min() >= 2
    assert community.n_groups <= generator.most_groups
    assert len(community.members) <= generator.most_memberships
    assert type(model).parse(model.model_dump()) == model


def test_the_draws_span_their_ranges(task):
    episodes = [task.episode(seed) for seed in range(80)]
    r0 = [reproduction_number(each.community, each.model) for each in episodes]
    days = [course_of(each.model).contagious_days(each.model.p_symp) for each in episodes]
    assert 1.4 < min(r0) < 2 < 5 < max(r0) < 12
    assert min(days) < 5 < 13 < max(days)
    assert len({each.frictions.noncompliance for each in episodes}) == 80
    memberships = [len(each.community.members) / 300 for each in episodes]
    assert min(memberships) == 1
    assert max(memberships) > 5


def test_no_observation_and_no_briefing_carries_the_drawn_truth(task):
    """Other ranges for everything but the groups: the same seed then gives the same roster, and another truth."""
    generator = task.scenario.redraw
    changes = {"r0": (9, 9), "person_ratio": (50, 50), "burst_chance": 1, "noncompliance": (0.9, 0.9)}
    other = generator.merged(changes | {"disease": {"latent_days": (9, 9), "p_symp": (1, 1)}})
    first, second = make(task), make(replace(task, scenario=replace(task.scenario, redraw=other)))
    for seed in range(10):
        assert_same(first.reset(seed=seed)[0], second.reset(seed=seed)[0])
        assert first.briefing.community.digest() == second.briefing.community.digest()
        assert first.briefing.model == second.briefing.model == epigym.load_model("covid-pcr")
        assert first.briefing.frictions == second.briefing.frictions
        assert (
            first.simulator.episodes[0].community.digest() != second.simulator.episodes[0].community.digest()
        )


def test_the_simulator_plays_the_drawn_disease():
    env = make("unknown", days=50, introductions=20, quarantine_symptomatic=False)
    for seed in range(5):
        observations = scripted(env, seed=seed)[0]
        truth = env.simulator.episodes[0]
        reported = truth.model.p_symp * (1 - truth.frictions.unreported_symptoms)
        ever = np.any([obs["symptomatic"] for obs in observations], axis=0)
        early = (env.simulator.hidden().infected_on >= 0) & (env.simulator.hidden().infected_on < 30)
        assert ever[early].mean() == pytest.approx(reported, abs=1.5 / np.sqrt(early.sum()))


def test_an_argument_replaces_its_draw():
    episode = load_task("unknown", model="influenza", frictions={"noncompliance": 0}, r0=2).episode(5)
    assert episode.model == episode.briefing().model == epigym.load_model("influenza")
    assert episode.frictions.noncompliance == 0 < episode.frictions.unreported_symptoms
    assert reproduction_number(episode.community, episode.model) == pytest.approx(2, rel=1e-3)


def test_with_full_knowledge_the_drawn_truth_is_told():
    env = make("unknown", knowledge="full")
    env.reset(seed=3)
    truth = env.simulator.episodes[0]
    assert (env.briefing.model, env.briefing.frictions) == (truth.model, truth.frictions)
