"""The sampler's two halves, each against an answer that is reached another way."""

from datetime import date, timedelta

import gymnasium as gym
import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr

import epigym
from epigym.advice.fitting import chain, layout, units
from epigym.advice.fitting.cases import cases_in
from epigym.advice.fitting.histories import sweep
from epigym.advice.fitting.kinds import kinds_of
from epigym.advice.fitting.period import Period
from epigym.advice.fitting.rates import KIND_SD, OUTSIDE_SD, Infections, Rates
from epigym.advice.fitting.summary import summarise
from epigym.advice.fitting.types import NEVER, Chain
from epigym.readers.logs.entries import Entry
from epigym.scenarios.loading import load_task

DAY_0 = date(2026, 1, 5)


def foursomes(copies):
    """Each has the groups a = {0, 1, 2} and b = {1, 3}."""
    people = np.arange(4 * copies).reshape(copies, 4)
    groups = [*people[:, :3].tolist(), *people[:, [1, 3]].tolist()]
    ids = [f"{kind}{copy}" for kind in "ab" for copy in range(copies)]
    return epigym.Community.from_groups(groups, 0.06, 1, 0.4, spread=1, group_ids=ids)


@pytest.mark.parametrize(
    ("frictions", "positive", "lateness"),
    [
        ({"closed": {"b*": "3"}}, False, [0.2, 0.3, 0.5]),
        ({"noncompliance": 0.5, "unreported_symptoms": 0.3}, True, [1]),
    ],
)
def test_hidden_infections_are_those_of_simulated_outbreaks_with_the_same_records(
    frictions, positive, lateness
):
    """Person 0 has an onset recorded on day 5, person 1 is tested on day 4, and nothing else is seen in 7 days."""
    days, runs = 7, 50_000
    settings = {"model": "influenza", "days": days, "frictions": frictions, "retest": (30, 1)}
    env = gym.make("EpiTest-v0", scenario=foursomes(runs), budget=runs, **settings).unwrapped
    obs, _ = env.reset(seed=0)
    onset, action = np.full((runs, 4), NEVER), np.zeros((runs, 4), np.float32)
    for day in range(days):
        onset[(obs["symptomatic"].reshape(runs, 4) > 0) & (onset == NEVER)] = day
        action[:, 1] = 1 if day == 4 else 0
        obs = env.step(action.ravel())[0]
        if day == 4:
            same = obs["test_result"][1::4] == (1 if positive else -1)
    onset += np.random.default_rng(0).choice(len(lateness), onset.shape, p=lateness)
    same &= (onset[:, 0] == 5) & (onset[:, 1:] >= days).all(axis=1)
    infected_on = env.simulator.batch.hidden.infected_on.reshape(runs, 4)[same]
    simulated = [((infected_on >= 0) & (infected_on <= day)).mean(axis=0) for day in (1, 2, 3, 6)]

    community = foursomes(1)
    task, period = load_task(community, **settings), Period(DAY_0, DAY_0, DAY_0 + timedelta(days - 1))
    entries = [
        Entry(DAY_0, 3, "negative"),  # says nothing, but makes this a screening log
        Entry(DAY_0 + timedelta(4), 1, "positive" if positive else "negative"),
        Entry(DAY_0 + timedelta(5), 0, "symptoms"),
    ]
    cases, kinds = cases_in(entries, task), kinds_of(community, None)
    contacts, disease = (
        layout.make_contacts(task, kinds, days),
        layout.make_disease(task, cases, len(lateness) - 1),
    )
    disease.lateness[:] = lateness
    records = layout.make_records(task, cases, entries, period)
    epidemic = chain.nobody_infected(contacts, records)
    chain.set_rates(epidemic, -np.log1p(-np.array([0.4, 0.4, 0.06])), np.ones(days))
    draws = []
    for number in range(10_000):
        sweep(Chain(contacts, records, disease, epidemic), 0, number)
        draws.append(epidemic.histories[:, 0].copy())
    sampled = [(np.array(draws) <= day).mean(axis=0) for day in (1, 2, 3, 6)]
    assert same.sum() > 150
    np.testing.assert_allclose(sampled, simulated, atol=0.02 + 1.5 / np.sqrt(same.sum()))


