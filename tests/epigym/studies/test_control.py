"""Studies of control: days absent, tests used, protocols, and `belief` over a range of prices."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import epigym
from epigym.studies.prices import PRICES, price_curve
from epigym.studies.reports import figures
from epigym.studies.results import Results
from helpers import ROOT, make, metrics_of, write_files

SHORT = ("--days=25", "--episodes=2", "--out=out")


def test_compare_ranks_on_burden_and_draws_belief_at_each_price(cli):
    printed = cli("compare", "--stay-home", "--policies=belief,group-closure", *SHORT).out
    episodes = pd.read_csv("out/episodes.csv")
    means = episodes.groupby("policy").mean(numeric_only=True)
    assert len(episodes) == 4
    assert f"{means['burden'].idxmin()} has the lowest burden: {means['burden'].min():.1f}" in printed
    assert f"{means['days_absent']['group-closure']:.0f} ±" in printed
    assert Path("out/infections_and_absence.png").exists()

    results, axes = Results.read(Path("out")), Figure().subplots()
    figures.tradeoff_chart(results, "single-school", 3, price_curve(Path("out"), results, "single-school"))(
        axes
    )
    for price, point in zip(PRICES, axes.lines[0].get_xydata(), strict=True):
        by_hand = metrics_of(make(days=25, stay_home=True, absence_price=price), "belief", [0, 1])
        assert point.tolist() == [by_hand["days_absent"].mean(), by_hand["infected_internal"].mean()]


@pytest.mark.usefixtures("no_figures")
def test_a_protocol_brings_its_own_settings_and_is_played_again_when_its_file_changes(cli, tmp_path):
    experiment = (
        "scenarios: [single-school], variants: [{days: 25, budget: 15}], policies: [p.yaml], episodes: 2"
    )
    study = f"experiments: [{{{experiment}}}]"
    write_files(tmp_path / "mine", {"s.yaml": study, "p.yaml": "screen: {every: 7}"})
    assert "p.yaml lacked" in cli("reproduce", "mine/s.yaml", "--out=out").out
    prompt = pd.read_csv("out/episodes.csv")
    write_files(tmp_path / "mine", {"p.yaml": "screen: {every: 7}\nresult_delay: 4"})
    assert "p.yaml changed" in cli("reproduce", "mine/s.yaml", "--out=out").err
    assert pd.read_csv("out/episodes.csv")["contagious_free"].sum() > prompt["contagious_free"].sum()


def test_evaluate_compares_burden_and_reports_the_tests_that_a_protocol_lacked():
    result = epigym.evaluate(
        "rota", "EpiTestControl-v0", against="weekly-screening", episodes=2, days=21, frictions={"stock": 100}
    )
    means = result.episodes.groupby("policy").mean(numeric_only=True)
    assert result.summary["difference"][1] == pytest.approx(
        means["burden"]["rota"] - means["burden"]["weekly-screening"]
    )
    assert means["tests"].tolist() == [100, 100]
    assert means["tests_lacked"]["weekly-screening"] > 1000
    assert f"weekly-screening lacked {means['tests_lacked']['weekly-screening']:,.1f} tests" in str(result)


@pytest.mark.usefixtures("no_figures")
def test_a_folder_from_before_days_absent_takes_a_protocol_and_says_what_it_lacks(cli):
    shutil.copytree(ROOT / "tests/stored/format-1/results", "out")
    printed = cli("compare", "--policies=rand,group-closure", "--days=10", "--episodes=2", "--out=out").out
    assert "did not count days absent" in printed
    assert pd.read_csv("out/episodes.csv")["days_absent"].isna().tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    "arguments", [{"agent": "group-closure"}, {"agent": "trace", "frictions": {"stock": 50}}]
)
def test_evaluate_judges_on_burden_wherever_compare_does(arguments):
    agent, rival = epigym.evaluate(**arguments, days=30, episodes=3, against="symptom").summary.to_dict(
        "records"
    )
    assert rival["difference"] == pytest.approx(agent["burden"] - rival["burden"])
    assert agent["burden"] - rival["burden"] != pytest.approx(
        agent["infected_internal"] - rival["infected_internal"]
    )
