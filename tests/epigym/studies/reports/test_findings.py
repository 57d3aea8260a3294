"""The report's first sentences, on episodes that are made up so that the answer is known."""

from types import SimpleNamespace

import pandas as pd
import pytest

from epigym.cli.app import app
from epigym.studies.reports.findings import answer
from epigym.studies.results import Results

LUCK = [0, 40, 80, 120]  # shared by all policies, so only a paired comparison sees past it


def answer_to(**morbidity):
    episodes = pd.DataFrame(
        {"scenario": "school", "policy": policy, "budget": 4, "seed": seed, "total_morbidity": luck + cases}
        for policy, own in morbidity.items()
        for seed, (luck, cases) in enumerate(zip(LUCK, own, strict=True))
    )
    manifest = SimpleNamespace(setups={"school": SimpleNamespace(settings={"people": 200})})
    return answer(Results(manifest, episodes, episodes, {}), "school")


def test_the_best_is_compared_with_trace_and_not_with_the_runner_up():
    words = answer_to(rand=[50] * 4, trace=[29, 31, 29, 31], rfg=[14, 16, 14, 16], belief=[10] * 4)
    assert words.startswith("With 4 tests a day, belief has the lowest total morbidity: 70.0 ± ")
    # The margin is 3.182 x 1.155 / 2.
    assert words.endswith("20.0 ± 1.8 fewer than under trace (plain contact tracing), paired by seed.")


def test_a_lead_within_the_noise_is_not_called_one():
    words = answer_to(rand=[50] * 4, trace=[20, 2, 20, 2], belief=[10] * 4)
    assert words.endswith("These episodes cannot tell it from trace.")


@pytest.mark.parametrize("more", [{}, {"clairvoyant": [0] * 4}])
def test_where_trace_is_best_it_is_compared_with_the_next_that_is_clearly_behind(more):
    words = answer_to(rand=[50] * 4, trace=[10] * 4, belief=[20, 2, 20, 2], **more)
    assert words.startswith("With 4 tests a day, trace (plain contact tracing) has the lowest")
    assert "40.0 ± 0.0 fewer than under rand" in words


def test_compare_plays_trace_unless_told_otherwise():
    _, arguments, _ = app.parse_args(["compare"])
    arguments.apply_defaults()
    assert "trace" in arguments.arguments["policies"].split(",")
