from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epigym
from epigym.baselines.tracing import Rota, Trace
from helpers import CLOCKWORK, episode, make, metrics_of, scripted

FRICTIONS = {
    "none": {},
    "delay": {"result_delay": 3},
    "pools": {"pool_size": 3},
    "slow pools": {"pool_size": 3, "result_delay": 2},
    "colds": {"other_illness": 0.02, "release_after": 5},
    "waning": {"immunity_days": 3, "noncompliance": 0.3, "unreported_symptoms": 0.3},
    "calendar": {"meets": {"class-*": "Mon-Fri"}, "closed": {"*": "10-14"}, "budget_pattern": [1, 2, 0]},
}


def one_case(groups, n_people=30, model=None, **arguments):
    """Person 0 is infected on day 0, infects nobody, and shows symptoms from day 6 to day 9."""
    risk_ext = np.zeros(n_people)
    risk_ext[0] = 1
    community = epigym.Community.from_groups(groups, risk_ext, 0, 0.5)
    return make(community, model=CLOCKWORK | {"p_symp": 1} | (model or {}), **{"days": 16} | arguments)


def picks(env, day, tests=None):
    """Whom `trace` puts first to last on `day`, after a scripted start."""
    policy = epigym.make_policy(Trace, env)
    for obs in scripted(env, tests)[0][: day + 1]:
        action = policy.act(obs)
    return np.argsort(-action)[: np.count_nonzero(action)].tolist(), policy


@pytest.mark.parametrize("policy", [Rota, Trace])
@pytest.mark.parametrize("frictions", ["none", "delay", "pools", "slow pools"])
def test_without_cases_everyone_is_tested_once_in_each_round(policy, frictions):
    community = epigym.Community.from_groups([range(5), range(3, 24)], np.zeros(24))
    env = make(community, budget=2, days=24, frictions=FRICTIONS[frictions])
    tested = np.concatenate([info["tested"] for _, _, info in episode(env, policy)])
    assert (np.sort(tested.reshape(-1, 24)) == np.arange(24)).all()


@pytest.mark.parametrize("frictions", FRICTIONS)
def test_the_rota_never_passes_over_someone_who_waited_longer(frictions):
    env = make(budget=6, days=40, test_errors=True, frictions=FRICTIONS[frictions])
    policy, (obs, _) = epigym.make_policy(Rota, env), env.reset(seed=1)
    visible = env.simulator.visible()
    for _ in range(40):
        action, sampled = policy.act(obs), visible.last_sample.copy()
        passed_over = (action == 0) & (visible.quarantined == 0) & (visible.follow_up < 0)
        if action.any():
            assert sampled[action > 0].max() <= sampled[passed_over].min()
        obs = env.step(action)[0]


def test_the_closest_contacts_come_first_and_then_the_rota():
    env = one_case([[0, 1, 2], [0, 1, *range(3, 9)], [2, 10, 11, 12], [10, 13]], budget=10)
    order, _ = picks(env, 6, {1: list(range(9, 19)), 2: list(range(19, 28))})
    assert order[0] == 1  # shares both groups
    assert set(order[:8]) == set(range(1, 9))
    assert set(order[8:]) == {28, 29}  # never tested


def test_a_contact_rests_after_a_test_and_is_then_tested_again():
    env = one_case([[0, 1, 2]], budget=1)
    assert picks(env, 7, {6: [1]})[0] == [2]
    assert picks(env, 10, {6: [1], 7: [2]})[0] == [1]


@pytest.mark.parametrize("frictions", [{"result_delay": 4}, {"result_delay": 4, "pool_size": 2}])
def test_a_sample_at_the_lab_counts_as_a_test(frictions):
    env = one_case([[0, 1, 2, 3, 4]], budget=1, frictions=frictions)
    sampled = [1, 2][: frictions.get("pool_size", 1)]
    assert picks(env, 7, {6: sampled})[0][0] in {2, 3, 4} - set(sampled)


