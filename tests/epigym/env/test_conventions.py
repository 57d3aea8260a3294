"""What Gymnasium and the libraries around it expect: reset options, fixed infos, time limits and specs."""

import sys
from dataclasses import dataclass
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

import epigym
from epigym.data.frictions import Frictions
from helpers import ROOT, SUITE, assert_same, make

OWN_WORLDS = [name for name in SUITE if "Covasim" not in name]
CHANGES = [
    {"budget": 9},
    {"budget": "10%", "r0": 4},
    {"introductions": 7},
    {"test_errors": True},
    {"frictions": {"noncompliance": 0.5, "release_after": 3}},
]


def story(env, days=20, **reset):
    obs, _ = env.reset(**reset)
    steps = [env.step(np.ones(env.action_space.shape, np.float32)) for _ in range(days)]
    observations = [obs] + [step[0] for step in steps]
    return [values.tobytes() for obs in observations for values in obs.values()], [str(s[1:]) for s in steps]


@pytest.mark.parametrize("options", CHANGES)
def test_options_give_the_env_that_those_arguments_would(options):
    for new in (make, lambda **arguments: gym.make_vec("EpiTest-v0", 2, **arguments)):
        env, expected = new(introductions=5), new(**({"introductions": 5} | options))
        before = story(env, seed=1)
        assert story(env, seed=1, options=options) == story(expected, seed=1) != before
        assert story(env) == story(expected)  # and they last
        assert env.briefing.community.digest() == expected.briefing.community.digest()
        for name in ("budget", "test_errors", "frictions"):
            assert getattr(env.briefing, name) == getattr(expected.briefing, name)


@pytest.mark.parametrize("name", OWN_WORLDS)
def test_options_keep_the_scenarios_own_settings(name):
    changed = story(gym.make(name), 5, seed=0, options={"budget": 7, "frictions": {"noncompliance": 0.1}})
    assert changed == story(gym.make(name, budget=7, frictions={"noncompliance": 0.1}), 5, seed=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"days": 10}, "cannot change 'days'"),
        ({"budgett": 10}, "only budget, r0"),
        ({"budget": -1}, "budget"),
        ({"frictions": {"result_delay": 2}}, "observation space .pending"),
        ([("budget", 1)], "expected a mapping"),
    ],
)
def test_refused_options_leave_the_episode_as_it_was(options, message):
    for env in (make(), gym.make_vec("EpiTest-v0", 2)):
        story(env, 3, seed=0)
        with pytest.raises(epigym.InputError, match=message):
            env.reset(seed=1, options=options)
        assert env.step(np.ones(env.action_space.shape))[0]["day"].max() == np.float32(4 / 150)


def test_a_batch_changes_its_task_only_as_a_whole():
    envs = gym.make_vec("EpiTest-v0", 2)
    envs.reset(seed=0)
    with pytest.raises(epigym.InputError, match="every environment"):
        envs.reset(options={"budget": 5, "reset_mask": np.array([True, False])})


def form(info):
    return {
        key: form(value) if key == "final_info" else (value.shape, value.dtype) for key, value in info.items()
    }


@pytest.mark.parametrize("name", OWN_WORLDS)
def test_a_fixed_info_has_one_form_and_the_usual_content(name):
    fixed, usual = gym.make(name, days=6, fixed_info=True), gym.make(name, days=6)
    first = fixed.reset(seed=0)[1]
    usual.reset(seed=0)
    assert not any(np.any(value) for value in first.values())
    for _ in range(6):
        action = usual.action_space.sample()
        info, expected = fixed.step(action)[4], usual.step(action)[4]
        assert form(info) == form(first)
        assert np.flatnonzero(info.pop("tested")).tolist() == sorted(expected["tested"])
        assert info == expected.get("metrics", dict.fromkeys(info, 0))
    assert form(fixed.reset(options={"budget": 20})[1]) == form(first)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_a_batchs_fixed_info(mode):
    envs = gym.make_vec("EpiTest-v0", 2, days=3, fixed_info=True, autoreset_mode=mode)
    single = make(days=3, fixed_info=True)
    first = envs.reset(seed=0)[1]
    single.reset(seed=1)
    for day in range(3):
        info, (obs, *_, expected) = envs.step(np.ones((2, 150)))[4], single.step(np.ones(150))
        assert form(info) == form(first)
        has_restarted = mode == AutoresetMode.SAME_STEP and day == 2
        shown = {key: first[key][1] for key in expected} if has_restarted else expected
        assert_same({key: info[key][1] for key in expected}, shown)
    if mode == AutoresetMode.SAME_STEP:
        assert_same(info["final_obs"][1], obs)
        assert_same({key: info["final_info"][key][1] for key in expected}, expected)
        assert info["_final_info"].all()
        assert not first["_final_info"].any()
    after = envs.reset()[1] if mode == AutoresetMode.DISABLED else envs.step(np.ones((2, 150)))[4]
    assert form(after) == form(first)
    assert not after["tests"].any()


