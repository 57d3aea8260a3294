"""A results folder, read into tables."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from epigym.errors import InputError
from epigym.studies.jobs import KEYS, Row
from epigym.studies.store import Manifest, saved_rows
from epigym.support.arrays import Floats

Cell = tuple[str, str, int]  # setup, policy, budget


@dataclass(frozen=True)
class Results:
    """Every mean is drawn from `episodes` or `curves`, so all the means of a setup are over the same seeds."""

    manifest: Manifest
    saved: pd.DataFrame  # KEYS, the metrics and `seconds`; the column `scenario` is the setup's label
    episodes: pd.DataFrame  # those of them on seeds that every policy has at every one of its budgets
    curves: dict[Cell, dict[str, Floats]]  # daily means over `episodes`

    @classmethod
    def read(cls, folder: Path) -> "Results":
        manifest = Manifest.read(folder)
        saved = pd.DataFrame(
            {**{key: row[key] for key in KEYS}, **row["metrics"], "seconds": row["seconds"]}
            for row in saved_rows(folder)
        )
        if saved.empty:
            raise InputError(f"{folder}: no episode has finished")
        saved["seconds"] = saved["seconds"].astype(float)  # reference episodes have none
        order = {"scenario": list(manifest.setups), "policy": list(manifest.policies)}
        saved = saved.sort_values(
            KEYS,
            key=lambda column: column.map(order[str(column.name)].index) if column.name in order else column,
            ignore_index=True,
        )
        episodes = _on_shared_seeds(saved)
        if episodes.empty:
            raise InputError(f"{folder}: there is no seed yet that every policy has finished")
        shared = set(zip(episodes["scenario"], episodes["seed"], strict=True))
        rows = (row for row in saved_rows(folder) if (row["scenario"], row["seed"]) in shared)
        return cls(manifest, saved, episodes, _mean_curves(rows))

    @property
    def metrics(self) -> list[str]:
        return list(self.episodes.columns[len(KEYS) : -1])

    @property
    def labels(self) -> list[str]:
        return list(self.episodes["scenario"].unique())

    def rows(self, label: str) -> pd.DataFrame:
        return self.episodes[self.episodes["scenario"] == label]

    def policies(self, label: str) -> list[str]:
        return list(self.rows(label)["policy"].unique())

    def budgets(self, label: str) -> list[int]:
        return sorted(self.rows(label)["budget"].unique().tolist())

    def by_seed(self, label: str, metric: str) -> pd.DataFrame:
        """Tabulate a metric by seed (rows) and by policy and budget (columns), so that columns are paired."""
        return self.rows(label).pivot(index="seed", columns=["policy", "budget"], values=metric)


def _on_shared_seeds(saved: pd.DataFrame) -> pd.DataFrame:
    cells = saved.drop_duplicates(KEYS[:3])["scenario"].value_counts()
    cells_with_the_seed = saved.groupby(["scenario", "seed"])["policy"].transform("size")
    return saved[cells_with_the_seed == saved["scenario"].map(cells)].reset_index(drop=True)


def _mean_curves(rows: Iterable[Row]) -> dict[Cell, dict[str, Floats]]:
    sums: dict[Cell, dict[str, Floats]] = {}
    counts: Counter[Cell] = Counter()
    for row in rows:
        if not row["curves"]:  # the benchmark's reference episodes have none
            continue
        cell = (row["scenario"], row["policy"], row["budget"])
        counts[cell] += 1
        totals = sums.setdefault(cell, {})
        for name, curve in row["curves"].items():
            totals[name] = totals.get(name, 0) + np.array(curve, float)
    return {cell: {name: total / counts[cell] for name, total in sums[cell].items()} for cell in sums}
