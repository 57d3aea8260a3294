"""A user's own epidemic as `world=`, with examples/own_epidemic.py, which has only the three required methods."""

import copy
import importlib
import pickle
import runpy
import sys

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

import epigym
from epigym.policies.registry import POLICIES, PROTOCOLS, SHIPPED_AGENTS
from epigym.support.digest import globals_digest
from helpers import ROOT, assert_same, episode, make

NAME = "own_epidemic:DailyContacts"
SOURCE = (ROOT / "examples/own_epidemic.py").read_text()


@pytest.fixture
def world(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    yield __import__("own_epidemic").DailyContacts
    del sys.modules["own_epidemic"]


@pytest.mark.filterwarnings("ignore:.*is meant for")
@pytest.mark.parametrize("name", sorted({*POLICIES, *PROTOCOLS, *SHIPPED_AGENTS} - {"clairvoyant"}))
def test_every_policy_plays_it_and_meets_the_same_outside_infections(world, name):
    env = make(world=world, days=12, stay_home=True, frictions={"result_delay": 1, "pool_size": 2})
    first, again = (episode(env, name)[-1][2]["metrics"] for _ in range(2))
    assert first == again and first["infected_external"] > 0


def test_staying_at_home_and_vaccines_reach_it(world):
    def inside(action, **arguments):
        env = make(world=world, days=40, stay_home=True, **arguments)
        env.reset(seed=0)
        return [env.step(np.repeat([0, action], 150))[4] for _ in range(40)][-1]["metrics"][
            "infected_internal"
        ]

    assert inside(0) > 20
    assert inside(1) == inside(0, frictions={"vaccinated": 1, "vaccine_efficacy": 1}) == 0


@pytest.mark.parametrize("wrapper", [epigym.IndexActions, epigym.OnePickPerStep, epigym.GraphObservation])
@pytest.mark.filterwarnings("ignore:.*(different from the unwrapped|alternative render)")
def test_it_passes_gymnasiums_checker_under_every_wrapper(world, wrapper):
    check_env(wrapper(gym.make("EpiTest-v0", world=world, days=5)), skip_render_check=True)


@pytest.mark.parametrize("mode", [None, "sync"])
def test_a_batch_its_copies_and_its_spec_play_as_a_single_env_does(world, mode):
    arguments = {"days": 25, "scenario": "random:60", "introductions": 9}
    envs, env = (
        gym.make_vec("EpiTest-v0", 2, mode, world=NAME, **arguments),
        gym.make("EpiTest-v0", world=world, **arguments),
    )
    env = gym.make(EnvSpec.from_json(env.spec.to_json()))
    envs.reset(seed=4), env.reset(seed=5)
    for day in range(25):
        env = pickle.loads(pickle.dumps(env)) if day == 9 else copy.deepcopy(env) if day == 15 else env
        obs, batch_obs = env.step(np.ones(60))[0], envs.step(np.ones((2, 60)))[0]
        assert_same(obs, {key: values[1] for key, values in batch_obs.items()})
    assert obs["since_positive"].min() < 1


def test_workers_play_a_class_that_they_could_not_import(world):
    class Local(world):
        pass

    here, there = (
        epigym.evaluate("trace", world=Local, days=20, episodes=3, against="rand", jobs=jobs)
        for jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(here.episodes, there.episodes)
    assert not here.episodes.equals(epigym.evaluate("trace", days=20, episodes=3, against="rand").episodes)


def test_what_needs_the_optional_methods_says_so_and_changes_nothing(world):
    env, twin = make(world=world, reward=lambda day: day.ill), make(world=world)
    env.reset(seed=0), twin.reset(seed=0)
    needs = [
        (env.reseed, "reseed"),
        (env.state, "onward_infections"),
        (lambda: epigym.make_policy("clairvoyant", env), "onward_infections"),
        (lambda: make(world=world, reward="averted"), "onward_infections"),
        (lambda: episode(make(world=world, reward=lambda day: day.averted), "rand"), "onward_infections"),
    ]
    for call, method in needs:
        with pytest.raises(epigym.InputError, match=f"needs the method {method}"):
            call()
    for _ in range(15):
        obs, reward, *_ = env.step(np.ones(150))
        assert_same(obs, twin.step(np.ones(150))[0])
    assert reward > 0


def test_a_friction_that_the_class_may_ignore_is_reported(world):
    with pytest.warns(UserWarning, match="does not say that it applies unreported_symptoms, closed"):
        make(world=world, frictions={"unreported_symptoms": 0.5, "closed": {"*": "3-9"}, "result_delay": 1})


NOBODY = np.zeros(0, int)
WRONG = [
    ("morning", lambda health: None, "expected an epigym.Health"),
    ("morning", lambda health: health._replace(stages=health.stages[1:]), r"stages: expected shape \(150,\)"),
    ("morning", lambda health: health._replace(stages=0), "stages: expected shape"),
    ("morning", lambda health: health._replace(stages=health.stages + 256), "stages: person 0 has 256"),
    ("morning", lambda health: health._replace(stages=health.stages - 1), "stages: person 0 has -1"),
    ("morning", lambda health: health._replace(stages=health.stages + 0.5), "stages: person 0 has 0.5"),
    ("morning", lambda health: health._replace(stages=health.stages + np.nan), "stages: person 0 has nan"),
    ("morning", lambda health: health._replace(stages=["S"] * 150), "stages: expected an array of numbers"),
    (
        "morning",
        lambda health: health._replace(stages=np.full(150, 3)),
        "has fallen ill, but transmit did not",
    ),
    ("morning", lambda health: health._replace(reports=np.full(150, 2)), "reports: person 0 has 2"),
    ("morning", lambda health: health._replace(spread=np.full(150, np.inf)), "spread: person 0 has inf"),
    ("transmit", lambda found: (NOBODY, NOBODY), "expected an epigym.Infections"),
    ("transmit", lambda found: epigym.Infections([150], []), "external: there is no person 150"),
    ("transmit", lambda found: epigym.Infections([], [-1]), "internal: there is no person -1"),
    ("transmit", lambda found: epigym.Infections([], [1.0]), "internal: expected a list of person indices"),
    ("transmit", lambda found: epigym.Infections([], np.ones(150, bool)), "got a mask"),
    ("transmit", lambda found: epigym.Infections([], [0] * 999), "person 0 is listed twice"),
    ("transmit", lambda found: epigym.Infections([0], [0]), "person 0 is listed twice"),
    ("transmit", lambda found: epigym.Infections([], range(150)), "is infected while still ill"),
    ("transmit", lambda found: epigym.Infections([], [0], [10**9]), "sources: there is no person"),
    ("transmit", lambda found: epigym.Infections([], [0], [1, 2]), "sources: expected 1"),
]


@pytest.mark.parametrize(("method", "spoil", "cause"), WRONG)
def test_a_wrong_answer_is_refused_with_its_place_and_ends_the_episode(world, method, spoil, cause):
    def spoiled(self, day, *arguments):
        answer = getattr(world, method)(self, day, *arguments)
        return spoil(answer) if day == 3 else answer

    risks = np.arange(150) == 149  # the last person is infected on day 0, and nobody else by day 3
    env = make(epigym.Community.from_groups([], risks), world=type("Wrong", (world,), {method: spoiled}))
    env.reset(seed=0)
    with pytest.raises(epigym.InputError, match=rf"Wrong\.{method} on day 3: .*{cause}"):
        for _ in range(4):
            env.step(np.ones(150))
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.ones(150))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (epigym.Backend, "needs the method morning"),
        (dict, "needs the method morning"),
        (epigym.Backend(None, 0, None), "not an instance"),
        ("no_such_module:World", "cannot import it"),
        ("math:pi", "expected a class"),
        (type("Bare", (), {"morning": print, "transmit": print}), r"__init__ must take \(self, task, seed"),
    ],
)
def test_what_is_no_backend_is_refused(given, cause):
    with pytest.raises(epigym.InputError, match=cause):
        make(world=given)