@pytest.mark.parametrize("limit", [2, 4, 9])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_time_limit_acts_as_in_gymnasiums_own_batch(limit, mode):
    arguments = {"days": 4, "max_episode_steps": limit, "introductions": 20}
    native = gym.make_vec("EpiTest-v0", 2, autoreset_mode=mode, **arguments)
    theirs = gym.make_vec("EpiTest-v0", 2, "sync", {"autoreset_mode": mode}, **arguments)
    native.reset(seed=0)
    theirs.reset(seed=0)
    for _ in range(11):
        ours, expected = (envs.step(np.ones((2, 150), np.float32)) for envs in (native, theirs))
        assert_same(ours[0], expected[0])
        np.testing.assert_array_equal(ours[1:4], expected[1:4])
        assert ("metrics" in ours[4].get("final_info", ours[4])) == expected[2].any()


def test_a_batch_seeds_its_np_random():
    first, second = gym.make_vec("EpiTest-v0", 2), gym.make_vec("EpiTest-v0", 2)
    first.reset(seed=5)
    second.reset(seed=[5, 6])
    assert first.np_random_seed == 5
    assert first.np_random.random() == second.np_random.random()


@pytest.mark.parametrize(
    "arguments",
    [
        {"reward": epigym.Cost(test=0.1)},
        {"model": epigym.load_model("published-code"), "retest": (3, 1)},
        {"model": epigym.load_model("covid-antigen"), "budget": np.int64(5), "r0": np.float32(2.5)},
        {"model": {"positive_by_day": {2: 0.5, 9: 0.9}}},
        {"scenario": "pooled-school", "frictions": Frictions(noncompliance=0.5)},
        {"scenario": ROOT / "examples" / "school.csv", "frictions": {"budget_pattern": np.array([1, 2])}},
    ],
)
def test_a_spec_comes_back_from_json(arguments):
    env = gym.make("EpiTest-v0", **arguments)
    assert story(gym.make(EnvSpec.from_json(env.spec.to_json())), seed=0) == story(env, seed=0)


def test_a_batchs_spec_comes_back_from_json():
    envs = gym.make_vec("EpiTest-v0", 2, reward=epigym.Cost(test=1), autoreset_mode=AutoresetMode.SAME_STEP)
    assert story(gym.make_vec(EnvSpec.from_json(envs.spec.to_json())), seed=0) == story(envs, seed=0)
    plain = gym.make("EpiTest-v0").spec
    assert EnvSpec.from_json(plain.to_json()) == plain


@dataclass(frozen=True)
class OwnCost(epigym.Cost):
    def __call__(self, day):
        return -day.ill


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"reward": lambda day: 0}, "reward: .*epigym.Cost"),
        ({"reward": OwnCost()}, "reward: .*epigym.Cost"),
        ({"scenario": epigym.Community.from_groups([[0, 1]])}, "scenario: .*save_community"),
    ],
)
def test_a_spec_that_json_cannot_hold_says_why(arguments, advice):
    with pytest.raises(epigym.InputError, match=advice):
        gym.make("EpiTest-v0", **arguments).spec.to_json()


@pytest.mark.parametrize("name", ["EpiTestRandom-v0", "EpiTestUnknown-v0"])
def test_the_briefing_holds_the_episodes_own_graph(name):
    env, envs = gym.make(name).unwrapped, gym.make_vec(name, 2)
    for seed in (0, 1):
        obs, batch_obs = env.reset(seed=seed)[0], envs.reset(seed=seed)[0]
        shown = [obs["member_person"], *batch_obs["member_person"]]
        for briefing, people in zip([env.briefing, *envs.briefings], shown, strict=True):
            indices = np.rint(people[people > 0] * briefing.community.n_people) - 1
            assert indices.tolist() == briefing.community.members.tolist()


def test_in_a_notebook_each_cell_gets_one_picture_that_follows_the_days(monkeypatch):
    cells, shell = [], SimpleNamespace(kernel=object(), execution_count=1)

    def display(picture, display_id):
        cells.append([picture])
        return SimpleNamespace(update=cells[-1].append)

    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display, Image=bytes))
    ipython = SimpleNamespace(get_ipython=lambda: shell, version_info=(9, 0))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    env = make(render_mode="human")
    env.reset(seed=0)
    shell.execution_count = 2
    env.step(np.ones(150))
    env.step(np.ones(150))
    assert [len(set(pictures)) for pictures in cells] == [1, 2]
    assert cells[0][0].startswith(b"\x89PNG")
