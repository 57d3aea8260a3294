"""The vaccine's two modes, `index_cases` and `participation`."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from plain_outbreak import plain_school

import epigym
from epigym.policies.registry import POLICIES, PROTOCOLS, SHIPPED_AGENTS
from helpers import CLOCKWORK, assert_frequency, assert_same, episode, make


@pytest.mark.parametrize("mode", ["leaky", "all-or-nothing"])
@pytest.mark.parametrize(("index_cases", "participation"), [(1, 0), (3, 0.5), (3, 0.9)])
def test_a_plain_pairwise_simulator_gives_the_same_outbreaks(mode, index_cases, participation):
    people, days, runs, risk = 40, 40, 1200, 0.03
    frictions = {"vaccinated": 0.6, "index_cases": index_cases, "participation": participation}
    envs = gym.make_vec(
        "EpiTest-v0",
        runs,
        scenario=epigym.Community.from_groups([range(people)], 0, 1, risk, spread=1),
        model=CLOCKWORK | {"vaccine_efficacy": 0.6, "vaccine_mode": mode},
        budget=people,
        days=days,
        frictions=frictions | {"release_after": 99, "budget_pattern": [1, 0, 0, 0, 0]},
    )
    envs.reset(seed=0)
    metrics = [envs.step(np.ones((runs, people)))[4] for _ in range(days)][-1]["metrics"]
    ours, rng = np.column_stack([metrics["infections"], metrics["tests"]]), np.random.default_rng(0)
    plain = np.array(
        [
            plain_school(rng, people, risk, days, efficacy=0.6, mode=mode, screen_every=5, **frictions)
            for _ in range(runs)
        ]
    )
    margin = 4 * np.sqrt((ours.var(axis=0) + plain.var(axis=0)) / runs)
    assert (abs(ours.mean(axis=0) - plain.mean(axis=0)) <= margin).all()
    assert margin[0] < 0.15 * plain[:, 0].mean()  # so that it would notice a wrong mode or a wrong share


@pytest.mark.parametrize(("mode", "ever_infected"), [("leaky", 1 - 0.9**20), ("all-or-nothing", 0.1)])
def test_under_daily_exposure_a_leaky_vaccine_wears_through_and_the_other_does_not(mode, ever_infected):
    exposed = epigym.Community.from_groups([], np.ones(5000), vaccinated=True)
    env = make(exposed, model={"vaccine_efficacy": 0.9, "vaccine_mode": mode}, days=20)
    assert_frequency(episode(env, "symptom")[-1][2]["metrics"]["infections"], 5000, ever_infected)


def test_the_friction_overrides_the_models_efficacy_even_at_its_default_and_through_a_folder(cli):
    efficacies = [
        make(model=model, frictions=frictions).briefing.frictions.vaccine_efficacy
        for model, frictions in [("paper", {}), ("measles", {}), ("measles", {"vaccine_efficacy": 0.7})]
    ]
    assert efficacies == [0.7, 0.97, 0.7]
    cli("init", "single-school", "--model=measles", "--vaccine-efficacy=0.7", "--out=school")
    assert make("school").briefing.frictions.vaccine_efficacy == 0.7


def test_index_cases_are_unprotected_drawn_evenly_and_the_same_under_every_policy():
    people = epigym.Community.from_groups([], np.zeros(8), vaccinated=np.arange(8) < 3).updated(
        status=[0] * 7 + [6]
    )
    arguments = {
        "scenario": people,
        "frictions": {"index_cases": 2},
        "test": {"false_positive": 0.5, "sensitivity": 1},
    }
    envs, stages = gym.make_vec("EpiTest-v0", 2000, budget=8, **arguments), []
    for score in (0, 1):  # the second quarantines half of them on day 0
        envs.reset(seed=0)
        assert (envs.step(np.full((2000, 8), score))[1] == -2).all()
        assert not envs.step(np.zeros((2000, 8)))[1].any()
        stages.append(envs.state()["days_since_infection"] > 0)
    np.testing.assert_array_equal(*stages)
    assert_frequency(stages[0].sum(axis=0), 2000, [0, 0, 0, 0.5, 0.5, 0.5, 0.5, 0])
    with pytest.raises(epigym.InputError, match="5 is more than the 4 people"):
        make(people, frictions={"index_cases": 5})
    with pytest.raises(epigym.InputError, match="index_cases cannot apply in Covasim"):
        make(world="covasim", frictions={"index_cases": 1})


@pytest.mark.parametrize(("knowledge", "expected"), [("full", 10), ("roster", 0)])
def test_the_filter_counts_on_index_cases_only_if_it_is_told_of_them(knowledge, expected):
    env = make(introductions=0, frictions={"index_cases": 10}, knowledge=knowledge, budget=0)
    policy = epigym.make_policy("belief", env)
    policy.act(env.step(policy.act(env.reset(seed=0)[0]))[0])
    assert policy.filter.ill.sum() == pytest.approx(expected, abs=0.5)


@pytest.mark.filterwarnings("ignore:.*(is meant for|spares the vaccinated)")
@pytest.mark.parametrize("name", sorted({*POLICIES, *PROTOCOLS, *SHIPPED_AGENTS} - {"none", "symptom"}))
def test_no_policy_wastes_a_test_on_someone_who_declines(name):
    env = make(days=20, budget=4, stay_home=True, frictions={"participation": 0.5, "index_cases": 5})
    for obs, action, info in episode(env, name):
        picked = np.flatnonzero(action[:150] > 0)
        assert obs["participates"][picked].all() and picked.tolist() == info["tested"]
        assert name in (*PROTOCOLS, "clairvoyant") or len(picked) == 4


@pytest.mark.parametrize("world", ["epigym", "covasim"])
def test_the_budget_passes_over_those_who_decline_unless_they_have_symptoms(world):
    frictions = {"participation": 0.3, "other_illness": 0.02}
    env = make(world=world, budget=10, quarantine_symptomatic=False, frictions=frictions)
    obs, scores, with_symptoms = env.reset(seed=0)[0], np.linspace(1, 0.1, 150), 0
    assert_frequency(obs["participates"].sum(), 150, 0.3)
    for _ in range(15):
        accepts = (obs["participates"] + obs["symptomatic"] > 0) & (obs["quarantined"] == 0)
        obs, _, _, _, info = env.step(scores)
        assert info["tested"] == np.flatnonzero(accepts)[:10].tolist()
        with_symptoms += (obs["participates"][info["tested"]] == 0).sum()
    assert with_symptoms


def test_someone_who_declines_still_isolates_for_symptoms_and_is_released_by_a_retest():
    env = make(
        epigym.Community.from_groups([], [1]),
        model=CLOCKWORK | {"p_symp": 1},
        frictions={"participation": 0},
        days=14,
    )
    steps = episode(env, "rand")
    assert [day for day, (obs, _, _) in enumerate(steps) if obs["quarantined"][0]] == [6, 7, 8, 9, 10, 11]
    assert steps[-1][2]["metrics"]["tests"] == 0


def test_a_world_model_keeps_who_participates_and_draws_whom_the_vaccine_failed():
    people = epigym.Community.from_groups([], np.full(200, 0.5), vaccinated=True)
    model = {"vaccine_efficacy": 0.8, "vaccine_mode": "all-or-nothing"}
    env = make(people, model=model, frictions={"participation": 0.5, "index_cases": 3})
    obs, planner = env.reset(seed=0)[0], epigym.WorldModel(env.briefing)
    planner.update(obs)
    worlds, shown = planner.sample(50, seed=0)
    assert_same({key: values[7] for key, values in shown.items()}, obs)
    assert_frequency(-sum(worlds.step(np.zeros((50, 200)))[1].sum() for _ in range(20)), 50 * 200, 0.2)
    assert_same(copy.deepcopy(env).step(np.ones(200))[0], env.step(np.ones(200))[0])
