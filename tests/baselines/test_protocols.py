import pickle

import gymnasium as gym
import numpy as np
import pytest
import yaml

import epigym
from epigym.policies.registry import PROTOCOLS, find_policy
from helpers import CLOCKWORK, ROOT, episode, make

GROUPS = {
    "school": range(60),
    "class-a": range(20),
    "class-b": range(20, 40),
    "class-c": range(40, 60),
    "family-1": [0, 20],
    "family-2": [1, 21],
    "table-1": [0, 2, 3],
}
CLASS, FAMILY, TABLE = {*range(1, 20)}, {20}, {2, 3}


def school(cases=(0,), groups=GROUPS, budget=60, days=20, p_symp=1, **arguments):
    """Nothing spreads. The cases are infected on day 0, and show symptoms on days 6 to 9."""
    risk_ext = np.isin(range(60), cases)
    community = epigym.Community.from_groups(groups.values(), risk_ext, spread=0, group_ids=list(groups))
    model = CLOCKWORK | {"p_symp": p_symp}
    return make(community, model=model, days=days, budget=budget, **{"stay_home": True} | arguments)


@pytest.fixture
def write(tmp_path):
    def write(**keys):
        (tmp_path / "mine.yaml").write_text(yaml.safe_dump(keys))
        return tmp_path / "mine.yaml"

    return write


def play(env, protocol):
    """Returns who was tested and who was kept at home, by day, and the tests lacked. Person 0 is left out."""
    policy, (obs, _), tested, at_home = epigym.make_policy(protocol, env), env.reset(seed=0), {}, {}
    policy.reset(seed=0)
    for day in range(env.task.days):
        action = policy.act(obs)
        np.testing.assert_array_equal(policy.act(obs)[60:], action[60:])  # a day shown twice counts once
        obs, _, _, _, info = env.step(action)
        tested[day], at_home[day] = {*info["tested"]} - {0}, {*np.flatnonzero(obs["at_home"])} - {0}
    tested, at_home = ({day: who for day, who in each.items() if who} for each in (tested, at_home))
    return tested, at_home, policy.tests_lacked


def on(days, people):
    return {day: {*people} for day in days}


def test_weekly_screening_tests_everyone_once_a_week():
    assert play(school(cases=()), "weekly-screening") == (on([0, 7, 14], range(1, 60)), {}, 0)


@pytest.mark.parametrize(
    ("arguments", "lacked"),
    [
        ({"budget": 9}, 0),
        ({"budget": 5}, 3 * (60 - 35)),
        ({"budget": 1, "frictions": {"pool_size": 5}}, 3 * (60 - 35) / 5),
        ({"frictions": {"stock": 100}}, 3 * 60 - 100),
        ({"budget": 12, "frictions": {"budget_pattern": [1, 1, 1, 1, 1, 0, 0], "result_delay": 3}}, 0),
    ],
)
def test_screening_waits_for_tests_within_its_round_and_counts_those_it_lacks(arguments, lacked):
    tested, _, counted = play(school(cases=(), days=21, **arguments), "weekly-screening")
    assert counted == lacked
    assert set().union(*tested.values()) == {*range(1, 60)}  # those who missed a round come first in the next


def test_outbreak_testing_runs_from_a_case_until_14_quiet_days():
    assert play(school(days=30), "outbreak-testing") == (on([6, 11, 16], range(1, 60)), {}, 0)


def test_group_closure_sends_the_class_home_but_neither_the_school_nor_a_sibling():
    assert play(school(), "group-closure") == ({}, on(range(6, 13), CLASS), 0)


def test_group_closure_takes_the_smallest_group_of_a_case_in_large_ones_only():
    groups = {"site": range(60), "ward": range(55), "family": [0, 59]}
    assert play(school(groups=groups), "group-closure")[1] == on(range(6, 13), range(1, 55))


def test_contact_quarantine_keeps_small_groups_at_home():
    assert play(school(), "contact-quarantine") == ({}, on(range(6, 16), FAMILY | TABLE), 0)


def test_contact_quarantine_takes_the_class_on_a_roster_without_small_groups():
    groups = {name: GROUPS[name] for name in ("school", "class-a", "class-b")}
    assert play(school(groups=groups), "contact-quarantine")[1] == on(range(6, 16), CLASS)


