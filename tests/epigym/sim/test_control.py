"""Staying at home, a stock of tests, and the days absent."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import epigym
from epigym.data.model import State
from helpers import CLOCKWORK, assert_frequency, assert_same, days_with, make


def village(risk_ext=(1, 0, 0), meets=127, model=None, **arguments):
    """Person 0 shares a family with 1 and a class with 2. Every meeting of a contagious day infects."""
    community = epigym.Community.from_groups(
        [[0, 1], [0, 2]], list(risk_ext), 1, 1, 1, group_ids=["family-1", "class-1"]
    ).updated(meets=[127, meets])
    defaults = {"days": 14, "budget": 1, "stay_home": True}
    return make(community, model=CLOCKWORK | (model or {}), **defaults | arguments)


def play(env, home=lambda day: [], tests=lambda day: []):
    """Returns the observations, each day's testees, and the metrics."""
    size, observations, tested = env.task.community.n_people, [env.reset(seed=0)[0]], []
    for day in range(env.task.days):
        action = np.zeros(env.action_space.shape, np.float32)
        action[tests(day)] = np.linspace(1, 0.5, len(tests(day)))
        action[[size + person for person in home(day)]] = 1
        obs, _, _, _, info = env.step(action)
        observations.append(obs)
        tested.append(info["tested"])
    return observations, tested, info["metrics"]


@pytest.mark.parametrize("at_home", [0, 2])
def test_staying_at_home_stops_the_class_but_not_the_family_nor_the_outside(at_home):
    env = village(days=8)
    observations, _, metrics = play(env, home=lambda day: [at_home])
    assert env.simulator.times_infected().tolist() == [1, 1, 0]
    assert days_with(observations, "at_home", at_home) == list(range(1, 9))
    assert (metrics["days_absent"], metrics["burden"]) == (8, pytest.approx(1 + 0.02 * 8))
    assert metrics["contagious_quarantined"] == (4 if at_home == 0 else 0)  # contagious on days 4 to 7
    assert metrics["healthy_quarantined"] + metrics["contagious_quarantined"] == 8
    assert metrics["retests"] == 0


@pytest.mark.parametrize(
    ("patterns", "infected", "absent"), [([], [1, 0, 0], 8), ("CLASS*", [1, 0, 1], 8), ("*", [1, 1, 1], 0)]
)
def test_home_groups_can_be_named(patterns, infected, absent):
    env = village(days=8, frictions={"home_groups": patterns})
    assert play(env, home=lambda day: [0])[2]["days_absent"] == absent
    assert env.simulator.times_infected().tolist() == infected


def test_a_pattern_that_matches_no_group_gets_a_suggestion():
    with pytest.raises(epigym.InputError, match=r"home_groups: .* did you mean 'family\*'"):
        village(frictions={"home_groups": "famly*"})
    make("unknown:20", frictions={"home_groups": "club"})  # whether or not one episode has clubs


def test_the_usual_home_groups():
    homes = ["family-3", "Household A", "hhID=7", "Bedroom 12", "families"]
    others = ["homeroom 4", "house Oak", "class-1", "hhs-annex", "familiarisation"]
    community = epigym.Community.from_groups([[0]] * 10, group_ids=homes + others)
    assert make(community).briefing.home_groups.tolist() == [True] * 5 + [False] * 5
    town = make("town:60", knowledge="roster").briefing
    assert town.community.group_sizes[town.home_groups].sum() == 60


def test_weekends_closures_and_a_life_spent_at_home_are_no_absence():
    everyone = {"home": lambda day: [0, 1, 2]}
    assert play(village([0, 0, 0], meets=31), **everyone)[2]["days_absent"] == 2 * 10
    from_saturday = village([0, 0, 0], meets=31, days=9, frictions={"first_weekday": 5})
    assert play(from_saturday, **everyone)[2]["days_absent"] == 2 * 5
    closed = village([0, 0, 0], meets=31, frictions={"closed": {"class-1": "3-8"}})
    assert play(closed, **everyone)[2]["days_absent"] == 2 * 6  # days 0-2 and 9-11


