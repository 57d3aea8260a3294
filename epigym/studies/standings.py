"""The scores of a benchmark's results folder, by track and by task, and their paired differences."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from epigym.studies.benchmark import CEILING, FLOOR
from epigym.studies.benchmark_tasks import scored_metric, track_of
from epigym.studies.results import Results
from epigym.studies.scores import Score, TaskOutcomes, score_of
from epigym.studies.store import Runs, Scoring
from epigym.support.arrays import Floats

_TRACK_COLUMNS = [
    *("policy", "track", "score", "low", "high"),
    *("iqm", "iqm_low", "iqm_high", "runs", "quarantine_days"),
]
_SUBMISSION_COLUMNS = [
    "division",
    "training_steps",
    "is_submission",
]  # only where a method states one of them
_TASK_COLUMNS = ["policy", "task", "score", "low", "high", "episodes"]
_DIFFERENCE_COLUMNS = ["policy", "against", "track", "difference", "low", "high"]
_LEAK = (
    "Version 1 has a leak: six roster tasks keep the same hidden risks in every episode, so a learner can"
    " memorise them. Version 2 draws them anew."
)


@dataclass(frozen=True)
class Standings:
    tracks: pd.DataFrame  # scores.csv
    tasks: pd.DataFrame  # task_scores.csv
    differences: pd.DataFrame  # differences.csv
    remarks: list[str]  # what has no score, and why

    @classmethod
    def of(cls, results: Results, scoring: Scoring) -> "Standings":
        """Score each track on every planned episode of all its tasks, or not at all."""
        tables = _Tables(results, scoring)
        by_track, by_task = [], []
        paired: dict[str, dict[str, Score]] = {}  # by track, or by a task that stands alone; then by method
        remarks = [f"The track {track} gets no score: {reason}" for track, reason in scoring.unscored.items()]
        for name, runs in scoring.methods.items():
            for track in dict.fromkeys(map(track_of, scoring.episodes)):
                outcomes = {
                    task: tables.outcomes(task, runs) for task in scoring.episodes if track_of(task) == track
                }
                if unfinished := [task for task, each in outcomes.items() if np.isnan(np.vstack(each)).any()]:
                    remarks.append(
                        f"{name} gets no score on {track}: episodes of {unfinished[0]} are missing."
                    )
                    continue
                for task, each in outcomes.items():
                    score = score_of([each])
                    by_task.append((name, task, *score.estimate(), scoring.episodes[task]))
                    if np.isnan(score.value):
                        remarks.append(f"{task} needs more episodes: on these, rand ties with clairvoyant.")
                    if track in scoring.unscored:
                        paired.setdefault(task, {})[name] = score
                if track not in scoring.unscored:
                    paired.setdefault(track, {})[name] = score = score_of([*outcomes.values()], runs.per_task)
                    quarantine = np.mean([tables.quarantine_days(task, runs) for task in outcomes])
                    iqm = _interquartile_mean([*outcomes.values()], runs)
                    stated = (runs.division, runs.training_steps, not _why_no_submission(runs, scoring))
                    by_track.append(
                        (name, track, *score.estimate(), *iqm, len(runs.policies), quarantine, *stated)
                    )
            if runs.division and (reason := _why_no_submission(runs, scoring)):
                remarks.append(f"{name} is not a submission to the leaderboard: {reason}.")
        if not scoring.is_standard:
            remarks.append(
                "These are not the benchmark's own seeds and episodes, so they are not its scores."
            )
        differences = [
            (name, other, track, *scores[name].minus(scores[other]).estimate())
            for track, scores in paired.items()
            for name, other in combinations(scores, 2)
        ]
        tracks = pd.DataFrame(by_track, columns=_TRACK_COLUMNS + _SUBMISSION_COLUMNS)
        is_stated = any(runs.division or runs.training_steps is not None for runs in scoring.methods.values())
        return cls(
            tracks if is_stated else tracks[_TRACK_COLUMNS],
            pd.DataFrame(by_task, columns=_TASK_COLUMNS),
            pd.DataFrame(differences, columns=_DIFFERENCE_COLUMNS),
            list(dict.fromkeys(remarks)) + ([_LEAK] if results.manifest.fixed["benchmark"] == 1 else []),
        )


def _why_no_submission(runs: Runs, scoring: Scoring) -> str | None:
    if not scoring.is_standard:
        return "it played other seeds or another number of episodes"
    if runs.division is None or runs.training_steps is None:
        return "it does not state both its division and its training steps"
    return "it has fewer than three training runs" if len(runs.policies) < 3 else None


def _interquartile_mean(outcomes: list[TaskOutcomes], runs: Runs) -> tuple[float, float, float]:
    """Estimate the mean of the middle half of several runs' task scores (Agarwal et al. 2021)."""
    if len(runs.policies) == 1:
        return np.nan, np.nan, np.nan
    return score_of(outcomes, runs.per_task, trimmed=0.25).estimate()


class _Tables:
    def __init__(self, results: Results, scoring: Scoring) -> None:
        self._manifest, self._scoring = results.manifest, scoring
        self._rows: Any = results.saved.set_index(["scenario", "policy", "seed"])

    def _values(self, task: str, policies: tuple[str, ...], metric: str) -> Floats:
        """Tabulate a metric by policy and planned seed, with NaN where an episode is missing."""
        first = self._manifest.fixed["seed"]
        seeds = range(first, first + self._scoring.episodes[task])
        planned = pd.MultiIndex.from_product([[task], policies, seeds])
        values: Floats = self._rows[metric].reindex(planned).to_numpy(float).reshape(len(policies), -1)
        return values

    def outcomes(self, task: str, runs: Runs) -> TaskOutcomes:
        floor, ceiling = self._values(task, (FLOOR, CEILING), scored_metric(task))
        return TaskOutcomes(floor, ceiling, self._values(task, runs.policies, scored_metric(task)))

    def quarantine_days(self, task: str, runs: Runs) -> float:
        """Count the days of an episode that a person spends isolated while not contagious."""
        people: int = self._manifest.setups[task].settings["people"]
        return float(self._values(task, runs.policies, "healthy_quarantined").mean()) / people
