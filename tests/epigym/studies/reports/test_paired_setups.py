"""A study's setups are paired where they share a scenario."""

import pandas as pd
from scipy.stats import ttest_rel

from epigym.studies.reports.paired_setups import paired_setups
from epigym.studies.results import Results, release_warning

STUDY = """experiments:
  - scenarios: [single-school]
    variants: [{test: antigen, days: 40}, {test: perfect, days: 40}]
    policies: [rota]
    budgets: [100%]
    episodes: 6
"""


def test_two_tests_are_paired_and_early_release_is_named(cli, tmp_path):
    (tmp_path / "study.yaml").write_text(STUDY)
    printed = cli("reproduce", "study.yaml", "--out=out").out
    table, warning = paired_setups(Results.read(tmp_path / "out"))
    antigen, perfect = (rows for _, rows in pd.read_csv("out/episodes.csv").groupby("scenario"))
    low, high = ttest_rel(perfect["total_morbidity"], antigen["total_morbidity"]).confidence_interval()
    difference = f"{(low + high) / 2:.1f} \u00b1 {(high - low) / 2:.1f}"
    assert [row[2] for row in table.rows] == ["-", difference]
    assert table.rows[0][3].startswith(f"{antigen['infected_after_release'].mean():.1f} ")
    assert table.rows[1][3] == "0.0 \u00b1 0.0"  # a perfect retest releases nobody who is contagious
    assert "test antigen" in warning
    for text in (printed, (tmp_path / "out/report.html").read_text("utf-8")):
        assert difference in text
        assert warning in text


def test_there_is_no_warning_below_a_tenth_of_the_spread_or_without_the_metric():
    rare = pd.DataFrame({"infected_after_release": [0, 9], "infected_internal": [50, 50]})
    assert release_warning({"a": rare, "old": rare[["infected_internal"]]}) is None
    assert "with b," in release_warning({"a": rare, "b": rare.assign(infected_after_release=5)})
