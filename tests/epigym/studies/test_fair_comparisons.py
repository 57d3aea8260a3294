"""A comparison must not mislead: no stale episode, no unpaired mean, no unlabelled sight of hidden state."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from epigym.studies.policy_specs import REVISIONS
from epigym.studies.reports import figures, findings
from epigym.studies.results import Results
from helpers import ROOT, write_files

pytestmark = pytest.mark.usefixtures("no_figures")
MINE = """import epigym
from pathlib import Path
from epigym.baselines.clairvoyant import Clairvoyant

Alias, seeds = Clairvoyant, []

class Weighted(epigym.Policy):
    def reset(self, seed=None):
        super().reset(seed)
        self.weight = float(Path("weight").read_text())
        seeds.append(seed)

    def act(self, obs):
        return self.pick(self.weight * obs["risk_ext"] * obs["since_negative"], obs)

class Heir(Clairvoyant):
    pass
"""


@pytest.fixture
def mine(cli, tmp_path, monkeypatch):
    write_files(tmp_path, {"fair.py": MINE, "weight": "-1"})
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("fair")
    del sys.modules["fair"]


def compare(cli, *flags):
    """A short comparison, unless the flags say otherwise."""
    by_name = {flag.partition("=")[0]: flag for flag in ("--days=30", "--episodes=3", "--out=out", *flags)}
    return cli("compare", *by_name.values())


def episodes(folder="out"):
    return pd.read_csv(Path(folder, "episodes.csv"))


def test_a_policy_whose_weights_changed_is_played_again_and_nothing_is_lost(cli, mine):
    compare(cli, "--policies=fair:Weighted,rand", "--budgets=2,5")
    old = episodes()
    Path("weight").write_text("1")
    assert "superseded" in compare(cli, "--policies=fair:Weighted", "--budgets=2").err
    compare(cli, "--policies=fair:Weighted,rand", "--budgets=2,5", "--out=fresh")
    assert episodes().equals(episodes("fresh"))  # at the budget that was not asked for, too
    assert not episodes().equals(old)
    Path("out/superseded/1/episodes.csv").unlink()
    cli("report", "out/superseded/1")
    assert episodes("out/superseded/1").equals(old)


def test_an_unchanged_policy_is_checked_unless_the_user_vouches_for_it(cli, mine):
    compare(cli, "--policies=fair:Weighted")
    saved = Path("out/episodes.jsonl").read_bytes()
    compare(cli, "--policies=fair:Weighted")
    assert len(mine.seeds) == 6
    assert "Reusing 3 saved episodes" in compare(cli, "--policies=fair:Weighted", "--resume").err
    assert len(mine.seeds) == 6
    assert Path("out/episodes.jsonl").read_bytes() == saved
    assert not Path("out/superseded").exists()


def test_a_policy_is_not_handed_the_worlds_seed(cli, mine):
    compare(cli, "--policies=fair:Weighted", "--seed=7")
    assert len(set(mine.seeds)) == 3
    assert min(mine.seeds) > 10**6


def test_an_agent_whose_card_changed_is_played_again(cli):
    shutil.copytree(ROOT / "tests/stored/format-1/agent", "agent")
    compare(cli, "--policies=agent")
    assert "played again" not in compare(cli, "--policies=agent").err
    card = json.loads(Path("agent/agent.json").read_text())
    Path("agent/agent.json").write_text(json.dumps(card | {"training": {}}))
    assert "agent changed and will be played again" in compare(cli, "--policies=agent").err


def test_a_releases_folder_never_mixes_two_revisions_of_a_policy(cli, monkeypatch):
    """The stored episodes of `rand` stand in for those of an earlier `belief`, spelled as format 1 allowed."""
    shutil.copytree(ROOT / "tests/stored/format-1/results", "out")
    lines = Path("out/episodes.jsonl").read_text()
    Path("out/episodes.jsonl").write_text(lines + lines.replace('"rand"', '"Belief"'))
    manifest = json.loads(Path("out/manifest.json").read_text())
    Path("out/manifest.json").write_text(json.dumps(manifest | {"policies": {"rand": None, "Belief": None}}))
    assert "Another revision of belief played" in cli("report", "out").out

    command = ("compare", "--policies=rand,belief", "--days=10", "--episodes=3")
    printed = cli(*command, "--out=out")
    assert "belief changed" in printed.err
    assert "Another revision" not in printed.out
    assert Path("out/episodes.jsonl").read_text().startswith(lines)
    cli(*command, "--out=fresh")
    counted = list(episodes().dropna(axis="columns"))  # that release had fewer metrics
    assert "infected_internal" in counted
    assert episodes()[counted].equals(episodes("fresh")[counted])
    monkeypatch.setitem(REVISIONS, "rand", 2)
    assert "rand changed" in cli(*command, "--out=out").err


def test_the_default_folder_is_the_one_that_the_release_chose(cli):
    cli("compare", "--policies=rand", "--days=10", "--episodes=1")
    assert [path.name for path in Path("runs").iterdir()] == ["single-school-036281"]


@pytest.mark.parametrize("name", ["Clairvoyant", "epigym.baselines.clairvoyant:Clairvoyant", "fair:Alias"])
def test_sight_of_hidden_state_is_labelled_and_never_wins(cli, mine, name):
    printed = compare(cli, f"--policies=RAND,{name}", "--days=60").out
    assert "(sees hidden state)" in printed
    assert "With 3 tests a day, rand leaves" in printed
    means = episodes().groupby("policy", sort=False)["infected_internal"].mean()
    assert means.iloc[1] < means["rand"]


def test_every_mean_is_over_the_seeds_that_all_policies_share(cli):
    compare(cli, "--policies=rand", "--episodes=12")
    printed = compare(cli, "--policies=rfg")
    assert "episodes.csv holds 9 more" in printed.out
    assert len(episodes()) == 15
    fresh = compare(cli, "--policies=rfg,rand", "--out=fresh")
    assert printed.out.startswith(fresh.out.partition("Report:")[0])
    assert Path("out/summary.csv").read_text() == Path("fresh/summary.csv").read_text()

    results = Results.read(Path("out"))
    shared = episodes("fresh").groupby("policy", sort=False).mean(numeric_only=True)
    bars, curves, counters = Figure().subplots(3)
    figures.metric_chart(results, "single-school", "infections")(bars)
    figures.curve_chart(results, "single-school", 3, "infected")(curves)
    figures.counters_chart(results, "single-school", 3)(counters)
    assert np.allclose([bar.get_width() for bar in bars.patches], shared["infections"])
    assert np.allclose([line.get_ydata()[-1] for line in curves.lines], shared["infections"])
    assert np.allclose([bar.get_width() for bar in counters.patches[:2]], shared["contagious_quarantined"])


def test_a_policy_without_tests_stands_at_every_budget(cli):
    compare(cli, "--policies=symptom,rand", "--budgets=8")
    printed = compare(cli, "--policies=rand", "--budgets=2").out
    assert sum(line.startswith("symptom") for line in printed.splitlines()) == 1
    assert all(findings.paired_table(Results.read(Path("out")), "single-school").rows[1])


def test_what_has_no_effect_is_named(cli, tmp_path, monkeypatch):
    from epigym.studies import executors

    monkeypatch.setattr(executors, "_cluster", lambda address: executors._here())
    assert "jobs=2 is not used" in compare(cli, "--policies=rand", "--jobs=2", "--scheduler=mock").err
    assert "address is empty" in compare(cli, "--policies=rand", "--scheduler", "").err
    experiment = (
        "{scenarios: [single-school], variants: [{budget: 4, days: 5}], policies: [rand], budgets: [2]}"
    )
    write_files(tmp_path, {"s.yaml": f"experiments: [{experiment}]"})
    assert "budget is not used" in cli("reproduce", "s.yaml", "--quick").err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], ["error-free tests", "(knowledge full)"]),
        (["influenza-school"], ["tests with errors", "outside_pattern of 97 days, between 0.08 and 2.96"]),
        (["--budget-pattern=1,1,1,1,1,0,0", "--first-weekday=1"], ["tests on Tue", "day 0 is a Tue"]),
        (["--test-errors", "--knowledge=roster"], ["tests with errors", "(knowledge roster)"]),
        (
            ["--model=covid-antigen"],
            ["the covid-antigen test that finds at most 63% of infections, on day 4"],
        ),
    ],
)
def test_a_report_states_the_knowledge_and_the_test(cli, flags, words):
    printed = compare(cli, "--policies=rand", *flags).out
    assert all(each in printed and each in Path("out/report.html").read_text("utf-8") for each in words)
