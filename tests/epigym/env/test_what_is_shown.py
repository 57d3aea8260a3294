"""`history=False` and `fixed_obs=True` change what an agent is shown, and never the epidemic."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as check_for_sb3

import epigym
from epigym.sim.observation import KEYS, SUMMARIES
from helpers import make

SMALL = {"scenario": "random:40", "days": 25, "budget": 4, "introductions": 4}
FEATURES = [
    {},
    {"frictions": {"result_delay": 2}, "test_errors": True},
    {"frictions": {"pool_size": 3}},
    {"frictions": {"stock": 30, "vaccinated": 0.3}, "stay_home": True},
    {"frictions": {"participation": 0.5, "other_illness": 0.02, "release_after": 5}},
    {"scenario": "single-school:60", "frictions": {"meets": {"class*": "Mon-Fri"}}, "knowledge": "roster"},
]
SHOWN = [{"history": False}, {"fixed_obs": True}, {"history": False, "fixed_obs": True}]
NEUTRAL = {"participates": 1, "stock": 1, "group_meets": None, "weekday": None, "member_person": None}
NEUTRAL |= {"member_group": None, "since_sample": None, "result_age": None}  # these are true of any task


def mornings(env, seed=0):
    rng, seen = np.random.default_rng(0), [env.reset(seed=seed)[0]]
    for _ in range(env.unwrapped.task.days):
        seen.append(env.step(rng.uniform(-1, 0.3, env.action_space.shape).astype(np.float32))[0])
    return seen


@pytest.mark.parametrize("shown", SHOWN)
@pytest.mark.parametrize("features", FEATURES)
def test_the_epidemic_and_every_shared_key_stay_the_same(features, shown):
    usual, other = make(**SMALL | features), make(**SMALL | features | shown)
    for plain, obs in zip(mornings(usual), mornings(other), strict=True):
        assert obs in other.observation_space
        expected = set(KEYS if "fixed_obs" in shown else plain) - set(SUMMARIES if "history" in shown else ())
        assert set(obs) == expected
        for key in obs:
            neutral = NEUTRAL.get(key, 0)
            if key in plain or neutral is not None:
                assert np.all(obs[key] == plain.get(key, neutral)), key
    assert usual.unwrapped.simulator.metrics() == other.unwrapped.simulator.metrics()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shown", SHOWN)
def test_they_pass_both_checkers_and_a_batch_agrees(shown):
    env = make(**SMALL | shown)
    check_env(env.unwrapped, skip_render_check=True), check_for_sb3(env)
    envs = gym.make_vec("EpiTest-v0", 3, **SMALL | shown)
    envs.reset(seed=[4, 7, 7])
    env.reset(seed=7)
    for _ in range(25):
        batch, obs = envs.step(np.ones((3, 40)))[0], env.step(np.ones(40))[0]
        assert all(np.array_equal(batch[key][row], obs[key]) for key in obs for row in (1, 2))


@pytest.mark.parametrize("delay", [0, 2])
def test_every_summary_can_be_rebuilt_from_the_events(delay):
    task = SMALL | {"test_errors": True, "fixed_obs": True, "frictions": {"result_delay": delay}}
    env = make(**task)
    days = zip(mornings(env), mornings(make(**task, history=False)), strict=True)
    incidence, recent = (
        env.unwrapped.briefing.community.incidence.toarray(),
        env.unwrapped.task.model.recent_days,
    )
    last = {name: np.full(40, -np.inf) for name in ("negative", "positive", "symptoms", "quarantine", "case")}
    had_symptoms = was_quarantined = np.zeros(40, bool)
    for day, (full, events) in enumerate(days):
        result, symptomatic, quarantined = (
            events["test_result"],
            events["symptomatic"] > 0,
            events["quarantined"] > 0,
        )
        came, at_once = day - (delay == 0), (result != 0) & (delay == 0)
        last["negative"] = np.where(result < 0, came, last["negative"])
        last["positive"] = np.where(result > 0, came, last["positive"])
        last["symptoms"][symptomatic & ~had_symptoms] = day
        last["case"][(result > 0) & ~was_quarantined] = came
        last["case"][symptomatic & ~had_symptoms & ~was_quarantined & ~(at_once & (result > 0))] = day
        # A result that comes at once began or ended a quarantine yesterday, after that morning's observation.
        begins = quarantined & (~was_quarantined | (result < 0) & at_once)
        last["quarantine"] = np.where(begins, day - (at_once & (result > 0)), last["quarantine"])
        had_symptoms, was_quarantined = symptomatic, quarantined
        for name in ("negative", "positive", "symptoms"):
            assert np.array_equal(epigym.in_days(full[f"since_{name}"]), day - last[name]), name
        served = np.where(quarantined, day + 1 - last["quarantine"], 0)
        assert np.array_equal(epigym.in_days(full["quarantine_time"]), served)
        positives = (day - last["positive"] <= recent) @ incidence / incidence.sum(axis=0).clip(1)
        assert full["group_positives"][: len(positives)] == pytest.approx(positives)
        is_case = day - last["case"] <= recent
        cases = incidence @ (is_case @ incidence) - is_case * incidence.sum(axis=1)
        assert full["contact_cases"] == pytest.approx(cases / (cases + 3))


def test_with_fixed_obs_a_graphs_columns_are_the_same_in_every_task_of_every_track():
    tasks = epigym.benchmark_tasks("told,roster,transfer,control,memory")
    for name, task in tasks.items():
        if name != "transfer-covasim":
            env = epigym.GraphObservation(make(**task | {"fixed_obs": True, "history": False}))
            names = [key for key in sorted(KEYS) if key not in SUMMARIES and not key.startswith("member_")]
            assert env.feature_names == ("is_person", *names)
            graph, obs = env.reset(seed=0)[0], env.unwrapped.reset(seed=0)[0]
            assert np.array_equal(
                graph.nodes[: len(obs["risk_ext"]), 1 + names.index("risk_ext")], obs["risk_ext"]
            )


@pytest.mark.parametrize("name", ["rand", "trace", "rfg", "belief", "ppo", "ppo-raw", "test-to-stay"])
def test_a_built_in_policy_picks_as_usual_under_fixed_obs_and_says_if_it_needs_the_summaries(name):
    def infections(env):
        policy, obs = epigym.make_policy(name, env), env.reset(seed=1)[0]
        policy.reset(seed=1)
        for _ in range(25):
            obs, _, _, _, info = env.step(policy.act(obs))
        return np.ravel([info["metrics"][key] for key in ("infections", "tests", "days_absent")]).tolist()

    usual = infections(make(**SMALL))
    assert infections(make(**SMALL, fixed_obs=True)) == usual
    assert infections(gym.make_vec("EpiTest-v0", 1, **SMALL, fixed_obs=True)) == usual
    if name == "rand":
        assert infections(make(**SMALL, history=False)) == usual
    else:
        with pytest.raises(epigym.InputError, match="history=False"):
            infections(make(**SMALL, history=False))


def test_in_evaluate_the_agent_has_no_history_and_its_rivals_do():
    def agent(obs):
        assert "since_negative" not in obs and "member_person" in obs
        return np.ones(40)

    scenario, *_ = SMALL.values()
    arguments = {"episodes": 2, "against": "trace", "days": 10}
    without, usual = (
        epigym.evaluate(agent, scenario, history=False, fixed_obs=True, **arguments),
        epigym.evaluate("rand", scenario, **arguments),
    )
    rivals = [each.episodes.query("policy == 'trace'")["infections"].tolist() for each in (without, usual)]
    assert rivals[0] == rivals[1]
