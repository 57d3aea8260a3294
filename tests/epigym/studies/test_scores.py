"""The score and its interval, on made-up outcomes whose true score is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epigym.studies.scores import TaskOutcomes, score_of

TRUE_SCORES, SEEDS = [20, 50, 65], [30, 12, 60]


def made_up(rng, runs, per_task):
    """Tasks share their seeds' luck, and a run's skill unless each task has its own runs."""
    luck, skill = rng.normal(size=max(SEEDS)), rng.normal(0, 6, runs)
    tasks = []
    for score, seeds in zip(TRUE_SCORES, SEEDS, strict=True):
        size = rng.gamma(9, 200 / 9, seeds)
        skill = rng.normal(0, 6, runs) if per_task else skill
        prevented = (
            score + (skill[:, None] if runs > 1 else 0) + 12 * luck[:seeds] + rng.normal(0, 8, (runs, seeds))
        )
        tasks.append(TaskOutcomes(size, 0.1 * size, size - 0.9 * size * prevented / 100))
    return tasks


@pytest.mark.parametrize(("runs", "per_task"), [(1, False), (3, False), (3, True)])
def test_intervals_cover_the_true_score_about_19_times_in_20(monkeypatch, runs, per_task):
    monkeypatch.setattr("epigym.studies.scores.RESAMPLES", 400)
    rng, truth = np.random.default_rng(runs), np.mean(TRUE_SCORES)
    estimates = np.array([score_of(made_up(rng, runs, per_task), per_task).estimate() for _ in range(200)])
    covered = np.mean((estimates[:, 1] <= truth) & (truth <= estimates[:, 2]))
    assert 0.92 <= covered <= 0.99


def test_a_difference_cancels_the_luck_of_seeds_but_not_of_training_runs(monkeypatch):
    monkeypatch.setattr("epigym.studies.scores.RESAMPLES", 400)
    rng, covered = np.random.default_rng(0), []
    for _ in range(100):
        tasks = made_up(rng, 6, per_task=False)  # two methods of equal skill, three runs each
        first, second = (
            score_of([task._replace(runs=task.runs[k : k + 3]) for task in tasks]) for k in (0, 3)
        )
        difference = first.minus(second).estimate()
        covered.append(difference.low <= 0 <= difference.high)
    assert np.mean(covered) >= 0.92
    assert first.minus(first).seed_errors.std() == 0 < first.minus(first).run_errors.std()


def test_a_case_worked_by_hand():
    first = TaskOutcomes(np.array([10, 30]), np.array([0, 0]), np.array([[10, 10], [0, 4]]))  # 50 and 90
    second = TaskOutcomes(
        np.array([8, 8, 8]), np.array([3, 4, 5]), np.array([[9, 9, 9], [8, 7, 6]])
    )  # -25 and 25
    assert score_of([first, second]).value == pytest.approx(35)
    assert score_of([first, second], trimmed=0.25).value == pytest.approx(37.5)


@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(1, 500), st.integers(0, 500)), min_size=2, max_size=6))
def test_the_floor_scores_0_and_the_ceiling_100(seeds):
    gap, ceiling = np.transpose(seeds)
    floor = ceiling + gap
    assert score_of([TaskOutcomes(floor, ceiling, floor[None])]).estimate() == (0, 0, 0)
    assert score_of([TaskOutcomes(floor, ceiling, ceiling[None])]).estimate() == (100, 100, 100)


def test_a_task_on_which_floor_and_ceiling_tie_leaves_no_score():
    tied, plain = (TaskOutcomes(np.array([k, k]), np.zeros(2), np.zeros((1, 2))) for k in (0, 5))
    assert np.isnan(score_of([tied, plain]).estimate()).all()
