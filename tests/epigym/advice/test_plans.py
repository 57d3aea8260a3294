"""Plans are ordinary episodes, compared on the same seeds."""

import re
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epigym
from epigym.advice.planning.defaults import planning_task
from epigym.advice.planning.outcomes import Outcomes, large_outbreak_size
from epigym.advice.planning.study import fewest_enough
from epigym.data.scenario import Settings
from epigym.policies.registry import GENERAL_PROTOCOLS
from epigym.scenarios.loading import load_scenario
from helpers import write_files

SCHOOL = "id,class,household\n" + "".join(f"P{k},{'ABC'[k // 20]},H{k % 31}\n" for k in range(60))
QUICK = {"episodes": 4, "days": 25, "introductions": 2}
FLAGS = [f"--{name}={value}" for name, value in QUICK.items()]


@pytest.fixture
def school(cli, tmp_path):
    write_files(tmp_path, {"school.csv": SCHOOL})
    return "school.csv"


def outcomes(**plans):
    """Each plan is its infections by seed, and its days absent."""
    columns = {name: {"infections": each[0], "days_absent": each[1]} for name, each in plans.items()}
    frames = {name: pd.DataFrame(own).eval("infected_internal = infections") for name, own in columns.items()}
    return Outcomes(1.0, frames)


def test_the_unbeaten_plans_are_the_pareto_front_and_equal_plans_share_it():
    found = outcomes(a=([1], 9), b=([2], 5), c=([2], 6), d=([3], 5), e=([9], 0), twin=([1], 9))
    assert found.unbeaten() == ["a", "b", "e", "twin"]
    assert found.ranked() == ["a", "twin", "b", "c", "d", "e"]


def test_a_lead_is_paired_and_only_a_clear_swap_is_a_reversal():
    here = outcomes(a=([10, 50, 90], 0), b=([12, 52, 93], 0), c=([0, 90, 70], 0))
    there = outcomes(a=([15, 55, 96], 0), b=([12, 52, 93], 0), c=([0, 1, 2], 0))
    assert here.is_clearly_ahead("a", "b")  # although their own intervals overlap
    assert here.reversals(there) == [("a", "b")]
    assert here.reversals(here) == []


def test_the_chance_of_a_large_outbreak_has_wilsons_interval():
    assert [large_outbreak_size(people) for people in (12, 70, 71, 500)] == [5, 7, 8, 50]
    chance = outcomes(a=([5] * 3 + [4] * 7, 0)).chance_of("a", 5)
    assert chance == pytest.approx((0.3, 0.1078, 0.6032), abs=1e-4)


@given(st.integers(0, 120), st.sets(st.integers(0, 100)))
def test_bisection_finds_the_first_number_that_is_enough(first, tries):
    assert fewest_enough(lambda number: number >= first, [*tries, 100]) == (first if first <= 100 else None)


def test_with_only_a_roster_it_compares_the_usual_plans_and_resumes(cli, school):
    first = cli("plan", school, *FLAGS)
    (folder,) = Path("runs").iterdir()
    table = pd.read_csv(folder / "plans.csv")
    testing = table[table["plan"].isin(GENERAL_PROTOCOLS) & (table["tests"] > 0)]
    best_that_tests = testing.sort_values(["infections", "days_absent"]).iloc[0]
    assert table["plan"].tolist() == [
        "symptom",
        *GENERAL_PROTOCOLS,
        *(f"belief ({k} a day)" for k in (2, 3, 9)),
        f"belief (stock of {round(best_that_tests['tests'])})",
    ]
    ends = ("", "_low", "_high")
    assert list(table)[1:10] == [
        name + end for name in ("infections", "days_absent", "tests") for end in ends
    ]
    assert "deaths" not in table
    assert "the test is antigen" in (folder / "plan.html").read_text("utf-8")
    journal = (folder / "episodes.jsonl").read_bytes()
    again = cli("plan", school, *FLAGS)
    assert (again.out, (folder / "episodes.jsonl").read_bytes()) == (first.out, journal)
    cli(
        "plan", school, *FLAGS, "--plans=group-closure", f"--out={folder}"
    )  # fewer plans than the folder holds
    assert pd.read_csv(folder / "plans.csv")["infections"].tolist() == [table["infections"][3]]


