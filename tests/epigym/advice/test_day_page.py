"""The page beside the list, in a real browser."""

import csv
import re
from pathlib import Path

import pytest
from browser import open_page  # noqa: F401

from helpers import write_files

MARKUP = "<img src=x onerror=alert(1)>"
FORMULA = "=SUM(A1)"
LONG = "Wolfeschlegelsteinhausenbergerdorff" * 2
IDS = ["H01", FORMULA, MARKUP, LONG, *(f"H{k:02}" for k in range(5, 31))]
HOME = "id,name,wing\n" + "".join(f"{id},Name {k},{'<b>U' if k < 10 else 'V'}\n" for k, id in enumerate(IDS))
ROWS = [
    "03,H01,positive",
    "06,H05,symptoms",
    "08,H06,tested",
    "08,H07,void",
    "09,H08,left",
    "09,H09,positive",
]
ROWS += ["09,H10,absent", "09,Agency <script>,positive"]
LOG = "date,person,event\n" + "".join(f"2026-05-{row}\n" for row in ROWS)
A4_TEXT_WIDTH = 703  # pixels, within the margins


@pytest.fixture
def written(cli, tmp_path):
    write_files(tmp_path, {"home.csv": HOME, "log.csv": LOG})
    return cli("recommend", "home.csv", "--log=log.csv", "--date=2026-05-10", "--budget=8", "--out=today.csv")


def test_the_page_on_a_phone_and_on_paper(written, open_page):  # noqa: F811
    page = open_page("today.html")
    with Path("today.csv").open(encoding="utf-8") as file:
        in_csv = [row["person"] for row in csv.DictReader(file)]
    assert {f"'{FORMULA}", MARKUP, LONG} < set(in_csv)
    on_page = page.locator("#list td.person").all_inner_texts()
    assert on_page == [f"{id} Name {IDS.index(id)}" for id in (cell.removeprefix("'") for cell in in_csv)]
    assert page.locator("img, script, td b").count() == 0

    def section(title):
        return page.locator("section", has=page.get_by_role("heading", name=title)).inner_text()

    assert "H05" in section("Symptoms and no test")
    assert "4 days overdue" in section("due a retest")
    assert "retest on 2026-05-12" in section("nothing due today")
    assert {"H06", "H07"} <= {*section("Samples with no result").split()}
    assert "<b>U" in section("Cases by group")
    assert page.get_by_label("2026-05-09: 2 positive, 0 with symptoms only").is_visible()
    assert "Agency <script>" in page.locator(".warning").inner_text()

    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= A4_TEXT_WIDTH
    assert page.locator("td.box").first.is_visible()
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1


def test_the_terminal_says_as_much_and_no_file_is_replaced_unasked(written, cli):
    for title in ("Symptoms and no test", "In quarantine", "Samples with no result"):
        assert title in written.out
    for name in ("today.csv", "today-retests.csv"):
        Path(name).unlink()
    assert "today.html already exists" in cli("recommend", "home.csv", "--out=today.csv", code=2).err


def test_who_might_stay_at_home_is_on_the_page_and_in_a_file_that_never_goes_stale(cli, tmp_path, open_page):  # noqa: F811
    write_files(tmp_path, {"home.csv": HOME, "log.csv": LOG})
    command = (
        "recommend",
        "home.csv",
        "--log=log.csv",
        "--date=2026-05-10",
        "--out=today.csv",
        "--overwrite",
    )
    assert "Might stay at home" in cli(*command, "--absence-price=0.005").out
    page = open_page("today.html")
    section = page.locator("section", has=page.get_by_role("heading", name="Might stay at home"))
    rows = Path("today-stay-home.csv").read_text(encoding="utf-8-sig").splitlines()
    assert section.locator("td.person").count() == len(rows) - 1
    assert MARKUP in section.inner_text()
    assert page.locator("img").count() == 0
    assert "Might stay at home" not in cli(*command).out
    assert Path("today-stay-home.csv").read_text() == "person,reason\n"
