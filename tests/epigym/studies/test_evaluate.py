"""`epigym.evaluate` against loops written by hand."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
import torch
from sb3_contrib import MaskablePPO, RecurrentPPO
from scipy import stats
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import epigym
from epigym.studies.executors import Workers

pytestmark = pytest.mark.usefixtures("no_figures")
TASK, SEEDS = {"days": 25, "budget": 4}, [5, 6, 7]
TINY = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 2**31}


class Weighted(epigym.Policy):
    def __init__(self, briefing, weight=1):
        super().__init__(briefing)
        self.weight = weight

    def act(self, obs):
        return self.pick(self.weight * obs["since_negative"] * (obs["risk_ext"] > 0.001), obs)


def new_env():
    return gym.make("EpiTest-v0", **TASK)


def evaluated(agent, **more):
    result = epigym.evaluate(agent, episodes=len(SEEDS), seed=SEEDS[0], against=[], **TASK, **more)
    assert result.episodes["seed"].tolist() == SEEDS
    return result.episodes.iloc[:, 4:].to_dict("records")


def by_hand(env, act, begin=lambda seed: None):
    metrics = []
    for seed in SEEDS:
        obs, _ = env.reset(seed=seed)
        begin(seed)
        done = False
        while not done:
            obs, _, done, _, info = env.step(act(obs))
        metrics.append(info["metrics"])
    return metrics


def by_hand_in_a_batch(batch, model):
    metrics = []
    for seed in SEEDS:
        batch.seed(seed)
        obs, done = batch.reset(), [False]
        while not done[0]:
            obs, _, done, infos = batch.step(model.predict(obs, deterministic=True)[0])
        metrics.append(infos[0]["metrics"])
    return metrics


@pytest.fixture(scope="module")
def ppo():
    return PPO("MultiInputPolicy", new_env(), **TINY).learn(16)


def test_a_lambda_and_a_policy():
    act = lambda obs: obs["since_negative"] * obs["risk_ext"]  # noqa: E731
    assert evaluated(act) == by_hand(new_env(), act)
    policy = Weighted(new_env().unwrapped.briefing)
    expected = by_hand(new_env(), policy.act, policy.reset)
    assert evaluated(Weighted) == evaluated(policy) == expected
    assert evaluated(partial(Weighted, weight=-1)) != expected


def test_stock_ppo_here_and_on_workers(ppo):
    expected = by_hand(new_env(), lambda obs: ppo.predict(obs, deterministic=True)[0])
    assert evaluated(ppo) == evaluated(ppo, wrap=lambda env: env, jobs=2) == expected
    assert evaluated(ppo, deterministic=False) == evaluated(ppo, deterministic=False) != expected


def test_a_recurrent_model_keeps_its_memory_within_an_episode():
    model = RecurrentPPO("MultiInputLstmPolicy", new_env(), policy_kwargs={"lstm_hidden_size": 8}, **TINY)
    memory = {}

    def act(obs):
        starting = np.array(["state" not in memory])
        action, memory["state"] = model.predict(obs, memory.get("state"), starting, deterministic=True)
        return action

    assert evaluated(model) == by_hand(new_env(), act, lambda seed: memory.clear())
    assert evaluated(model) != by_hand(new_env(), lambda obs: model.predict(obs, deterministic=True)[0])


def test_a_maskable_model_gets_its_masks():
    env = epigym.OnePickPerStep(new_env())
    model = MaskablePPO("MultiInputPolicy", env, **TINY)
    expected = by_hand(
        env, lambda obs: model.predict(obs, action_masks=env.action_masks(), deterministic=True)[0]
    )
    assert evaluated(model, wrap=epigym.OnePickPerStep) == expected
    assert [each["tests"] for each in expected] == [100] * 3
    with pytest.raises(epigym.InputError, match=r"wrap=epigym\.OnePickPerStep"):
        evaluated(model)


def test_a_model_under_vecnormalize_sees_what_it_saw_in_training(tmp_path):
    batch = VecNormalize(DummyVecEnv([new_env]))
    model = PPO("MultiInputPolicy", batch, **TINY).learn(32)
    count = batch.obs_rms["day"].count
    own = evaluated(model)
    assert batch.training
    assert batch.obs_rms["day"].count == count
    batch.save(tmp_path / "statistics")
    model.save(tmp_path / "model")
    loaded = PPO.load(tmp_path / "model")

    def load_statistics(env):
        return VecNormalize.load(tmp_path / "statistics", DummyVecEnv([lambda: env]))

    assert evaluated(loaded, wrap=load_statistics) == evaluated(loaded, wrap=batch) == own
    with pytest.raises(epigym.InputError, match="trained under VecNormalize"):
        evaluated(loaded)
    batch.training = False
    assert own == by_hand_in_a_batch(batch, model)
    assert own != by_hand(new_env(), lambda obs: model.predict(obs, deterministic=True)[0])


def test_a_model_under_other_batch_wrappers():
    wrappers = [gym.wrappers.FlattenObservation, lambda env: VecFrameStack(DummyVecEnv([lambda: env]), 2)]
    batch = wrappers[1](wrappers[0](new_env()))
    model = PPO("MlpPolicy", batch, **TINY)
    assert evaluated(model, wrap=wrappers) == by_hand_in_a_batch(batch, model)


def test_weights_of_one_size_get_a_clear_message(ppo):
    with pytest.raises(epigym.InputError, match=r"fit one size only.*\(150,\).*\(400,\)"):
        epigym.evaluate(ppo, "EpiTestCareHome-v0", against=[])


def test_it_gives_compares_numbers_prints_them_and_saves_the_report(cli):
    result = epigym.evaluate("RFG", "epigym:EpiTestCareHome-v0", episodes=4, against="rand,rfg", **TASK)
    cli("compare", "care-home", "--policies=rfg,rand", "--episodes=4", "--days=25", "--budget=4", "--out=out")
    pd.testing.assert_frame_equal(result.episodes, pd.read_csv("out/episodes.csv"), check_dtype=False)
    table = result.episodes.pivot(index="seed", columns="policy", values="infected_internal")
    low, high = stats.ttest_rel(table["rfg"], table["rand"]).confidence_interval()
    assert result.summary.loc[1, ["difference_low", "difference_high"]].tolist() == pytest.approx([low, high])
    assert f"({low:+.1f} to {high:+.1f})" in str(result)
    assert result.save("saved") == Path("saved/report.html")
    assert Path("saved/summary.csv").read_text() == Path("out/summary.csv").read_text()
    with pytest.raises(epigym.InputError, match="already exists"):
        result.save("saved")


def test_names_stay_text_and_apart():
    def rand(obs):
        return obs["risk_ext"]

    result = epigym.evaluate(rand, name="<b>\x1b", against=[rand, rand, "rand"], episodes=1, days=2)
    assert result.summary["policy"].tolist() == ["<b>\x1b", "your rand", "rival 2, your rand", "rand"]
    assert "<b>" not in result._repr_html_()
    assert "\x1b" not in str(result)
    renamed = epigym.evaluate("clairvoyant", name="mine", against=[], episodes=1, days=2)
    assert "mine (sees hidden state)" in str(renamed)


@pytest.mark.parametrize(
    ("agent", "arguments", "words"),
    [
        (3, {}, "expected a name, a folder, a Policy"),
        ("rand", {"env": "EpiTestCarehome-v0"}, "did you mean 'EpiTestCareHome-v0'"),
        ("rand", {"bugdet": 3}, "did you mean 'budget'"),
        ("rand", {"episodes": 0}, "episodes"),
        ("rand", {"name": "Belief"}, "no built-in policy has"),
        ("rand", {"deterministic": False}, "for a model"),
        ("rand", {"wrap": lambda env: gym.wrappers.TimeLimit(env, 3)}, "ended the episode early"),
        ("rand", {"wrap": lambda env: new_env()}, "did not use the env"),
        (lambda obs: 1 / 0, {}, "seed 0, day 0.*ZeroDivisionError"),
        (
            Weighted(new_env().unwrapped.briefing),
            TASK | {"knowledge": "roster"},
            "built for another .*knowledge",
        ),
    ],
)
def test_bad_input(agent, arguments, words):
    with pytest.raises(epigym.InputError, match=words):
        epigym.evaluate(agent, **({"against": []} | arguments))


def test_a_class_plays_the_same_task_bare_or_in_a_partial():
    class Careless(Weighted):
        quarantine_symptomatic = False

        def act(self, obs):
            return 0 * obs["contacts"]

    assert evaluated(Careless) == evaluated(partial(Careless)) == evaluated("none") != evaluated("symptom")


@pytest.mark.parametrize(
    "draw",
    [lambda n: np.random.rand(n), lambda n: torch.rand(n).numpy(), lambda n: random.sample(range(n), n)],  # noqa: NPY002
)
def test_global_generators_repeat_on_threads_and_are_left_as_they_were(draw, monkeypatch):
    def agent(obs):
        time.sleep(0)  # lets another thread in
        return draw(150)

    before = random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()  # noqa: NPY002
    here = evaluated(agent)
    monkeypatch.setattr(Workers, "pool", lambda self: nullcontext((ThreadPoolExecutor(3), lambda: 3)))
    assert evaluated(agent) == here
    assert before == (random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist())  # noqa: NPY002


@pytest.mark.parametrize("stack_first", [False, True])
def test_a_live_models_vecnormalize_returns_to_its_place_among_the_wrappers(stack_first):
    def stacked(batch):
        return VecFrameStack(batch, 2)

    bare = DummyVecEnv([new_env])
    batch = VecNormalize(stacked(bare)) if stack_first else stacked(VecNormalize(bare))
    model = PPO("MultiInputPolicy", batch, **TINY).learn(16)
    model.get_vec_normalize_env().training = False
    own = evaluated(model, wrap=lambda env: stacked(DummyVecEnv([lambda: env])))
    assert own == by_hand_in_a_batch(batch, model)


def test_several_runs_are_one_row_whose_interval_allows_for_both_kinds_of_luck():
    runs = [partial(Weighted, weight=weight) for weight in (1, -1, 0)]
    result = epigym.evaluate(runs, name="ours", episodes=4, against="rand", **TASK)
    table = result.episodes.pivot(index="seed", columns="policy", values="infected_internal")
    own = table.drop(columns="rand")
    assert result.summary[["policy", "runs"]].to_numpy().tolist() == [["ours", 3], ["rand", 1]]
    assert result.summary["difference"][1] == pytest.approx(own.mean(axis=None) - table["rand"].mean())
    margins = [np.diff(stats.ttest_1samp(own.mean(axis=k), 0).confidence_interval())[0] for k in (0, 1)]
    width = result.summary["infected_internal_high"][0] - result.summary["infected_internal_low"][0]
    assert width == pytest.approx(np.hypot(*margins))


@pytest.mark.parametrize(
    ("frictions", "allowed"), [({}, 100), ({"budget_pattern": [1, 0, 0, 0, 0]}, 20), ({"stock": 30}, 30)]
)
def test_an_unspent_budget_is_reported(frictions, allowed):
    def evaluation(shift):
        arguments = {"episodes": 1, "against": "symptom", "frictions": frictions}
        return epigym.evaluate(lambda obs: obs["since_negative"] + shift, **arguments, **TASK)

    with pytest.warns(UserWarning, match=f"agent used 0 of the {allowed} tests.*positive"):
        assert "positive score" in str(evaluation(-2))
    spent = evaluation(1)
    assert spent.summary["tests"].tolist() == [allowed, 0]
    assert "positive score" not in str(spent)