def test_a_plan_with_its_own_test_plays_the_episodes_that_evaluate_does(school):
    Path("pcr.yaml").write_text("{test: pcr, result_delay: 2, release_after: 10, screen: {every: 7}}")
    result = epigym.plan(school, ["symptom", "pcr.yaml"], **QUICK)
    Path("plain.yaml").write_text("screen: {every: 7}")
    own = {"test": "pcr", "frictions": {"result_delay": 2, "release_after": 10}, "budget": 60}
    for r0, played in result.episodes.query("plan == 'pcr'").groupby("r0"):
        expected = epigym.evaluate(
            "plain.yaml", school, against=(), model="covid", r0=r0, **own, **QUICK
        ).episodes
        for metric in ("seed", "infections", "days_absent", "tests"):
            assert played[metric].tolist() == expected[metric].tolist()
    low, middle, high = sorted(set(result.episodes["r0"]))
    assert (low / middle, high / middle) == pytest.approx((2 / 3, 1.5), rel=0.01)
    means = result.summary["infections"]
    assert result.summary["difference"].tolist() == [0, pytest.approx(means[1] - means[0])]


def test_a_target_is_met_by_its_answer_and_not_by_one_test_fewer(school):
    settings = QUICK | {"r0": 4, "test": "perfect"}
    ends = epigym.plan(school, "rota", budgets=[0, 60], **settings).summary["infections"]
    result = epigym.plan(school, "rota", budgets=[3], target=ends.mean(), **settings)
    needed = result.tests_needed
    around = epigym.plan(school, "rota", budgets=[needed - 1, needed], **settings).summary["infections"]
    assert around[1] < ends.mean() <= around[0]
    assert f"takes {needed} tests a day (rota)" in result.findings[0]
    hopeless = epigym.plan(school, "symptom", target=0.5, **settings)
    assert hopeless.tests_needed is None
    assert "No number of tests" in hopeless.findings[0]


def test_ages_give_severe_cases_and_deaths_and_other_ages_are_not_served_from_a_folder(cli, tmp_path):
    home = "id,wing,age\n" + "".join(f"R{k},{'UV'[k % 2]},85\n" for k in range(20))
    write_files(tmp_path, {"home.csv": home})
    (row,) = epigym.plan("home.csv", "symptom", out="out", **QUICK).summary.itertuples()
    assert row.infections > 0
    assert (row.severe_cases, row.deaths) == pytest.approx(
        (0.2457 * row.infections, 0.08292 * row.infections)
    )
    other = epigym.plan("home.csv", "symptom", model="norovirus", **QUICK)
    assert "deaths" not in other.summary
    assert "default risks suit COVID-19" in repr(
        epigym.plan("home.csv", "symptom", model={"latent_days": 2}, **QUICK)
    )
    write_files(tmp_path, {"home.csv": home.replace("85", "15")})
    assert "other settings: ages" in cli("plan", "home.csv", *FLAGS, "--out=out", code=2).err


