"""Filling HTML templates. Users' text stays text in them."""

import base64
from pathlib import Path

import jinja2

import epigym
from epigym.errors import printable

CAUTION = "This is a research model with assumed risks, not medical advice."


def render(template: Path, **content: object) -> str:
    """Fill a template with `content`, the `caution` and our `version`."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(template.parent),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,  # a macro's markup stays
    )
    return templates.get_template(template.name).render(content, caution=CAUTION, version=epigym.__version__)


def data_uri(svg: bytes) -> str:
    """Return an image as a link that holds it, so that a page is one file."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
