"""A document as one self-contained page, or its first screen as a piece of a notebook."""

import base64
import hashlib
import re
from functools import cache
from importlib import resources

import jinja2
from markupsafe import Markup, escape

from fitkit.report.charts import svg
from fitkit.report.document import Document
from fitkit.text import printable


@cache
def _source(name: str) -> Markup:
    return Markup((resources.files("fitkit.report.renderers") / "templates" / name).read_text("utf-8"))


def _unbroken(text: str) -> Markup:
    """A browser would break a line at the hyphen of 4e-06 or of --set."""
    whole = r"(?<!\S)(?:[-+±]?[\d.]+e-\d+|--[a-z][a-z-]*)"
    return Markup(re.sub(whole, r'<span class="whole">\g<0></span>', str(escape(text))))


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "unbroken": _unbroken,
        "picture": lambda figure: Markup(svg.picture(figure.chart, figure.name)),
        "key": lambda marks: Markup(svg.key(marks)),
        "base64": lambda figure: base64.b64encode(svg.file_of(figure.chart)).decode(),
    }
    return environment.from_string(str(_source("page.html")))


def render(document: Document) -> str:
    """The page may run its own script, which its policy knows by its hash, and no other."""
    script = _source("page.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = _template().render(document=document.thinned(), style=_source("page.css"), script=script, digest=digest)
    return printable(page)


def fragment(document: Document) -> str:
    """With no script, and a style that reaches nothing outside it."""
    return printable(_template().render(document=document.thinned(), style=_source("page.css"), script=None))
