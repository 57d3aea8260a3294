"""What a setup's results say: the answer in words, and tables of text for the terminal, pages and docs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from epigym.env.registry import CLAIRVOYANT
from epigym.studies.results import Results
from epigym.studies.statistics import bootstrap, budget_for, mean

from .style import METRICS, WITHOUT_TESTS, digits, policy_label
from .text_table import TextTable


def cells(results: Results, label: str) -> Iterator[tuple[str, int, pd.DataFrame]]:
    """Each policy at each budget; those that test nobody only once."""
    first = results.budgets(label)[0]
    groups: Any = results.rows(label).groupby(["policy", "budget"], sort=False)
    for (policy, budget), rows in sorted(groups, key=lambda group: group[0][1]):
        if budget == first or policy not in WITHOUT_TESTS:
            yield policy, budget, rows


def metrics_table(results: Results, label: str, metrics: dict[str, str] = METRICS) -> TextTable:
    rows = [
        [policy_label(policy), "-" if policy in WITHOUT_TESTS else str(budget)]
        + [mean(episodes[metric]).text(digits(metric)) for metric in metrics]
        for policy, budget, episodes in cells(results, label)
    ]
    counts = sorted({len(episodes) for _, _, episodes in cells(results, label)})
    episodes = f"{counts[0]}" if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    title = (
        f"{label}: one episode"
        if counts == [1]
        else f"{label}: mean \u00b1 95% interval over {episodes} episodes"
    )
    return TextTable(title, ["Policy", "Tests a day", *metrics.values()], rows)


def headline_budget(results: Results, label: str) -> int:
    """The one nearest 2% of the people."""
    people = results.manifest.setups[label].settings["people"]
    return min(results.budgets(label), key=lambda budget: (budget == 0, abs(budget - people / 50)))


def _ranked(table: Any, budget: int) -> list[str]:
    runnable = [policy for policy, own in table.columns if own == budget and policy != CLAIRVOYANT]
    return sorted(runnable, key=lambda policy: table[policy, budget].mean())


def answer(results: Results, label: str) -> str:
    """Which policy has the lowest total morbidity, and whether the data can tell."""
    table, budget = results.by_seed(label, "total_morbidity"), headline_budget(results, label)
    ranked = _ranked(table, budget) or [CLAIRVOYANT]
    best, people = ranked[0], results.manifest.setups[label].settings["people"]
    episodes = table[best, budget].dropna()
    cases = f"{mean(episodes).text(int(len(episodes) > 1))} of {people:,} people"
    tests = "no tests" if best in WITHOUT_TESTS else f"{budget} test{'s' * (budget != 1)} a day"
    opening = f"With {tests}, {policy_label(best)}"
    if len(ranked) == 1:
        return f"{opening} leaves {cases} ill."
    leads = {policy: mean((table[policy, budget] - table[best, budget]).dropna()) for policy in ranked[1:]}
    if np.isnan(leads[ranked[1]].low):
        other = f"{table[ranked[1], budget].mean():.0f} under {ranked[1]}"
        return (
            f"{opening} leaves {cases} ill, against {other}. One episode is no evidence of which is better."
        )
    if not leads[ranked[1]].value > 0:
        return f"{opening} ties with {ranked[1]} for the lowest total morbidity: {cases}."
    words = f"{opening} has the lowest total morbidity: {cases}."
    if close := [policy for policy, lead in leads.items() if not lead.low > 0]:
        words += f" These episodes cannot tell it from {', '.join(close)}."
    if behind := next((policy for policy in leads if policy not in close), None):
        words += f" That is {leads[behind].text()} fewer than under {behind}, paired by seed."
    return words


def paired_table(results: Results, label: str) -> TextTable:
    table, budgets = results.by_seed(label, "total_morbidity"), results.budgets(label)
    best = {budget: (_ranked(table, budget) or [CLAIRVOYANT])[0] for budget in budgets}

    def gap(policy: str, budget: int) -> str:
        if (policy, budget) not in table:
            return ""
        return (
            "best"
            if policy == best[budget]
            else mean((table[policy, budget] - table[best[budget], budget]).dropna()).text()
        )

    rows = [
        [policy_label(policy), *(gap(policy, budget) for budget in budgets)]
        for policy in results.policies(label)
    ]
    header = ["Policy", *(f"{budget} a day" for budget in budgets)]
    return TextTable("More cases than the best policy, paired by seed", header, rows)


def tests_needed_table(results: Results, label: str) -> TextTable | None:
    """The target is the morbidity that the weakest testing policy reaches with the largest budget."""
    table, budgets = results.by_seed(label, "total_morbidity").dropna(), results.budgets(label)
    testing = [
        p for p in results.policies(label) if p not in WITHOUT_TESTS and all((p, b) in table for b in budgets)
    ]
    if len(budgets) < 2 or not testing or table.empty:
        return None
    target = int(np.ceil(max(table[policy, budgets[-1]].mean() for policy in testing)))

    def words(budget: float) -> str:
        return (
            f"> {budgets[-1]}"
            if np.isinf(budget)
            else f"\u2264 {budgets[0]}"
            if budget <= budgets[0]
            else f"{budget:.1f}"
        )

    rows = []
    for policy in testing:
        needed = bootstrap(table[policy][budgets], lambda means: budget_for(np.array(budgets), means, target))
        interval = (
            ""
            if np.isnan(needed.low) or needed.low == needed.high
            else f"{words(needed.low)} to {words(needed.high)}"
        )
        rows.append([policy_label(policy), words(needed.value), interval])
    return TextTable(
        f"Tests a day that keep total morbidity to {target}", ["Policy", "Tests a day", "95% interval"], rows
    )


def structure_table(results: Results) -> TextTable:
    """Table IV."""
    structures = {setup.scenario: setup.structure for setup in results.manifest.setups.values()}
    sizes = max((list(each["expansion"]) for each in structures.values()), key=len)
    rows = [
        [
            name + " (sampled)" * bool(each["sampled"]),
            *(f"{each[key]:,}" for key in ("people", "groups")),
            *("-" if each[key] is None else f"{each[key]:.2f}" for key in ("mean_contacts", "mean_distance")),
            *(f"{each['expansion'][size]:.1f}" if size in each["expansion"] else "-" for size in sizes),
        ]
        for name, each in structures.items()
    ]
    header = [
        "Community",
        "People",
        "Groups",
        "Mean contacts",
        "Mean distance",
        *(f"Expansion of {k}" for k in sizes),
    ]
    return TextTable("Structure", header, rows)


def times_table(results: Results) -> TextTable:
    """Table III."""
    setups, episodes = results.manifest.setups, results.episodes
    per_day = (
        1000 * episodes["seconds"] / episodes["scenario"].map(lambda label: setups[label].settings["days"])
    )
    community = episodes["scenario"].map(lambda label: setups[label].scenario)
    medians = per_day.groupby([episodes["policy"], community], sort=False).median()
    names = list(community.unique())
    rows = [
        [
            policy_label(policy),
            *(f"{medians[policy, name]:.3f}" if (policy, name) in medians else "-" for name in names),
        ]
        for policy in episodes["policy"].unique()
    ]
    return TextTable(
        "Milliseconds per simulated day (median, under whatever load the machine had)",
        ["Policy", *names],
        rows,
    )


def claims_table(results: Results) -> TextTable | None:
    from epigym.studies.claims import paper_claims

    if not results.manifest.fixed.get("paper_claims"):
        return None
    rows = [[c.claim, c.preset, c.paper, c.ours, c.verdict, c.basis] for c in paper_claims(results)]
    return TextTable(
        "The paper's claims", ["Claim", "Preset", "Paper", "Ours (95% interval)", "Verdict", "Basis"], rows, 6
    )
