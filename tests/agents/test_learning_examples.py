import re
import runpy
import sys

import epigym
from helpers import ROOT


def run(example, updates, monkeypatch):
    monkeypatch.setattr(sys, "argv", [example, str(updates)])
    return runpy.run_path(f"{ROOT}/examples/{example}.py", run_name="__main__")


def test_the_lagrangian_prices_the_tests_that_were_used(monkeypatch):
    envs = run("lagrangian", 1, monkeypatch)["envs"]
    envs.multiplier, actions = 1000, envs.action_space.high[None].repeat(envs.num_envs, 0)
    assert ((envs.step(actions)[1] / 1000).round() == -12).all()


def test_the_critic_on_the_state_trains_an_actor_that_can_be_scored(monkeypatch, capsys):
    evaluate = epigym.evaluate
    monkeypatch.setattr(epigym, "evaluate", lambda *given, **named: evaluate(*given, **named, episodes=2))
    run("state_critic", 1, monkeypatch)
    assert re.search(r"(?m)^actor_critic +\d", capsys.readouterr().out)