def test_stages_that_contradict_the_infections_are_refused(world):
    def with_stages(rename):
        def morning(self, day):
            health = world.morning(self, day)
            return health._replace(stages=rename(health.stages))

        env = make(world=type("Wrong", (world,), {"morning": morning}))
        env.reset(seed=0)
        for _ in range(60):
            env.step(np.zeros(150))

    with pytest.raises(epigym.InputError, match="is SUSCEPTIBLE, but transmit listed them"):
        with_stages(np.zeros_like)
    with pytest.raises(epigym.InputError, match="nobody is contagious"):
        with_stages(lambda stages: np.where(stages % world.RECOVERED, world.INFECTED, stages))


def test_a_constant_or_helper_that_a_class_names_is_in_its_digest(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    digests = []
    for number, (leak, other) in enumerate([(0, 0), (0, 1), (1, 0)]):
        source = (
            f"LEAK, OTHER = {leak}, {other}\ndef leak(): return LEAK\nclass World:\n  def f(self): leak()\n"
        )
        (tmp_path / f"leaky{number}.py").write_text(source)
        importlib.invalidate_caches()
        digests.append(globals_digest(importlib.import_module(f"leaky{number}").World))
    assert digests[0] == digests[1] != digests[2]


def test_a_scenarios_file_cannot_import_code(tmp_path):
    (tmp_path / "a.yaml").write_text("generator: {kind: town, people: 20}\nworld: this:s")
    with pytest.raises(epigym.InputError, match="cannot name a class"):
        make(tmp_path / "a.yaml")
    assert "this" not in sys.modules


@pytest.mark.parametrize(
    ("old", "new"),
    [("ages > 0] = self.INFECTED", "ages > 0] = self.DETECTABLE"), ("CONTACTS = 3", "CONTACTS = 9")],
)
def test_resuming_notices_an_edit_to_the_class_or_to_what_it_uses(cli, tmp_path, monkeypatch, old, new):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def compare(source, *flags, code=0):
        (tmp_path / "edited.py").write_text(source)
        try:
            return cli(
                "compare",
                "--world=edited:DailyContacts",
                "--policies=rand",
                "--days=15",
                "--episodes=1",
                *flags,
                code=code,
            )
        finally:
            del sys.modules["edited"]

    compare(SOURCE, "--out=out"), compare(SOURCE)
    assert "Reusing 1 saved" in compare(SOURCE + "# a remark\n", "--out=out").err
    assert (
        "the code of the world's class differs"
        in compare(SOURCE.replace(old, new), "--out=out", "--resume", code=2).err
    )
    assert "Reusing" not in compare(SOURCE.replace(old, new)).err


def test_the_example_runs_as_a_script(capsys, monkeypatch):
    evaluate = epigym.evaluate
    monkeypatch.setattr(epigym, "evaluate", lambda *given, **named: evaluate(*given, **named, episodes=4))
    runpy.run_path(str(ROOT / "examples/own_epidemic.py"), run_name="__main__")
    inside = {line.split()[0]: float(line.split()[1]) for line in capsys.readouterr().out.splitlines()[2:5]}
    assert inside["trace"] < inside["rand"] < inside["symptom"]
