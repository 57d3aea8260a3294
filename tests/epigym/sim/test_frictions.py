"""Each friction against a value worked by hand (see `helpers.CLOCKWORK`) or a known probability."""

import json
from pathlib import Path

import numpy as np
import pytest

import epigym
from epigym.data.frictions import Frictions
from helpers import CLOCKWORK, assert_frequency, clockwork, days_with, make, scripted

CROWD = 10_000


def test_a_delayed_result_is_pending_and_then_quarantines():
    observations, _, _ = scripted(clockwork(frictions={"result_delay": 2}, days=16), {1: [0]})
    # Retests are sampled on days 6, 8 and 10; the last is negative and arrives on 12.
    assert days_with(observations, "pending") == [2, 7, 9, 11]
    assert days_with(observations, "test_result") == [3, 8, 10]
    assert days_with(observations, "quarantined") == [*range(3, 12)]
    assert epigym.in_days(observations[3]["result_age"]) == 2


def test_those_who_do_not_comply_look_quarantined_but_still_infect():
    observations, _, infos = scripted(clockwork([1, 0], [[0, 1]], frictions={"noncompliance": 1}), {1: [0]})
    assert observations[4]["quarantined"][0] == 1
    assert infos[-1]["metrics"]["infected_internal"] == 1
    assert infos[-1]["metrics"]["contagious_quarantined"] == 0
    metrics = scripted(clockwork([1] * CROWD, model={"p_symp": 1}, frictions={"noncompliance": 0.3}))[2][-1][
        "metrics"
    ]
    assert_frequency(metrics["contagious_quarantined"] / 4, CROWD, 0.7)


def test_unreported_symptoms():
    observations, _, _ = scripted(
        clockwork([1] * CROWD, model={"p_symp": 1}, frictions={"unreported_symptoms": 0.25})
    )
    assert_frequency(observations[6]["symptomatic"].sum(), CROWD, 0.75)
    assert (observations[6]["symptomatic"] == observations[9]["symptomatic"]).all()


def test_symptoms_of_other_illnesses():
    observations, _, _ = scripted(
        clockwork([0] * CROWD, frictions={"other_illness": 0.1, "other_illness_days": 2}, days=40)
    )
    assert_frequency(observations[0]["quarantined"].sum(), CROWD, 0.1)
    assert_frequency(observations[1]["symptomatic"].sum(), CROWD, 1 - 0.9**2)
    assert_frequency(observations[40]["symptomatic"].sum(), CROWD, 2 / (2 + 9))  # two days ill per nine well


@pytest.mark.parametrize(("p_symp", "tests", "mornings"), [(0, {1: [0]}, [2, 3]), (1, {}, [6, 7, 8, 9])])
def test_release_after_fixed_days_waits_only_for_symptoms(p_symp, tests, mornings):
    observations, _, infos = scripted(
        clockwork(model={"p_symp": p_symp}, frictions={"release_after": 3}), tests
    )
    assert days_with(observations, "quarantined") == mornings
    assert infos[-1]["metrics"]["retests"] == 0


def test_immunity_ends_and_a_person_counts_once_in_total_morbidity():
    _, rewards, infos = scripted(clockwork(frictions={"immunity_days": 5}, days=32))
    assert np.flatnonzero(rewards).tolist() == [0, 15, 30]
    assert (infos[-1]["metrics"]["infections"], infos[-1]["metrics"]["total_morbidity"]) == (3, 1)


def test_immunity_fades_along_a_logistic_curve():
    _, rewards, _ = scripted(clockwork([1] * CROWD, frictions={"immunity_days": 4, "immunity_fade": 2}))
    assert_frequency(-rewards[10], CROWD, 1 / (1 + np.exp(2)))


def test_vaccination_cuts_susceptibility_and_is_visible():
    observations, rewards, _ = scripted(
        clockwork([1] * CROWD, frictions={"vaccinated": 0.5, "vaccine_efficacy": 0.8})
    )
    assert_frequency(observations[0]["vaccinated"].sum(), CROWD, 0.5)
    assert_frequency(-rewards[0], CROWD, 0.5 + 0.5 * 0.2)


def test_vaccination_and_p_symp_per_person():
    community = epigym.Community.from_groups([], [1, 1, 1], p_symp=[1, 0, 1], vaccinated=[0, 0, 1])
    observations, _, _ = scripted(make(community, model=CLOCKWORK, days=8, frictions={"vaccine_efficacy": 1}))
    assert observations[7]["symptomatic"].tolist() == [1, 0, 0]


