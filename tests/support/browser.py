"""Pages in a real browser: Playwright drives the Chromium on PATH.

    from browser import open_page  # noqa: F401

    def test_my_page(open_page):
        page = open_page(path)  # a Playwright page, as wide as a phone
        assert page.get_by_role("heading", level=1).inner_text() == "..."

Every page that a test opens is also held to three rules, when it has loaded and again when the test ends:
no console error, no request to a network, and no sideways scroll.
"""

import shutil
from pathlib import Path

import pytest

PHONE = 390
_PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
_NO_NETWORK = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


class Watched:
    """A page, and what it has done wrong so far."""

    def __init__(self, context, path):
        self.page, self.faults = context.new_page(), []
        self.page.on("console", self._console)
        self.page.on("pageerror", lambda error: self.faults.append(f"script error: {error}"))
        self.page.route(lambda url: not url.startswith(("file:", "data:", "blob:")), self._refuse)
        self.page.goto(Path(path).resolve().as_uri())

    def _console(self, message):
        if message.type == "error":
            self.faults.append(f"console error: {message.text}")

    def _refuse(self, route):
        self.faults.append(f"request to a network: {route.request.url}")
        route.abort()

    def check(self):
        extra = self.page.evaluate(
            "document.documentElement.scrollWidth - document.documentElement.clientWidth"
        )
        faults = self.faults + ([f"sideways scroll of {extra} px"] if extra > 0 else [])
        assert not faults, faults


@pytest.fixture
def open_page():
    """A function from an HTML file, and optionally a width in pixels, to a Playwright page."""
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    program = next(filter(None, map(shutil.which, _PROGRAMS)), None)
    if program is None:
        pytest.skip("there is no chromium on PATH")
    opened = []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=_NO_NETWORK)

        def open_file(path, width=PHONE):
            context = browser.new_context(viewport={"width": width, "height": 844})
            context.set_default_timeout(120_000)
            watched = Watched(context, path)
            watched.check()
            opened.append(watched)
            return watched.page

        yield open_file
        for watched in opened:
            watched.check()
        browser.close()
