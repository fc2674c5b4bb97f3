"""Tables as LaTeX (booktabs), and numbers as people read them."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby, takewhile
from typing import Any, NamedTuple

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
    """The number to `digits` significant digits, or `undefined` for NaN."""
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "undefined"
    if value.is_integer() and abs(value) < 1e9:
        return str(int(value))
    if 10**digits <= abs(value) < 1e7:
        return f"{value:.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")


def with_uncertainty(value: float, uncertainty: float) -> str:
    """The uncertainty is rounded up to one digit, and the value to the same place.

    An uncertainty that is unknown, or lies beyond the value's seventh digit, is left out.
    """
    if not uncertainty > max(1e-7 * abs(value), 1e-15):
        return number_text(value, 4 if math.isnan(uncertainty) else 7)
    places = max(-math.floor(math.log10(uncertainty)), 0)
    return f"{value:.{places}f} ± {math.ceil(uncertainty * 10**places - 1e-9) / 10**places:.{places}f}"


def _number(value: Any) -> tuple[str, float]:
    """The number as LaTeX, and its width in ems."""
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


def _breakable(word: str, width: float) -> str:
    """A word that is longer than a line may break after `.` or `_` and, if that is not enough, anywhere."""
    if _text_width(word) <= width:
        return escape(word)
    pieces = re.split(r"(?<=[._])(?=\D)", word)
    if max(map(_text_width, pieces)) > width:
        pieces = list(word)
    return r"\hspace{0pt}".join(map(escape, pieces))


def _box(text: str, width: float, flush: str = r"\raggedright", place: str = "t") -> str:
    words = " ".join(_breakable(word, width) for word in text.split())
    return rf"\parbox[{place}]{{{width + 0.005:.2f}em}}{{{flush}\strut {words}\strut}}"


def _cell(value: Any, width: float) -> str:
    if not isinstance(value, str):
        return _number(value)[0]
    return escape(value) if _text_width(value) <= width else _box(value, width)


def _columns(table: pd.DataFrame) -> list[Column]:
    return [
        Column(
            heading=max(map(_text_width, str(name).split()), default=0),
            cells=[_width(value) for value in values.astype(object)],
            is_text=not is_numeric_dtype(values),
        )
        for name, values in table.items()
    ]


class _Part(NamedTuple):
    """What is set as one table. Each of the `groups` stands above its rows, in place of a column."""

    table: pd.DataFrame
    fit: Fit
    groups: Sequence[str] = ()

    @property
    def height(self) -> float:
        titles = sum(2 * _text_width(name) / sum(self.fit.widths) + 1.5 for name, _ in groupby(self.groups))
        return height(_columns(self.table), self.fit) + titles * self.fit.size.line


def _body(part: _Part) -> Iterator[str]:
    widths = part.fit.widths
    for index, row in enumerate(part.table.astype(object).itertuples(index=False)):
        if part.groups and (index == 0 or part.groups[index] != part.groups[index - 1]):
            title = _box(part.groups[index], sum(widths), r"\raggedright\itshape")
            yield rf"\addlinespace\rlap{{{title}}}{' &' * (len(widths) - 1)} \\*"
        yield " & ".join(map(_cell, row, widths)) + r" \\"


def _typeset(part: _Part, is_long: bool) -> str:
    kind, size = "longtable" if is_long else "tabular", part.fit.size
    numeric = [is_numeric_dtype(dtype) for dtype in part.table.dtypes]
    # A longtable's head lines up with its body in the first pass only if it has the full widths.
    headings = [
        _box(name, width, r"\raggedleft" if is_number else r"\raggedright", "b")
        if is_long or _text_width(name) > width
        else escape(name)
        for name, width, is_number in zip(part.table.columns, part.fit.widths, numeric, strict=True)
    ]
    alignment = "".join("r" if is_number else "l" for is_number in numeric)
    lines = [
        rf"{{{size.command}\setlength{{\tabcolsep}}{{{size.gap}pt}}" + ("%" if is_long else r"\noindent"),
        rf"\begin{{{kind}}}{{@{{}}{alignment}@{{}}}}",
        r"\toprule",
        " & ".join(headings) + r" \\",
        r"\midrule",
        *[r"\endhead"] * is_long,
        *_body(part),
        r"\bottomrule",
        rf"\end{{{kind}}}\par}}",
    ]
    return "\n".join(lines)


def _parts(table: pd.DataFrame) -> list[_Part]:
    if found := fit(_columns(table)):
        return [_Part(table, found)]
    first, rest = table.iloc[:, 0], table.iloc[:, 1:]
    if not is_numeric_dtype(first) and 2 * first.nunique() <= len(first) and (found := fit(_columns(rest))):
        return [_Part(rest, found, first.astype(str).tolist())]
    # The leading text says which row is which, so both halves keep it.
    keys = list(takewhile(lambda name: not is_numeric_dtype(table[name]), table.columns[:3])) or [first.name]
    others = list(table.columns[len(keys) :])
    if len(others) < 2:
        raise KgflowError(f"the column {quoted(table.columns[-1])} is too wide for a page; shorten its name.")
    half = len(others) // 2
    return _parts(table[keys + others[:half]]) + _parts(table[keys + others[half:]])


def latex_table(table: pd.DataFrame) -> str:
    """A `tabular` to \\input inside a table environment, or a `longtable` if it would not fit on a page.

    To fit the width it takes smaller type, then breaks text into lines, then sets its first column as headings, and
    at last goes on in a second table.
    """
    parts = _parts(table.rename(columns=lambda name: name.replace("_", " ")))
    is_long = sum(part.height for part in parts) > PAGE_HEIGHT
    packages = "booktabs,longtable" if is_long else "booktabs"
    return f"% Needs \\usepackage{{{packages}}}\n" + "\n\\medskip\n".join(_typeset(p, is_long) for p in parts) + "\n"
