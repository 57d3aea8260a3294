import copy

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epigym
from helpers import SUITE, assert_same, clockwork, make

FRICTIONS = st.fixed_dictionaries(
    {},
    optional={
        "result_delay": st.sampled_from([1, 3]),
        "pool_size": st.just(3),
        "release_after": st.sampled_from([1, 4]),
        "other_illness": st.just(0.08),
        "noncompliance": st.just(0.3),
        "unreported_symptoms": st.just(0.3),
        "immunity_days": st.just(2),
        "vaccinated": st.just(0.4),
        "budget_pattern": st.just([0, 2, 1]),
        "outside_pattern": st.just([3, 0]),
        "wave": st.just([5, 2, 3]),
        "meets": st.just({"*": "Mon-Fri"}),
        "closed": st.just({"0": [(1, 4)]}),
        "first_weekday": st.just(3),
        "stock": st.just(30),
    },
)


def check_every_morning(env, days, every=1):
    model, obs = epigym.WorldModel(env.briefing), env.reset(seed=4)[0]
    env.action_space.seed(0)
    for day in range(days):
        model.update(obs)
        if day % every == 0:
            envs, sampled = model.sample(2, seed=day)
            assert_same({key: values[1] for key, values in sampled.items()}, obs)
            for _ in range(min(4, env.task.days - day)):
                assert envs.step(envs.action_space.sample())[0] in envs.observation_space
        obs = env.step(env.action_space.sample() - 0.3)[0]


@settings(max_examples=30)
@given(
    FRICTIONS,
    st.sampled_from(["paper", "published-code", "influenza", "covid-pcr"]),
    st.fixed_dictionaries(
        {
            name: st.booleans()
            for name in ("stay_home", "test_errors", "quarantine_symptomatic", "redraw_risks")
        }
    ),
    st.sampled_from(["full", "roster"]),
    st.sampled_from([(4, 2), (1, 1)]),
)
def test_worlds_show_exactly_the_observation_under_every_friction(
    frictions, model, switches, knowledge, retest
):
    arguments = {"frictions": frictions, "model": model, "knowledge": knowledge, "retest": retest, **switches}
    check_every_morning(make("town:40", days=18, budget=5, introductions=14, **arguments), 18)


@pytest.mark.parametrize("name", SUITE)
def test_worlds_show_exactly_the_observation_of_every_id(name):
    check_every_morning(gym.make(name, introductions=15).unwrapped, 13, every=6)


@pytest.mark.parametrize(
    "arguments",
    [{}, {"model": "covid-pcr", "frictions": {"result_delay": 2, "noncompliance": 0.2}}],
    ids=["paper", "late results"],
)
def test_the_next_two_weeks_have_about_the_real_number_of_infections(arguments):
    real = imagined = 0
    env = make(budget=3, reward="internal", **arguments)
    model = epigym.WorldModel(env.briefing)
    for seed in range(40):
        obs, _ = env.reset(seed=seed)
        for _ in range(10 + seed % 15):
            model.update(obs)
            obs = env.step(obs["since_negative"] * obs["risk_int"])[0]
        model.update(obs)
        envs, _ = model.sample(6, seed, reward="internal")
        for _ in range(14):
            real += env.step(np.zeros(150))[1]
            imagined += envs.step(np.zeros((6, 150)))[1].mean()
    assert real < -300
    assert imagined / real == pytest.approx(1, abs=0.25)


def test_hidden_state_cannot_reach_the_samples():
    """The two envs differ in who is ill, and since nobody is tested or shows symptoms, in no observation."""
    states, samples = [], []
    for seed in (0, 1):
        env = make(model={"p_symp": 0})
        model, obs = epigym.WorldModel(env.briefing), env.reset(seed=seed)[0]
        for _ in range(12):
            model.update(obs)
            obs = env.step(np.zeros(150))[0]
        states.append(env.state()["stage"])
        samples.append(model.sample(4, seed=0)[0])
    assert (states[0] != states[1]).any()
    for _ in range(10):
        assert_same(samples[0].state(), samples[1].state())
        for envs in samples:
            envs.step(np.ones((4, 150)))
    assert (model.sample(4, seed=1)[0].state()["stage"] != model.sample(4, seed=0)[0].state()["stage"]).any()


def test_a_certain_illness_and_its_late_result_go_on_as_in_the_real_world():
    env = clockwork([1, 0], [[0, 1]], frictions={"result_delay": 3})
    model, obs = epigym.WorldModel(env.briefing), env.reset(seed=0)[0]
    for day in range(3):
        model.update(obs)
        obs = env.step(np.array([day == 2, 0.0]))[0]
    model.update(obs)
    envs = copy.deepcopy(model).sample(50, seed=0)[0]
    for _ in range(9):
        agree = envs.state()["stage"][:, 0] == env.state()["stage"][0]
        sampled, obs = envs.step(np.zeros((50, 2)))[0], env.step(np.zeros(2))[0]
        assert (agree & (sampled["quarantined"][:, 0] == obs["quarantined"][0])).mean() > 0.85


def test_misuse_gets_a_clear_error():
    env = make()
    model, obs = epigym.WorldModel(env.briefing), env.reset(seed=0)[0]
    with pytest.raises(epigym.InputError, match="call update"):
        model.sample(1)
    with pytest.raises(epigym.InputError, match="pending, result_age, since_sample does not fit"):
        model.update(make(frictions={"result_delay": 1}).reset(seed=0)[0])
    model.update(obs)
    with pytest.raises(epigym.InputError, match="cannot take budget"):
        model.sample(1, budget=3)
    env.step(np.zeros(150))
    with pytest.raises(epigym.InputError, match="expected day 1 or day 0, got day 2"):
        model.update(env.step(np.zeros(150))[0])
    with pytest.raises(epigym.InputError, match="from a Briefing"):
        epigym.WorldModel(env)
