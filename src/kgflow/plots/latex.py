"""Tables as LaTeX (booktabs), and numbers as people read them."""

import math
import re
import unicodedata
from typing import Any

import pandas as pd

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


def _cell(value: Any) -> str:
    if isinstance(value, str) or (text := number_text(value)) == "undefined":
        return escape(value if isinstance(value, str) else "undefined")
    return "$" + re.sub(r"e(.*)", r" \\times 10^{\1}", text) + "$"


def latex_table(table: pd.DataFrame) -> str:
    """A `tabular` to \\input inside a table environment, or a `longtable` if it would not fit on a page."""
    kind = "longtable" if len(table) > 45 else "tabular"
    alignment = "".join("r" if pd.api.types.is_numeric_dtype(dtype) else "l" for dtype in table.dtypes)
    header = " & ".join(escape(name.replace("_", " ")) for name in table.columns)
    rows = [" & ".join(map(_cell, row)) + r" \\" for row in table.astype(object).itertuples(index=False)]
    packages = "booktabs,longtable" if kind == "longtable" else "booktabs"
    head = [
        f"% Needs \\usepackage{{{packages}}}",
        f"\\begin{{{kind}}}{{{alignment}}}",
        r"\toprule",
        header + r" \\",
        r"\midrule",
    ]
    head += [r"\endhead"] * (kind == "longtable")
    return "\n".join([*head, *rows, r"\bottomrule", f"\\end{{{kind}}}", ""])