def test_a_quarantine_is_complete_and_counts_as_absence_in_any_task():
    env = village(stay_home=False, absence_price=0.5)
    metrics = play(env, tests=lambda day: [0] if day == 1 else [])[2]
    # The retests fall on days 4, 6, 8 and 10, and the last one releases.
    assert (metrics["days_absent"], metrics["burden"], metrics["infected_internal"]) == (9, 4.5, 0)


def test_someone_found_today_is_in_quarantine_and_not_at_home():
    observations, tested, _ = play(village(days=4), home=lambda day: [0], tests=lambda day: [0])
    assert tested == [[0], [0], [], []]
    assert days_with(observations, "at_home") == [1]
    assert days_with(observations, "quarantined") == [2, 3, 4]


def test_those_who_defy_quarantine_defy_this_too():
    env = village(days=8, frictions={"noncompliance": 1})
    observations, _, metrics = play(env, home=lambda day: [0])
    assert (metrics["infected_internal"], metrics["days_absent"]) == (2, 0)
    assert days_with(observations, "at_home") == list(range(1, 9))


def test_a_stock_runs_out_in_the_middle_of_a_day_and_retests_stay_outside_it():
    env = village(budget=2, frictions={"stock": 5})
    observations, tested, metrics = play(env, tests=lambda day: [[1], [0, 1]][day] if day < 2 else [2, 1])
    assert tested[:5] == [[1], [0, 1], [1, 2], [], []]
    assert (metrics["tests"], metrics["retests"]) == (5, 4)
    env = village(budget=2, frictions={"stock": 3})
    observations, tested, _ = play(env, tests=lambda day: [2, 1])
    assert tested[:3] == [[1, 2], [2], []]
    assert [round(3 * obs["stock"][0]) for obs in observations[:4]] == [3, 1, 0, 0]
    assert [round(3 * obs["budget"][0]) for obs in observations[:4]] == [2, 1, 0, 0]


def test_a_pool_takes_one_test_of_the_stock_and_so_does_each_follow_up():
    env = village(budget=2, frictions={"stock": 4, "pool_size": 3, "pool_loss": 0})
    observations, tested, metrics = play(env, tests=lambda day: [0, 1, 2] if day < 2 else [])
    assert tested[:4] == [[0, 1, 2], [0, 1, 2], [0, 1], []]
    assert metrics["tests"] == 4
    assert observations[-1]["follow_up"].tolist() == [0, 0, 1]  # there was no test left for them


def test_someone_can_wait_at_home_for_a_late_result():
    env = village(frictions={"result_delay": 3})
    arguments = {"tests": lambda day: [0] if day == 3 else []}
    assert play(env, **arguments)[2]["infected_internal"] == 2
    observations, _, metrics = play(env, home=lambda day: [0] if 3 <= day <= 6 else [], **arguments)
    assert metrics["infected_internal"] == 1
    assert days_with(observations, "at_home") == [4, 5, 6]
    assert days_with(observations, "quarantined")[0] == 6


@pytest.mark.parametrize(("release_after", "expected"), [(2, 0), (4, 2), (12, 0)])
def test_infections_after_a_release_count_only_if_it_came_while_contagious(release_after, expected):
    env = village(days=9, frictions={"release_after": release_after})
    metrics = play(env, tests=lambda day: [0] if day == 1 else [])[2]
    assert metrics["infected_after_release"] == expected


def pair_by_pair(groups, is_home, community, contagious, at_home):
    """P(infected) by Eqs. 5 and 8 to 11, where someone at home is in their home groups only."""
    escapes = 1 - community.risk_ext.copy()
    for source, target in itertools.product(contagious, range(community.n_people)):
        for members, risk, home in zip(groups, community.group_risk, is_home, strict=True):
            present = [person for person in members if home or not at_home[person]]
            if source in present and target in present:
                escapes[target] *= 1 - community.spread[source] * community.risk_int[target] * risk
    return 1 - escapes


