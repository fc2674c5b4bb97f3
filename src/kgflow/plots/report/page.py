"""Filling the report's templates."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup


class ClaimCount(NamedTuple):
    number: str
    words: str
    style: str = ""  # good, bad or neither


class Card(NamedTuple):
    """A question that the top of the page answers in a few large numbers."""

    question: str
    counts: Sequence[ClaimCount]
    note: str = ""


class ReportSection(NamedTuple):
    """A part of the page. The template `NAME.html` in this folder is filled with its `values`."""

    name: str  # also its id, and its word in the menu
    title: str
    values: Mapping[str, Any]
    card: Card | None = None


def render(sections: Sequence[ReportSection], warnings: Sequence[str]) -> str:
    """The first section comes before the cards. Everything is escaped, so the user's text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )

    def fill(section: ReportSection) -> Markup:
        return Markup(environment.get_template(f"{section.name}.html").render(section.values))

    return environment.get_template("report.html").render(sections=sections, warnings=warnings, fill=fill)
