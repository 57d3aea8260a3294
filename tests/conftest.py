import os

import pytest
from hypothesis import HealthCheck, settings

from epigym.cli.app import main

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile(
    "epigym",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("epigym")


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder, checks its exit code, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        status = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert status == code, printed
        return printed

    return run
