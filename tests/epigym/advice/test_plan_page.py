"""The page of plans, in a real browser, and its words."""

import re
from dataclasses import replace

import pandas as pd
from browser import open_page  # noqa: F401

from epigym.advice.planning import words as plan_words
from epigym.advice.planning.outcomes import Outcomes
from epigym.advice.planning.plans import DEFAULT_PLANS, choose_plans
from epigym.advice.planning.study import Comparison
from epigym.scenarios.loading import load_task
from helpers import write_files

MARKUP = "<img src=x onerror=alert(1)>"
ROSTER, OWN = f"{MARKUP}.csv", "=<b>$x_1$.yaml"
HOME = "id,wing,age\n" + "".join(f"R{k},{'<script>' if k < 20 else 'V'},{60 + k}\n" for k in range(40))


def test_the_page_on_a_phone_and_on_paper(cli, tmp_path, open_page):  # noqa: F811
    write_files(tmp_path, {ROSTER: HOME, OWN: "{test: pcr, screen: {every: 3, who: '*<script>'}}"})
    plans = ",".join([*DEFAULT_PLANS, OWN])
    printed = cli(
        "plan", ROSTER, f"--plans={plans}", "--episodes=3", "--days=30", "--introductions=2", "--out=o"
    )
    page, table = open_page("o/plan.html"), pd.read_csv("o/plans.csv")
    assert page.get_by_role("heading", level=1).inner_text() == f"Plans for {MARKUP}"
    assert page.locator("script, b").count() == 0
    assert page.locator("img").evaluate("image => image.naturalWidth") > 0
    assert "Test those in *<script> every 3 days. Test: pcr." in page.locator("#plans").inner_text()
    assert page.locator(".answer").inner_text() in printed.out
    assert not re.search("GQE|morbidity", page.locator("body").inner_text())

    assert table["plan"].iloc[-2] == f"'{OWN[:-5]}"  # a spreadsheet must not run it
    table = table.replace(f"'{OWN[:-5]}", OWN[:-5]).sort_values(["infections", "days_absent"], kind="stable")
    assert page.locator("#plans bdi").all_inner_texts() == table["plan"].tolist()
    assert (
        page.locator("#plans .unbeaten + bdi").all_inner_texts() == table.query("unbeaten")["plan"].tolist()
    )
    shown = page.locator("#plans td[data-label=Deaths]").all_inner_texts()
    assert [cell.split()[0] for cell in shown] == [plan_words.figure(each) for each in table["deaths"]]
    assert page.locator("section h2").last.inner_text() == "What was assumed"

    page.emulate_media(media="print")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1


def at(r0, closure, testing):
    def episodes(infections, days, tests):
        rows = pd.DataFrame({"infections": infections, "days_absent": days, "tests": tests})
        return rows.eval("burden = infections + 0.02 * days_absent")

    return Outcomes(
        r0, {"group-closure": episodes(closure, 900, 0), "test-to-stay": episodes(testing, 100, 50)}
    )


def test_the_words_follow_the_numbers():
    task = load_task("single-school")
    plans = choose_plans(task, ["group-closure", "test-to-stay"])
    same, close = at(1, [5, 6, 7], [9, 9, 11]), at(3, [50, 60, 70], [40, 70, 60])
    comparison = Comparison(task, plans, at(2, [20, 30, 40], [24, 35, 46]), [same], [], None)
    assert plan_words.answer(comparison) == (
        "The fewest infections come with group-closure: 30 among 150 people in 150 days, which is 5.0 (give or take"
        " 2.5) fewer than with test-to-stay. That costs 900 days absent and 0 tests, against 100 days absent"
        " and 50 tests. If one infection is as bad as 50 days absent, test-to-stay is the best balance."
    )
    assert "though that may be chance" in plan_words.answer(replace(comparison, outcomes=close))
    assert plan_words.order(comparison) == "The order holds at R0 1."
    assert "too close to tell apart" in plan_words.order(replace(comparison, other_r0s=[same, close]))
    assert "no order to check" in plan_words.order(replace(comparison, outcomes=close))
    swapped = replace(comparison, other_r0s=[at(3, [50, 60, 70], [40, 51, 59])])
    assert plan_words.order(swapped) == (
        "The order does not hold: at R0 3, test-to-stay leaves fewer infections than group-closure."
    )
