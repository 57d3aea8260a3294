"""A results folder, read into tables."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from epigym.errors import InputError
from epigym.studies.jobs import KEYS, LACKED, Row
from epigym.studies.policy_specs import marked
from epigym.studies.store import Manifest, saved_rows
from epigym.support.arrays import Floats

_NOTABLE_SHARE = 0.1  # of the infections inside
Cell = tuple[str, str, int]  # setup, policy, budget


@dataclass(frozen=True)
class Results:
    """Every mean is drawn from `episodes` or `curves`, so all the means of a setup are over the same seeds."""

    manifest: Manifest
    saved: pd.DataFrame  # KEYS, `seconds` and the metrics; the column `scenario` is the setup's label
    episodes: pd.DataFrame  # those of them on seeds that every policy has at every one of its budgets
    curves: dict[Cell, dict[str, Floats]]  # daily means over `episodes`

    @classmethod
    def read(cls, folder: Path) -> "Results":
        peeked = {row["policy"] for row in saved_rows(folder) if row.get("saw_hidden_state")}
        manifest = Manifest.read(folder).marked(peeked)

        def rows() -> Iterator[Row]:
            for row in saved_rows(folder):
                yield row | {"policy": marked(row["policy"])} if row["policy"] in peeked else row

        saved = pd.DataFrame(
            {**{key: row[key] for key in KEYS}, "seconds": row["seconds"], **row["metrics"]} for row in rows()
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
        curves = _mean_curves(row for row in rows() if (row["scenario"], row["seed"]) in shared)
        return cls(manifest, saved, episodes, curves)

    @property
    def metrics(self) -> list[str]:
        """List the metrics. One is NaN where a release did not count it yet, or where it does not apply."""
        return list(self.episodes.columns.drop([*KEYS, "seconds"]))

    @property
    def labels(self) -> list[str]:
        return list(self.episodes["scenario"].unique())

    def rows(self, label: str) -> pd.DataFrame:
        return self.episodes[self.episodes["scenario"] == label]

    def policies(self, label: str) -> list[str]:
        return list(self.rows(label)["policy"].unique())

    def budgets(self, label: str) -> list[int]:
        return sorted(self.rows(label)["budget"].unique().tolist())

    def headline_budget(self, label: str) -> int:
        """Choose the budget nearest 2% of the people."""
        people = self.manifest.setups[label].settings["people"]
        return min(self.budgets(label), key=lambda budget: (budget == 0, abs(budget - people / 50)))

    def protocols(self, label: str) -> list[str]:
        """List the setup's protocols, which are the policies that count the tests they lacked."""
        rows = self.rows(label)
        return list(rows.loc[rows[LACKED].notna(), "policy"].unique()) if LACKED in rows else []

    def is_control(self, label: str) -> bool:
        """Say whether the setup's policies choose how many tests to use, or who stays at home."""
        settings = self.manifest.setups[label].settings
        chooses = (
            settings.get("stay_home")
            or settings.get("frictions", {}).get("stock") is not None
            or self.protocols(label)
        )
        return bool(chooses) and bool(self.rows(label)["burden"].notna().all())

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


def release_warning(episodes: dict[str, pd.DataFrame]) -> str | None:
    """Warn if people released while contagious cause much of the spread in any of the named sets of episodes.

    Less than one infection in an episode is never much. Earlier releases did not record the figure.
    """
    shares = {
        name: rows["infected_after_release"].sum() / max(rows["infected_internal"].sum(), 1)
        for name, rows in episodes.items()
        if "infected_after_release" in rows and rows["infected_after_release"].mean() >= 1
    }
    worst = max(shares, key=lambda name: shares[name], default="")
    if shares.get(worst, 0) < _NOTABLE_SHARE:
        return None
    return (
        f"The rule for ending isolation matters here: with {worst}, people released while still contagious cause"
        f" {shares[worst]:.0%} of the infections inside. A longer isolation (--release-after) may change the order."
    )
