import pytest


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a short command's time."""
    monkeypatch.setattr("epigym.studies.reports.report._charts", lambda *arguments: [])
