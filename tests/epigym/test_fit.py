"""`epigym fit` and `epigym.fit`, from files to the folder and its page."""

import re
import shutil
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from browser import open_page  # noqa: F401
from plain_outbreak import plain_onsets

import epigym
from epigym.scenarios.loading import load_task
from helpers import DATA, ROOT, needs_data

MONDAY = date(2026, 1, 5)
QUICK = {"model": "influenza", "sweeps": 300, "runs": 20}
FIT = ("fit", "school.csv", "--cases=onsets.csv", "--model=influenza", "--sweeps=100", "--runs=10")


def fit_of(folder, groupings, onsets, days, **arguments):
    pd.DataFrame(groupings).rename(index="P{}".format).to_csv(folder / "roster.csv", index_label="id")
    cases = {f"P{person}": MONDAY + timedelta(day) for person, day in onsets.items()}
    period = {"start": MONDAY, "end": MONDAY + timedelta(days - 1)}
    return epigym.fit(folder / "roster.csv", cases, **period | QUICK | arguments)


def rates_of(fit):
    return fit.rates.set_index("kind")


@pytest.fixture
def examples(cli, tmp_path):
    for name in ("school.csv", "onsets.csv", "log.csv"):
        shutil.copy(ROOT / "examples" / name, tmp_path)


def test_it_finds_a_plain_simulators_rates_and_gives_back_its_outbreak(tmp_path):
    people, truth = 3000, {"class": 0.03, "household": 0.12, "outside": 0.0015}
    groupings = {
        "class": np.arange(people) // 25,
        "household": np.random.default_rng(0).permutation(people) // 4,
    }
    onsets = plain_onsets(
        groupings, truth, 0.0015, 56, 0, lambda kind, day: kind != "class" or not 21 <= day < 35
    )
    fit = fit_of(tmp_path, groupings, onsets, 56, closed="class=2026-01-26..2026-02-08", out=tmp_path / "out")
    rates = rates_of(fit)
    for kind, rate in truth.items():
        assert rates.pair_rate[kind] == pytest.approx(rate, rel=0.25)
        assert 1.15 < rates.high[kind] / rates.low[kind] < 2.5
    assert rates.share.sum() == pytest.approx(1, abs=0.001)
    assert fit.estimate.infections[0] == pytest.approx(len(onsets) / 0.67, rel=0.1)
    assert fit.check.attack_rate.inside
    assert fit.check.by_kind["class"].sd.inside
    saved = load_task(tmp_path / "out")
    assert saved.record() == load_task(fit.scenario).record()
    assert saved.frictions.closed == {"class*": ((21, 34),)}
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/fit.csv"), fit.rates)