def test_an_r0_out_of_reach_is_reported_and_one_episode_has_no_interval():
    pair = epigym.Community.from_groups([[0, 1]], risk_int=1, group_risk=1)
    assert "higher R0 could not be tried" in repr(
        epigym.plan(pair, "symptom", episodes=1, days=5, model="paper")
    )
    alone = epigym.plan(epigym.Community.from_groups([], n_people=3), episodes=1, days=5)
    assert "Nobody can infect anybody" in repr(alone)
    assert "nan" not in repr(alone)


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--plans=test-to-sty", "did you mean 'test-to-stay'"),
        ("--plans=clairvoyant", "hidden state"),
        ("--plans=,", "at least one"),
        ("--plans=symptom --budgets=5", "no plan uses them"),
        ("--budgets=few", "whole number of tests"),
        ("--world=covasim", "use compare"),
        ("--target=nan", "above 0"),
        ("--episodes=0", "episodes: expected"),
        ("--seed=-1", "seed: expected"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(cli, school, flag, message):
    assert message in cli("plan", school, *flag.split(), "--out=out", code=2).err
    assert not Path("out").exists()


def page_of(result):
    return " ".join(re.sub("<[^>]*>", "", result.save("saved", overwrite=True).read_text("utf-8")).split())


def r0_of(result):
    return sorted(set(result.episodes["r0"]))[1]


@pytest.mark.parametrize(("model", "r0"), [(None, 2.5), ("influenza", 1.3), ("rsv", 3), ("norovirus", 2.75)])
@pytest.mark.parametrize("as_folder", [False, True])
def test_a_roster_without_risks_gets_the_diseases_typical_r0_with_its_source(
    cli, school, model, r0, as_folder
):
    cli("init", school, "--out=folder")
    result = epigym.plan("folder" if as_folder else school, "symptom", model=model, episodes=1, days=3)
    assert r0_of(result) == pytest.approx(r0, rel=1e-3)
    assert f"R0 is {r0}, which is typical of this disease (a commonly quoted" in page_of(result)
    assert ("three times less useful" in page_of(result)) == (model in ("influenza", "rsv"))


def test_risks_or_an_r0_that_were_given_are_kept(cli, school):
    cli("init", school, "--r0=4", "--out=own")
    quick = {"plans": "symptom", "episodes": 1, "days": 3}
    assert r0_of(epigym.plan(school, r0=1.7, **quick)) == pytest.approx(1.7, rel=1e-3)
    assert r0_of(epigym.plan("own", **quick)) == pytest.approx(
        4, rel=1e-3
    )  # under covid, as it was under paper
    assert "where 15 is typical" in repr(epigym.plan("own", model="measles", **quick))


def test_the_page_warns_of_a_test_that_finds_under_half_of_the_contagious_days(school):
    usual, old = (epigym.plan(school, "weekly-screening", model=model, **QUICK) for model in (None, "paper"))
    assert "positive on 90% of contagious days" in page_of(usual) and "on only" not in repr(usual)
    assert "The test is positive on only 25% of contagious days" in repr(old)


def test_measles_begins_from_one_case_with_its_own_vaccine_and_long_closures(cli, tmp_path):
    roster = "id,class,vaccinated\n" + "".join(
        f"P{k},{'AB'[k % 2]},{'yes' if k >= 12 else 'no'}\n" for k in range(60)
    )
    write_files(tmp_path, {"vax.csv": roster})
    arguments = {"model": "measles", "r0": 7, "episodes": 12, "budgets": 1}
    result = epigym.plan("vax.csv", frictions={"participation": 0.6}, **arguments)
    assert (result.episodes["infected_external"] == 1).all()
    infections = result.summary.set_index("plan")["infections"]
    assert max(infections["exclude-unvaccinated"], infections["group-closure"]) < infections["symptom"]
    page = page_of(result)
    # 4 of the 7 contagious days come before the rash, and 0.2 + 0.8 x 0.03 of the people can be infected.
    effective = re.search(r"and ([0-9.]+) with isolating those with symptoms and vaccination", page)[1]
    assert float(effective) == pytest.approx(
        7 * 4 / 7 * 0.224, rel=0.12
    )  # less, as nobody infects themselves
    for fact in (
        "80% of people are vaccinated",
        "fully protects 97%",
        "60% of people accept",
        "begins with 1 case",
    ):
        assert fact in page
    assert "any group of up to 50 (or else their smallest) stay at home for 21 days" in page
    assert "After a case, all unvaccinated people stay at home for 21 days" in page

    told = epigym.plan(
        "vax.csv", "symptom", introductions=1, frictions={"vaccinated": 0.9}, **arguments | {"budgets": ()}
    )
    assert "begins with" not in page_of(told)
    assert "the roster marks 48 of 60 people as vaccinated, and --vaccinated adds 90% of the others" in repr(
        told
    )


def test_belief_also_gets_the_tests_of_the_best_protocol_and_the_folder_resumes(tmp_path):
    arguments = {"plans": "group-closure,weekly-screening,belief", "episodes": 3, "days": 20, "out": tmp_path}
    summary = epigym.plan("single-school", **arguments).summary
    tests = summary.set_index("plan")["tests"]
    stock = round(tests["weekly-screening"])
    assert 0 < tests[f"belief (stock of {stock})"] <= stock
    assert epigym.plan("single-school", **arguments).summary.equals(summary)


@pytest.mark.parametrize("frictions", [{"wave": [10, 3, 50]}, {"vaccinated": 1, "vaccine_efficacy": 1}])
def test_measles_keeps_its_introductions_where_one_case_would_not_do(school, frictions):
    task = planning_task(load_scenario(school), Settings.parse({"model": "measles", "frictions": frictions}))
    assert not task.frictions.index_cases and task.community.risk_ext.all()
    assert "They were then scaled to R0" in " ".join(task.scenario.notes)


def test_a_target_that_a_stock_puts_out_of_reach_names_the_stock():
    arguments = {"budgets": [2], "target": 0.01, "episodes": 2, "days": 20, "introductions": 9}
    answer = epigym.plan("single-school:60", ["rota"], frictions={"stock": 5}, **arguments).findings[0]
    assert "the stock of 5 tests" in answer and "everyone" not in answer
