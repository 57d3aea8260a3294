"""Cases worked by hand, on the fixed durations of `helpers.CLOCKWORK`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epigym
from helpers import assert_frequency, assert_same, clockwork, days_with, make, scripted


def test_metrics_of_a_found_and_a_missed_case():
    # Person 0 is found on day 3, retested on 6, 8 and 10, and so isolated on days 3 to 9.
    # Both 0 and 1 are contagious on days 4 to 9. Person 2 stays well.
    observations, rewards, infos = scripted(clockwork([1, 1, 0]), {0: [2], 3: [0]})
    assert days_with(observations, "quarantined") == [*range(4, 11)]
    assert days_with(observations, "test_result") == [4, 7, 9]
    assert days_with(observations, "test_result", value=-1) == [11]
    assert rewards == [-2] + [0] * 13
    assert infos[-1]["metrics"] == pytest.approx(
        {
            "total_morbidity": 2,
            "peak_morbidity": 2,
            "gqe": 6 / 13,
            "mpqe": (6 / 7 + 0 + 1) / 3,
            "healthy_free": 42 - 13,
            "contagious_quarantined": 6,
            "healthy_quarantined": 1,
            "contagious_free": 6,
            "infections": 2,
            "infected_external": 2,
            "infected_internal": 0,
            "peak_ill": 2,
            "tests": 2,
            "retests": 3,
            "days_absent": 0,  # nobody has a group to miss
            "burden": 0,
            "infected_after_release": 0,
        }
    )


@pytest.mark.parametrize(
    ("retest", "last_morning", "retests"), [((4, 2), 11, 1), ((9, 7), 14, 1), ((1, 1), 10, 1)]
)
def test_symptoms_quarantine_until_a_retest_without_them(retest, last_morning, retests):
    observations, _, infos = scripted(clockwork(model={"p_symp": 1}, retest=retest, days=20))
    assert days_with(observations, "symptomatic") == [6, 7, 8, 9]
    assert days_with(observations, "quarantined") == [*range(6, last_morning + 1)]
    assert infos[-1]["metrics"]["retests"] == retests
    assert epigym.in_days(observations[8]["quarantine_time"]) == 3
    assert epigym.in_days(observations[8]["since_symptoms"]) == 2
    assert epigym.in_days(observations[5]["since_symptoms"]) == np.inf


@pytest.mark.parametrize(
    ("leaks", "found", "infected"), [(False, 4, 0), (True, 4, 1), (True, 3, 0), (False, 5, 1)]
)
def test_whether_the_newly_quarantined_still_infect(leaks, found, infected):
    env = clockwork([1, 0], [[0, 1]], {"infects_on_first_quarantine_day": leaks})
    assert scripted(env, {found: [0]})[2][-1]["metrics"]["infected_internal"] == infected


def test_recent_cases_are_counted_for_five_days_and_not_for_oneself():
    env = clockwork([1, 0, 0, 0], [[0, 1, 2], [0, 1], [3]], retest=(20, 1))
    observations, _, _ = scripted(env, {1: [0]})
    assert [day for day, obs in enumerate(observations) if obs["group_positives"].any()] == [2, 3, 4, 5, 6]
    assert observations[2]["group_positives"] == pytest.approx([1 / 3, 1 / 2, 0])
    assert observations[2]["contact_cases"] == pytest.approx([0, 2 / 5, 1 / 4, 0])
    assert not observations[7]["contact_cases"].any()


def test_two_hidden_states_with_one_visible_history_look_the_same():
    def seen(spread):
        env = clockwork([1, 0, 0], [[0, 1]], spread=spread)
        return scripted(env, {2: [2], 7: [0]})

    (quiet, _, few), (spreading, _, many) = seen(0), seen(1)
    assert few[-1]["metrics"]["infections"] < many[-1]["metrics"]["infections"]
    for first, second in zip(quiet, spreading, strict=True):
        assert_same(first, second)


def test_rewards_averted_cost_and_callable():
    def rewards(reward):
        return scripted(clockwork([1, 0, 0], [[0, 1, 2]], spread=0.25, reward=reward), {3: [0]})[1]

    assert rewards("averted")[3] == pytest.approx(6 * 0.25 * 2)  # contagious days x spread x reach
    assert rewards("cost")[:5] == pytest.approx([-1, 0, 0, -0.025, -0.02])
    assert rewards(epigym.Cost(2, 1, 10))[3] == -11
    assert rewards(lambda day: day.contagious) == [0] * 4 + [1] * 6 + [0] * 4


@given(
    st.lists(
        st.floats(width=32, allow_nan=False) | st.sampled_from([0.0, 0.5, 1.0]), min_size=40, max_size=40
    ),
    st.integers(0, 45),
)
def test_the_highest_positive_scores_of_the_free_are_tested(scores, budget):
    community = epigym.Community.from_groups([], np.zeros(40)).updated(status=[5] * 4 + [0] * 36)
    env = make(community, budget=budget)
    env.reset(seed=0)
    tested = env.step(np.array(scores))[4]["tested"]
    assert min(tested, default=4) >= 4
    assert len(set(tested)) == len(tested)
    best = sorted((score for score in scores[4:] if score > 0), reverse=True)[:budget]
    assert sorted((scores[person] for person in tested), reverse=True) == best


def test_ties_are_broken_evenly():
    env = make(epigym.Community.from_groups([], np.zeros(30)), budget=3, days=3000)
    env.reset(seed=0)
    tested = [env.step(np.ones(30))[4]["tested"] for _ in range(3000)]
    assert_frequency(np.bincount(np.ravel(tested)), 3000, 0.1)
