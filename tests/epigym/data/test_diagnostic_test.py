"""The test apart from the disease, wherever a model is taken."""

import shutil
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

import epigym
from epigym.scenarios.loading import load_task
from helpers import ROOT, assert_frequency, make

CURVE = ((2, 0.25), (5, 0.75))


@pytest.mark.parametrize("test", ["pcr", "antigen"])
def test_covid_19_with_a_named_test_is_the_released_preset(test):
    for model in ("paper", "covid-pcr", "covid-antigen"):
        assert load_task("care-home", model=model, test=test).record() == (
            load_task("care-home", model=f"covid-{test}").record()
        )


@pytest.mark.parametrize(
    ("test", "well", "latent", "contagious"),
    [
        ("pcr", 0.001, 0.001, 0.95),
        ("Antigen", 0.003, 0.003, 0.623),
        ("perfect", 0, 1, 1),
        ({"sensitivity": "80%", "false_positive": 0.1}, 0.1, 0.1, 0.8),
        ({3: 0.2, 6: 0.4}, 0, 0.2, 0.4),
    ],
)
def test_another_diseases_test_follows_its_own_contagious_days(test, well, latent, contagious):
    """Everybody is infected on day 0, and tested on days 0, 3 and 6."""
    people, model = 3000, {"base": "measles", "latent_days": 5, "incubation_days": 9}
    env = make(epigym.Community.from_groups([], np.ones(people)), model=model, test=test, budget=people)
    counts = []
    for day in (0, 3, 6):
        env.reset(seed=day)
        for today in range(day + 1):
            obs = env.step(np.full(people, today == day, np.float32))[0]
        counts.append((obs["test_result"] > 0).sum())
    assert_frequency(counts, people, [well, latent, contagious])


def test_every_way_to_give_a_curve(tmp_path):
    (tmp_path / "curve.yaml").write_text("2: 25%\n5: 0.75\n")
    (tmp_path / "model.yaml").write_text("base: rsv\ntest: curve.yaml\n")
    (tmp_path / "scenario.yaml").write_text("generator: {kind: random, people: 20}\ntest: curve.yaml\n")
    forms = [dict(CURVE), CURVE, "2:0.25, 5=75%", {"positive_by_day": dict(CURVE)}, tmp_path / "curve.yaml"]
    envs = [gym.make("EpiTest-v0", model="influenza", test=form) for form in forms]
    envs += [gym.make(EnvSpec.from_json(envs[0].spec.to_json())), gym.make_vec("EpiTest-v0", 2, test=CURVE)]
    envs += [make(model=tmp_path / "model.yaml"), make(tmp_path / "scenario.yaml")]
    assert {env.unwrapped.task.briefing().model.positive_by_day for env in envs} == {CURVE}


@pytest.mark.parametrize(
    ("test", "message"),
    [
        ("antigne", "did you mean 'antigen'"),
        (0.8, "expected pcr, antigen, perfect, a curve"),
        ({1: 1.5}, "positive_by_day"),
        ("1:0.2,3", "positive_by_day"),
        ({"false_positive": 0.1}, "give either"),
        ({"sensitivty": 0.1}, "did you mean 'sensitivity'"),
    ],
)
def test_a_bad_test_is_refused(test, message):
    with pytest.raises(epigym.InputError, match=message):
        make(test=test)


def test_a_drawn_disease_stays_drawn_and_gets_the_test():
    plain, tested = load_task("unknown"), load_task("unknown", test="pcr")
    assert tested.episode(3).model.t4 == plain.episode(3).model.t4 != tested.episode(4).model.t4
    assert tested.episode(3).positive_rates[-2] == 0.95
    assert "test" not in plain.record()
    assert tested.record() != plain.record()


def test_commands_and_study_files_take_it(cli, tmp_path):
    (tmp_path / "studies").mkdir()
    Path("studies/own.yaml").write_text("2: 0.25\n5: 0.75\n")
    Path("studies/two.yaml").write_text(
        "title: Two\nexperiments:\n- {scenarios: ['random:20'], policies: [rota], episodes: 2,\n"
        "   variants: [{test: own.yaml, days: 5}, {test: perfect, days: 5}]}\n"
    )
    printed = cli("reproduce", "studies/two.yaml", "--out=out").out
    assert "finds at most 75% of infections, on day 5" in printed
    assert "error-free tests" in printed
    cli("init", ROOT / "examples/school.csv", "--test=studies/own.yaml", "--out=school")
    assert load_task("school").model.positive_by_day == CURVE


@pytest.fixture
def fitted(tmp_path):
    shutil.copytree(ROOT / "tests/stored/format-2/fitted", tmp_path / "flu")
    with (tmp_path / "flu/scenario.yaml").open("a") as file:
        file.write("fitted_with: 0.3.0\n")
    return tmp_path / "flu"


@pytest.mark.parametrize(
    "command",
    [["inspect"], ["recommend", "--policy=rand", "--date=2026-02-20"], ["init", "--out=new", "--overwrite"]],
    ids=lambda command: command[0],
)
def test_replacing_a_fitted_disease_is_warned_of(cli, fitted, command):
    assert "--test" in cli(command[0], fitted, *command[1:], "--model=covid-antigen").err
    for harmless in ("--test=antigen", "--model=influenza"):
        assert "Warning" not in cli(command[0], fitted, *command[1:], harmless).err


def test_python_warns_too(fitted):
    for scenario in (fitted, "influenza-school"):
        with pytest.warns(UserWarning, match="were fitted for another disease"):
            make(scenario, model="paper")
    with warnings.catch_warnings(action="error"):
        make(fitted, model={"base": "influenza", "test": "perfect"})


def test_a_weekly_budget_pattern_is_told_by_weekday(cli, fitted):
    flags = ["--policy=rota", "--budget-pattern=1,1,1,1,1,0,0", "--first-weekday=1", "--days=3"]
    assert (
        "tests on Tue Wed Thu Fri Sat, as day 0 is a Tuesday" in cli("run", fitted, *flags, "--out=out").out
    )