def test_without_evidence_the_rates_follow_their_prior():
    nothing = Infections(np.zeros((0, 3)), np.zeros(0, int), np.zeros(2), np.zeros(4))
    rates, draws = Rates(np.array([0.01, 0.1, 0.001]), 4, np.random.default_rng(0)), []
    rates.maximise(nothing)
    for _ in range(3000):
        rates.resample(nothing)
        draws.append([*rates.levels, rates.season_sd])
    half_normal = np.sqrt(2 / np.pi), np.sqrt(1 - 2 / np.pi)
    np.testing.assert_allclose(np.mean(draws, 0), [*np.log([0.01, 0.1, 0.001]), half_normal[0]], atol=0.17)
    np.testing.assert_allclose(np.std(draws, 0), [KIND_SD, KIND_SD, OUTSIDE_SD, half_normal[1]], rtol=0.12)


def test_the_maximum_is_infections_over_exposure():
    """Each of 3000 infections has one possible source: the kind, or the outside in one of two weeks."""
    pressure = np.repeat([[1.0, 0], [0, 1], [0, 1]], 1000, axis=0)
    seen = Infections(pressure, np.repeat([0, 0, 1], 1000), np.array([9000.0]), np.array([1e6, 2e5]))
    rates = Rates(np.array([0.01, 0.01]), 2, np.random.default_rng(0))
    for _ in range(3):
        rates.maximise(seen)
    assert np.exp(rates.levels[0]) == pytest.approx(-np.log(0.9), rel=0.01)
    assert np.exp(rates.levels[1] + rates.season) == pytest.approx([0.001, 0.005], rel=0.02)


def test_intervals_from_a_slow_chain_still_hold_95_percent_of_its_law():
    """Each chain's logarithm is a standard normal that forgets its past over about 40 draws."""
    rng, held = np.random.default_rng(0), []
    for _ in range(200):
        chain_of_logs = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.standard_normal(700))[200:, None]
        draws = chain.Draws(np.exp(chain_of_logs), None, np.ones((500, 1)), None, None, None)
        found = summarise(draws, ["outside"], np.ones(1), np.zeros((0, 0)), 100)
        held.append(ndtr(np.log(found.high)) - ndtr(np.log(found.low)))
    assert np.mean(held) == pytest.approx(0.945, abs=0.02)


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "influenza"},
        {"model": "influenza", "quarantine_symptomatic": False},
        {"model": "published-code"},
        {"model": "paper", "frictions": {"noncompliance": 0.4, "unreported_symptoms": 0.3}},
    ],
    ids=str,
)
def test_a_pair_rate_is_what_one_infection_does_in_the_simulator(settings):
    """Sources are infected on day 0, each in a group with 20 others who pass nothing on."""
    sources, size, pair_rate = 4000, 21, 0.02
    is_source = np.arange(sources * size) % size == 0
    roster = epigym.Community.from_groups(np.arange(sources * size).reshape(sources, size))
    task, kinds = load_task(roster, **settings), kinds_of(roster, None)
    daily = np.append(pair_rate / units.contact_days(task, kinds), 0)
    community = units.with_hazards(task, kinds, daily)[0]
    community = community.updated(risk_ext=is_source, spread=np.where(is_source, np.nan, 0), gaps=True)
    env = gym.make("EpiTest-v0", scenario=community, days=35, budget=0, **settings)
    env.reset(seed=0)
    for _ in range(35):
        info = env.step(np.zeros(sources * size, np.float32))[-1]
    assert info["metrics"]["infected_internal"] / (sources * (size - 1)) == pytest.approx(pair_rate, rel=0.1)
