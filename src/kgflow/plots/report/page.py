"""Filling the report's template."""

from pathlib import Path
from typing import Any

import jinja2

from kgflow.plots.report.claim_counts import count_claims


def render(**content: Any) -> str:
    """Everything is escaped, so the user's text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(count_claims=count_claims, **content)
