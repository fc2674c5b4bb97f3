"""MkDocs hook: turns the pages' LaTeX into MathML, which browsers render without a script or a network."""

import html
import re
from typing import Any

from latex2mathml.converter import convert

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_BLOCK = '<div style="font-size: 1.2em; margin: 1em 0; overflow: auto hidden">{}</div>'


def _as_mathml(formula: re.Match[str]) -> str:
    latex = html.unescape(formula[2])
    return convert(latex) if formula[1] == "span" else _BLOCK.format(convert(latex, display="block"))


def on_page_content(content: str, **_: Any) -> str:
    return _FORMULA.sub(_as_mathml, content)
