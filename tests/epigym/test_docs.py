"""The examples, and the commands and code in the docs, run as written."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from stable_baselines3 import PPO

import epigym
from epigym.agents.settings import TrainingSettings
from epigym.cli.app import app
from epigym.scenarios.files import ScenarioFile
from epigym.studies.study import load_study
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def checkout(cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")


def test_the_tutorial(cli, checkout):
    for command in blocks(ROOT / "docs/tutorial.md", "sh"):
        briefly = ["--episodes=1", "--days=10"] if command.startswith("epigym plan") else []
        cli(*shlex.split(command)[1:], *briefly)
    assert pd.read_csv("home-plans/plans.csv")["deaths"].notna().all()
    assert len(pd.read_csv("today-stay-home.csv")) > 0
    assert pd.read_csv("today.csv")["reason"].str.contains("recent case").tolist() == [True] * 5
    assert pd.read_csv("today-retests.csv")["person"].tolist() == ["R06"]
    assert "Milo Marsh" in Path("today.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_its_commands_parse_and_its_links_lead_somewhere(page, checkout, monkeypatch):
    learn = PPO.learn  # a long run is skipped
    monkeypatch.setattr(PPO, "learn", lambda model, steps: learn(model, steps if steps < 100 else 0))
    text = page.read_text(encoding="utf-8")
    if page.name != "ten-minutes.md":  # it trains an agent, so `.ci/run wheel` runs it
        for code in blocks(page, "python"):
            exec(code, {})
    lines = "".join(blocks(page, "sh") + blocks(page, "bash"))
    for command in re.findall(r"`epigym ([a-z]+ [^`\n]+)", text) + re.findall(r"(?m)^epigym (.+)", lines):
        assert app.parse_args(shlex.split(command), exit_on_error=False)[0].__name__ == command.split()[0]
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    ("page", "load"),
    [
        ("model", epigym.load_model),
        ("scenarios", epigym.load_community),
        ("communities", ScenarioFile.read),
        ("training", TrainingSettings.read),
        ("studies", load_study),
    ],
)
def test_the_docs_yaml_loads(tmp_path, page, load):
    (tmp_path / "a.yaml").write_text(*blocks(ROOT / f"docs/{page}.md", "yaml"))
    assert load(tmp_path / "a.yaml")


def test_the_own_policy_example(cli, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "examples")
    runpy.run_path(ROOT / "examples/own_policy.py", run_name="__main__")
    assert "total morbidity:" in capsys.readouterr().out
    assert "Tracer has the lowest" in cli("compare", "--policies=rand,own_policy:Tracer", "--episodes=8").out


def test_the_stock_ppo_example(cli, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["stock_ppo.py", "300"])
    runpy.run_path(ROOT / "examples/stock_ppo.py", run_name="__main__")
    assert "total morbidity:" in capsys.readouterr().out
    assert list(Path("runs/stock-ppo").rglob("events.out.tfevents*"))


def test_python_started_in_the_checkout_finds_every_sub_package():
    """As after a plain `pip install .`: ./epigym comes first, and no editable finder helps."""
    code = """import sys
sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in str(finder).lower()]
import epigym.baselines.simple, epigym.agents, epigym.configs
print(epigym.baselines.__file__, epigym.load_community("single-school").n_people, "torch" in sys.modules)"""
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert printed.strip() == f"{ROOT / 'baselines' / '__init__.py'} 150 False"


def test_everything_exported_exists():
    assert all(getattr(epigym, name).__name__ == name for name in epigym.__all__)


def test_the_table_of_equations_names_functions_that_exist():
    rows = re.findall(
        r"(?m)^\| .*? \| (`.*`) \| (`.*`) in `(.*)` \|$", (ROOT / "docs/development.md").read_text()
    )
    assert len(rows) >= 19
    for plain, engine, path in rows:
        own = ROOT / path if path.startswith("baselines") else ROOT / "epigym" / path
        for file, cell in ((ROOT / "examples/paper_in_one_file.py", plain), (own, engine)):
            for name in re.findall(r"(\w+)`", cell):
                assert re.search(rf"(def|class) {name}\b", file.read_text()), name