def test_the_budget_follows_its_pattern():
    env = clockwork([0] * 10, budget=4, days=5, frictions={"budget_pattern": [1, 0.5, 0]})
    observations, _, infos = scripted(env, {day: [*range(10)] for day in range(5)})
    assert [len(info["tested"]) for info in infos] == [4, 2, 0, 4, 2]
    assert observations[1]["budget"] == pytest.approx(0.2)


def test_the_outside_risk_follows_its_pattern_and_wave():
    assert np.flatnonzero(scripted(clockwork(frictions={"outside_pattern": [0, 0, 1]}))[1]).tolist() == [2]
    rewards = scripted(clockwork([0.1] * CROWD, frictions={"wave": [2, 2, 5]}))[1]
    assert_frequency(-rewards[0], CROWD, 0.1 * (1 + 4 * np.exp(-0.5)))


@pytest.mark.parametrize(
    ("meets", "first_weekday", "day"), [("Mon-Thu", 0, 7), ("weekends", 0, 5), ("Mon", 1, 6)]
)
def test_a_group_transmits_only_on_its_weekdays(meets, first_weekday, day):
    env = clockwork([1, 0], [[0, 1]], frictions={"meets": {"*": meets}, "first_weekday": first_weekday})
    assert np.flatnonzero(scripted(env)[1]).tolist() == [0, day]


def test_pools_fill_by_score_and_a_positive_one_is_retested_first():
    env = clockwork([0, 0, 0, 0, 1, 0, 0], budget=2, frictions={"pool_size": 3, "pool_loss": 0})
    observations, _, infos = scripted(env, {1: [6, 4, 2, 0, 1, 3, 5], 2: [5], 3: [5, 0]})
    assert infos[1]["tested"] == [6, 4, 2, 0, 1, 3]
    assert observations[2]["pool_result"].tolist() == [-1, -1, 1, -1, 1, 0, 1]
    assert not observations[2]["quarantined"].any()
    assert infos[2]["tested"] == [2, 4]  # the budget runs out, so person 6 waits
    assert observations[3]["quarantined"].tolist() == [0, 0, 0, 0, 1, 0, 0]
    assert infos[3]["tested"] == [6, 5, 0]
    assert infos[-1]["metrics"]["tests"] == 6


def test_a_pool_loses_sensitivity_with_each_doubling():
    env = clockwork([1] * CROWD, budget=CROWD // 4, frictions={"pool_size": 4, "pool_loss": 0.2})
    observations, _, _ = scripted(env, {1: [*range(CROWD)]})
    assert_frequency((observations[2]["pool_result"] > 0).sum() / 4, CROWD // 4, 0.8**2)


def test_every_friction_is_a_flag(cli):
    values = {
        **{
            "result_delay": 1,
            "other_illness_days": 2,
            "release_after": 9,
            "first_weekday": 3,
            "pool_size": 2,
            "stock": 30,
            "participation": 0.5,
            "index_cases": 1,
            "home_groups": ["class*", "man*"],
        },
        **{"noncompliance": 0.1, "unreported_symptoms": 0.2, "other_illness": 0.01, "pool_loss": 0.1},
        **{"immunity_days": 5, "immunity_fade": 2, "vaccinated": 0.5, "vaccine_efficacy": 0.6},
        **{
            "budget_pattern": [1, 0],
            "outside_pattern": [2, 1],
            "wave": [5, 2, 3],
            "meets": {"class-*": "Mon-Fri"},
            "closed": {"class-1.1": [[3, 5], [9, 9]]},
        },
    }
    assert values.keys() == Frictions.model_fields.keys()
    spelled = {
        name: ",".join(map(str, value)) if isinstance(value, list) else value
        for name, value in values.items()
    }
    flags = [
        f"--{name.replace('_', '-')}={value}"
        for name, value in (spelled | {"meets": "class-*=Mon-Fri", "closed": "class-1.1=3-5,9"}).items()
    ]
    cli("compare", "--policies=belief", "--episodes=1", "--days=30", "--out=out", *flags)
    assert (
        json.loads(Path("out/manifest.json").read_text())["setups"]["single-school"]["settings"]["frictions"]
        == values
    )
