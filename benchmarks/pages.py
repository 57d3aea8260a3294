"""Filling the generated parts of the docs, so that no figure there is typed by hand."""

import re
from pathlib import Path

from epigym.support.files import write_file

ROOT = Path(__file__).parents[1]


def fill(page: str, name: str, content: str) -> None:
    """Replace what stands between `<!-- name -->` and `<!-- end -->` in a page."""
    path = ROOT / page
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, count = pattern.subn(
        lambda found: f"{found[1]}{content.strip()}\n{found[2]}", path.read_text("utf-8")
    )
    if count != 1:
        raise SystemExit(f"{page}: expected one block named {name}, found {count}")
    write_file(path, text)
    print(content)