def test_test_to_stay_tests_contacts_on_days_1_3_5_and_7():
    assert play(school(), "test-to-stay") == (on([6, 8, 10, 12], CLASS | FAMILY), {}, 0)
    assert play(school(budget=15), "test-to-stay")[2] == 4 * 5


def test_a_case_who_was_at_home_exposed_their_class_only_until_they_left():
    env = school(cases=())
    policy, (obs, _), at_home = epigym.make_policy("group-closure", env), env.reset(seed=0), []
    for day in range(15):
        obs["symptomatic"][[0, 1]] = day >= 2, day >= 5
        obs = env.step(policy.act(obs))[0]
        at_home.append(obs["at_home"][2])
    assert np.flatnonzero(at_home).tolist() == [*range(2, 9)]


def test_a_file_names_whom_to_screen_and_when(write):
    path = write(screen={"weekdays": ["Mon", "Thu"], "who": ["class-b", "table*"]})
    env = school(cases=(), days=10, frictions={"first_weekday": 2})
    assert play(env, path) == (on([1, 5, 8], {*range(20, 40), 2, 3}), {}, 0)


def test_every_key_is_optional(write):
    with pytest.warns(UserWarning, match="on_case does nothing"):
        assert play(school(), write(screen={"who": "table*"}, on_case={}))[0] == on([0, 7, 14], TABLE)


def test_contacts_come_before_screening(write):
    path = write(screen={"every": 1}, on_case={"groups": "table*", "test_on": 2})
    assert play(school(budget=2, frictions={"budget_pattern": [0] * 7 + [1]}, days=8), path)[0] == {7: TABLE}


def test_a_recent_positive_is_exempt_from_tests():
    steps = episode(school(days=30, p_symp=0), "weekly-screening")
    assert [day for day, (_, _, info) in enumerate(steps) if 0 in info["tested"]] == [0, 7]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"screen": {"evry": 7}}, "mine.yaml: screen: unknown key 'evry'; did you mean 'every'"),
        ({"on_cases": {}}, "did you mean 'on_case'"),
        ({"screen": {"every": 7, "who": "clas-*"}}, r"screen.who: .*did you mean 'class-"),
        ({"on_case": {"groups": "tabel*", "stay_home": 3}}, r"on_case.groups: .*did you mean 'table\*'"),
        ({"screen": {"every": 7, "weekdays": "Mon"}}, "either every"),
        ({"screen": {"weekdays": []}}, "either every"),
        ({"screen": {"weekdays": ["Mon", "Thx"]}}, "not a weekday"),
        ({"on_case": {"or_smallest": True}}, "needs max_size"),
        ({"on_case": {"test_on": [0]}}, "test_on"),
        ({"test": "antigne"}, "mine.yaml: .*did you mean 'antigen'"),
        ({"result_delay": 99}, "mine.yaml: result_delay"),
        ({"format": 2}, "upgrade"),
    ],
)
def test_a_wrong_file_is_refused_with_the_cause(write, keys, message):
    with pytest.raises(epigym.InputError, match=message):
        epigym.make_policy(write(**keys), school())


def test_wrong_names_and_envs_are_refused():
    with pytest.raises(epigym.InputError, match="did you mean 'test-to-stay'"):
        find_policy("test_to_stay")
    with pytest.raises(epigym.InputError, match="no file has that name"):
        find_policy("absent.yaml")
    for env in make(), gym.make_vec("EpiTest-v0", 2):
        with pytest.raises(epigym.InputError, match="stay_home=True"):
            epigym.make_policy("group-closure", env)


@pytest.mark.parametrize("scenario", ["single-school", "unknown"])
def test_a_protocols_own_settings_reach_its_task_or_it_warns(write, scenario):
    path = write(test="antigen", result_delay=1, release_after=10, on_case={"stay_home": 2})
    protocol = pickle.loads(pickle.dumps(find_policy(path)))
    frictions = {"result_delay": 1, "release_after": 10}
    expected = make(scenario, test="antigen", frictions=frictions, stay_home=True).task
    adapted = protocol.adapt(make(scenario).task)
    assert adapted.record() == expected.record() and adapted.episode(3).model == expected.episode(3).model
    with pytest.warns(UserWarning, match="result_delay=1, release_after=10, test=antigen"):
        epigym.make_policy(path, make(scenario, stay_home=True))


