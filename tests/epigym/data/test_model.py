"""A model's timing, as the simulator plays it, against the figures that its sources state."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epigym
from epigym.data.configs import severity_of
from epigym.data.course import course_of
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
        ("norovirus", 1, 1.3, 0.3 + 44 / 24, 0.68),
        ("measles", 12.77, 12.77 + 4, 7, 1),
        ("rsv", 3.5, 4.5, 4.5, 0.58),
        ({"latent_days": 9, "incubation_days": 11, "contagious_days": 8, "p_symp": 1}, 9, 11, 8, 1),
        (
            {"latent_days": 0.5, "incubation_days": 1.2, "contagious_days": {"mean": 2.5, "sd": 1}},
            1,
            1.2,
            2.5,
            0.4,
        ),
        ({"latent_days": 2.5, "incubation_days": 2.5, "contagious_days": 1, "p_symp": 0.9}, 2.5, 2.5, 1, 0.9),
        ({"incubation_days": 6}, 4, 6, 10, 0.4),
        ({"base": "influenza", "t4": {"shift": 2, "rate": 100}}, 1, 3, 6.2, 0.67),
        ({"base": "influenza", "t4": {"rate": 100}}, 1, 2, 5.2, 0.67),
        ({"base": "influenza", "t1": {"mean": 1}, "t2": {"mean": 2}}, 4, 4.58, 4.8, 0.67),
    ],
    ids=str,
)
def test_simulated_days_are_the_stated_ones(model, latent, incubation, contagious, p_symp):
    first_contagious, onsets, contagious_days = illnesses(model)
    simulated = first_contagious, onsets.mean(), contagious_days
    assert simulated == pytest.approx((latent, incubation, contagious), abs=0.1)
    assert len(onsets) / PEOPLE == pytest.approx(p_symp, abs=0.02)


@pytest.mark.parametrize(
    ("model", "median", "sd"),
    [
        ("influenza", 1, 0.8),
        ("norovirus", 1, 0.6),
        ("rsv", 4, 1),
        ("measles", 16.5, 2.67),
        ({"latent_days": 3, "incubation_days": 5}, 5, 0),
        ({"latent_days": 3, "incubation_days": {"mean": 5, "sd": 2}}, 4.5, 2),
        ({"latent_days": {"mean": 5, "sd": 1.9}, "incubation_days": {"mean": 6.4, "sd": 0.8}}, 6, 0.9),
    ],
    ids=str,
)
def test_simulated_onsets_have_the_stated_median_and_sd(model, median, sd):
    onsets = illnesses(model)[1]
    assert np.median(onsets) == pytest.approx(median, abs=0.5)
    assert onsets.std() == pytest.approx(sd, abs=0.15)


@given(st.tuples(*[st.floats(0, 15)] * 3), st.tuples(*[st.none() | st.floats(0, 4)] * 3))
def test_any_periods_that_agree_keep_their_means(gaps, sds):
    latent, incubation, contagious = 1 + gaps[0], 1 + gaps[0] + gaps[1], gaps[1] + 1 + gaps[2]
    means = {"latent_days": latent, "incubation_days": incubation, "contagious_days": contagious}
    model = epigym.load_model(
        {key: {"mean": means[key], "sd": sd} for key, sd in zip(means, sds, strict=True)}
    )
    course = course_of(model)
    assert (np.diff(model.duration_cdfs()) >= 0).all()
    assert course.onset @ np.arange(len(course.onset)) == pytest.approx(incubation, abs=0.02)
    assert course.contagious_days(0.5) == pytest.approx(contagious, abs=0.02)
    assert epigym.load_model(model.model_dump(mode="json")) == model


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"incubation": 11, "infectious": 8}, "did you mean 'incubation_days'.*'contagious_days'"),
        ({"Infectious period": 8}, "did you mean 'contagious_days'"),
        ({"p_symp": 1, "P-symp": 0}, "given twice"),
        ({"latency": 2}, "did you mean 'latent_days'"),
        ({"latent_days": 5, "incubation_days": 3}, "symptoms would begin before the first contagious day"),
        ({"incubation_days": 2}, "which is day 4.01. It must be at least latent_days"),
        (
            {"latent_days": 2, "incubation_days": 6, "contagious_days": 4},
            "the 4 contagious days before symptoms",
        ),
        ({"incubation_days": 5, "T4": {"shift": 1}}, "incubation_days replaces t4"),
        ({"base": "rsv", "t5": {"mean": 3}}, "its base has contagious_days"),
        ({"base": "published-code", "contagious_days": 9}, "t3_includes_t4"),
        ({"latent_days": -1}, "latent_days.mean"),
        ({"latent_days": [1, 3]}, "a number of days, or a mean and sd"),
        ({"test": "pcr", "false_positive": 0.1}, "test replaces false_positive"),
        ({"severity": "covid"}, "did you mean 'covid-19'"),
        ({"severity": {"age_from": [0, 60], "severe": [0.1], "death": [0, 0]}}, "equally long"),
        ({"severity": {"age_from": [18], "severe": [0.1], "death": [0]}}, "begin at 0"),
    ],
)
def test_a_model_that_contradicts_itself_is_refused(changes, message):
    with pytest.raises(epigym.InputError, match=message):
        epigym.load_model(changes)


def test_only_covid_19_has_its_severity_table_unasked():
    ages = np.array([0, 9.9, 10, 85, 104, np.nan])
    for model in ("paper", "published-code", "covid-pcr", "covasim", {"p_symp": 1, "Test": "antigen"}):
        severe, death = severity_of(epigym.load_model(model)).chances(ages)
        np.testing.assert_allclose(100 * severe, [0.05, 0.05, 0.165, 24.57, 24.57, np.nan])
        np.testing.assert_allclose(100 * death, [0.002, 0.002, 0.002, 8.292, 16.19, np.nan])
        assert "severity" not in epigym.load_model(model).model_dump()
    for model in ("influenza", "norovirus", "measles", "rsv", {"incubation_days": 17}):
        assert severity_of(epigym.load_model(model)) is None
    assert severity_of(epigym.load_model({"incubation_days": 5, "severity": "covid-19"})).death[-1] == 0.1619
    own = {"age_from": [0, 65], "severe": ["1%", "9%"], "death": [0, 0.02]}
    assert severity_of(epigym.load_model({"severity": own})).chances(np.array([65]))[0] == [0.09]
