"""What a setup's results say: the answer in words, and tables of text for the terminal, pages and docs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from epigym.data.calendar import NAMES, format_weekdays
from epigym.data.configs import load_model
from epigym.data.task import ABSENCE_PRICE
from epigym.studies.jobs import LACKED
from epigym.studies.policy_specs import BUILT_IN, named, sees_hidden_state
from epigym.studies.reports.style import CONTROL_METRICS, METRICS, WITHOUT_TESTS, digits, policy_label
from epigym.studies.results import Results
from epigym.studies.statistics import Estimate, bootstrap, budget_for, mean
from epigym.support.shipped import shipped
from epigym.support.text_table import TextTable

RIVAL = "trace"  # what people do today, so the policy to beat


def cells(results: Results, label: str) -> Iterator[tuple[str, int, pd.DataFrame]]:
    """Yield each policy's episodes at each budget, but only once for those that test nobody."""
    smallest = results.rows(label).groupby("policy")["budget"].min()
    groups: Any = results.rows(label).groupby(["policy", "budget"], sort=False)
    for (policy, budget), rows in sorted(groups, key=lambda group: group[0][1]):
        if budget == smallest[policy] or policy not in WITHOUT_TESTS:
            yield policy, budget, rows


def metrics_table(results: Results, label: str, metrics: dict[str, str] | None = None) -> TextTable:
    metrics = metrics or (CONTROL_METRICS if results.is_control(label) else METRICS)
    rows = [
        [policy_label(policy), "-" if policy in WITHOUT_TESTS else str(budget)]
        + [mean(episodes[metric]).text(digits(metric)) for metric in metrics]
        for policy, budget, episodes in cells(results, label)
    ]
    count = results.rows(label)["seed"].nunique()
    title = (
        f"{label}: one episode" if count == 1 else f"{label}: mean \u00b1 95% interval over {count} episodes"
    )
    return TextTable(title, ["Policy", "Tests a day", *metrics.values()], rows)


def settings_in_words(settings: dict[str, Any]) -> str:
    """Describe a setup's size, its test and what the policies were told."""
    groups = "groups drawn for each episode" if settings["redraw"] else f"{settings['groups']:,} groups"
    words = [
        f"{settings['people']:,} people in {groups}",
        f"{settings['days']} days",
        _test_in_words(settings),
    ]
    if settings["world"] == "covasim":
        words.append("Covasim's disease")
    elif settings["world"] != "epigym":
        words.append(f"the epidemic of {settings['world']}")
    if settings.get("stay_home"):
        words.append("people may be kept at home")
    if settings.get("redraw_risks"):
        words.append("risks drawn for each episode")
    if "release_after" not in settings["frictions"]:
        words.append(f"Retest{tuple(settings['retest'])}")
    words += [_friction_in_words(name, value) for name, value in settings["frictions"].items()]
    frictions = settings["frictions"]
    if len(pattern := frictions.get("budget_pattern", ())) == 7:
        first = frictions.get("first_weekday", 0)
        days = sum(1 << (first + day) % 7 for day, factor in enumerate(pattern) if factor)
        words.append(f"tests on {format_weekdays(days)}, as day 0 is a {NAMES[first].title()}")
    told = (
        "every true risk" if settings["knowledge"] == "full" else "the roster and the rules, but no true risk"
    )
    return f"{', '.join(words)}. Policies are told {told} (knowledge {settings['knowledge']})."


def _friction_in_words(name: str, value: Any) -> str:
    if isinstance(value, list) and len(value) > 7:  # a week can be read, but not a season
        return f"{name} of {len(value)} days, between {min(value):g} and {max(value):g}"
    return f"{name} {value}"


def _test_in_words(settings: dict[str, Any]) -> str:
    curve = settings["model"].get("positive_by_day")
    if not curve:
        rates = settings["model"]["positive_without_errors"]  # a model's own test may err even so
        errs = settings["test_errors"] or any(0 < rate < 1 for rate in rates.values())
        return "tests with errors" if errs else "error-free tests"
    models = {name: load_model(name).model_dump(mode="json") for name in shipped("models")}
    name = next((f"the {name}" for name, model in models.items() if model == settings["model"]), "a")
    day, chance = max(curve, key=lambda point: point[1])
    return f"{name} test that finds at most {chance:.0%} of infections, on day {day}"


