"""A quick sample of benchmarks/calibration.py: expected over true illness is between 0.8 and 1.2."""

from importlib import import_module

import numpy as np
import pytest

from helpers import DATA, ROOT, needs_data

NAMED = sorted(path.stem for path in (ROOT / "configs/scenarios").glob("*.yaml") if path.stem != "covasim")


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module("calibration")


def test_the_measures_on_a_case_worked_by_hand(benchmark):
    chances = np.float32([[[0.1] * 19 + [0.9, np.nan], [0.2] * 18 + [0.3, 0.4, np.nan]]])
    chances += np.arange(21, dtype=np.float32) * 1e-6  # no ties
    truths = np.zeros_like(chances)
    truths[0, 0, [0, 19]] = truths[0, 1, 17] = 1
    ratios = [estimate.value for estimate in benchmark.expected_over_true(chances, truths)]
    assert ratios == pytest.approx([7.1 / 3, (0.1 + 0.9 + 0.3 + 0.4) / 1, 1.8 / 2], abs=0.001)


@pytest.mark.parametrize("test_errors", [False, True])
@pytest.mark.parametrize("picker", ["rand", "belief"])
def test_close_groups_hear_no_echo(benchmark, picker, test_errors):
    for ratio in benchmark.calibration(picker, 600_000, scenario=benchmark.flats(), test_errors=test_errors):
        assert 0.8 < ratio.value < 1.2


@pytest.mark.parametrize(
    "scenario",
    [
        *(name.replace("town", "town:1000") for name in NAMED if name != "influenza-school"),
        ROOT / "examples/school.csv",
        pytest.param(DATA / "contacts/hospital_lyon_contacts.dat.gz", marks=needs_data),
    ],
    ids=lambda scenario: getattr(scenario, "name", scenario),
)
def test_every_scenario_is_calibrated(benchmark, scenario):
    """So few episodes leave an error of about 0.1, by which the bounds are wider than the benchmark's."""
    for ratio in benchmark.calibration("belief", 600_000, scenario=scenario, knowledge="full"):
        assert 0.7 < ratio.value < 1.3


def test_on_the_control_task_it_is_calibrated_although_told_only_the_roster(benchmark):
    everyone, _, likeliest = benchmark.calibration("belief", 1_500_000, scenario="control")
    assert 0.8 < everyone.value < 1.2 and 0.8 < likeliest.value < 1.2


def test_the_influenza_school_has_its_measured_ratios(benchmark):
    """Its outbreaks are few and small, so it needs more episodes than the others."""
    ratios = benchmark.calibration("belief", 4_000_000, scenario="influenza-school")
    assert [ratio.value for ratio in ratios] == pytest.approx([1.1, 0.8, 1.07], abs=0.12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", ["influenza", "measles"])
def test_the_fastest_and_the_slowest_disease_are_calibrated(benchmark, model):
    task = {"scenario": "care-home", "model": model, "r0": 2.5, "introductions": 5}
    for ratio in benchmark.calibration("belief", 800_000, **task):
        assert 0.8 < ratio.value < 1.2