def test_a_wave_from_outside_is_not_blamed_on_groups(tmp_path):
    rng = np.random.default_rng(0)
    onsets = dict(zip(rng.permutation(1000)[:120].tolist(), rng.integers(23, 30, 120).tolist(), strict=True))
    fit = fit_of(tmp_path, {"class": np.arange(1000) // 20}, onsets, 56)
    assert rates_of(fit).share["outside"] > 0.85
    assert np.argmax(fit.scenario.settings.frictions.outside_pattern) == 21


def test_three_cases_give_no_confident_number(tmp_path):
    groupings = {"class": np.arange(200) // 20, "household": np.arange(200) % 50}
    fit = fit_of(tmp_path, groupings, {0: 10, 1: 12, 2: 13}, 40)
    assert fit.warnings[0].startswith("Too few cases (3)")
    assert (fit.rates.high > 10 * fit.rates.low).all()
    default, fitted = epigym.load_community(tmp_path / "roster.csv"), fit.scenario.community
    ratio = fitted.group_risk * fitted.risk_int[0] / (default.group_risk * default.risk_int[0])
    assert ((ratio > 0.5) & (ratio < 2)).all()


def test_kinds_that_coincide_share_their_total_and_are_named(tmp_path):
    classes = np.arange(800) // 20
    onsets = plain_onsets({"class": classes}, {"class": 0.05}, 0.002, 56, 0)
    fit = fit_of(tmp_path, {"class": classes, "room": classes + 100}, onsets, 56, sweeps=600)
    rates = rates_of(fit).drop("outside")
    assert "cannot tell class and room apart" in fit.warnings[0]
    assert rates.pair_rate.sum() == pytest.approx(0.05, rel=0.25)
    assert rates.pair_rate["class"] == rates.pair_rate["room"]
    assert (rates.high > 5 * rates.low).all()


def test_a_rate_that_falls_with_size_is_found(tmp_path):
    classes = np.append(np.arange(600) // 6, 100 + np.arange(900) // 60)
    is_small = classes < 100
    alone = -1 - np.arange(1500)
    groupings = {"small": np.where(is_small, classes, alone), "large": np.where(is_small, alone, classes)}
    onsets = plain_onsets(groupings, {"small": 0.8 / 5, "large": 0.8 / 59}, 0.002, 56, 0)
    assert fit_of(tmp_path, {"class": classes}, onsets, 56).estimate.size_effect[0] > 0.75


def test_onsets_that_are_written_down_late_stay_with_their_classes(tmp_path):
    """In three of eight classes, cases multiply from a Tuesday to the weekend, whose onsets are dated Monday."""
    days = [1, 2, 2, 3, 3, 4, 4, 4, *[7] * 8]
    onsets = {25 * week + pupil: 7 * week + day for week in range(3) for pupil, day in enumerate(days)}
    model = {"latent_days": 1, "incubation_days": 1.3, "contagious_days": 3, "p_symp": 0.7}  # never 3 days
    arguments = {"model": model, "frictions": {"meets": {"*": "Mon-Fri"}}, "sweeps": 500}
    fit, trusting = (
        fit_of(tmp_path, {"class": np.arange(200) // 25}, onsets, 28, late_days=late_days, **arguments)
        for late_days in (2, 0)
    )
    assert rates_of(fit).share["class"] > 0.75 > 0.55 > rates_of(trusting).share["class"]
    assert fit.estimate.lateness[2] > 0.4


def test_the_first_case_has_time_to_be_infected_and_recorded_late():
    """Nine in ten onsets of influenza come within 2 days."""
    for late_days in (0, 3):
        arguments = QUICK | {"sweeps": 100, "late_days": late_days}
        fit = epigym.fit(ROOT / "examples/school.csv", {"P01": MONDAY}, **arguments)
        assert fit.estimate.period.day_zero == MONDAY - timedelta(2 + late_days)


def test_clustering_that_the_fit_cannot_give_back_is_warned_of(tmp_path):
    """Two of ten classes have every case, too far apart in time to have infected one another."""
    onsets = {person: 8 * (person % 20) for person in range(40)}
    fit = fit_of(tmp_path, {"class": np.arange(200) // 20}, onsets, 160, reported_only=True, sweeps=100)
    assert "does not give back how the cases cluster by class" in " ".join(fit.warnings)


def test_a_meal_among_only_the_ill_gives_both_warnings(cli):
    rows = "".join(f"R{person},{'AB'[person % 2]},2026-03-{8 + person % 3 // 2:02}\n" for person in range(30))
    Path("list.csv").write_text(f"id,ward,onset\n{rows}")
    printed = cli("fit", "list.csv", "--cases=list.csv", "--model=norovirus", *FIT[4:], "--out=out").out
    for text in (printed, Path("out/fit.html").read_text()):
        assert "30 of the 30 cases began within 2 days from 2026-03-08" in text
        assert "may lack those who stayed well" in text


def test_other_commands_use_the_folder(cli, examples):
    assert "Too few cases" in cli(*FIT[:2], "--cases=log.csv", *FIT[4:], "--out=out").out
    assert "outside" in cli(*FIT, "--out=out", "--overwrite", "--closed=bus=2026-02-09").out
    assert Path("out/fit.csv").read_text().startswith("kind,pair_rate,low,high,share\n")
    assert not re.search("Assumed|fitted again", cli("inspect", "out").err)
    assert "Test on" in cli("recommend", "out", "--log=onsets.csv", "--date=2026-02-20", "--policy=rand").out


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        ("P01,2026-02-02\nZed,2026-02-03", [], "not on the roster: 'Zed'"),
        ("P01,2026-02-02\nP61,2026-02-03", [], "not on the roster: 'P61'"),
        ("P01,2026-02-02", ["--start=2026-02-03"], "before --start 2026-02-03: 'P01' on 2026-02-02"),
        ("P01,2026-02-02", ["--end=2026-02-01"], "after --end 2026-02-01: 'P01' on 2026-02-02"),
        ("P01,2026-02-02\nP02,2006-02-03", [], "2006"),
        ("", [], "there are no cases"),
        ("P01,2026-02-02", ["--size-effect=2"], "from 0 to 1"),
        ("P01,2026-02-02", ["--late-days=-1"], "from 0 to 7"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, examples, rows, flags, message):
    Path("onsets.csv").write_text(f"id,onset\n{rows}\n")
    assert message in cli(*FIT, *flags, "--out=out", code=2).err
    assert not Path("out").exists()


def test_what_exists_is_kept(cli, examples):
    cli("init", "school.csv", "--out=own")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    assert "already exists" in cli(*FIT, "--out=own", code=2).err
    assert "already exists" in cli(*FIT, "--out=onsets.csv", "--overwrite", code=2).err
    assert "never changed" in cli("fit", "own", *FIT[2:], "--out=own", "--overwrite", code=2).err
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


def test_the_page(tmp_path, open_page):  # noqa: F811
    roster = pd.read_csv(ROOT / "examples/school.csv").rename(columns={"class": "<b>class</b>"})
    roster.to_csv(tmp_path / "roster.csv", index=False)
    reading = {"group_columns": ["<b>class</b>", "household"]}
    cases = pd.read_csv(ROOT / "examples/onsets.csv")
    epigym.fit(tmp_path / "roster.csv", cases, tmp_path / "out", reading=reading, **QUICK)
    page = open_page(tmp_path / "out/fit.html")
    assert "Cases: 26 among 60 people" in page.locator(".answer").inner_text()
    assert page.locator("b").count() == 0
    titles = page.evaluate("[...document.images].filter(image => image.naturalWidth).map(image => image.alt)")
    assert {"New cases by day", "Cases so far", "How cases cluster by household"} <= set(titles)


@needs_data
def test_matsumoto_agrees_with_the_published_rates():
    files = DATA / "matsumoto/pupils.csv", DATA / "matsumoto/cases.csv"
    arguments = {"closed": "2014-12-27..2015-01-07", "reported_only": True, "sweeps": 150, "runs": 10}
    rate = rates_of(epigym.fit(*files, model="influenza", **arguments)).pair_rate
    assert rate["class"] + rate["grade"] + rate["school"] == pytest.approx(0.017, rel=0.25)
    assert 0.0007 < rate["grade"] + rate["school"] < 0.0024
    assert 0.00025 < rate["school"] < 0.0008
    assert 0.65 < 29 * rate["class"] + 89 * rate["grade"] + 539 * rate["school"] < 0.95


def test_printing_spells_out_control_characters(tmp_path):
    roster = "person,group,kind\n" + "".join(f"S{i},c{i // 10},\x1b[31mred{i // 20}\n" for i in range(40))
    (tmp_path / "roster.csv").write_text(roster)
    fit = epigym.fit(tmp_path / "roster.csv", {"S1": MONDAY, "S2": MONDAY}, sweeps=100, runs=10)
    assert "\\x1b[31mred0" in str(fit)
    assert "\x1b" not in str(fit) + repr(fit) + repr(fit.scenario)
    with pytest.raises(epigym.InputError, match=r"the kinds are \\x1b\[31mred0"):
        epigym.fit(tmp_path / "roster.csv", {"S1": MONDAY}, closed="gym=2026-01-05")
