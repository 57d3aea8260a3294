"""report.html in a browser."""

import socket

import pytest
from browser import open_page  # noqa: F401

from helpers import write_files

STUDY = """title: A_title_without_any_space_that_is_much_wider_than_the_screen_of_a_phone
experiments:
  - scenarios: [single-school]
    variants: [{days: 15}, {days: 15, test_errors: true}]
    policies: [symptom, rand, rfg]
    budgets: [2, 4, 8, 16, 32]
    episodes: 2
"""


def test_the_report_works_on_a_phone(cli, tmp_path, open_page):  # noqa: F811
    cli("reproduce", write_files(tmp_path, {"s.yaml": STUDY}) / "s.yaml", "--out=out")
    page = open_page("out/report.html")
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 14
    assert min(widths) > 0
    metrics = page.locator("details table").first
    assert not metrics.is_visible()
    page.get_by_text("All metrics").first.click()
    assert metrics.is_visible()


@pytest.fixture
def our_address():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound but not listening
        yield f"127.0.0.1:{ours.getsockname()[1]}"


def test_the_browser_notices_each_fault(tmp_path, open_page, our_address):  # noqa: F811
    faults = {
        "console error: broken": "<script>console.error('broken')</script>",
        "script error": "<script>missing()</script>",
        "request to a network": f"<img src='http://{our_address}/a.png'>",
        "sideways scroll": "<div style='width: 500px'>wide</div>",
    }
    for words, html in faults.items():
        with pytest.raises(AssertionError, match=words):
            open_page(write_files(tmp_path, {"page.html": f"<!doctype html>{html}"}) / "page.html")