def caveats(results: Results, label: str) -> list[str]:
    """List what a reader must know before trusting the setup's figures."""
    words = []
    if left_out := int((results.saved["scenario"] == label).sum()) - len(results.rows(label)):
        words.append(
            f"Only the seeds that every policy has played are compared; episodes.csv holds {left_out:,} more"
            " episodes."
        )
    outdated = [
        policy
        for policy in results.policies(label)
        if policy in BUILT_IN and results.manifest.policies[policy] != named(policy).fingerprint
    ]
    if outdated:
        words.append(
            f"Another revision of {', '.join(outdated)} played these episodes. A command that names a policy"
            " plays it again."
        )
    if files := [policy for policy in results.protocols(label) if policy not in BUILT_IN]:
        words.append(
            f"A test, delay or release rule that is set in {', '.join(files)} replaces the setup's own."
        )
    if results.protocols(label) and not results.is_control(label):
        words.append(
            "Some episodes are from a release that did not count days absent. To compare those, use a new --out."
        )
    return words + lacked_tests(results, label) + unspent_budgets(results, label)


def lacked_tests(results: Results, label: str) -> list[str]:
    """Say which protocols needed more tests than they were given."""
    return [
        f"{policy} lacked {episodes[LACKED].mean():,.1f} tests an episode at a budget of {budget}, so it was not"
        " carried out in full."
        for policy, budget, episodes in cells(results, label)
        if policy in results.protocols(label) and episodes[LACKED].any()
    ]


def unspent_budgets(results: Results, label: str) -> list[str]:
    """Say which of the user's own policies left most of their tests unused, which is usually a mistake."""
    settings, words = results.manifest.setups[label].settings, []
    factors = np.resize(settings["frictions"].get("budget_pattern") or [1], settings["days"])
    pools = np.ceil(settings["people"] / settings["frictions"].get("pool_size", 1))
    stock = settings["frictions"].get("stock")
    for policy, budget, episodes in cells(results, label):
        available = min(np.fmin(np.rint(budget * factors), pools).sum(), np.inf if stock is None else stock)
        used = episodes["tests"].mean()
        if used < available / 2 and policy not in (*BUILT_IN, *results.protocols(label)):
            words.append(
                f"{policy} used {used:,.0f} of the {available:,.0f} tests that an episode allows. Only people with"
                " a positive score are tested, so logits and log-probabilities must be shifted above 0."
            )
    return words


def _judged(results: Results, label: str) -> Any:
    """Tabulate by seed what policies are ranked on. One that tests nobody stands at every budget."""
    table: Any = results.by_seed(label, "burden" if results.is_control(label) else "total_morbidity")
    for policy in set(WITHOUT_TESTS) & set(results.policies(label)):
        played = table[policy].iloc[:, 0]
        for budget in results.budgets(label):
            table[policy, budget] = played
    return table


def _ranked(table: Any, budget: int) -> list[str]:
    """Rank the policies, best first. One that sees hidden state stands only where there is no other."""
    present = [policy for policy, own in table.columns if own == budget]
    runnable = [policy for policy in present if not sees_hidden_state(policy)]
    return sorted(runnable or present[:1], key=lambda policy: table[policy, budget].mean())


def answer(results: Results, label: str) -> str:
    """Say which policy does best, how it compares with tracing, and whether the data can tell."""
    table, budget = _judged(results, label), results.headline_budget(label)
    best, *others = _ranked(table, budget)
    if results.is_control(label):
        return _control_answer(results, label, table, budget)
    people = results.manifest.setups[label].settings["people"]
    cases = f"{mean(table[best, budget]).text(1 if len(table) > 1 else 0)} of {people:,} people"
    tests = "no tests" if best in WITHOUT_TESTS else f"{budget} test{'' if budget == 1 else 's'} a day"
    opening = f"With {tests}, {_introduced(best)}"
    if not others:
        return f"{opening} leaves {cases} ill."
    if len(table) == 1:
        other = RIVAL if RIVAL in others else others[0]
        against = f"against {table[other, budget].mean():.0f} under {_introduced(other)}"
        return f"{opening} leaves {cases} ill, {against}. One episode is no evidence of which is better."
    leads = {policy: mean(table[policy, budget] - table[best, budget]) for policy in others}
    if leads[others[0]].value == 0:
        words = f"{opening} ties with {_introduced(others[0])} for the lowest total morbidity: {cases}"
    else:
        words = f"{opening} has the lowest total morbidity: {cases}"
    return words + _leads_in_words(leads)


