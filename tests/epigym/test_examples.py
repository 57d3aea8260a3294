"""The examples for researchers run, cut short. `.ci/run` runs the ten-minute page at its full length."""

import re
import runpy
import sys

import pytest

import epigym
import epigym.agents
from helpers import ROOT


@pytest.mark.parametrize(
    ("example", "agent"),
    [("cleanrl_style", "reinforce"), ("graph_network", "graph_network")],
)
def test_an_example_runs(example, agent, monkeypatch, capsys):
    evaluate = epigym.evaluate
    monkeypatch.setattr(
        epigym, "evaluate", lambda *given, **named: evaluate(*given, **named | {"episodes": 2})
    )
    monkeypatch.setattr(sys, "argv", [example, "1"])
    runpy.run_path(ROOT / f"examples/{example}.py", run_name="__main__")
    assert re.search(rf"(?m)^{agent} +\d", capsys.readouterr().out)


def test_the_api_page_has_every_exported_name():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert {*epigym.__all__, *epigym.agents.__all__} <= set(re.findall(r"(?m)^\| `(\w+)", page))


def test_the_planner_runs(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["planner.py", "1"])
    found = runpy.run_path(ROOT / "examples/planner.py")
    assert f"{found['planned'][0]:.1f} with the planner" in capsys.readouterr().out
    assert 0 <= found["planned"][0] < 75
