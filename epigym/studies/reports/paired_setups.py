"""This module compares the setups of a study that share a scenario, and so meet the same epidemics seed by seed."""

from collections.abc import Iterator

import pandas as pd

from epigym.studies.reports.findings import cells
from epigym.studies.reports.style import policy_label
from epigym.studies.results import Results, release_warning
from epigym.studies.statistics import mean
from epigym.support.text_table import TextTable


def _groups(results: Results) -> Iterator[dict[str, pd.DataFrame]]:
    """Yield the episodes of one scenario and policy, named by setup and budget, wherever several setups have them.

    A setup with several budgets is only set beside the same budget of another.
    """
    groups: dict[tuple[str, str, int | None], dict[str, pd.DataFrame]] = {}
    is_by_budget = any(len(results.budgets(label)) > 1 for label in results.labels)
    for label in results.labels:
        for policy, budget, rows in cells(results, label):
            key = (results.manifest.setups[label].scenario, policy, budget if is_by_budget else None)
            name = f"{label}: {policy_label(policy)}, {budget} a day"
            groups.setdefault(key, {})[name] = rows.set_index("seed")
    yield from (group for group in groups.values() if len(group) > 1)


def paired_setups(results: Results) -> tuple[TextTable | None, str | None]:
    """Return the table of each setup against the first of its scenario, and any warning about early release."""
    if results.manifest.fixed.get("paper_claims") or not (groups := list(_groups(results))):
        return None, None
    rows = []
    for group in groups:
        first = next(iter(group.values()))
        for name, episodes in group.items():
            difference = mean((episodes["total_morbidity"] - first["total_morbidity"]).dropna())
            released = mean(episodes.get("infected_after_release", pd.Series()).dropna())
            rows.append(
                [
                    name,
                    mean(episodes["total_morbidity"]).text(),
                    "-" if episodes is first else difference.text(),
                    "-" if pd.isna(released.value) else released.text(),
                ]
            )
    header = [
        "Setup",
        "Total morbidity",
        "More than the first",
        "Infected by people released while contagious",
    ]
    table = TextTable("Setups of one scenario, paired by seed (mean \u00b1 95% interval)", header, rows)
    return table, release_warning({name: episodes for group in groups for name, episodes in group.items()})
