"""What researchers build on: `state()`, rewards and costs, lists of communities, and redrawn risks."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import epigym
from helpers import SUITE, assert_same, clockwork, make, scripted


@pytest.mark.parametrize("name", SUITE)
def test_the_state_lies_in_its_space_and_a_batchs_is_each_envs(name):
    env, envs = gym.make(name, introductions=30).unwrapped, gym.make_vec(name, 2, introductions=30)
    with pytest.raises(gym.error.ResetNeeded):
        env.state()
    env.reset(seed=1)
    envs.reset(seed=0)
    for _ in range(6):
        action = envs.action_space.sample()
        env.step(action[1])
        envs.step(action)
    assert env.state() in env.state_space
    assert envs.state() in envs.state_space
    assert env.state()["p_positive"].any()
    assert_same(envs.call("state")[1], env.state())


def test_the_state_of_a_case_worked_by_hand():
    env = clockwork([1, 0, 0], [[0, 1, 2]], spread=0.25, knowledge="roster", days=2)
    scripted(env)
    state = {key: values.tolist() for key, values in env.state().items()}
    assert state == {
        "stage": [2, 0, 0],
        "days_since_infection": [2, 0, 0],
        "spread": [0.25] * 3,
        "risk_ext": [1, 0, 0],
        "risk_int": [1, 1, 1],
        "group_risk": [1],
        "p_positive": [1, 0, 0],
        "averted": [0.25 * 2 * 6, 0, 0],  # two contacts on six contagious days
    }
    assert env.state(days_late=3)["averted"][0] == 0.25 * 2 * 5
    scripted(env, {1: [0]})
    assert not env.state()["averted"].any()  # someone in quarantine cannot be tested


def totals(**arguments):
    """The summed rewards and costs of a control episode, and its metrics."""
    env, reward, cost = gym.make("EpiTestControl-v0", days=40, introductions=10, **arguments).unwrapped, 0, 0
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(40):
        _, earned, _, _, info = env.step(env.action_space.sample() - 0.8)
        reward, cost = reward + earned, cost + info.get("cost", 0)
    return reward, cost, info["metrics"]


def test_rewards_and_costs_add_up_to_the_metrics():
    reward, cost, metrics = totals(reward="internal", cost="tests")
    assert (-reward, cost) == (metrics["infected_internal"], metrics["tests"])
    assert min(metrics["infected_internal"], metrics["days_absent"], metrics["tests"]) > 0
    reward, cost, metrics = totals(reward="burden", absence_price=0.1, cost="days_absent")
    assert -reward == pytest.approx(metrics["burden"])
    assert metrics["burden"] == pytest.approx(metrics["infected_internal"] + 0.1 * cost)
    expected = [metrics[name] for name in ("infected_internal", "days_absent", "tests")]
    assert (-totals(reward="vector")[0]).tolist() == expected
    assert totals(reward=lambda day: [day.days_absent, day.tests])[0].tolist() == expected[1:]


def test_a_day_outcome_still_unpacks_into_nine():
    env = make(reward=lambda day: len(day))
    env.reset(seed=0)
    assert env.step(np.ones(150))[1] == 9


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("reward", ["vector", "burden", lambda day: np.array([day.ill, day.days_absent])])
def test_a_batchs_rewards_and_costs_are_those_of_single_envs(mode, reward):
    arguments = {"days": 3, "stay_home": True, "reward": reward, "cost": "days_absent"}
    envs, single = gym.make_vec("EpiTest-v0", 2, autoreset_mode=mode, **arguments), make(**arguments)
    envs.reset(seed=0)
    single.reset(seed=1)
    for _ in range(3):
        action = envs.action_space.sample()
        (_, rewards, _, _, info), (_, expected, _, _, one) = envs.step(action), single.step(action[1])
        np.testing.assert_array_equal(rewards[1], expected)
        assert info.get("final_info", info)["cost"][1] == one["cost"] > 0
    assert envs.step(action)[1].shape == rewards.shape
    if reward == "vector":
        assert expected in single.reward_space
        assert (envs.reward_dim, envs.reward_space) == (3, single.reward_space)


def test_an_unknown_cost_is_refused():
    with pytest.raises(epigym.InputError, match="did you mean 'days_absent'"):
        make(cost="day_absent")


LEVELS = [
    epigym.Community.from_groups([[0, 1, 2], [2, 3]], 0.3, 1, 1),
    epigym.Community.from_groups([[0, 3]], [0, 0, 0, 0.5], 1, 1, 1, vaccinated=[1, 0, 0, 0]),
    epigym.Community.from_groups([], 0, n_people=4).updated(status=[3, 0, 0, 6]),
]


@pytest.mark.parametrize("level", range(3))
def test_a_level_plays_as_its_community_does_alone(level):
    env, alone = make(LEVELS, days=20), make(LEVELS[level], days=20)
    env.reset(seed=5, options={"level": (level + 1) % 3})
    env.reset(seed=7, options={"level": level})
    alone.reset(seed=7)
    assert env.level == level
    assert env.briefing.community.n_groups == LEVELS[level].n_groups
    for _ in range(20):
        assert env.step(np.arange(4) / 4)[1:] == alone.step(np.arange(4) / 4)[1:]


def test_a_batch_draws_its_levels_or_is_given_them():
    envs = gym.make_vec("EpiTest-v0", 4, scenario=LEVELS, days=1)
    policy = epigym.make_policy("belief", envs)
    envs.reset(seed=0)
    assert envs.levels == [0, 1, 2, 0]
    envs.reset(options={"level": [2, 2, 1, 1], "reset_mask": np.array([True, False, True, False])})
    assert envs.levels == [2, 1, 1, 0]
    obs, seen = envs.reset(seed=0, options={"level": 1})[0], set()
    assert envs.levels == [1] * 4
    for _ in range(8):
        obs = envs.step(policy.act(obs))[0]
        seen.update(envs.levels)
    assert seen == {0, 1, 2}


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        ([], None, "is empty"),
        ([LEVELS[0], "single-school"], None, r"level 1 \(single-school\) has 150 people, but level 0 has 4"),
        (["random", "random"], None, "cannot be one level"),
        (["care-home", "control"], None, "differs from level 0 in budget"),
        (LEVELS, {"level": 3}, "from 0 to 2"),
        (LEVELS, {"level": "1"}, "from 0 to 2"),
        ("single-school", {"level": 0}, "needs a list"),
    ],
)
def test_bad_levels_are_refused(scenario, options, message):
    with pytest.raises(epigym.InputError, match=message):
        make(scenario).reset(options=options)


def test_redrawn_risks_keep_the_roles_the_groups_and_what_the_roster_tells():
    env, fixed = (
        make("care-home", redraw_risks=True, knowledge="roster"),
        make("care-home", knowledge="roster"),
    )
    usual, drawn = fixed.reset(seed=0)[0], []
    for seed in (0, 1, 0):
        assert_same(env.reset(seed=seed)[0], usual)
        drawn.append(env.state())
    assert_same(drawn[0], drawn[2])
    for key in ("risk_ext", "risk_int"):
        staff, others = drawn[0][key][200:], drawn[1][key][200:]
        assert sorted(staff) == sorted(fixed.state()[key][200:])
        assert abs(np.corrcoef(staff, others)[0, 1]) < 0.25
    np.testing.assert_array_equal(drawn[0]["group_risk"], fixed.state()["group_risk"])


def test_redrawn_risks_are_the_ones_that_are_played_and_under_full_knowledge_told():
    env = make(epigym.Community.from_groups([], [1] + [0] * 19), redraw_risks=True)
    exposed = set()
    for seed in range(6):
        obs, _ = env.reset(seed=seed)
        env.step(np.zeros(20))
        assert (
            env.state()["stage"].tolist()
            == obs["risk_ext"].tolist()
            == env.briefing.community.risk_ext.tolist()
        )
        exposed.add(obs["risk_ext"].argmax())
    assert len(exposed) > 3
