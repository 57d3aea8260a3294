"""Sphinx builds the manual as a site from this file: `sphinx-build -W docs build/site`.

The pages are plain Markdown. What only the site needs (its menu and the API reference) is added here.
"""

import re
from dataclasses import is_dataclass
from pathlib import Path

from docutils.nodes import Node
from docutils.utils import new_document
from myst_parser.parsers.sphinx_ import MystParser
from numpy.typing import ArrayLike
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from sphinx.util.typing import stringify_annotation

import epigym
from epigym.support.arrays import Array, Floats, Observation

DOCS = Path(__file__).parent

project = "epigym"
release = epigym.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the two hyphens of a flag into a dash

html_theme = "furo"
html_show_copyright = False
html_copy_source = False

autodoc_mock_imports = ["stable_baselines3", "torch"]
autodoc_default_options = {"members": True, "undoc-members": True, "member-order": "bysource"}
autodoc_inherit_docstrings = False  # other libraries' docstrings are not Markdown
autodoc_preserve_defaults = True
python_maximum_signature_line_length = 90
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

TYPE_ALIASES = {"ArrayLike": ArrayLike, "Observation": Observation, "Floats": Floats, "Array": Array}
REFERENCE = """
## Reference

This part is drawn from the docstrings. A method or attribute that the manual names nowhere else is internal.

```{eval-rst}
.. automodule:: epigym

.. automodule:: epigym.agents
```
"""


def home_page() -> str:
    """Return the README, with a menu of the pages that its section Manual links to."""
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    pages = re.findall(r"\]\(docs/([\w-]+)\.md\)", readme.partition("## Manual")[2])
    menu = "\n".join(["```{toctree}", ":hidden:", *dict.fromkeys(pages), "```"])
    from_docs = re.sub(r"\]\((?!http|#)", "](../", readme).replace("](../docs/", "](")
    return f"{from_docs}\n{menu}\n"


def without_folder_link(link: re.Match[str]) -> str:
    """Keep only the text of a link to a folder. Sphinx offers a linked file for download, but no folder."""
    return link["text"] if (DOCS / link["target"]).is_dir() else link[0]


def prepare_page(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "index":
        app.env.note_dependency(DOCS.parent / "README.md")
        source[0] = home_page()
    if name == "api":
        source[0] += REFERENCE
    source[0] = re.sub(r"\[(?P<text>[^\]]+)\]\((?P<target>\.\./[^)]+)\)", without_folder_link, source[0])


class Markdown(SphinxDirective):
    """This directive holds Markdown inside the reStructuredText that autodoc writes."""

    has_content = True

    def run(self) -> list[Node]:
        document = new_document(self.get_location(), self.state.document.settings)
        MystParser().parse("\n".join(self.content), document)
        return document.children


def mark_as_markdown(
    app: Sphinx, kind: str, name: str, obj: object, options: object, lines: list[str]
) -> None:
    if kind == "module" or "".join(lines).startswith("Alias for field"):  # a named tuple's stock text
        lines.clear()
    if any(lines):
        lines[:] = [".. markdown::", "", *(f"   {line}" for line in lines), ""]


def shorten_signature(
    app: Sphinx, kind: str, name: str, obj: object, options: object, arguments: str | None, result: str | None
) -> tuple[str, str] | None:
    """Write type aliases as the source does, and leave a dataclass's fields to the list below it."""
    if not arguments:
        return None
    arguments, result = "" if is_dataclass(obj) else arguments, result or ""
    for alias, annotation in TYPE_ALIASES.items():
        spelled_out = stringify_annotation(annotation, "smart")
        arguments, result = arguments.replace(spelled_out, alias), result.replace(spelled_out, alias)
    return arguments, result


def setup(app: Sphinx) -> None:
    app.add_directive("markdown", Markdown)
    app.connect("source-read", prepare_page)
    app.connect("autodoc-process-docstring", mark_as_markdown)
    app.connect("autodoc-process-signature", shorten_signature)