@pytest.mark.parametrize("calendar", [{"meets": {"0": "never"}}, {"closed": {"0": "0-16"}}])
def test_a_group_that_did_not_meet_has_no_contacts(calendar):
    order, policy = picks(one_case([[0, 1, 2], [0, *range(3, 9)]], budget=6, frictions=calendar), 6)
    assert set(order) == set(range(3, 9))
    assert not policy.suspicion[[1, 2]].any()


def test_a_case_counts_once_however_often_it_is_seen():
    env = one_case([[0, 1]], retest=(1, 1))
    policy = epigym.make_policy(Trace, env)
    observations = scripted(env, {2: [0]})[0]
    assert sum(obs["test_result"][0] > 0 for obs in observations) > 2
    assert [day for day, obs in enumerate(observations) if policy.cases.update(obs, day).any()] == [3]


def test_a_confirmed_case_is_left_alone_until_immunity_wanes():
    def susceptible(day, **frictions):
        env = one_case([[0, 1]], days=30, frictions=frictions)
        return picks(env, day, {2: [0]})[1].cases.susceptible[0]

    assert susceptible(29) == susceptible(15, immunity_days=15) == 0
    assert susceptible(29, immunity_days=15) == 1


def test_a_short_cold_or_a_lone_doubtful_positive_does_not_strike_anyone_off():
    cold = one_case([[0, 1]], model={"t5": {"mean": 3, "sd": 0}})
    assert picks(cold, 15)[1].cases.susceptible[0] > 0
    always_positive = one_case(
        [[0, 1]], model={"positive_without_errors": {"susceptible": 1}}, frictions={"release_after": 3}
    )
    assert picks(always_positive, 5, {0: [5]})[1].cases.susceptible[5] > 0
    assert picks(always_positive, 9, {0: [5], 5: [5]})[1].cases.susceptible[5] == 0


def test_free_people_with_symptoms_come_before_any_contact():
    assert picks(one_case([[0, 1]], budget=2, quarantine_symptomatic=False), 6)[0] == [0, 1]


@pytest.mark.parametrize("policy", [Rota, Trace])
@pytest.mark.parametrize("frictions", FRICTIONS)
def test_the_budget_is_spent_and_no_risk_is_read(policy, frictions):
    env = make(budget=4, days=30, test_errors=True, frictions=FRICTIONS[frictions])
    steps = episode(env, policy, seed=2)
    assert steps[-1][2]["metrics"]["tests"] == env.simulator.batch.rules.budgets[:30].sum()
    risks = ("risk_ext", "risk_int", "group_risk")
    blind = policy(
        replace(env.briefing, community=replace(env.briefing.community, **{
            name: getattr(env.briefing.community, name) * np.nan for name in risks
        }))
    )  # fmt: skip
    blind.reset(seed=2)
    for obs, action, _ in steps:
        np.testing.assert_array_equal(blind.act(obs | {name: obs[name] * np.nan for name in risks}), action)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    groups=st.lists(st.sets(st.integers(0, 7)), max_size=4),
    frictions=st.sampled_from([name for name in FRICTIONS if name != "calendar"]),
    budget=st.integers(0, 9),
)
def test_trace_picks_only_free_people_in_any_community(groups, frictions, budget):
    community = epigym.Community.from_groups(groups, np.full(8, 0.1), 1, 1)
    env = make(community, budget=budget, days=20, test_errors=True, frictions=FRICTIONS[frictions])
    for obs, action, _ in episode(env, Trace):
        assert np.isfinite(action).all()
        assert not action[obs["quarantined"] > 0].any()


def test_trace_prevents_more_than_the_rota():
    env = make("multischool-families", budget=20, days=80)
    rota, trace = (metrics_of(env, policy, range(8))["infected_internal"] for policy in (Rota, Trace))
    assert trace.mean() < 0.9 * rota.mean()
