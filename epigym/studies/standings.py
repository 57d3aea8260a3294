"""The scores of a benchmark's results folder, by track and by task."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epigym.studies.benchmark import CEILING, FLOOR
from epigym.studies.benchmark_tasks import track_of
from epigym.studies.results import Results
from epigym.studies.scores import TaskOutcomes, track_score
from epigym.studies.store import Runs, Scoring
from epigym.support.arrays import Floats

_TRACK_COLUMNS = [
    *("policy", "track", "score", "low", "high"),
    *("iqm", "iqm_low", "iqm_high", "runs", "quarantine_days"),
]
_TASK_COLUMNS = ["policy", "task", "score", "low", "high", "episodes"]


@dataclass(frozen=True)
class Standings:
    tracks: pd.DataFrame  # scores.csv
    tasks: pd.DataFrame  # task_scores.csv
    remarks: list[str]  # what has no score, and why

    @classmethod
    def of(cls, results: Results, scoring: Scoring) -> "Standings":
        """A track is scored on every planned episode of every task, or not at all."""
        tables = _Tables(results, scoring)
        by_track, by_task = [], []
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
                score = track_score(list(outcomes.values()), runs.per_task)
                if np.isnan(score.mean.value):
                    remarks.append(
                        f"{track} needs more episodes: on these, rand ties with clairvoyant on a task."
                    )
                iqm = score.iqm if len(runs.policies) > 1 else (np.nan,) * 3
                quarantine = np.mean([tables.quarantine_days(task, runs) for task in outcomes])
                by_track.append((name, track, *score.mean, *iqm, len(runs.policies), quarantine))
                for task, each in outcomes.items():
                    by_task.append((name, task, *track_score([each]).mean, scoring.episodes[task]))
        return cls(
            pd.DataFrame(by_track, columns=_TRACK_COLUMNS),
            pd.DataFrame(by_task, columns=_TASK_COLUMNS),
            list(dict.fromkeys(remarks)),
        )


class _Tables:
    def __init__(self, results: Results, scoring: Scoring) -> None:
        self._manifest, self._scoring = results.manifest, scoring
        self._rows: Any = results.saved.set_index(["scenario", "policy", "seed"])

    def _values(self, task: str, policies: tuple[str, ...], metric: str) -> Floats:
        """(policies, planned seeds), NaN where an episode is missing."""
        first = self._manifest.fixed["seed"]
        seeds = range(first, first + self._scoring.episodes[task])
        planned = pd.MultiIndex.from_product([[task], policies, seeds])
        values: Floats = self._rows[metric].reindex(planned).to_numpy(float).reshape(len(policies), -1)
        return values

    def outcomes(self, task: str, runs: Runs) -> TaskOutcomes:
        floor, ceiling = self._values(task, (FLOOR, CEILING), "infected_internal")
        return TaskOutcomes(floor, ceiling, self._values(task, runs.policies, "infected_internal"))

    def quarantine_days(self, task: str, runs: Runs) -> float:
        """Days that a person spends in quarantine while not contagious, in an episode."""
        people: int = self._manifest.setups[task].settings["people"]
        return float(self._values(task, runs.policies, "healthy_quarantined").mean()) / people
