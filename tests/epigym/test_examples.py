"""The examples for researchers run, cut short. `.ci/run` runs the ten-minute page at its full length."""

import re
import runpy
import sys
from itertools import permutations

import gymnasium as gym
import pytest
import torch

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


def test_the_recurrent_example_trains_saves_and_scores_itself(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["", "--steps=3000", "--episodes=1", f"--out={tmp_path / 'run'}"])
    example = runpy.run_path(str(ROOT / "examples/recurrent_ppo.py"), run_name="__main__")
    assert "recurrent is not a submission" in capsys.readouterr().out
    assert {path.name for path in (tmp_path / "run").iterdir()} == {"curve.csv", "weights.safetensors"}

    inputs = torch.zeros(2, 1, 1, example["N_INPUTS"])
    with_a_result_yesterday = inputs.clone()
    with_a_result_yesterday[0, ..., 3] = 1
    for has_memory in (True, False):
        agent = example["Agent"](has_memory)
        today = [agent(each, torch.zeros(1))[0][1].item() for each in (inputs, with_a_result_yesterday)]
        assert (today[0] != today[1]) == has_memory
    # The chances of every order of two picks among three add up to 1.
    orders = torch.tensor(list(permutations(range(3), 2)))
    chances = example["log_probability"](torch.tensor([0.5, -1.0, 2.0]).expand(6, 3), orders).exp()
    assert chances.sum().item() == pytest.approx(1)


@pytest.mark.parametrize("track", ["told", "roster", "control", "memory"])
def test_a_tracks_training_tasks_draw_their_communities_and_have_its_action(track):
    for arguments in epigym.training_tasks(track):
        task = gym.make_vec("EpiTest-v0", 2, **arguments).unwrapped.task
        assert task.scenario.redraw and task.community.n_people <= 100
        assert (task.stay_home, task.history) == (track == "control", track != "memory")
        assert (task.knowledge == "full") == (track == "told")
    with pytest.raises(epigym.InputError, match="nobody may train for transfer"):
        epigym.training_tasks("transfer")