@pytest.mark.parametrize("case", range(3))
def test_staying_at_home_matches_the_equations_pair_by_pair(case):
    rng, trials = np.random.default_rng(case), 6000
    groups = [rng.choice(12, rng.integers(3, 11), replace=False).tolist() for _ in range(5)]
    names = ["family-1", "family-2", "class-1", "class-2", "club"]
    risks = rng.random(12) * 0.1, rng.random(12), rng.random(5), rng.random(12)
    community = epigym.Community.from_groups(groups, *risks, group_ids=names)
    community = community.updated(status=[State.PRESYMPTOMATIC] * 4 + [0] * 8)
    at_home = rng.permutation(12) < 5
    envs = gym.make_vec("EpiTest-v0", trials, scenario=community, days=2, stay_home=True)
    envs.reset(seed=0)
    envs.step(np.tile(np.append(np.zeros(12), at_home), (trials, 1)))
    expected = pair_by_pair(groups, [True, True, False, False, False], community, range(4), at_home)
    assert_frequency(envs.simulator.times_infected(None)[:, 4:].sum(axis=0), trials, expected[4:])


def test_scores_for_tests_alone_keep_nobody_at_home_and_play_the_released_episode():
    control, released = make(stay_home=True, days=40), make(days=40)
    control.reset(seed=2)
    released.reset(seed=2)
    control.step(np.append(np.zeros(150), np.zeros(150)))
    released.step(np.zeros(150))
    for _ in range(39):
        action = released.action_space.sample()
        (obs, *rest), (expected, *expected_rest) = control.step(action), released.step(action)
        assert not obs.pop("at_home").any()
        assert_same(obs, expected)
        assert rest == expected_rest


@pytest.mark.parametrize("n_envs", [None, 2])
def test_a_wrong_shape_or_a_nan_leaves_the_episode_as_it_was(n_envs):
    env = gym.make_vec("EpiTestControl-v0", n_envs) if n_envs else gym.make("EpiTestControl-v0").unwrapped
    env.reset(seed=0)
    action = np.ones(env.action_space.shape, np.float32)
    with pytest.raises(epigym.InputError, match=r"800,?\), scores for tests and then for staying at home"):
        env.step(action[..., :-1])
    action[..., 407] = np.nan
    with pytest.raises(epigym.InputError, match="person 7 for staying at home is NaN"):
        env.step(action)
    obs = env.step(np.zeros_like(action))[0]
    assert (obs["day"] == np.float32(1 / 180)).all()
    assert (obs["stock"] == 1).all()


def test_a_doubled_action_without_stay_home_says_what_to_pass():
    env = make()
    env.reset(seed=0)
    with pytest.raises(epigym.InputError, match="pass stay_home=True"):
        env.step(np.ones(300))


def test_covasim_spreads_only_in_home_groups_when_everyone_stays_at_home():
    pytest.importorskip("covasim")
    groups = [[person, person + 1] for person in range(0, 60, 2)] + [range(60)]
    names = [f"family-{number}" for number in range(30)] + ["class"]
    community = epigym.Community.from_groups(groups, 0.03, 1, 1, group_ids=names)
    env = make(community, world="covasim", stay_home=True, days=25, frictions={"stock": 7}, budget=2)
    metrics = play(env, home=lambda day: range(60), tests=lambda day: [0, 1])[2]
    log = env.simulator.stepped.backends[0].outbreak.infection_log().dropna(subset="source")
    assert len(log) == metrics["infected_internal"] > 3
    assert (log["source"] // 2 == log["target"] // 2).all()
    assert (metrics["days_absent"], metrics["tests"]) == (60 * 25, 7)


def test_rendering_shows_who_is_at_home():
    env = village(render_mode="ansi", days=2)
    play(env, home=lambda day: [2])
    assert "class-1 dH" in env.render()


def test_a_large_community_is_counted_whole():
    size = 70_000
    everyone = epigym.Community.from_groups([range(size)], 0).updated(status=State.ASYMPTOMATIC)
    metrics = play(make(everyone, stay_home=True, days=1), home=lambda day: range(size))[2]
    assert [metrics[name] for name in ("peak_ill", "contagious_quarantined", "days_absent")] == [size] * 3
