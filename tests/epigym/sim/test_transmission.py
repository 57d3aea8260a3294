import itertools

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import epigym
from epigym.data.course import course_of
from epigym.data.model import State
from helpers import assert_frequency, episode, make


def by_the_equations(groups, community, contagious):
    """Eqs. 5 and 8 to 11, pair by pair. Returns P(infected) and P(y infects x)."""
    size = community.n_people
    infects = np.zeros((size, size))
    for source, target in itertools.product(contagious, range(size)):
        escapes = 1.0
        for members, risk in zip(groups, community.group_risk, strict=True):
            if source in members and target in members:
                escapes *= 1 - community.spread[source] * community.risk_int[target] * risk
        infects[source, target] = 1 - escapes
    return 1 - (1 - infects).prod(axis=0) * (1 - community.risk_ext), infects


def one_day(community, trials=20_000):
    envs = gym.make_vec("EpiTest-v0", trials, scenario=community, days=2, budget=0)
    envs.reset(seed=0)
    envs.step(np.zeros(envs.action_space.shape, np.float32))
    hidden = envs.simulator.batch.hidden
    return hidden.state == State.INFECTED, hidden.today


@pytest.mark.parametrize("case", range(4))
def test_infections_match_the_equations_on_overlapping_groups(case):
    rng = np.random.default_rng(case)
    groups = [rng.choice(12, rng.integers(2, 11), replace=False).tolist() for _ in range(5)]

    def some(size):
        return rng.choice([0, 0.03, 0.3, 0.7, 1, 1], size)

    community = epigym.Community.from_groups(groups, some(12) * 0.2, some(12), some(5), some(12))
    community = community.updated(status=[State.PRESYMPTOMATIC] * 3 + [State.DETECTABLE] + [0] * 8)
    infected, today = one_day(community)
    expected, _ = by_the_equations(groups, community, contagious=range(3))
    assert_frequency(infected[:, 4:].sum(axis=0), len(infected), expected[4:])
    # A person hit from both sides counts as external, so the external count is Eq. 5's alone.
    assert today[:, 0].mean() == pytest.approx(community.risk_ext[4:].sum(), abs=0.03)


def test_one_persons_infections_of_two_others_are_independent():
    community = epigym.Community.from_groups([range(4)], 0, [0, 0.9, 0.3, 0.6], 0.5, 1)
    infected, _ = one_day(community.updated(status=[State.ASYMPTOMATIC, 0, 0, 0]))
    assert_frequency((infected[:, 1] & infected[:, 2]).sum(), len(infected), 0.45 * 0.15)
    assert_frequency(infected[:, 1:].all(axis=1).sum(), len(infected), 0.45 * 0.15 * 0.3)


@pytest.mark.parametrize(
    ("model", "whole", "rate"), [("paper", np.rint, 0.5), ("published-code", np.ceil, 1)]
)
def test_durations_have_the_stated_distributions(model, whole, rate):
    size, rng = 30_000, np.random.default_rng(0)
    env = make(epigym.Community.from_groups([], risk_ext=np.ones(size)), model=model, days=60, budget=0)
    env.reset(seed=0)
    spent, occupancy = np.zeros((7, size), int), []
    for _ in range(60):
        env.step(np.zeros(size))
        spent[env.simulator.hidden().state, np.arange(size)] += 1
        occupancy.append(np.bincount(env.simulator.hidden().state, minlength=7))

    def days(draws):
        return np.maximum(whole(draws), 1)

    t4, t3 = days(2 + rng.exponential(1 / rate, size)), days(rng.normal(8, 1, size))
    symptoms = spent[State.SYMPTOMATIC] > 0
    for ours, expected in [
        (spent[State.INFECTED], days(rng.normal(1, 0.2, size))),
        (spent[State.DETECTABLE], days(rng.normal(2, 0.3, size))),
        (spent[State.PRESYMPTOMATIC], t4),
        (spent[State.SYMPTOMATIC, symptoms], days(rng.normal(8, 1, size))),
        (spent[State.ASYMPTOMATIC, ~symptoms], t3 if model == "paper" else np.maximum(t3 - t4, 0)),
    ]:
        assert stats.ks_2samp(ours, expected, method="asymp").statistic < 0.02
    assert_frequency(symptoms.sum(), size, 0.4)
    course = course_of(env.task.model)
    law = 0.4 * course.with_symptoms + 0.6 * course.without_symptoms
    np.testing.assert_allclose(np.array(occupancy).T / size, law[:, 1:61], atol=0.012)


def test_spread_is_drawn_afresh_with_five_percent_of_superspreaders():
    env = make(epigym.Community.from_groups([], n_people=20_000))
    env.reset(seed=0)
    spread = env.simulator.hidden().spread.copy()
    assert_frequency((spread == 0.5).sum(), len(spread), 0.05)
    assert stats.kstest(spread[spread != 0.5], stats.uniform(0, 0.25).cdf).pvalue > 0.001
    env.reset(seed=1)
    assert abs(np.corrcoef(spread, env.simulator.hidden().spread)[0, 1]) < 0.03


@pytest.mark.parametrize(("model", "presymptomatic"), [("paper", 0.772), ("published-code", 0.893)])
def test_tests_err_at_the_stated_rates(model, presymptomatic):
    each = 10_000
    community = epigym.Community.from_groups([], np.zeros(7 * each)).updated(status=np.repeat(range(7), each))
    env = make(community, model=model, test_errors=True, budget=7 * each, quarantine_symptomatic=False)
    env.reset(seed=0)
    positives = (env.step(np.ones(7 * each))[0]["test_result"] > 0).reshape(7, each).sum(axis=1)
    assert_frequency(positives, each, [0.032, 0.772, 0.772, presymptomatic, 0.893, 0.893, 0.1216])


def courses(name, community):
    """Each person's day of infection and the states that followed."""
    env = make(community, budget=6, days=90)
    policy, (obs, _) = epigym.make_policy(name, env), env.reset(seed=5)
    states = []
    for _ in range(90):
        obs = env.step(policy.act(obs))[0]
        states.append(env.simulator.hidden().state.copy())
    return {
        p: ((row > 0).argmax(), row[(row > 0) & (row < 6)].tolist())
        for p, row in enumerate(np.transpose(states))
        if row[-1] == 6
    }


@pytest.mark.parametrize("name", ["rand", "rfg", "optimization", "belief"])
def test_one_seed_is_one_world_for_every_policy(name):
    school = epigym.load_community("single-school")
    outside_only = school.updated(risk_int=0)
    assert courses(name, outside_only) == courses("symptom", outside_only)
    ours, reference = courses(name, school), courses("symptom", school)
    common = ours.keys() & reference.keys()
    assert len(common) > 15
    assert all(ours[person][1] == reference[person][1] for person in common)


def test_no_global_generator_is_used():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    episode(make(days=10, test_errors=True), "optimization")
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_without_latent_days_someone_infected_from_outside_is_contagious_from_the_next_morning():
    pair = epigym.Community.from_groups([[0, 1]], risk_ext=[1, 0], risk_int=1, group_risk=1, spread=1)
    no_time = {"mean": 0, "sd": 0}
    model = {"t1": no_time, "t2": no_time, "skips_latent": True, "rounding": "nearest"}
    env = make(pair, model=model, reward=lambda day: day.infected_internal)
    env.reset(seed=0)
    assert [env.step(np.zeros(2))[1] for _ in range(2)] == [0, 1]