def _control_answer(results: Results, label: str, table: Any, budget: int) -> str:
    best, *others = _ranked(table, budget)
    own = next(
        rows
        for policy, each, rows in cells(results, label)
        if policy == best and (each == budget or best in WITHOUT_TESTS)
    )
    price = results.manifest.setups[label].settings.get("absence_price", ABSENCE_PRICE)
    words = (
        f"Burden is infections inside, plus {price:g} for each day absent. With {own['infected_internal'].mean():,.1f}"
        f" infections and {own['days_absent'].mean():,.0f} days, {_introduced(best)} has"
        f" {'the lowest burden:' if others else 'a burden of'} {mean(table[best, budget]).text()}"
    )
    if len(table) == 1:
        return f"{words}. One episode is no evidence of which is better." if others else f"{words}."
    leads = {policy: mean(table[policy, budget] - table[best, budget]) for policy in others}
    return words + _leads_in_words(leads, "less")


def _introduced(policy: str) -> str:
    return f"{policy} (plain contact tracing)" if policy == RIVAL else policy_label(policy)


def _leads_in_words(leads: dict[str, Estimate], less: str = "fewer") -> str:
    """End the answer's first sentence and go on. `leads` is over each other policy, smallest first."""
    close = [policy for policy, lead in leads.items() if not lead.low > 0]
    behind = [policy for policy in leads if policy not in close]
    shown = RIVAL if RIVAL in leads else next(iter(behind), None)
    words = "."
    if shown and leads[shown].value > 0:
        words = f", which is {leads[shown].text()} {less} than under {_introduced(shown)}, paired by seed."
    if close:
        words += f" These episodes cannot tell it from {', '.join(close)}."
    return words


def paired_table(results: Results, label: str) -> TextTable:
    table, budgets = _judged(results, label), results.budgets(label)
    best = {budget: _ranked(table, budget)[0] for budget in budgets}

    def gap(policy: str, budget: int) -> str:
        if (policy, budget) not in table:
            return ""
        if policy == best[budget] and not sees_hidden_state(policy):
            return "best"
        return mean(table[policy, budget] - table[best[budget], budget]).text()

    rows = [
        [policy_label(policy), *(gap(policy, budget) for budget in budgets)]
        for policy in results.policies(label)
    ]
    header = ["Policy", *(f"{budget} a day" for budget in budgets)]
    more = "burden" if results.is_control(label) else "cases"
    return TextTable(f"More {more} than the best policy, paired by seed", header, rows)


def tests_needed_table(results: Results, label: str) -> TextTable | None:
    """Tabulate the tests a day with which each policy matches the weakest one at the largest budget."""
    table, budgets = results.by_seed(label, "total_morbidity"), results.budgets(label)
    testing = [
        p for p in results.policies(label) if p not in WITHOUT_TESTS and all((p, b) in table for b in budgets)
    ]
    if len(budgets) < 2 or not testing:
        return None
    target = int(np.ceil(max(table[policy, budgets[-1]].mean() for policy in testing)))

    def words(budget: float) -> str:
        if np.isinf(budget):
            return f"> {budgets[-1]}"
        return f"\u2264 {budgets[0]}" if budget <= budgets[0] else f"{budget:.1f}"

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
    """Tabulate each community's structure, as the paper's Table IV does."""
    structures = {setup.scenario: setup.structure for setup in results.manifest.setups.values()}
    sizes = max((list(each["expansion"]) for each in structures.values()), key=len)
    rows = [
        [
            f"{name} (sampled)" if each["sampled"] else name,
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


def times_table(results: Results) -> TextTable | None:
    """Tabulate running times, as the paper's Table III does. Reference episodes have none."""
    setups, episodes = results.manifest.setups, results.episodes.dropna(subset="seconds")
    if episodes.empty:
        return None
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
