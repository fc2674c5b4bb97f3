"""Tables as LaTeX (booktabs), and numbers as people read them."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from kgflow.errors import KgflowError
from kgflow.plots.latex_fit import PAGE_HEIGHT, Column, Fit, ems, fit, height
from kgflow.support.text import quoted

_SPECIAL = {c: f"\\{c}" for c in "&%$#_{}"} | {"–": "--", "—": "---", "−": "$-$", "[": "{[}", "]": "{]}", "*": "{*}"}
_SPECIAL |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "`": r"\textasciigrave{}"}
_SPECIAL |= {"≤": r"$\leq$", "≥": r"$\geq$", "≈": r"$\approx$", "∞": r"$\infty$", "√": r"$\surd$", "′": "$'$"}
_SPECIAL |= {"“": "``", "”": "''", "‘": "`", "’": "'", "…": r"\ldots{}", "«": "<<", "»": ">>", "ϕ": r"$\phi$"}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030a": "r", "\u030c": "v"}
_ACCENTS |= {"\u0304": "=", "\u0306": "u", "\u0307": ".", "\u030b": "H", "\u0327": "c"}


def _character(c: str) -> str:
    """What pdfLaTeX cannot set without further packages is spelt out by its code point."""
    if c in _SPECIAL or c.isascii() or c in "ßæÆøØœŒłŁ°±×·µ§":
        return _SPECIAL.get(c, c)
    name, parts = unicodedata.name(c, "").replace("LAMDA", "LAMBDA"), unicodedata.normalize("NFKD", c)
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        command = greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
        if command in f"{_GREEK} {_GREEK_CAPITALS}".split():
            return f"$\\{command}$"
    if name.startswith(("SUPERSCRIPT", "SUBSCRIPT")) and parts.isalnum():
        return f"${'^' if name.startswith('SUP') else '_'}{{{parts}}}$"
    if len(parts) == 2 and parts[0].isascii() and parts[1] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    return f"U+{ord(c):04X}"


def escape(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", "".join("\0" if c == "–" else _character(c) for c in text)).replace("\0", "--")


def number_text(value: Any, digits: int = 4) -> str:
    """To `digits` significant digits; `undefined` for NaN."""
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "undefined"
    if value.is_integer() and abs(value) < 1e9:
        return str(int(value))
    if 10**digits <= abs(value) < 1e7:
        return f"{value:.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")


def _number(value: Any) -> tuple[str, float]:
    """As LaTeX, and its width in ems."""
    text = number_text(value)
    if not text[-1].isdigit():
        return escape(text), ems(text)
    mantissa, _, power = text.replace("-", "−").partition("e")
    width = ems(mantissa) + (2.3 + 0.9 * ems(power) if power else 0)
    return "$" + re.sub(r"e(.*)", r" \\times 10^{\1}", text) + "$", width


def _text_width(text: str) -> float:
    spelt_out = (code if (code := _character(c)).startswith("U+") else c for c in text)
    return ems("".join(spelt_out))


def _width(value: Any) -> float:
    return _text_width(value) if isinstance(value, str) else _number(value)[1]


def _broken(text: str, width: float, flush: str = r"\raggedright", place: str = "t") -> str:
    """In as many lines as it needs. A word that is longer than a line may break anywhere."""
    if _text_width(text) <= width:
        return escape(text)
    words = (escape(w) if _text_width(w) <= width else r"\hspace{0pt}".join(map(escape, w)) for w in text.split())
    box = rf"\parbox[{place}]{{{width + 0.005:.2f}em}}"
    return rf"{box}{{{flush}\hyphenpenalty=10000\strut {' '.join(words)}\strut}}"


def _column(name: str, values: pd.Series) -> Column:
    heading = max(map(_text_width, name.split()), default=0)
    return Column(heading, [_width(value) for value in values.astype(object)], not is_numeric_dtype(values))


def _typeset(table: pd.DataFrame, found: Fit, is_long: bool) -> list[str]:
    kind, size = "longtable" if is_long else "tabular", found.size
    numeric = [is_numeric_dtype(dtype) for dtype in table.dtypes]
    headings = [
        _broken(name, width, r"\raggedleft" if is_number else r"\raggedright", "b")
        for name, width, is_number in zip(table.columns, found.widths, numeric, strict=True)
    ]
    rows = [
        [_broken(v, width) if isinstance(v, str) else _number(v)[0] for v, width in zip(row, found.widths, strict=True)]
        for row in table.astype(object).itertuples(index=False)
    ]
    alignment = "".join("r" if is_number else "l" for is_number in numeric)
    return [
        rf"{{{size.command}\setlength{{\tabcolsep}}{{{size.gap}pt}}" + ("%" if is_long else r"\noindent"),
        rf"\begin{{{kind}}}{{@{{}}{alignment}@{{}}}}",
        r"\toprule",
        " & ".join(headings) + r" \\",
        r"\midrule",
        *[r"\endhead"] * is_long,
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        rf"\end{{{kind}}}\par}}",
    ]


def _parts(columns: Mapping[str, Column]) -> list[tuple[list[str], Fit]]:
    """The columns of each part of a table that is too wide for one. The first column is in all of them."""
    first, *waiting = columns
    parts: list[tuple[list[str], Fit]] = []
    while waiting or not parts:
        for count in range(len(waiting), -1, -1):
            if found := fit([columns[name] for name in (first, *waiting[:count])]):
                break
        if found is None or (waiting and not count):
            raise KgflowError(f"the column {quoted((waiting or [first])[0])} is wider than a page; shorten its name.")
        parts.append(([first, *waiting[:count]], found))
        waiting = waiting[count:]
    return parts


def latex_table(table: pd.DataFrame) -> str:
    """A `tabular` to \\input inside a table environment, or a `longtable` if it would not fit on a page.

    To fit the width, it takes smaller type, then breaks its text into lines, and at last goes on in a second table.
    """
    table = table.rename(columns=lambda name: name.replace("_", " "))
    columns = {name: _column(name, table[name]) for name in table}
    parts = _parts(columns)
    is_long = sum(height([columns[name] for name in names], found) for names, found in parts) > PAGE_HEIGHT
    packages = "booktabs,longtable" if is_long else "booktabs"
    tables = ("\n".join(_typeset(table[names], found, is_long)) for names, found in parts)
    return f"% Needs \\usepackage{{{packages}}}\n" + "\n\\medskip\n".join(tables) + "\n"