def test_a_drawn_community_keeps_its_kinds_of_groups(write):
    env = make("random", stay_home=True, days=25, introductions=20)
    steps = episode(env, write(on_case={"groups": "household", "stay_home": 3}), seed=1)
    community = env.briefing.community
    in_households = community.members[env.briefing.home_groups[community.member_groups]]
    kept = np.flatnonzero(sum(obs["at_home"] for obs, _, _ in steps))
    assert len(kept) and np.isin(kept, in_households).all()


@pytest.mark.parametrize("name", PROTOCOLS)
def test_each_env_of_a_batch_follows_a_protocol_as_a_single_one(name):
    arguments = {"scenario": "multischool-delayed", "stay_home": True, "days": 16}
    envs = gym.make_vec("EpiTest-v0", 2, **arguments)
    policy, (obs, _) = epigym.make_policy(name, envs), envs.reset(seed=0)
    policy.reset(seed=0)
    for _, action, _ in episode(make(**arguments), name, seed=1):
        actions = policy.act(obs)
        assert actions in envs.action_space
        np.testing.assert_array_equal(actions[1, : len(action)], action)
        obs = envs.step(actions)[0]


def test_evaluate_plays_protocols_by_name_and_by_path(write):
    path = write(screen={"every": 2})
    episodes = epigym.evaluate(path, "EpiTest-v0", against=["group-closure"], episodes=2, days=20).episodes
    means = episodes.groupby("policy")[["tests_lacked", "days_absent"]].mean()
    assert means["tests_lacked"][str(path)] > 1000
    assert means["days_absent"]["group-closure"] > 3 * means["days_absent"][str(path)]


def test_contacts_of_a_case_found_by_symptoms_can_be_told_later(write):
    path = write(on_case={"groups": "table*", "symptom_delay": 2, "stay_home": 3})
    assert play(school(), path)[1] == on([8], TABLE)


@pytest.mark.parametrize("delay", [1, 2])
def test_screening_finds_infections_as_often_as_hellewell_et_al_worked_out(monkeypatch, delay):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from other_teams import HELLEWELL, INTERVALS, found_within_a_week

    found = [found_within_a_week(every, delay, people=20_000) for every in INTERVALS]
    assert found == pytest.approx(HELLEWELL[delay], abs=0.015)


def days_at_home(tmp_path, rule, person=1, vaccinated=None, **frictions):
    """Person 0 is the only case, and is quarantined for symptoms from day 6. Person 4 shares no group with them."""
    (tmp_path / "p.yaml").write_text(f"on_case: {{{rule}}}")
    groups = {"class": [0, 1, 2], "household": [0, 3], "other": [4, 5]}
    people = epigym.Community.from_groups(
        groups.values(), [1, 0, 0, 0, 0, 0], 0, group_ids=list(groups), vaccinated=vaccinated
    )
    env = make(people, model=CLOCKWORK | {"p_symp": 1}, stay_home=True, days=20, frictions=frictions)
    return [
        day for day, (_, action, _) in enumerate(episode(env, tmp_path / "p.yaml")) if action[6 + person] > 0
    ]


@pytest.mark.parametrize(
    ("rule", "changes", "days"),
    [
        ("", {}, range(6, 13)),
        (", symptom_delay: 3", {}, range(9, 13)),
        (", symptom_delay: 3", {"person": 3}, range(9, 13)),
        ("", {"meets": {"class": "Wed"}}, range(6, 10)),
        ("", {"meets": {"class": "Sun"}}, [6]),  # it last met on the day before day 0
        ("", {"meets": {"class": "Wed"}, "person": 3}, range(6, 13)),
        ("", {"closed": {"class": "2-19"}}, range(6, 9)),
        ("", {"meets": {"class": "never"}}, []),
        ("", {"person": 4}, []),
        (", everyone: true", {"person": 4, "meets": {"class": "Wed"}}, range(6, 10)),
        (", unless_vaccinated: true", {"vaccinated": [0, 1, 0, 0, 0, 0]}, []),
        (", unless_vaccinated: true", {"vaccinated": [0, 1, 0, 0, 0, 0], "person": 2}, range(6, 13)),
    ],
)
def test_day_1_is_the_day_after_the_case_last_came_to_the_group(tmp_path, rule, changes, days):
    assert days_at_home(tmp_path, f"stay_home: 7{rule}", **changes) == list(days)
