"""The figures of docs/other-teams.md on which `covid` and `measles` rest."""

import pytest

from helpers import ROOT


@pytest.fixture
def other_teams(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return __import__("other_teams")


def test_screening_for_covid_removes_what_it_does_in_middletons_model(other_teams):
    ours = [
        other_teams.share_removed("covid", *schedule, people=15_000) for schedule in other_teams.SCHEDULES
    ]
    assert ours == pytest.approx([0.958, 0.749, 0.438, 0.341], abs=0.05)


def test_measles_in_utahs_school(other_teams):
    sizes = other_teams.utah_outbreaks(episodes=1500)
    assert (sizes >= 50).mean() == pytest.approx(0.74, abs=0.08)
    assert sizes[sizes >= 50].mean() == pytest.approx(154, rel=0.1)
