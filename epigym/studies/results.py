"""A results folder, read into tables."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from epigym.errors import InputError
from epigym.studies.store import Manifest, saved_rows
from epigym.support.arrays import Floats

KEYS = ["scenario", "policy", "budget", "seed"]
Cell = tuple[str, str, int]  # setup, policy, budget


@dataclass(frozen=True)
class Results:
    manifest: Manifest
    episodes: pd.DataFrame  # KEYS, the metrics and `seconds`; the column `scenario` is the setup's label
    curves: dict[Cell, dict[str, Floats]]  # daily means over episodes

    @classmethod
    def read(cls, folder: Path) -> "Results":
        manifest = Manifest.read(folder)
        rows: list[tuple[object, ...]] = []
        sums: dict[Cell, dict[str, Floats]] = {}
        for row in saved_rows(folder):
            if not rows:
                names = [*KEYS, *row["metrics"], "seconds"]
            rows.append((*(row[key] for key in KEYS), *row["metrics"].values(), row["seconds"]))
            totals = sums.setdefault((row["scenario"], row["policy"], row["budget"]), {})
            for name, curve in (row["curves"] | {"episodes": [1]}).items():
                totals[name] = totals.get(name, 0) + np.array(curve, float)
        if not rows:
            raise InputError(f"{folder}: no episode has finished")
        order = {"scenario": list(manifest.setups), "policy": list(manifest.policies)}
        episodes = pd.DataFrame(rows, columns=names).sort_values(
            KEYS,
            key=lambda column: column.map(order[str(column.name)].index) if column.name in order else column,
        )
        curves = {
            cell: {name: total / totals["episodes"] for name, total in totals.items() if name != "episodes"}
            for cell, totals in sums.items()
        }
        return cls(manifest, episodes.reset_index(drop=True), curves)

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
        """A row per seed and a column per (policy, budget). Subtracting two columns pairs them."""
        return self.rows(label).pivot(index="seed", columns=["policy", "budget"], values=metric)
